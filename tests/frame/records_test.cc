// Earthquake records as they are published.

#include "fixture.h"

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

GroundMotion record(const std::string& content, const std::string& unit = "",
                    const std::string& component = "", double step = 0) {
  const Scratch scratch;
  return read_record(scratch.write("record.txt", content), {unit, component, step});
}

::testing::AssertionResult refuses_record(const std::string& content, const std::string& text,
                                          const std::string& unit = "", const std::string& component = "",
                                          double step = 0) {
  return refuses([&] { record(content, unit, component, step); }, {"record.txt", text});
}

std::string peer(const std::string& kind, const std::string& counts) {
  return "PEER STRONG MOTION DATABASE RECORD\nSynthetic, 1/2/2000, Nowhere, 90\n" + kind + "\n" + counts +
         "\n  .1000000E+00-.2000000D+00\n  .3000000E-01\n";
}

const std::string peer_acceleration = "ACCELERATION TIME SERIES IN UNITS OF G";
const std::string knet = "Origin Time       2000/01/02 03:04:05\nSampling Freq(Hz) 2Hz\nDuration Time(s)  2\n"
                         "Dir.              N-S\nScale Factor      300(gal)/6\nMax. Acc. (gal)   150.000\n"
                         "Memo.\n  -11 -9 -13\n  -7\n";

const std::string jma =
    "SITE CODE= 000,35.0,139.0\n LAT.= 35.0\n LON.= 139.0\n SAMPLING RATE= 50Hz\n UNIT  = gal(cm/s/s)\n"
    "INITIAL TIME = 2020 01 01 00 00 00\n NS, EW, UD\n9,1,7\n9,-2,7\n9,4,7\n";
const std::string esm =
    "EVENT_NAME: NONE\nSAMPLING_INTERVAL_S: 0.020000\nNDATA: 3\nSTREAM: HNE\nUNITS: cm/s^2\n"
    "DATA_TYPE: ACCELERATION\nUSER5: \n1.0\n-2.0\n4.0\n";

std::string knet_table(const std::string& offset, int added) {
  std::string text =
      "#K-NET "
      "CSV\n#SamplingFrequency(Hz)\n#50\n#DurationTime(s)\n#0.06\n#Offset\n#N-S(gal),E-W(gal)\n#0.00," +
      offset + "\n#Time,RelativeTime(s),N-S(gal),E-W(gal)\n";
  for (const int value : {1, -2, 4})
    text += "2020/01/01 00:00:00.00,0.00,9," + std::to_string(value + added) + "\n";
  return text;
}

TEST(Records, AsPublishedTheyAreTheSameMotion) {
  const std::string in_gal = "Title\nACCELERATION IN UNITS OF CM/S/S\nNPTS= 3, DT= .02 SEC\n1.0 -2.0 4.0\n";
  const std::vector<GroundMotion> motions = {
      record(in_gal + "*** End of data ***\n"),
      record(in_gal + "----- 3 values -----\n"),
      record("time acc\n0 1\n0.02  -2\n0.04\t4\n", "gal"),
      record("A title\n# Time (s)   Acc (cm/s^2)\n  0.00 1\n  0.02 -2\n  0.04 4\n"),
      record("0 1\n0,02 -2\n0,04 4\n", "gal"),
      record("0,1\n0.02,-2\n0.04,4\n", "gal"),
      record("1\n-2\n4\n\n", "gal", "", 0.02),
      record("1,0\n-2,0\n4,0\n", "gal", "", 0.02),
      record("acc (gal)\n1\n-2\n4\n", "", "", 0.02),
      record("9 1 7\n9 -2 7\n9 4 7\n", "gal", "2", 0.02),
      record("0 9 1\n0.02 9 -2\n0.04 9 4\n", "gal", "2"),
      record("NS,EW\n9,1\n9,-2\n9,4\n", "gal", "E-W", 0.02),
      record("time (s),acc x (gal),acc y (gal)\n0,9,1\n0.02,9,-2\n0.04,9,4\n", "", "y"),
      record(jma, "", "EW"),
      record(knet_table("0.00", 0), "", "EW"),
      record(esm, "", "EW"),
      record(esm)};
  for (std::size_t k = 0; k < motions.size(); ++k) {
    EXPECT_EQ(motions[k].times, (std::vector{0.0, 0.02, 0.04})) << k;
    EXPECT_EQ(motions[k].accelerations, (std::vector{0.01, -0.02, 0.04})) << k;
  }
  EXPECT_EQ(record("1 2 -3 4 5\n-6 7\n", "m/s2", "", 0.5).accelerations,
            (std::vector{1.0, 2.0, -3.0, 4.0, 5.0, -6.0, 7.0}));
  EXPECT_NEAR(record(knet_table("31.00", 30), "", "EW").at(0.04), 0.03, 1e-15);
}

