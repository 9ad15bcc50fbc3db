#pragma once

/// Local minimization of a Program. Nothing here communicates.
///
/// Variables, objective and constraints are scaled by the program's own values, so no constant has units.
/// Whatever the method, one test decides when a design is a minimum. Both of these must be within the
/// tolerance:
///
/// - violation: the largest excess of a constraint, relative to its scale;
/// - optimality: the residual of the Karush-Kuhn-Tucker conditions, relative to the objective's gradient.
///
/// A method that stops short of that starts again from where it is, newly scaled, while this helps. A design
/// that passes is left again if the Lagrangian's curvature along its limits leads to a better one.

#include <katachi/optimize/program.h>

#include <functional>
#include <string>

namespace katachi {

enum class ProgramMethod {
  sqp,
  slp,
  grg,
  augmented_lagrangian,
  gradient_projection,
  gradient,
  newton,
  interior_point
};

struct MinimizeOptions {
  ProgramMethod method = ProgramMethod::sqp;
  double tolerance = 1e-6;
  int maximum_iterations = 2000;
  /// For gradient projection, in the program's units: the diagonal of its weight matrix, and the length of
  /// its descent part. Empty and zero leave them to the method.
  Vector weights = {};
  double step_length = 0;
};

struct Iterate {
  int iteration = 0;
  /// The designs analysed so far.
  int analyses = 0;
  double objective = 0, violation = 0, optimality = 0;
};

/// Where a minimization stands. A new one needs only `x`.
struct Solution {
  enum class Outcome { unfinished, converged, iteration_limit, stalled, infeasible, unbounded, failed };

  Vector x;
  Outcome outcome = Outcome::unfinished;
  Iterate last;
  /// For each block: its rows' largest relative violation (negative where there is room), and the sum of
  /// their multipliers, in the user's units. Those of block 0 mean nothing.
  Vector violations, multipliers;
  /// For each variable: positive at a lower bound, negative at an upper one, and otherwise zero.
  Vector bound_multipliers;
  /// The message of the last analysis that failed, if any did.
  std::string failure;
  /// For continuing: the objective's slope at the very start, and the interior-point method's parameter.
  double first_slope = 0, barrier = 0;
};

/// Continues `solution` to an outcome. `observer` is called whenever `solution` holds a new iterate, the
/// start included; if it returns false, the solution is left unfinished. A design whose analysis fails is a
/// rejected step, or at the start the outcome `failed`. Only the observer's exceptions come out.
void minimize(Program& program, const MinimizeOptions& options, Solution& solution,
              const std::function<bool()>& observer);

} // namespace katachi
