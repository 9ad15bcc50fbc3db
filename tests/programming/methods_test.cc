#include <katachi/base/error.h>
#include <katachi/optimize/improved_start.h>
#include <katachi/optimize/minimize.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>

namespace katachi {
namespace {

using Outcome = Solution::Outcome;
constexpr double infinity = std::numeric_limits<double>::infinity();

/// Every row is value + slope . d + d . curvature d / 2 with d = x - centre, all in plain loops.
class QuadraticProgram : public Program {
public:
  struct Row {
    double value;
    std::vector<double> slope;
    /// Row by row; empty for none.
    std::vector<double> curvature = {};
  };

  explicit QuadraticProgram(int size) : n(size), centre(size, 0.0) {
    shape.typical = Vector::Ones(n);
    shape.lower = Vector::Constant(n, -infinity);
    shape.upper = Vector::Constant(n, infinity);
  }
  void add_block(const std::vector<Row>& block, bool equality = false) {
    rows.insert(rows.end(), block.begin(), block.end());
    shape.blocks.push_back({static_cast<int>(block.size()), 1, equality, 0});
  }

  const Layout& layout() const override { return shape; }
  Vector values(const Vector& x) override {
    ++analyses;
    offset.clear();
    for (int i = 0; i < n; ++i) {
      EXPECT_TRUE(x[i] >= shape.lower[i] && x[i] <= shape.upper[i]);
      offset.push_back(x[i] - centre[i]);
    }
    if (fails && fails(x))
      throw SolverError("This design collapses.");
    Vector result(rows.size());
    for (std::size_t r = 0; r < rows.size(); ++r) {
      result[r] = rows[r].value;
      for (int i = 0; i < n; ++i)
        result[r] += offset[i] * (rows[r].slope[i] + slope_of(rows[r], i)) / 2;
    }
    return result;
  }
  DenseMatrix gradients(const std::vector<int>& chosen) override {
    DenseMatrix result(n, chosen.size());
    for (std::size_t j = 0; j < chosen.size(); ++j)
      for (int i = 0; i < n; ++i)
        result(i, j) = slope_of(rows[chosen[j]], i);
    return result;
  }
  bool has_hessian() const override { return knows_hessian; }
  DenseMatrix hessian(const std::vector<int>& chosen, const Vector& weights) override {
    DenseMatrix result = DenseMatrix::Zero(n, n);
    for (std::size_t j = 0; j < chosen.size(); ++j)
      for (std::size_t k = 0; k < rows[chosen[j]].curvature.size(); ++k)
        result.data()[k] += weights[j] * rows[chosen[j]].curvature[k];
    return result;
  }

  int n, analyses = 0;
  std::vector<double> centre;
  Layout shape;
  bool knows_hessian = true;
  std::function<bool(const Vector&)> fails;

private:
  double slope_of(const Row& row, int i) const {
    double slope = row.slope[i];
    for (int j = 0; j < n && !row.curvature.empty(); ++j)
      slope += row.curvature[i * n + j] * offset[j];
    return slope;
  }

  std::vector<Row> rows;
  std::vector<double> offset;
};

Vector point(std::initializer_list<double> values) {
  return Eigen::Map<const Vector>(values.begin(), static_cast<int>(values.size()));
}

Solution solve(Program& program, ProgramMethod method, const Vector& start, int maximum_iterations = 2000) {
  Solution solution;
  solution.x = start;
  minimize(program, {method, 1e-6, maximum_iterations}, solution, [] { return true; });
  return solution;
}

/// A convex program whose minimum is its centre: the objective's slope there is made to balance the active
/// constraints and bounds. Variables and rows have units that differ by many orders.
struct RandomProgram {
  explicit RandomProgram(unsigned seed) : random(seed), program(2 + static_cast<int>(seed % 7)) {
    const int n = program.n;
    for (int i = 0; i < n; ++i) {
      units.push_back(std::pow(10, uniform(-4, 4)));
      program.centre[i] = units[i] * uniform(1, 2);
      program.shape.typical[i] = units[i] * uniform(0.6, 3);
    }
    const double unit = std::pow(10, uniform(-6, 6));
    QuadraticProgram::Row objective = row(unit, true);
    objective.value = least = unit * uniform(1, 3);
    objective.slope.assign(n, 0);

    const int held = static_cast<int>(uniform(0, n / 3.0 + 1)),
              active = static_cast<int>(uniform(0, n - held + 1));
    bound_multipliers.assign(n, 0);
    for (int i = 0; i < n; ++i)
      if (i < held) {
        const bool is_lower = program.shape.typical[i] > program.centre[i];
        (is_lower ? program.shape.lower : program.shape.upper)[i] = program.centre[i];
        objective.slope[i] = bound_multipliers[i] = (is_lower ? 1 : -1) * uniform(0.3, 1) * unit / units[i];
      } else if (i % 2 == 0)
        program.shape.lower[i] = 0.1 * units[i];

    std::vector<QuadraticProgram::Row> constraints;
    const bool has_equality = seed % 3 == 0 && active > 0;
    for (int j = 0; j < active + 3; ++j) {
      const double size = std::pow(10, uniform(-5, 5));
      constraints.push_back(row(size, j > 0));
      // A slope of its own keeps each active constraint independent of the others.
      if (j < active)
        constraints[j].slope[held + j] += 2 * size / units[held + j];
      else
        constraints[j].value = -size * uniform(0.2, 2);
      multipliers.push_back(j < active ? (j == 0 && has_equality ? -1 : 1) * uniform(0.3, 1) * unit / size
                                       : 0);
      for (int i = 0; i < n; ++i)
        objective.slope[i] -= multipliers[j] * constraints[j].slope[i];
    }
    program.add_block({objective});
    for (std::size_t j = 0; j < constraints.size(); ++j)
      program.add_block({constraints[j]}, j == 0 && has_equality);
    program.knows_hessian = seed % 4 != 1;
  }

