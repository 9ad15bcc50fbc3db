#pragma once

/// Marquardt's method, with Yoshida and Toyota's reuse of Jacobians, for the negative log posterior
///
///     ((z - h(x))' R^-1 (z - h(x)) + (x - x0)' M^-1 (x - x0)) / 2,     lower <= x <= upper.
///
/// A step minimizes the damped linear model within the bounds. A positive variable at whose zero the model
/// is not defined, such as a modulus, moves in its logarithm. Convergence is only ever declared with a fresh
/// Jacobian. On several ranks, all run it alike.

#include <katachi/optimize/covariance.h>

#include <vector>

namespace katachi {

/// The model h.
class Predictor {
public:
  virtual ~Predictor() = default;
  /// Whether h is defined at x; much cheaper than predict().
  virtual bool admits(const Vector& x) const = 0;
  /// Only called within the bounds and where admitted. A SolverError rejects a trial.
  virtual Vector predict(const Vector& x) = 0;
  /// At the x last predicted.
  virtual DenseMatrix jacobian() = 0;
  /// Says that the x last predicted is the new estimate.
  virtual void accept() {}
};

struct FitProblem {
  Vector measured;
  Covariance noise;
  Vector prior_mean;
  Covariance prior;
  /// The first guess also tells the size of a variable. Equal bounds fix one.
  Vector guess, lower, upper;

  /// The whitened residuals of the measurements, and then of the priors.
  Vector residuals(const Vector& x, const Vector& predicted) const;
  double objective(const Vector& x, const Vector& predicted) const {
    return residuals(x, predicted).squaredNorm() / 2;
  }
  /// Minus their derivative, from that of h.
  DenseMatrix design_matrix(const DenseMatrix& jacobian) const;
  /// The size of a variable by its guess, or else its bounds or its prior; 1 if nothing tells.
  double size_of(Eigen::Index variable) const;
};

class Marquardt {
public:
  struct Options {
    bool finite_differences = false;
    /// The steps that a Jacobian serves, or 0 for no limit. It is always renewed when the objective rises.
    int interval = 1;
    bool broyden = true;
    /// On State::remaining_step.
    double tolerance = 1e-3;
  };

  struct State {
    Vector x, predicted;
    /// Of h by x. It is fresh if `age` is 0.
    DenseMatrix jacobian;
    double objective = 0, damping = 1e-3;
    /// The length of the undamped step in posterior deviations, over the root mean square residual. This is
    /// Bates and Watts's relative offset, which a common factor of all deviations does not change.
    double remaining_step = 0;
    int age = 0, iteration = 0, forward_solves = 0, jacobians = 0;
    bool converged = false;
    /// Which variables press against the edge of what the model admits.
    std::vector<bool> at_edge;
  };

  /// Evaluates the start, which must be admitted. The arguments must outlive the object.
  Marquardt(Predictor& model, const FitProblem& problem, const Options& options, const Vector& start);
  /// Continues from memory().
  Marquardt(Predictor& model, const FitProblem& problem, const Options& options,
            const std::vector<double>& memory);
  std::vector<double> memory() const;

  const State& state() const { return now; }
  /// Lowers the objective and returns true, or finds that no step does. The state may have converged in
  /// either case.
  bool step();
  /// Makes the Jacobian fresh.
  void refresh();
  /// Eigenvalues of the normal matrix, scaled to a unit diagonal, that are smaller are the Jacobian's error.
  double resolution() const { return options.finite_differences ? 1e-10 : 1e-13; }

private:
  struct Box;
  struct LinearModel;
  struct Proposal;
  struct Trial;
  struct Visit {
    Vector x, predicted;
  };

  Marquardt(Predictor& model, const FitProblem& problem, const Options& options);
  /// Steps are in logarithms or in multiples of a variable's size; this is dx by the step.
  Vector units(const Vector& x) const;
  Box room() const;
  Vector moved(const Vector& step) const;
  LinearModel linearize() const;
  Proposal propose(const LinearModel& linear, double damping) const;
  double admitted_part(Eigen::Index variable, double step) const;
  double in_deviations(double decrease) const;

  Vector predict(const Vector& x);
  Vector difference_column(Eigen::Index variable);
  Trial attempt(const Vector& step);
  Trial bend(Trial trial, const LinearModel& linear, double damping);
  void correct(DenseMatrix& by_step, const Trial& trial);
  void move_to(const Trial& trial);
  void judge();

  Predictor& model;
  const FitProblem& problem;
  const Options options;
  std::vector<bool> logarithmic;
  State now;
  Vector last_predicted_at;
  /// The last few points before the present one, back to that of the true Jacobian at most.
  std::vector<Visit> trail;
};

} // namespace katachi
