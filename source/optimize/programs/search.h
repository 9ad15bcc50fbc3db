#pragma once

/// What the methods behind minimize() share. A method runs one round: it starts from search.current(), passes
/// each iterate to accept(), and returns when that says so or when it can do no more.

#include <katachi/optimize/minimize.h>

#include "projection.h"
#include "scaled_program.h"

namespace katachi::programming {

class Search {
public:
  Search(Program& program, const MinimizeOptions& options, Solution& solution,
         const std::function<bool()>& observer);
  Solution::Outcome run();

  /// The last iterate.
  const Design& current() const { return iterate; }
  /// Makes the model's design the next iterate and tests it, trying first the method's own multipliers of
  /// the model's rows if it has any. Returns whether the round goes on.
  bool accept(const Linearization& model, const Vector* multipliers = nullptr);
  /// The rows worth a linearization, and their derivatives.
  std::optional<Linearization> linearize(const Design& design);

  ScaledProgram program;
  const MinimizeOptions& options;
  Solution& solution;

private:
  /// Multipliers in the user's units, which outlast a scaling.
  struct Estimate {
    std::vector<int> rows;
    Vector multipliers;
  };

  bool begin_round();
  void run_method();
  void test(const Design& design);
  double optimality(const Linearization& model, const Vector& multipliers) const;
  void record(Linearization tested_model, const Vector& multipliers);
  bool passes(double tolerance) const;
  bool is_unbounded() const;
  bool revise_scales();
  /// Moves the solution to a lower design nearby, if the last one is no minimum.
  bool leave_saddle();
  bool is_at_strict_minimum();
  Solution::Outcome run_rounds();
  bool is_stagnating();

  const std::function<bool()>& observer;
  Design iterate;
  /// To go back to: the lowest feasible iterate of all rounds.
  std::optional<Design> best_feasible;
  std::optional<Estimate> estimate;
  /// What the last test found, unless it had no multipliers.
  std::optional<std::pair<Linearization, Vector>> tested;
  bool stopped = false, restoring = false;
  /// Set once the method has leapt back to a saddle. Gradient projection, which only descends, then goes on.
  bool descends = false;
  /// What is_stagnating() compares with.
  struct Window {
    int end = 0;
    double objective = 0, best_error = 0, best_error_before = 0;
  } window;
};

void run_sqp(Search& search);
void run_augmented_lagrangian(Search& search);
void run_slp(Search& search);
void run_gradient_projection(Search& search);
void run_grg(Search& search);
void run_descent(Search& search);
void run_interior_point(Search& search);
/// Reduces the violation to `goal` by the shortest moves, heedless of the objective. Returns whether it got
/// there and the round goes on.
bool restore(Search& search, double goal);

/// Judges steps by f + penalty * violation, which has the program's minima once the penalty is large enough.
class Merit {
public:
  /// Solves the step's subproblem again, with other values of the rows.
  using Resolve = std::function<std::optional<Step>(const Vector& row_values)>;
  struct Success {
    Linearization model;
    /// Actual over predicted decrease.
    double ratio;
  };

  /// Analyses the step, and if curved constraints spoil it, a correction. Nothing if neither is good.
  std::optional<Success> attempt(Search& search, const Linearization& model, const Step& step,
                                 const Resolve& resolve);

private:
  double penalty = 1;
};

/// The change of the Lagrangian's gradient from one model to the next. `multipliers` belong to the rows of
/// `before`. Nothing if the gradients cannot be had.
std::optional<Vector> gradient_change(ScaledProgram& program, const Linearization& before,
                                      const Design& after, const Vector& multipliers);

/// The BFGS update, with Powell's damping to keep `hessian` positive definite.
void update_hessian(DenseMatrix& hessian, const Vector& move, const Vector& gradient_change);

} // namespace katachi::programming