  double uniform(double low, double high) { return low + (high - low) * (random() / 4294967296.0); }

  QuadraticProgram::Row row(double size, bool is_curved) {
    const int n = program.n;
    QuadraticProgram::Row result{0, {}};
    std::vector<double> axis;
    for (int i = 0; i < n; ++i) {
      result.slope.push_back(size * uniform(-0.5, 0.5) / units[i]);
      axis.push_back(uniform(-1, 1));
    }
    for (int i = 0; i < n && is_curved; ++i)
      for (int j = 0; j < n; ++j)
        result.curvature.push_back(size * (axis[i] * axis[j] + (i == j ? 0.5 : 0)) / (units[i] * units[j]));
    return result;
  }

  std::mt19937 random;
  QuadraticProgram program;
  std::vector<double> units, multipliers, bound_multipliers;
  double least = 0;
};

/// Sugimoto and Yamamura's problem of two variables.
QuadraticProgram two_minima() {
  QuadraticProgram program(2);
  program.shape.lower.setZero();
  program.add_block({{0, {0.5, 1}}});
  program.add_block({{13.5, {-6, -4.5}, {2, 0, 0, 0}}});
  program.add_block({{-2, {6, -1}, {-4, 0, 0, 0}}});
  return program;
}

/// Minimizes x + y in the unit disk.
QuadraticProgram disk() {
  QuadraticProgram program(2);
  program.add_block({{0, {1, 1}}});
  program.add_block({{-1, {0, 0}, {2, 0, 0, 2}}});
  return program;
}

class EachMethod : public ::testing::TestWithParam<ProgramMethod> {};

TEST_P(EachMethod, FindsTheMinimaAndMultipliersOfRandomConvexPrograms) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    RandomProgram known(seed);
    const Solution solution = solve(known.program, GetParam(), known.program.shape.typical);
    EXPECT_EQ(solution.outcome, Outcome::converged)
        << solution.last.violation << " " << solution.last.optimality;
    if (solution.outcome != Outcome::converged)
      continue;
    EXPECT_EQ(solution.last.analyses, known.program.analyses);
    EXPECT_NEAR(solution.last.objective / known.least, 1, 1e-4);
    for (int i = 0; i < known.program.n; ++i) {
      EXPECT_NEAR(solution.x[i], known.program.centre[i], 1e-4 * known.units[i]);
      EXPECT_NEAR(solution.bound_multipliers[i], known.bound_multipliers[i],
                  1e-3 * std::abs(known.bound_multipliers[i]));
    }
    for (std::size_t j = 0; j < known.multipliers.size(); ++j)
      EXPECT_NEAR(solution.multipliers[j + 1], known.multipliers[j], 1e-3 * std::abs(known.multipliers[j]));
  }
}

TEST_P(EachMethod, LeavesRandomSaddlesWithAHessianAndWithout) {
  std::mt19937 random(5);
  for (int trial = 0; trial < 12; ++trial) {
    // On the unit sphere, every axis is stationary, and that of the least curvature is the minimum.
    const int n = 2 + trial % 5;
    QuadraticProgram program(n);
    program.knows_hessian = trial % 2 == 0;
    std::vector<int> curvatures(n);
    std::iota(curvatures.begin(), curvatures.end(), 1);
    std::shuffle(curvatures.begin(), curvatures.end(), random);
    const std::vector<double> none(n, 0.0);
    std::vector<double> bowl(static_cast<std::size_t>(n) * n), round = bowl;
    for (int i = 0; i < n; ++i) {
      bowl[i * n + i] = 2 * curvatures[i];
      round[i * n + i] = 2;
    }
    program.add_block({{0, none, bowl}});
    program.add_block({{-1, none, round}}, true);
    const Solution solution =
        solve(program, GetParam(),
              Vector::Unit(n, std::max_element(curvatures.begin(), curvatures.end()) - curvatures.begin()));
    EXPECT_EQ(solution.outcome, Outcome::converged) << trial;
    EXPECT_NEAR(solution.last.objective, 1, 1e-4) << trial;
  }
}