TEST(Records, WhatIsLeftOpenOrContradictedIsRefused) {
  EXPECT_TRUE(refuses_record("1\n-2\n4\n", "Record step", "gal"));
  EXPECT_TRUE(refuses_record("1\nx\n4\n", "record.txt:2", "gal", "", 0.01));
  EXPECT_TRUE(refuses_record("velocity\n1\n-2\n4\n", "velocity", "gal", "", 0.01));
  EXPECT_TRUE(refuses_record("9 1 7\n9 -2 7\n9 4 7\n", "Component", "gal", "", 0.02));
  EXPECT_TRUE(refuses_record(jma, "ns, ew, ud"));
  EXPECT_TRUE(refuses_record(jma, "no component 'up'", "", "up"));
  EXPECT_TRUE(refuses_record(jma, "own step is 0.02", "", "NS", 0.01));
  EXPECT_TRUE(refuses_record(esm, "only the component 'hne'", "", "NS"));
  EXPECT_TRUE(refuses_record(esm.substr(0, esm.size() - 4), "2 values"));
  EXPECT_TRUE(
      refuses_record(peer(peer_acceleration, "NPTS= 4, DT= .02 SEC") + "END\n", "'end' is not a number"));
  EXPECT_TRUE(
      refuses_record("Corrected acceleration    (Format v01.20 with 13 text lines)\n1 2\n", "COSMOS"));
  EXPECT_TRUE(refuses_record("2 CORRECTED ACCELEROGRAM   \n*\n1 2\n", "SMC"));
  EXPECT_TRUE(refuses_record("Corrected accelerogram   1-2   Chan  1: 90 Deg\n1 2\n", "CSMIP"));
}

TEST(Records, EachFormatGivesMetresPerSecondSquared) {
  for (const std::string& content :
       {peer(peer_acceleration, "NPTS=    3, DT=   .0200 SEC,"),
        peer("ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz",
             "   3    0.02000    NPTS, DT"),
        std::string("time,acc (g)\n0,0.1\n0.02,-0.2\n0.04,0.03\n"),
        std::string("A title\r\n\r\nTime [ms];Velocity [cm/s];Acceleration "
                    "[cm/s2]\r\n0;1;98,0665\r\n20;1;-196,133\r\n40;1;29,41995\r\n")}) {
    const GroundMotion motion = record(content);
    ASSERT_EQ(motion.times.size(), 3u) << content;
    EXPECT_NEAR(motion.interval(), 0.02, 1e-15);
    EXPECT_NEAR(motion.at(0.01), -0.05 * 9.80665, 1e-12);
    EXPECT_NEAR(motion.at(0.04), 0.03 * 9.80665, 1e-12);
    EXPECT_EQ(motion.at(0.041), 0);
  }
  EXPECT_EQ(record(knet).accelerations, (std::vector{-0.5, 0.5, -1.5, 1.5}));
  EXPECT_EQ(record(knet).times.back(), 1.5);
  EXPECT_EQ(record("t,a\n0,0\n1,200\n", "gal").at(0.5), 1);
  EXPECT_EQ(record("time,acc_gal\n0,0\n1,200\n", "cm/s^2").at(0.5), 1);
}

TEST(Records, WhatCouldBeMisreadIsRefused) {
  EXPECT_TRUE(refuses_record("time,acc\n0,0\n1,1\n", "no unit"));
  EXPECT_TRUE(refuses_record("time,acc (g)\n0,0\n1,1\n", "gal", "gal"));
  EXPECT_TRUE(refuses_record("time,velocity\n0,0\n1,1\n", "velocity", "g"));
  EXPECT_TRUE(refuses_record("time,NS (cm/s)\n0,0\n1,1\n", "velocity", "g"));
  EXPECT_TRUE(refuses_record("time,disp (cm)\n0,0\n1,1\n", "displacement"));
  EXPECT_TRUE(refuses_record("time,acc x (g),acc y (g)\n0,0,0\n1,1,1\n", "several"));
  EXPECT_TRUE(refuses_record("time (min),acc (g)\n0,0\n1,1\n", "min"));
  EXPECT_TRUE(refuses_record("time,acc (g)\n0,0\n1,1\n1,2\n", "record.txt:4"));
  EXPECT_TRUE(
      refuses_record(peer("VELOCITY TIME SERIES IN UNITS OF CM/S", "NPTS= 3, DT= .02 SEC"), "velocity"));
  EXPECT_TRUE(
      refuses_record(peer("DISPLACEMENT TIME SERIES IN UNITS OF CM", "3 .02 NPTS, DT"), "displacement", "g"));
  EXPECT_TRUE(refuses_record(peer("ACCELERATION TIME SERIES", "NPTS= 3, DT= .02 SEC"), "no unit"));
  EXPECT_TRUE(refuses_record(peer(peer_acceleration, "NPTS= 4, DT= .02 SEC"), "3 values"));
  EXPECT_TRUE(refuses_record(knet.substr(0, knet.size() - 9), "2 values"));
}

TEST(Records, DamagedFilesAreReadOrRefused) {
  std::mt19937 random(2);
  const Scratch scratch;
  for (const std::string& sample :
       {knet, jma, esm, knet_table("0.00", 0), std::string("t ew_gal\n0 1\n0.02 -2\n0.04 4\n"),
        peer(peer_acceleration, "NPTS= 3, DT= .02 SEC"),
        std::string("time (s),acc (g)\n0,0.1\n0.02,-0.2\n0.04,0.03\n")})
    for (int trial = 0; trial < 400; ++trial) {
      std::string content = sample;
      for (int edit = 0; edit <= trial % 3; ++edit) {
        const std::string_view alphabet = "09e-+.,/()= \n";
        const std::size_t at = random() % content.size(), removed = random() % 4;
        content.replace(at, removed, random() % 3, alphabet[random() % alphabet.size()]);
      }
      try {
        const GroundMotion motion =
            read_record(scratch.write("record", content), {"", trial % 2 ? "EW" : ""});
        ASSERT_EQ(motion.times.size(), motion.accelerations.size());
        EXPECT_GT(motion.interval(), 0) << content;
        EXPECT_TRUE(std::isfinite(motion.at(motion.interval() / 2))) << content;
      } catch (const InputError& error) {
        EXPECT_NE(std::string(error.what()).find("record"), std::string::npos);
      }
    }
}

} // namespace
} // namespace katachi::testing
