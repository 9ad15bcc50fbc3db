// What needs divided members or short steps: modes, buckling, second order and motion, against closed forms.

#include "fixture.h"

#include <cmath>

namespace katachi::testing {
namespace {

constexpr double EIy = 1000, EIz = 1400, length = 100;

FrameFiles member(int dim, const std::string& first_fix, const std::string& last_fix,
                  const std::vector<std::string>& settings, const std::string& loads = "", int n = 1) {
  FrameFiles files = straight_beam(dim, n, length, first_fix, last_fix);
  files.settings = settings;
  files.loads = loads;
  return files;
}

void expect_list(const Result& result, const std::string& key, const std::vector<double>& expected,
                 double unit, double tolerance = 5e-4) {
  for (std::size_t k = 0; k < expected.size(); ++k)
    EXPECT_NEAR(result.number(key + "." + std::to_string(k)) / unit, expected[k], tolerance * expected[k])
        << key << k;
}

/// Of bending about z, with the density 2.
const double frequency_unit = std::sqrt(EIz / 6) / (length * length) / (2 * M_PI), pi2 = M_PI * M_PI;
const double euler = pi2 * EIz / (length * length);

TEST(Division, OneMemberHasTheModesOfABeamOnOneRankAndTwo) {
  const std::vector<std::string> three = {"Section s/Density=2", "Frame/Modes=3"};
  for (const int ranks : {1, 2})
    expect_list(member(2, "x y", "x y", three).run(ranks), "frequencies", {pi2, 4 * pi2, 9 * pi2},
                frequency_unit);
  expect_list(member(2, "all", "all", three).run(), "frequencies", {22.3733, 61.6728, 120.903},
              frequency_unit);
  FrameFiles hinged = member(2, "all", "all", three);
  hinged.members = "id,from,to,section,release\n1,0,1,s,mz1\n";
  expect_list(hinged.run(), "frequencies", {15.4182, 49.9649, 104.248}, frequency_unit);
  expect_list(member(1, "x", "", three).run(), "frequencies", {1, 3, 5}, 10 / (4 * length), 7e-4);
}

TEST(Division, ShearLowersFrequenciesAndBucklingLoads) {
  const double shear = 1 + euler / (80 * 0.05);
  const Result result = member(2, "x y", "y",
                               {"Section s/Density=2", "Frame/Modes=1", "Frame/Buckling modes=1",
                                "Section s/Shear area y=0.05"},
                               "node,fx\n1,-1\n")
                            .run();
  expect_list(result, "frequencies", {pi2 / std::sqrt(shear)}, frequency_unit);
  expect_list(result, "buckling_factors", {1 / shear}, euler);
}

TEST(Modes, OfAFreeFrameBeginWithItsFreeMotions) {
  for (const int n : {1, 40}) {
    expect_list(member(2, "", "", {"Section s/Density=2", "Frame/Modes=5"}, "", n).run(), "frequencies",
                {0, 0, 0, 22.3733, 61.6728}, frequency_unit);
    expect_list(member(3, "", "", {"Section s/Density=2", "Frame/Modes=8"}, "", n).run(), "frequencies",
                {0, 0, 0, 0, 0, 0, 22.3733 * std::sqrt(EIy / EIz), 22.3733}, frequency_unit);
  }
  expect_list(member(2, "x y", "", {"Section s/Density=2", "Frame/Modes=2"}).run(2), "frequencies",
              {0, 15.4182}, frequency_unit);
  EXPECT_EQ(member(2, "", "", {"Section s/Density=2", "Frame/Modes=5"}, "node,fy\n1,1\n").run().exit_status,
            2);
}

TEST(Modes, MassesActByDirection) {
  const Result result = FrameFiles{
      "id,x,y,z,fix,mass y,mass rx\n0,0,0,0,all,,\n1,2,0,0,,21,0.8\n",
      "id,from,to,section\n1,0,1,s\n",
      "",
      {"Frame/Modes=3"}}.run();
  expect_list(result, "frequencies", {5, 10}, 1 / (2 * M_PI), 1e-11);
  EXPECT_FALSE(result.has("frequencies.2"));
  EXPECT_NEAR(table(result, "modes.csv", "mode").number(0, "mass_fraction_y"), 1, 1e-11);
}

TEST(Buckling, EulersColumnsOnOneRankAndTwo) {
  const std::vector<std::string> two = {"Frame/Buckling modes=2"};
  const std::string push = "node,fx\n1,-0.1\n";
  for (const int ranks : {1, 2})
    expect_list(member(2, "x y", "y", two, push).run(ranks), "buckling_factors", {1, 4}, 10 * euler);
  expect_list(member(2, "all", "", two, push).run(), "buckling_factors", {0.25, 2.25}, 10 * euler);
  expect_list(member(2, "all", "y rz", two, push).run(), "buckling_factors", {4, 8.183}, 10 * euler);
  // Large enough for Lanczos's method, with equal pairs.
  expect_list(
      member(3, "all", "", {"Frame/Buckling modes=3", "Section s/Inertia y=7"}, "node,fx\n30,-0.1\n", 30)
          .run(),
      "buckling_factors", {0.25, 0.25, 2.25}, 10 * euler);
  // Greenhill's column under its own weight.
  expect_list(
      member(2, "all", "", {"Frame/Buckling modes=1", "Section s/Density=1", "Frame/Gravity=-1e-3, 0"}).run(),
      "buckling_factors", {7.8373}, EIz / (3e-3 * length * length * length));
  const Result pulled = member(2, "x y", "y", two, "node,fx\n1,0.1\n").run();
  EXPECT_EQ(pulled.exit_status, 0);
  EXPECT_FALSE(pulled.has("buckling_factors.0"));
}

TEST(Buckling, IsNotHiddenByASlenderTie) {
  const Result result = FrameFiles{"id,x,y,fix\n0,0,0,x y\n1,100,0,y\n2,0,9,x y\n3,100,9,y\n",
                                   "id,from,to,section\nstrut,0,1,s\ntie,2,3,t\n",
                                   "node,fx\n1,-0.1\n3,5\n",
                                   {"Frame/Buckling modes=1", "Section t/Young modulus=200",
                                    "Section t/Area=3", "Section t/Inertia z=1e-4"}}
                            .run();
  expect_list(result, "buckling_factors", {10}, euler);
}

TEST(Buckling, OfATrussIsItsSwayAndSaysSo) {
  // A bar of length 2 stands on a hinge, and a spring of 5 holds its top.
  const Result result = FrameFiles{"id,x,y,fix\n0,0,0,all\n1,0,2,\n",
                                   "id,from,to,section\nbar,0,1,s\nk,0,1,k\n",
                                   "node,fy\n1,-2\n",
                                   {"Frame/Buckling modes=2", "Section s/Type=truss", "Section k/Type=spring",
                                    "Section k/Direction=x", "Section k/Stiffness=5"}}
                            .run();
  expect_list(result, "buckling_factors", {5}, 1, 1e-12);
  EXPECT_TRUE(notices(result, "truss bars"));
}

TEST(Buckling, ALoadBeyondItGetsANoticeUnasked) {
  for (const auto& [fix, capacity, n] :
       {std::tuple("", 0.25, 1), std::tuple("y rz", 4.0, 1), std::tuple("", 0.25, 50)})
    for (const double share : {0.98, 1.02}) {
      const Result result =
          member(2, "all", fix, {},
                 "node,fx\n" + std::to_string(n) + "," + std::to_string(-share * capacity * euler) + "\n", n)
              .run();
      EXPECT_EQ(static_cast<bool>(notices(result, "buckles at 0.98")), share > 1)
          << fix << n << result.output;
    }
}

TEST(SecondOrder, BeamColumnsOnOneRankAndTwo) {
  const std::vector<std::string> settings = {"Frame/Second order=true", "Section s/Section modulus=2"};
  const double k = std::sqrt(0.25 / EIz), u = k * length / 2;
  for (const int ranks : {1, 2}) {
    const Result cantilever = member(2, "all", "", settings, "node,fx,fy\n1,-0.25,1e-3\n").run(ranks);
    EXPECT_NEAR(table(cantilever, "displacements.csv", "node").number(1, "uy") /
                    (1e-3 / (0.25 * k) * (std::tan(2 * u) - 2 * u)),
                1, 2e-5);
    EXPECT_NEAR(table(cantilever, "reactions.csv", "node").number(0, "mz") / (-1e-3 / k * std::tan(2 * u)), 1,
                2e-5);
  }
  const Result pushed = member(2, "x y", "y", settings, "node,member,fx,qy\n1,,-0.25,\n,1,,1e-3\n").run();
  EXPECT_NEAR((pushed.number("max_stress") - 0.25 / 3) / (1e-3 / (k * k) * (1 / std::cos(u) - 1) / 2), 1,
              2e-5);
  const Result pulled = member(2, "x y", "y", settings, "node,member,fx,qy\n1,,0.25,\n,1,,1e-3\n").run();
  EXPECT_NEAR((pulled.number("max_stress") - 0.25 / 3) / (1e-3 / (k * k) * (1 - 1 / std::cosh(u)) / 2), 1,
              2e-5);
  const Result beyond = member(2, "all", "", settings, "node,fx,fy\n1,-0.35,1e-3\n").run(2);
  EXPECT_EQ(beyond.exit_status, 3);
  EXPECT_NE(beyond.errors.find("beyond buckling"), std::string::npos);
}

TEST(SecondOrder, CompressionLowersTheFrequencyAndSlowsTheMotion) {
  FrameFiles files = member(
      2, "x y", "y", {"Frame/Second order=true", "Section s/Density=2", "Frame/Modes=1"}, "node,fx\n1,-1\n");
  expect_list(files.run(), "frequencies", {pi2 * std::sqrt(1 - 1 / euler)}, frequency_unit);
  // An inverted pendulum: the spring's stiffness of 5 less the weight over the length leaves 4.
  const Result swung = FrameFiles{"id,x,y,fix,mass x\n0,0,0,all,\n1,0,2,,1\n",
                                  "id,from,to,section\nbar,0,1,s\nk,0,1,k\n",
                                  "node,fy\n1,-2\n",
                                  {"Frame/Second order=true", "Section s/Type=truss", "Section k/Type=spring",
                                   "Section k/Direction=x", "Section k/Stiffness=5",
                                   "Dynamics/Initial conditions=start.csv", "Dynamics/End time=1"},
                                  {{"start.csv", "node,vx\n1,0.1\n"}}}
                           .run();
  EXPECT_NEAR(swung.number("peak_dynamic_displacement"), 0.05, 1e-5);
}

TEST(TimeStep, IsChosenForAResonanceOrElseDoubted) {
  // A sine of amplitude 1 at the period 0.2, given at ten points a period, drives an oscillator of 2%
  // damping.
  std::string record = "time,acc (m/s2)\n";
  for (int n = 0; n <= 600; ++n)
    record += std::to_string(0.02 * n) + "," + std::to_string(std::sin(M_PI * n / 5)) + "\n";
  const double omega = 10 * M_PI,
               amplitude = std::pow(std::sin(M_PI / 10) / (M_PI / 10), 2) / (0.04 * omega * omega);
  FrameFiles files{"id,x,fix,mass\n0,0,x,\n1,1,,1\n",
                   "id,from,to,section\n1,0,1,k\n",
                   "",
                   {"Section k/Type=spring", "Section k/Stiffness=(10*pi)^2",
                    "Dynamics/Ground motion=record.csv", "Dynamics/Mass damping=0.4*pi"},
                   {{"record.csv", record}}};
  for (const int ranks : {1, 2}) {
    const Result chosen = files.run(ranks);
    EXPECT_NEAR(chosen.number("peak_displacement") / amplitude, 1, 0.01);
    EXPECT_NEAR(chosen.number("peak_acceleration") / (amplitude * omega * omega), 1, 0.01);
    EXPECT_FALSE(notices(chosen, "too long"));
  }
  files.settings.emplace_back("Dynamics/Time step=0.01");
  EXPECT_TRUE(notices(files.run(), "too long"));
}

TEST(TimeStep, IsTheSameFromApproximateModesOfALargeFrame) {
  FrameFiles files = member(1, "x", "",
                            {"Section s/Density=2e-4",
                             "Dynamics/Ground motion=" + project_file("meshes/synthetic-record.csv").string(),
                             "Dynamics/Mass damping=0.5", "Dynamics/End time=3"},
                            "", 1200);
  const Result exact = files.run();
  files.settings.emplace_back("Frame/Modes=0");
  EXPECT_LT(exact.number("time_step"), 0.025);
  EXPECT_EQ(files.run().number("time_step"), exact.number("time_step"));
}

TEST(TimeStep, ASuddenLoadDoublesTheSagOfOneMember) {
  const Result result =
      member(2, "x y", "x y", {"Section s/Density=2", "Dynamics/Load factor=1", "Dynamics/End time=300"},
             "member,qy\n1,1e-3\n")
          .run();
  EXPECT_NEAR(result.number("peak_displacement") / (2 * 5e-3 * std::pow(length, 4) / (384 * EIz)), 1, 0.005);
  EXPECT_EQ(result.text("peak_displacement_member"), "1");
}

} // namespace
} // namespace katachi::testing