TEST_P(EachMethod, MinimizesTheLargestOfSeveralRows) {
  // The centre of the smallest circle round (0, 0), (4, 0) and (2, 3) is (2, 5/6).
  QuadraticProgram program(2);
  const std::vector<double> round = {2, 0, 0, 2};
  program.add_block({{0, {0, 0}, round}, {16, {-8, 0}, round}, {13, {-4, -6}, round}});
  const Solution solution = solve(program, GetParam(), point({5, 5}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.x[0], 2, 1e-4);
  EXPECT_NEAR(solution.x[1], 5.0 / 6, 1e-4);
  EXPECT_NEAR(solution.last.objective, 169.0 / 36, 1e-4);
}

TEST_P(EachMethod, KeepsToACurvedEqualityAndToFixedVariables) {
  QuadraticProgram program(3);
  program.shape.lower[2] = program.shape.upper[2] = 1;
  program.add_block({{0, {3, 4, 1}}});
  program.add_block({{-26, {0, 0, 0}, {2, 0, 0, 0, 2, 0, 0, 0, 2}}}, true);
  const Solution solution = solve(program, GetParam(), point({-1, 0.5, 1}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.last.objective, -24, 1e-4);
  EXPECT_NEAR(solution.multipliers[1], 0.5, 1e-4);
}

TEST_P(EachMethod, LeavesTheCentreOfASphereOnWhichTheDesignMustLie) {
  QuadraticProgram program(2);
  program.add_block({{0, {1, 1}}});
  program.add_block({{-2, {0, 0}, {2, 0, 0, 2}}}, true);
  const Solution solution = solve(program, GetParam(), point({0, 0}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.last.objective, -2, 1e-5);
}

TEST_P(EachMethod, TakesMoreEqualitiesThanVariablesIfTheyAgree) {
  QuadraticProgram program(2);
  program.add_block({{0, {0, 0}, {2, 0, 0, 2}}});
  for (const double factor : {1, 2, -3})
    program.add_block({{-factor, {factor, factor}}}, true);
  const Solution solution = solve(program, GetParam(), point({3, 1}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.x[0], 0.5, 1e-5);
}

TEST_P(EachMethod, ConvergesWhereObjectiveAndGradientBothVanish) {
  QuadraticProgram program(2);
  program.centre = {3, -2};
  program.add_block({{0, {0, 0}, {2, 1, 1, 4}}});
  const Solution solution = solve(program, GetParam(), point({1, 1}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.x[0], 3, 1e-8);
}

TEST_P(EachMethod, MovesAVariableThatStartsFarBelowItsSize) {
  QuadraticProgram program(2);
  program.add_block({{0, {-1, -1}}});
  program.shape.typical = point({1e-7, 1});
  program.shape.lower.setConstant(1e-7);
  program.shape.upper.setConstant(5);
  const Solution solution = solve(program, GetParam(), program.shape.typical);
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.last.objective, -10, 1e-4);
}

TEST_P(EachMethod, TakesAFailedAnalysisAsARejectedStep) {
  QuadraticProgram program = disk();
  int failures = 0;
  program.fails = [&](const Vector&) {
    return program.analyses % 3 == 2 && program.analyses < 10 && ++failures;
  };
  const Solution solution = solve(program, GetParam(), point({0.3, -0.2}));
  ASSERT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.last.objective, -std::sqrt(2), 1e-5);
  EXPECT_GT(failures, 0);
}

TEST_P(EachMethod, ReportsInfeasibleAndUnboundedPrograms) {
  QuadraticProgram infeasible = disk();
  infeasible.add_block({{3, {-1, 0}}});
  const Solution nearest = solve(infeasible, GetParam(), point({0.5, 0.5}));
  EXPECT_EQ(nearest.outcome, Outcome::infeasible);
  EXPECT_NEAR(nearest.x[0], 2, 1);

  QuadraticProgram unbounded(2);
  unbounded.add_block({{0, {-1, 0}, {0, 0, 0, 1}}});
  unbounded.add_block({{-1, {0, 1}}});
  EXPECT_EQ(solve(unbounded, GetParam(), point({1, 0})).outcome, Outcome::unbounded);
}

TEST_P(EachMethod, ContinuesAfterAStopOrTheIterationLimit) {
  QuadraticProgram program = disk();
  Solution solution = solve(program, GetParam(), point({0.9, -0.2}), 1);
  EXPECT_EQ(solution.outcome, Outcome::iteration_limit);
  EXPECT_EQ(solution.last.iteration, 1);
  minimize(program, {GetParam()}, solution, [] { return false; });
  EXPECT_EQ(solution.outcome, Outcome::unfinished);
  EXPECT_EQ(solution.last.iteration, 2);
  EXPECT_THROW(
      minimize(program, {GetParam()}, solution, []() -> bool { throw SolverError("The disk is full."); }),
      SolverError);
  minimize(program, {GetParam()}, solution, [] { return true; });
  EXPECT_EQ(solution.outcome, Outcome::converged);
  EXPECT_NEAR(solution.last.objective, -std::sqrt(2), 1e-5);
}

std::string method_name(const ::testing::TestParamInfo<ProgramMethod>& info) {
  constexpr const char* names[] = {
      "sqp",      "slp",    "grg",           "augmented_lagrangian", "gradient_projection",
      "gradient", "newton", "interior_point"};
  return names[static_cast<int>(info.param)];
}

INSTANTIATE_TEST_SUITE_P(Programming, EachMethod,
                         ::testing::Values(ProgramMethod::sqp, ProgramMethod::slp, ProgramMethod::grg,
                                           ProgramMethod::augmented_lagrangian,
                                           ProgramMethod::gradient_projection, ProgramMethod::gradient,
                                           ProgramMethod::newton, ProgramMethod::interior_point),
                         method_name);

TEST(OptimalityTest, PassesOnlyAMinimum) {
  QuadraticProgram program = disk();
  const auto outcome_at = [&](double radius, double angle) {
    return solve(program, ProgramMethod::sqp, point({radius * std::cos(angle), radius * std::sin(angle)}), 0)
        .outcome;
  };
  const double lowest = 1.25 * M_PI;
  EXPECT_EQ(outcome_at(1, lowest), Outcome::converged);
  EXPECT_EQ(outcome_at(1, lowest + 1e-5), Outcome::iteration_limit);
  EXPECT_EQ(outcome_at(1 + 1e-5, lowest), Outcome::iteration_limit);
  EXPECT_EQ(outcome_at(1 - 1e-5, lowest), Outcome::iteration_limit);
  // The maximum balances the gradient too, but with a negative multiplier.
  EXPECT_EQ(outcome_at(1, lowest - M_PI), Outcome::iteration_limit);
}

TEST(Minimize, FailsAtAStartThatCannotBeAnalysed) {
  QuadraticProgram program = disk();
  program.fails = [](const Vector&) { return true; };
  const Solution solution = solve(program, ProgramMethod::sqp, point({0, 0}));
  EXPECT_EQ(solution.outcome, Outcome::failed);
  EXPECT_EQ(solution.failure, "This design collapses.");
}

TEST(ImproveStart, MinimizesThePenaltyOfTheAveragedModels) {
  // Averaged over (1, 3) and (6, 0.1), the constraints are x - 4.5 y - 5 and -8 x - y + 35. Both end in the
  // barrier's range, where the gradient of 0.5 x + y - 1 / g1 - 1 / g2 vanishes for 1 / g1^2 = 15 / 74 and
  // 1 / g2^2 = 13 / 148.
  QuadraticProgram program = two_minima();
  const ImprovedStart start = improve_start(program, {point({1, 3}), point({6, 0.1})}, 1.0);
  ASSERT_EQ(start.trials.size(), 2U);
  const Vector& x = start.trials[start.chosen].x;
  EXPECT_NEAR(x[0] - 4.5 * x[1] - 5, -std::sqrt(74.0 / 15), 1e-5);
  EXPECT_NEAR(-8 * x[0] - x[1] + 35, -std::sqrt(148.0 / 13), 1e-5);
  EXPECT_EQ(start.analyses, program.analyses);
}

TEST(ImproveStart, LeadsEachPairOfThePaperToTheGlobalMinimum) {
  for (const double first : {1.0, 1.5})
    for (const Vector& second : {point({6, 0.1}), point({5, 5})}) {
      QuadraticProgram program = two_minima();
      const ImprovedStart start = improve_start(program, {point({first, 3}), second}, std::nullopt);
      EXPECT_LE(start.analyses, 2 + 5);
      EXPECT_NEAR(solve(program, ProgramMethod::sqp, start.trials[start.chosen].x).last.objective, 2.26626,
                  1e-5);
    }
}

TEST(ImproveStart, LeavesOutGuessesThatFail) {
  QuadraticProgram program = two_minima();
  program.fails = [](const Vector& x) { return x[0] > 50; };
  EXPECT_EQ(improve_start(program, {point({1, 3}), point({99, 1})}, 1.0).trials[0].x[0], 1);
  EXPECT_THROW(improve_start(program, {point({99, 1})}, 1.0), SolverError);
}

} // namespace
} // namespace katachi
