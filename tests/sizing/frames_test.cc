// Sizing against closed forms, where the answer lies between nodes, in the geometry or in the loads.

#include "../frame/fixture.h"

#include <cmath>

namespace katachi::testing {
namespace {

using Settings = std::vector<std::string>;

/// A beam of length 10 and of E = 200, whose inertia is the variable to minimize.
FrameFiles least_inertia(const std::string& first_fix, const std::string& last_fix, const std::string& loads,
                         const Settings& limit) {
  FrameFiles files = straight_beam(2, 1, 10, first_fix, last_fix);
  files.loads = loads;
  files.settings = {"Problem=sizing", "Variable I/Start=70", "Section s/Inertia z=I",
                    "Objective/Expression=I"};
  files.settings.insert(files.settings.end(), limit.begin(), limit.end());
  return files;
}

void expect_minimum(const FrameFiles& files, double objective, double tolerance, int ranks = 1) {
  const Result result = files.run(ranks);
  EXPECT_EQ(result.exit_status, 0) << result.output << result.errors;
  EXPECT_NEAR(result.number("objective") / objective, 1, tolerance);
  EXPECT_EQ(files.run(1, "check").exit_status, 0);
}

TEST(SizingFrames, LimitsTheSagBetweenTheNodes) {
  const Settings limit = {"Constraint c/Response=displacement", "Constraint c/Upper bound=0.02"};
  for (const int ranks : {1, 2})
    expect_minimum(least_inertia("x y", "y", "member,qy\n1,-1\n", limit), 5e4 / (384 * 200 * 0.02), 1e-6,
                   ranks);
  expect_minimum(least_inertia("all", "all", "member,at,fy\n1,5,-1\n", limit), 1e3 / (192 * 200 * 0.02),
                 1e-6);
}

TEST(SizingFrames, ComplianceCountsTheWorkBetweenTheNodes) {
  expect_minimum(least_inertia("x y", "y", "member,qy\n1,-1\n",
                               {"Constraint c/Response=compliance", "Constraint c/Upper bound=0.1"}),
                 1e5 / (120 * 200 * 0.1), 1e-6);
}

TEST(SizingFrames, LimitsTheFrequencyAndTheBucklingOfOneMember) {
  expect_minimum(least_inertia("all", "all", "",
                               {"Section s/Density=1", "Constraint c/Response=frequency",
                                "Constraint c/Lower bound=0.1"}),
                 std::pow(0.2 * M_PI * 100 / 22.3733, 2) * 3 / 200, 1e-3);
  const FrameFiles strut =
      least_inertia("x y", "y", "case,node,fx\npush,1,-4\npull,1,9\n",
                    {"Constraint c/Response=buckling factor", "Constraint c/Lower bound=3"});
  for (const int ranks : {1, 2})
    expect_minimum(strut, 12 * 100 / (M_PI * M_PI * 200), 1e-3, ranks);
}

TEST(SizingFrames, BalancesBucklingAboutBothAxes) {
  FrameFiles files = straight_beam(3, 1, 10, "all", "");
  files.loads = "node,fx\n1,-1\n";
  files.settings = {"Problem=sizing",
                    "Variable a/Start=1",
                    "Variable b/Start=0.2",
                    "Section s/Inertia y=a",
                    "Section s/Inertia z=b",
                    "Objective/Response=buckling factor",
                    "Objective/Goal=maximize",
                    "Constraint c/Expression=a + 3*b",
                    "Constraint c/Upper bound=2"};
  expect_minimum(files, M_PI * M_PI * 200 * 0.5 / 400, 1e-3);
}

TEST(SizingFrames, SaysWhenTheDesignBuckles) {
  const Result result = least_inertia("x y", "y", "node,fx\n1,-4\n", {"Variable I/Lower bound=0.1"}).run();
  EXPECT_TRUE(notices(result, "beyond buckling"));
}

TEST(SizingFrames, LimitsTheSwayToSecondOrder) {
  // With k^2 = P / EI, the tip moves by H (tan kL - kL) / (P k); the limit is that at kL = 1.
  const std::string sway = std::to_string(0.1 * (std::tan(1.0) - 1) / 0.2);
  expect_minimum(least_inertia("all", "", "node,fx,fy\n1,-2,0.1\n",
                               {"Frame/Second order=true", "Constraint c/Response=displacement",
                                "Constraint c/Components=y", "Constraint c/Upper bound=" + sway}),
                 1, 1e-4);
}

TEST(SizingFrames, MovesANodeToTheLightestTruss) {
  const FrameFiles files{"id,x,y,fix\n1,0,0,all\n2,2,0,all\n3,1,h,\n",
                         "id,from,to,section\n1,1,3,s\n2,2,3,s\n",
                         "node,fy\n3,-1\n",
                         {"Problem=sizing", "Variable A/Start=1", "Variable h/Start=2",
                          "Section s/Type=truss", "Section s/Area=A", "Objective/Response=volume",
                          "Constraint c/Response=stress", "Constraint c/Upper bound=0.5"}};
  expect_minimum(files, 4, 1e-6);
  EXPECT_NEAR(table(files.run(), "nodes.csv", "id").number(2, "y"), 1, 1e-3);
}

FrameFiles oscillator(const Settings& more) {
  FrameFiles files{"id,x,fix,mass\n0,0,x,\n1,1,,1\n",
                   "id,from,to,section\n1,0,1,k\n",
                   "node,fx\n1,1\n",
                   {"Problem=sizing", "Variable k/Start=4", "Variable k/Lower bound=1",
                    "Section k/Type=spring", "Section k/Stiffness=k"},
                   {{"pulse.csv", "time,acc (m/s2)\n0,0\n0.01,100\n0.02,0\n"}}};
  files.settings.insert(files.settings.end(), more.begin(), more.end());
  return files;
}

TEST(SizingFrames, TakesALoadThatDependsOnTheDesign) {
  // A sudden load of sqrt(k) moves the mass by 2 / sqrt(k).
  expect_minimum(oscillator({"Dynamics/Load factor=sqrt(k)", "Dynamics/End time=4", "Objective/Expression=k",
                             "Constraint c/Response=displacement", "Constraint c/Upper bound=0.4"}),
                 25, 2e-3);
}

TEST(SizingFrames, LimitsTheAccelerationAfterAJolt) {
  // The ground gains a velocity of 1, after which the acceleration swings by the circular frequency, less a
  // little for the width of the pulse. The time step may cost 0.5% of that, and so 1% of the stiffness.
  expect_minimum(
      oscillator({"Dynamics/Ground motion=pulse.csv", "Dynamics/End time=1", "Objective/Expression=-k",
                  "Constraint c/Response=acceleration", "Constraint c/Upper bound=10"}),
      -100 / std::pow(std::sin(0.05) / 0.05, 4), 0.01);
}

TEST(SizingFrames, GradientProjectionTakesTheUsersWeightsAndStepLength) {
  const Scratch scratch;
  const Result result(scratch.write("bowl.prm", "set Problem = sizing\n"),
                      {"Variable a/Start=10", "Variable b/Start=20", "Variable b/Weight=4",
                       "Objective/Expression=a^2 + b^2", "Optimizer/Method=gradient projection",
                       "Optimizer/Step length=0.1", "Optimizer/Maximum iterations=2"});
  EXPECT_NEAR(result.number("variables.a.value"), 10 * 0.8 * 0.8, 1e-10);
  EXPECT_NEAR(result.number("variables.b.value"), 20 * 0.95 * 0.95, 1e-10);
}

} // namespace
} // namespace katachi::testing
