// Frames fitted to readings from beam theory.

#include <katachi/base/text.h>

#include "../frame/fixture.h"

#include <cmath>

namespace katachi::testing {
namespace {

/// A cantilever of length 10, whose modulus of 200 is to be found.
FrameFiles cantilever(const std::string& readings, const std::vector<std::string>& more = {}) {
  FrameFiles files = straight_beam(2, 1, 10, "all", "");
  files.loads = "node,fx,fy\n1,0.6,-0.21\n";
  files.others["readings.csv"] = readings;
  files.settings = {"Problem=inverse analysis", "Section s/Young modulus=E", "Variable E/Start=90",
                    "Inverse/Measurements=readings.csv"};
  files.settings.insert(files.settings.end(), more.begin(), more.end());
  return files;
}

TEST(InverseFrame, FindsTheModulusFromAnyOneReading) {
  // At midspan, N / EA is 0.001 and the hogging moment of 1.05 gives a curvature of 0.00075.
  for (const std::string row :
       {"y,10,0,,,,,-0.05", "uy,5,0,,,,,-0.015625", "x,,,1,,,,0.01", "rz,,,1,,,,-0.0075",
        "y,,,,1,5,,-0.015625", "strain,,,,1,5,,0.001", "strain,,,,1,5,-2,-0.0005", "exx,5,2,,,,,0.0025"}) {
    const Result result =
        cantilever("name,component,x,y,node,member,at,offset y,value,standard deviation\ng," + row +
                   ",1e-6\n")
            .run();
    EXPECT_EQ(result.exit_status, 0) << row << result.errors;
    EXPECT_NEAR(result.number("variables.E.value"), 200, 1e-4) << row;
    EXPECT_NEAR(result.number("max_displacement"), std::hypot(0.01, 0.05), 1e-7);
  }
}

TEST(InverseFrame, FindsModulusAndDensityOnOneRankAndTwo) {
  const std::string frequency = to_text(3.51602 / 100 * std::sqrt(1400 / 6.0) / (2 * M_PI));
  const FrameFiles files =
      cantilever("name,component,node,reference x,reference y,mode,value,standard deviation\n"
                 "tip,y,1,5,0,,-0.034375,1e-5\nf,frequency,,,,1," +
                     frequency + ",1e-4\n",
                 {"Section s/Density=rho", "Variable rho/Start=5"});
  for (const int ranks : {1, 2}) {
    const Result result = files.run(ranks);
    EXPECT_NEAR(result.number("variables.E.value"), 200, 1e-3);
    EXPECT_NEAR(result.number("variables.rho.value"), 2, 2e-3);
  }
  EXPECT_NEAR(files.run(1, "check").number("taylor.gradient_order"), 2, 0.1);
}

TEST(InverseFrame, FitsTheFrequencyOfAFreeBeam) {
  FrameFiles files = cantilever("name,component,mode,value,standard deviation\nf,frequency,4," +
                                    to_text(22.3733 / 1e4 * std::sqrt(1400 / 6.0) / (2 * M_PI)) + ",1e-6\n",
                                {"Section s/Density=2"});
  files.nodes = straight_beam(2, 1, 100, "", "").nodes;
  files.loads = "";
  EXPECT_NEAR(files.run().number("variables.E.value"), 200, 0.2);
}

TEST(InverseFrame, SyntheticDataLocateALoadAndCanBeReadBack) {
  FrameFiles files =
      cantilever("name,component,member,at,offset y,standard "
                 "deviation\na,strain,1,1,0.5,1e-6\nb,y,1,9,,1e-5\nc,y,1,4,,1e-5\n",
                 {"Variable place/Start=5", "Variable place/True value=7", "Variable E/True value=200"});
  files.loads = "member,at,fy\n1,place,-0.2\n";
  FrameFiles planned = files;
  planned.settings.insert(planned.settings.end(), {"Inverse/Data=synthetic", "Inverse/Noise=0"});
  EXPECT_NEAR(planned.run(1, "check").number("taylor.gradient_order"), 2, 0.1);
  const Result made = planned.run();
  files.others["readings.csv"] = content_of(made.file("synthetic.csv"));
  EXPECT_NEAR(files.run().number("variables.place.value"), 7, 1e-5);
}

TEST(InverseFrame, RefusesWhatItCannotRead) {
  const std::string header = "name,component,x,y,node,member,mode,value,standard deviation\n";
  for (const auto& [row, reason] :
       {std::pair("y,5,1,,,", "no member"), std::pair("y,,,7,,", "unknown node"),
        std::pair("z,,,1,,", "strain, frequency"), std::pair("strain,,,1,,", "belongs to a member"),
        std::pair("y,,,,1,", "'at'"), std::pair("frequency,,,,,", "'mode'"), std::pair("y,,,,,", "where")}) {
    const Result result = cantilever(header + "g," + row + ",1,1\n").run();
    EXPECT_EQ(result.exit_status, 2) << row;
    EXPECT_NE(result.errors.find("readings.csv:2"), std::string::npos) << result.errors;
    EXPECT_NE(result.errors.find(reason), std::string::npos) << result.errors;
  }
  EXPECT_NE(
      cantilever(header + "g,y,,,1,,,1,1\n", {"Model/Degree=2"}).run().errors.find("belongs to a continuum"),
      std::string::npos);
}

} // namespace
} // namespace katachi::testing
