/// Marquardt's method and the statistics of a fit, on models given by formulas.

#include <katachi/base/error.h>
#include <katachi/inverse/posterior.h>

#include <gtest/gtest.h>

#include <cmath>
#include <functional>

namespace katachi {
namespace {

using Function = std::function<double(const Vector&, int)>;

Vector vector_of(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), Eigen::Index(values.size()));
}

/// Reading k is function(x, k). Fails the test if it is evaluated where it must not be.
struct Formula : Predictor {
  Formula(int n_readings, Function reading, const std::vector<double>& guess, double deviation = 0.01)
      : function(std::move(reading)) {
    const Vector unlimited = Vector::Constant(Eigen::Index(guess.size()), HUGE_VAL);
    problem = {Vector::Zero(n_readings),
               Covariance(Vector::Constant(n_readings, deviation)),
               vector_of(guess),
               Covariance(unlimited),
               vector_of(guess),
               -unlimited,
               unlimited};
  }

  Vector at(const Vector& x) const {
    Vector values(problem.measured.size());
    for (int k = 0; k < values.size(); ++k)
      values[k] = function(x, k);
    return values;
  }
  bool admits(const Vector& x) const override { return is_valid(x); }
  Vector predict(const Vector& x) override {
    EXPECT_TRUE(admits(x));
    for (int i = 0; i < x.size(); ++i)
      EXPECT_TRUE(x[i] >= problem.lower[i] && x[i] <= problem.upper[i]);
    ++calls;
    return at(last = x);
  }
  DenseMatrix jacobian() override {
    DenseMatrix result(problem.measured.size(), last.size());
    for (int i = 0; i < last.size(); ++i) {
      const Vector step = Vector::Unit(last.size(), i) * (1e-5 * std::max(std::abs(last[i]), 1e-3));
      result.col(i) = (at(last + step) - at(last - step)) / (2 * step[i]);
    }
    return result;
  }

  Marquardt::State fit(const Marquardt::Options& options = {}) {
    Marquardt method(*this, problem, options, problem.guess);
    while (!method.state().converged && method.state().iteration < 500) {
      const double before = method.state().objective;
      if (!method.step())
        break;
      EXPECT_LT(method.state().objective, before);
    }
    EXPECT_TRUE(method.state().converged);
    EXPECT_EQ(method.state().age, 0);
    return method.state();
  }
  Posterior posterior() { return {problem, fit(), 1e-13}; }

  Function function;
  std::function<bool(const Vector&)> is_valid = [](const Vector&) { return true; };
  FitProblem problem;
  Vector last;
  int calls = 0;
};

double line(const Vector& x, int k) {
  return x[0] + x[1] * k;
}

/// Like a displacement, with a modulus of the order 1e8 and a ratio below 0.5.
Formula elastic(double modulus) {
  Formula model(8,
                [](const Vector& x, int k) { return 1e8 * (1 + x[1]) * (k + 1 - 2 * x[1] * (8 - k)) / x[0]; },
                {modulus, 0.1});
  model.is_valid = [](const Vector& x) { return x[0] > 0 && x[1] > -1 && x[1] < 0.5; };
  model.problem.measured = model.at(vector_of({2e8, 0.45}));
  return model;
}

TEST(Marquardt, EverySchemeFindsTheTruthFromFarAway) {
  for (const double start : {2e2, 5e7, 2e14})
    for (const bool differences : {false, true})
      for (const int interval : {0, 1, 3})
        for (const bool broyden : {false, true}) {
          SCOPED_TRACE(testing::Message() << start << ' ' << differences << interval << broyden);
          Formula model = elastic(start);
          const Marquardt::State state = model.fit({differences, interval, broyden});
          EXPECT_NEAR(state.x[0], 2e8, 10);
          EXPECT_NEAR(state.x[1], 0.45, 1e-7);
          EXPECT_EQ(state.forward_solves, model.calls);
          EXPECT_EQ(state.jacobians > state.iteration, interval == 1);
        }
}

// NIST's Statistical Reference Datasets: BoxBOD, from its second start, with the certified values.
TEST(Marquardt, MatchesCertifiedEstimatesAndDeviations) {
  const double days[] = {1, 2, 3, 5, 7, 10};
  Formula model(
      6, [&](const Vector& x, int k) { return x[0] * (1 - std::exp(-x[1] * days[k])); }, {100, 0.75},
      17.088072423);
  model.problem.measured = vector_of({109, 149, 149, 191, 213, 224});
  const Marquardt::State state = model.fit({false, 1, true, 1e-6});
  EXPECT_NEAR(state.x[0], 213.80940889, 1e-4);
  EXPECT_NEAR(state.x[1], 0.54723748542, 1e-6);
  const Posterior posterior(model.problem, state, 1e-13);
  EXPECT_NEAR(posterior.deviations[0], 12.354515176, 1e-4);
  EXPECT_NEAR(posterior.deviations[1], 0.10455993237, 1e-6);
  EXPECT_NEAR(posterior.chi_square, 4, 1e-6);
  EXPECT_NEAR(posterior.degrees_of_freedom, 4, 1e-9);
  EXPECT_NEAR(posterior.p_value, 3 * std::exp(-2.0), 1e-6);
}

