#pragma once

#include "linearization.h"

namespace katachi {

/// A candidate move with what its model knows of it.
struct Step {
  Vector move;
  /// H[move, move]; zero for first-order models.
  double curvature = 0;
  /// Those at the minimum of Newton's model; empty for first-order models.
  Vector multipliers;
  int inner_iterations = 0;
  /// If positive there is no move: the model is not convex without at least this damping.
  double needed_damping = 0;
};

struct StepControl {
  double damping;
  /// The largest relative size of the part that restores the constraints.
  double reach;
  /// The reduction of the residual at which conjugate gradients stop.
  double forcing;
};

/// The shortest move towards the active constraints, cut to the reach.
Vector limited_restoration(const DesignProblem& problem, const Linearization& linear,
                           const Linearization::ActiveSet& active, double reach);

/// Minimizes g.V + (H + c a)[V, V]/2 under the linearized constraints, by conjugate gradients in the
/// tangent space of an active set that starts as `active` and is corrected one constraint at a time.
Step newton_step(DesignProblem& problem, const Linearization& linear, Linearization::ActiveSet active,
                 const StepControl& control);

} // namespace katachi
