#pragma once

/// The test of convergence is of first order, and a maximum or a saddle passes it too. These go on to the
/// Lagrangian's curvature along the limits that hold the design.

#include "scaled_program.h"

namespace katachi::programming {

/// A design within the limits that is better beyond doubt, if there is one along a direction of negative
/// curvature, or along one of none, where terms of higher order decide.
std::optional<Design> lower_neighbour(ScaledProgram& program, const Linearization& model,
                                      const Vector& multipliers, double tolerance);

/// The length of Newton's step relative to the variables' sizes, if the Hessian is known and shows a strict
/// minimum. It tells what the slopes cannot if the start was flat and the objective ends at zero.
std::optional<double> distance_to_minimum(ScaledProgram& program, const Linearization& model,
                                          const Vector& multipliers, double tolerance);

} // namespace katachi::programming