TEST(Marquardt, RandomBoundedProblemsMeetTheOptimalityConditions) {
  std::mt19937_64 generator(5);
  const auto random = [&](int n) { return random_errors(Covariance(Vector::Ones(n)), generator); };
  for (int trial = 0; trial < 40; ++trial) {
    const int n = 1 + trial % 5, m = n + 3;
    const Vector entries = random(m * n);
    const DenseMatrix matrix = Eigen::Map<const DenseMatrix>(entries.data(), m, n);
    Formula model(
        m, [&](const Vector& x, int k) { return matrix.row(k).dot(x); }, std::vector<double>(n, 0), 1);
    FitProblem& problem = model.problem;
    problem.measured = 2 * random(m);
    problem.lower = -random(n).cwiseMax(0);
    problem.upper = random(n).cwiseMax(0);
    const Vector x = model.fit({trial % 2 == 0, trial % 3, true, 1e-5}).x;
    const Vector descent = matrix.transpose() * (problem.measured - matrix * x);
    for (int i = 0; i < n; ++i) {
      EXPECT_TRUE(descent[i] < 1e-3 || x[i] == problem.upper[i]) << trial;
      EXPECT_TRUE(descent[i] > -1e-3 || x[i] == problem.lower[i]) << trial;
    }
  }
}

TEST(Marquardt, StopsAtTheEdgeOfTheValidRangeAndFitsTheRest) {
  Formula model(5, line, {0, 0});
  model.is_valid = [](const Vector& x) { return x[1] < 0.5; };
  model.problem.measured = model.at(vector_of({1, 2}));
  const Marquardt::State state = model.fit();
  EXPECT_NEAR(state.x[1], 0.5, 1e-5);
  EXPECT_NEAR(state.x[0], 4, 1e-2);
  EXPECT_EQ(state.at_edge, (std::vector<bool>{false, true}));
}

// The data fix x1 / x0 at 3, and the priors choose the point of that ray nearest to (1, 13).
TEST(Marquardt, FollowsACurvedValleyToWhereThePriorsLead) {
  Formula model(
      4, [](const Vector& x, int k) { return (k + 1) * x[1] / x[0]; }, {1, 13}, 1e-3);
  model.is_valid = [](const Vector& x) { return x[0] > 0; };
  model.problem.measured = model.at(vector_of({1, 3}));
  model.problem.prior = Covariance(vector_of({10, 10}));
  const Marquardt::State state = model.fit();
  EXPECT_NEAR(state.x[0], 4, 0.01);
  EXPECT_NEAR(state.x[1], 12, 0.03);
  EXPECT_LT(state.iteration, 40);
}

TEST(Marquardt, MovesAVariableThatStartsFarBelowItsSize) {
  Formula model(4, [](const Vector& x, int k) { return x[0] + 1e-11 * x[1] * k; }, {1, 1});
  struct Exact : Formula {
    explicit Exact(const Formula& formula) : Formula(formula) {}
    DenseMatrix jacobian() override {
      DenseMatrix result = DenseMatrix::Ones(4, 2);
      result.col(1).setLinSpaced(0, 3e-11);
      return result;
    }
  };
  model.problem.measured = model.at(vector_of({2, 1e11}));
  EXPECT_NEAR(Exact(model).fit().x[1] / 1e11, 1, 1e-6);
}

TEST(Marquardt, AFailedSolveOnlyRejectsItsTrial) {
  int failures = 0;
  Formula model(3,
                [&](const Vector& x, int) {
                  if (x[0] > 3)
                    throw SolverError("failure " + std::to_string(++failures));
                  return std::exp(x[0]);
                },
                {-1});
  model.problem.measured.setConstant(std::exp(2.0));
  EXPECT_NEAR(model.fit().x[0], 2, 1e-8);
  EXPECT_GT(failures, 0);
}

TEST(Marquardt, ContinuesFromItsMemoryWithTheSameSteps) {
  Formula model = elastic(1e7);
  const Marquardt::Options options = {true, 0, true};
  Marquardt method(model, model.problem, options, model.problem.guess);
  int oldest = 0;
  while (!method.state().converged) {
    Marquardt resumed(model, model.problem, options, method.memory());
    ASSERT_EQ(method.step(), resumed.step());
    ASSERT_EQ(method.memory(), resumed.memory());
    oldest = std::max(oldest, method.state().age);
  }
  EXPECT_GT(oldest, 2);
  EXPECT_THROW(Marquardt(model, model.problem, options, std::vector<double>(7)), InputError);
}

