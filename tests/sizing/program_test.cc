#include "support/program.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <csignal>

namespace katachi::testing {
namespace {

using Overrides = std::vector<std::string>;

bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

/// The ten-bar truss with the same setting for each of its variables.
Overrides for_ten_areas(const std::string& setting) {
  Overrides overrides;
  for (int i = 1; i <= 10; ++i)
    overrides.push_back("Variable A" + std::to_string(i) + "/" + setting);
  return overrides;
}

/// A unit mass at the origin, held by one bar of unit length in each direction. Its frequencies squared are
/// the eigenvalues of the sum of A d d', whose trace is the volume.
std::filesystem::path write_star(const Scratch& scratch, const std::vector<std::string>& directions) {
  const bool is_plane = std::count(directions[0].begin(), directions[0].end(), ',') == 1;
  std::string nodes = is_plane ? "id,x,y,fix,mass\n0,0,0,,1\n" : "id,x,y,z,fix,mass\n0,0,0,0,,1\n";
  std::string members = "id,from,to,section\n";
  std::string text = "set Problem = sizing\nsubsection Frame\nset Nodes = nodes.csv\n"
                     "set Members = members.csv\nend\n";
  for (std::size_t k = 0; k < directions.size(); ++k) {
    const std::string id = std::to_string(k + 1);
    nodes += id + "," + directions[k] + (is_plane ? ",x y,0\n" : ",x y z,0\n");
    members += id + ",0," + id + "," + id + "\n";
    text += "subsection Section " + id + "\nset Type = truss\nset Young modulus = 4*pi^2\nset Area = A" + id +
            "\nend\nsubsection Variable A" + id + "\nset Start = 1 + " + id +
            "/3\nset Lower bound = 1e-6\nend\n";
  }
  scratch.write("nodes.csv", nodes);
  scratch.write("members.csv", members);
  return scratch.write("star.prm", text);
}

class EachSizingMethod : public ::testing::TestWithParam<std::string> {
protected:
  static Result run(const std::filesystem::path& file, Overrides overrides = {}) {
    overrides.push_back("Optimizer/Method=" + GetParam());
    return Result(file, overrides);
  }
};

TEST_P(EachSizingMethod, IsNotMisledByAStartThatIsFarOff) {
  const Scratch scratch;
  const auto file = scratch.write("far.prm", "set Problem = sizing\n");
  const Result steep = run(file, {"Variable a/Start=30", "Objective/Expression=exp(a) - 2*a"});
  EXPECT_EQ(steep.exit_status, 0) << steep.errors;
  EXPECT_NEAR(steep.number("variables.a.value"), std::log(2), 1e-4);

  const Result soft = run(file, {"Variable a/Start=1", "Variable a/Lower bound=0.1", "Objective/Expression=a",
                                 "Constraint c/Expression=sqrt(a)", "Constraint c/Lower bound=1e4"});
  EXPECT_EQ(soft.exit_status, 0) << soft.errors;
  EXPECT_NEAR(soft.number("objective") / 1e8, 1, 1e-4);
}

TEST_P(EachSizingMethod, LeavesAMaximumAndSaddlesOfAnyOrder) {
  const Scratch scratch;
  const auto file = scratch.write("saddle.prm", "set Problem = sizing\n");
  const auto least = [&](const Overrides& overrides) {
    const Result result = run(file, overrides);
    EXPECT_EQ(result.exit_status, 0) << result.errors;
    return result.number("objective");
  };
  EXPECT_NEAR(least({"Variable x/Start=0", "Objective/Expression=(x^2 - 1)^2"}), 0, 1e-8);
  EXPECT_NEAR(least({"Variable x/Start=0", "Variable x/Lower bound=-2", "Objective/Expression=x^3"}), -8,
              1e-5);
  // The symmetric point is the highest on the circle.
  EXPECT_NEAR(least({"Variable a/Start=2", "Variable b/Start=2", "Variable a/Lower bound=0",
                     "Variable b/Lower bound=0", "Objective/Expression=a + b",
                     "Constraint c/Expression=a^2 + b^2", "Constraint c/Lower bound=1"}),
              1, 1e-5);
  // Hock and Schittkowski's 24 and 37, from points at which the first two derivatives vanish.
  EXPECT_NEAR(least({"Variable a/Start=1", "Variable b/Start=0", "Variable a/Lower bound=0",
                     "Variable b/Lower bound=0", "Objective/Expression=((a - 3)^2 - 9)*b^3/(27*sqrt(3))",
                     "Constraint c/Expression=a/sqrt(3) - b", "Constraint c/Lower bound=0",
                     "Constraint d/Expression=a + sqrt(3)*b", "Constraint d/Lower bound=0",
                     "Constraint d/Upper bound=6"}),
              -1, 1e-5);
  Overrides box = {"Objective/Expression=-a*b*c", "Constraint g/Expression=a + 2*b + 2*c",
                   "Constraint g/Lower bound=0", "Constraint g/Upper bound=72"};
  for (const std::string name : {"a", "b", "c"})
    box.insert(box.end(), {"Variable " + name + "/Start=0", "Variable " + name + "/Lower bound=0",
                           "Variable " + name + "/Upper bound=42"});
  EXPECT_NEAR(least(box), -3456, 0.02);
}

TEST_P(EachSizingMethod, SizesTheSteppedBarWithItsMultiplier) {
  const Result result = run(project_file("prm/stepped-bar.prm"), {"Optimizer/Tolerance=1e-6"});
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  EXPECT_NEAR(result.number("variables.a1.value"), 2.0 / 3, 1e-5);
  // The least compliance is 9 / volume.
  EXPECT_NEAR(result.number("objective"), 9, 1e-5);
  EXPECT_NEAR(result.number("constraints.volume.multiplier"), 9, 1e-4);
}

TEST_P(EachSizingMethod, ReachesAPublishedMinimumOfTheTenBarTruss) {
  const Result result = run(project_file("prm/ten-bar.prm"));
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  const double mass = result.number("objective");
  EXPECT_NEAR(mass, mass < 5070 ? 5060.85 : 5076.67, 0.02);
  EXPECT_EQ(result.text("variables.A2.active_bound"), "lower");
}

TEST_P(EachSizingMethod, RaisesAFrequencyUntilItIsDouble) {
  const Scratch scratch;
  const Result result = run(write_star(scratch, {"1,0", "0.6,0.8", "-0.6,0.8"}),
                            {"Objective/Response=frequency", "Objective/Goal=maximize",
                             "Constraint v/Response=volume", "Constraint v/Upper bound=2"});
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  EXPECT_NEAR(result.number("objective"), 1, 1e-5);
  EXPECT_NEAR(result.number("variables.A2.value"), 1 / 1.28, 1e-4);
}

TEST_P(EachSizingMethod, NamesTheWorstConstraintOfAnInfeasibleTruss) {
  const Result result = run(project_file("prm/ten-bar.prm"), for_ten_areas("Upper bound=12"));
  EXPECT_EQ(result.exit_status, 3);
  EXPECT_EQ(result.text("outcome"), "infeasible");
  EXPECT_TRUE(mentions(result.text("reason"), "'deflection' is "));
  EXPECT_TRUE(mentions(result.text("reason"), "must be at most 2"));
}

INSTANTIATE_TEST_SUITE_P(Sizing, EachSizingMethod,
                         ::testing::Values("sqp", "slp", "grg", "augmented lagrangian", "gradient projection",
                                           "gradient", "newton", "interior point"));

TEST(Sizing, SqpAgreesWithGradientProjectionInAnEarthquake) {
  const Result sqp(project_file("prm/building.prm"), {"Optimizer/Method=sqp"});
  EXPECT_EQ(sqp.exit_status, 0) << sqp.output;
  EXPECT_NEAR(sqp.number("objective") / Result(project_file("prm/building.prm")).number("objective"), 1,
              1e-5);
}

TEST(Sizing, AcceptsAMinimumOfZeroAfterAFlatStart) {
  // Hock and Schittkowski's 25.
  std::string sum = "0";
  for (int i = 1; i < 100; ++i)
    sum +=
        "+(exp(-(25+(-50*ln(" + std::to_string(i) + "/100))^(2/3)-b)^c/a)-" + std::to_string(i) + "/100)^2";
  const Scratch scratch;
  const Result result(scratch.write("flat.prm", "set Problem = sizing\n"),
                      {"Variable a/Start=100", "Variable a/Lower bound=0.1", "Variable a/Upper bound=100",
                       "Variable b/Start=12.5", "Variable b/Lower bound=0", "Variable b/Upper bound=25.6",
                       "Variable c/Start=3", "Variable c/Lower bound=0", "Variable c/Upper bound=5",
                       "Objective/Expression=" + sum});
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  EXPECT_NEAR(result.number("variables.a.value"), 50, 1e-3);
}

TEST(Sizing, BoundsATripleFrequency) {
  const Scratch scratch;
  const Result result(
      write_star(scratch, {"0.6,0.8,0", "0.6,-0.8,0", "0,0.6,0.8", "0,0.6,-0.8", "0.8,0,0.6", "-0.8,0,0.6"}),
      {"Objective/Response=volume", "Constraint f/Response=frequency", "Constraint f/Lower bound=1"});
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  // The volume is 3 f^2.
  EXPECT_NEAR(result.number("objective"), 3, 1e-5);
  EXPECT_NEAR(result.number("constraints.f.multiplier"), 6, 1e-3);
}

TEST(Sizing, MeetsAnEqualityOnAResponse) {
  // The stepped bar's end moves by 2 / a1 + 1 / a2, which costs the volume (1 + sqrt 2)^2 / displacement.
  const Result result(project_file("prm/stepped-bar.prm"),
                      {"Objective/Response=volume", "Constraint volume/Response=displacement",
                       "Constraint volume/Upper bound=", "Constraint volume/Equal to=2"});
  EXPECT_EQ(result.exit_status, 0) << result.errors;
  EXPECT_NEAR(result.number("objective"), std::pow(1 + std::sqrt(2), 2) / 2, 1e-8);
}

TEST(Sizing, LetsAreasVanishWithoutALowerBound) {
  Overrides overrides = for_ten_areas("Lower bound=0");
  overrides.emplace_back("Constraint deflection/Upper bound=1e3");
  const Result result(project_file("prm/ten-bar.prm"), overrides);
  EXPECT_EQ(result.exit_status, 0) << result.output;
  // The statically determinate truss that remains has a sum of force times length of 11 P L.
  EXPECT_NEAR(result.number("objective"), 11 * 1e5 * 360 / 25000 * 0.1, 0.01);
}

TEST(Sizing, FindsNoMinimumOfComplianceWithoutALimitOnVolume) {
  const Result result(project_file("prm/stepped-bar.prm"),
                      {"Constraint volume/Response=", "Constraint volume/Upper bound="});
  EXPECT_EQ(result.text("outcome"), "unbounded");
}

TEST(Sizing, IntegralFormsKeepTheLimitAtEveryInstantWithinTheirMargin) {
  const Result peaks(project_file("prm/building.prm"));
  EXPECT_EQ(peaks.exit_status, 0) << peaks.errors;
  EXPECT_NEAR(peaks.number("constraints.drift.value"), 0.015, 1e-7);
  for (const std::string form : {"violation integral", "squared violation integral"}) {
    const Result integral(project_file("prm/building.prm"), {"Constraint drift/Form=" + form});
    EXPECT_EQ(integral.exit_status, 0) << integral.errors;
    EXPECT_LE(integral.number("constraints.drift.value"), 0.015 * (1 + 1e-6));
    EXPECT_GE(integral.number("constraints.drift.value"), 0.015 * 0.99);
    EXPECT_NEAR(integral.number("objective") / peaks.number("objective"), 1, 0.03);
  }
}

TEST(Sizing, ListsTheDistinctMinimaWhateverTheRanks) {
  const Overrides starts = {"Optimizer/Starts=3, 50; 55, 3; 50, 50; 8, 30"};
  const Result one(project_file("prm/crossed-beams.prm"), starts);
  const Result two(project_file("prm/crossed-beams.prm"), starts, 2);
  EXPECT_NEAR(one.number("objective"), 3195.89, 0.01);
  EXPECT_NEAR(one.number("minima.1.objective"), 3565.74, 0.01);
  EXPECT_NEAR(one.number("minima.2.objective"), 3606.91, 0.01);
  EXPECT_FALSE(one.has("minima.3"));
  EXPECT_EQ(content_of(one.file("history.csv")), content_of(two.file("history.csv")));
  EXPECT_EQ(content_of(one.file("members.csv")), content_of(two.file("members.csv")));
  EXPECT_TRUE(mentions(content_of(two.file("report.html")), "Utilization"));
}

TEST(Sizing, ImprovesEachPairOfThePaperTowardsTheLightestCrossedBeams) {
  for (const std::string pair : {"3, 50; 55, 3", "8, 30; 55, 3", "8, 30; 30, 10", "50, 50; 55, 3"}) {
    const Result result(project_file("prm/crossed-beams.prm"),
                        {"Optimizer/Starts=" + pair, "Optimizer/Start from=improved"});
    EXPECT_NEAR(result.number("objective"), 3195.89, 0.01) << pair;
  }
}

TEST(Sizing, TriesOnlyTheGivenPenalty) {
  const Result result(project_file("prm/two-minima.prm"), {"Optimizer/Start penalty=3"});
  EXPECT_EQ(result.number("start_trials.1.r"), 3);
  EXPECT_EQ(result.number("start_trials.1.design.0"), result.number("starts.0.start.0"));
  EXPECT_FALSE(result.has("start_trials.2"));
}

TEST(Sizing, ResumesAfterALimitOrAKillOnOtherRanks) {
  const Scratch scratch;
  const auto command = [&](const std::string& setting, int ranks, bool resume) {
    Overrides arguments = {project_file("prm/building.prm"), "--output", scratch / "out", "--set", setting};
    if (resume)
      arguments.emplace_back("--resume");
    return katachi_command(arguments, ranks);
  };
  const double least = Result(project_file("prm/building.prm")).number("objective");
  EXPECT_EQ(Process(command("Optimizer/Maximum iterations=2", 1, false)).wait().exit_status, 3);
  EXPECT_EQ(summary_number(scratch / "out", "iterations"), 2);
  Process killed(command("Optimizer/Tolerance=1e-30", 1, true));
  ASSERT_TRUE(killed.wait_for_output("    4  objective"));
  killed.send(SIGKILL);
  killed.wait();
  const Outcome resumed = Process(command("Optimizer/Tolerance=1e-6", 2, true)).wait();
  EXPECT_EQ(resumed.exit_status, 0) << resumed.errors;
  EXPECT_FALSE(mentions(resumed.output, "    1  objective"));
  EXPECT_NEAR(summary_number(scratch / "out", "objective"), least, 1e-5 * least);
}

TEST(Sizing, PassesItsTaylorTests) {
  const Result beams(project_file("prm/crossed-beams.prm"), {}, 1, "check");
  EXPECT_NEAR(beams.number("taylor.gradient_order"), 2, 0.1);
  EXPECT_NEAR(beams.number("taylor.hessian_order"), 3, 0.2);
  EXPECT_NEAR(Result(project_file("prm/building.prm"), {}, 1, "check").number("taylor.gradient_order"), 2,
              0.1);
}

TEST(Sizing, RefusesBadInputWithItsReason) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"Optimizer/Starts=1, 2", "one number for each variable"},
      {"Optimizer/Starts=0, 1, 1, 1, 1, 1, 1, 1, 1, 1", "outside the bounds of A1"},
      {"Constraint stress/Sections=bar11", "There is no 'bar11'"},
      {"Constraint stress/Upper bound=", "Give a Lower bound"},
      {"Constraint stress/Lower bound=1e6", "above the upper bound"},
      {"Constraint stress/Upper bound=log(-A1)", "not a finite number"},
      {"Constraint stress/Form=violation integral", "varies in time"},
      {"Constraint stress/Time integrand=response^2", "needs a Dynamics"},
      {"Constraint stress/Mode=2", "does not apply to stress"},
      {"Constraint deflection/Nodes=5", "None of the chosen components can move"},
      {"Objective/Expression=1/(A1 - 10)", "not a finite number"},
      {"Section bar1/Area=A1 - 20", "Start"}};
  for (const auto& [setting, reason] : cases) {
    const Outcome outcome =
        Process(katachi_command({"validate", project_file("prm/ten-bar.prm"), "--set", setting})).wait();
    EXPECT_EQ(outcome.exit_status, 2) << setting;
    EXPECT_TRUE(mentions(outcome.errors, reason)) << setting << ": " << outcome.errors;
  }
}

} // namespace
} // namespace katachi::testing