// Damping, age, iteration, solves, Jacobians, then x, the predictions and the Jacobian, and no earlier point.
TEST(Marquardt, ContinuesFromAMemoryWithoutATrail) {
  Formula model(2, [](const Vector& x, int k) { return (k + 1) * x[0] * x[0]; }, {1});
  model.problem.measured = vector_of({9, 18});
  Marquardt method(model, model.problem, {true, 0, true},
                   std::vector<double>{1e-4, 2, 2, 4, 1, 2, 4, 8, 3, 6});
  EXPECT_EQ(method.state().iteration, 2);
  while (!method.state().converged && method.step()) {
  }
  EXPECT_TRUE(method.state().converged);
  EXPECT_NEAR(method.state().x[0], 3, 1e-8);
}

TEST(Marquardt, AKeptJacobianExplainsEachStepAfterItsCorrection) {
  std::mt19937_64 generator(8);
  const auto random = [&](int n) { return random_errors(Covariance(Vector::Ones(n)), generator); };
  int corrected = 0;
  for (int trial = 0; trial < 30; ++trial) {
    const int n = 1 + trial % 6, m = n + 4;
    const Vector entries = random(m * n);
    const DenseMatrix matrix = Eigen::Map<const DenseMatrix>(entries.data(), m, n);
    Formula model(
        m, [&](const Vector& x, int k) { return matrix.row(k).dot(Vector(x.array().exp())); },
        std::vector<double>(n, 0));
    const Vector truth = 0.4 * random(n);
    model.problem.measured = model.at(truth);
    Marquardt method(model, model.problem, {true, 0, true}, model.problem.guess);
    const Marquardt::State& now = method.state();
    for (Marquardt::State before = now; !now.converged && method.step(); before = now)
      if (const Vector change = now.predicted - before.predicted; now.age > 1) {
        EXPECT_LT((now.jacobian * (now.x - before.x) - change).norm(), 1e-8 * change.norm()) << trial;
        ++corrected;
      }
    EXPECT_LT((now.x - truth).norm(), 1e-7) << trial;
  }
  EXPECT_GT(corrected, 60);
}

// Two readings of one number, with deviations 1 and 2 and correlation 0.75, and a prior of 0 +- 2.
TEST(Posterior, WeighsCorrelatedErrorsAndThePrior) {
  Formula model(2, [](const Vector& x, int) { return x[0]; }, {0});
  DenseMatrix covariance(2, 2);
  covariance << 4, 1.5, 1.5, 1;
  ASSERT_TRUE(model.problem.noise.correlate({1, 0}, covariance));
  model.problem.measured = vector_of({3, 5});
  model.problem.prior = Covariance(vector_of({2}));
  const double precision = 2 / 1.75 + 0.25;
  EXPECT_NEAR(model.fit({false, 1, true, 1e-7}).x[0], (2.5 * 3 - 0.5 * 5) / 1.75 / precision, 1e-6);
  EXPECT_NEAR(model.posterior().deviations[0], 1 / std::sqrt(precision), 1e-9);
  covariance << 1, 1, 1, 1;
  EXPECT_FALSE(model.problem.noise.correlate({0, 1}, covariance));
}

TEST(Posterior, GivesNoDeviationWhereNothingRestrains) {
  Formula model(6, [](const Vector& x, int k) { return x[0] + (x[1] + 2 * x[2]) * k; }, {1, 1, 1, 1});
  model.problem.measured = model.at(vector_of({2, 3, 1, 1}));
  const Posterior posterior = model.posterior();
  EXPECT_NEAR(posterior.deviations[0], 0.01 * std::sqrt(55.0 / 105), 1e-8);
  for (const int i : {1, 2, 3})
    EXPECT_EQ(posterior.deviations[i], HUGE_VAL);
  EXPECT_NEAR(posterior.correlation(1, 2), -1, 1e-9);
  EXPECT_NEAR(posterior.degrees_of_freedom, 4, 1e-5);
}

TEST(Posterior, BlamesGrossErrorsAndNotTheirNeighbours) {
  Formula model(16, line, {1, 1});
  std::mt19937_64 generator(1);
  const Vector noise = random_errors(model.problem.noise, generator);
  model.problem.measured = model.at(vector_of({2, 3})) + noise;
  EXPECT_TRUE(model.posterior().outliers.empty());
  model.problem.measured[0] += 5;
  model.problem.measured[9] -= 0.2;
  const Posterior posterior = model.posterior();
  ASSERT_EQ(posterior.outliers.size(), 2U);
  EXPECT_EQ(posterior.outliers[0].row, 0);
  EXPECT_EQ(posterior.outliers[1].row, 9);
  EXPECT_LT(posterior.outliers[1].score, 0);

  model.problem.measured = model.at(vector_of({2, 3})) + 100 * noise;
  EXPECT_TRUE(model.posterior().outliers.empty());
  EXPECT_LT(model.posterior().p_value, 1e-10);
}

} // namespace
} // namespace katachi
