#pragma once

/// The test of convergence takes its scales from the start, which may be far off. These look, by further
/// analyses, for what it may then have missed.

#include "scaled_program.h"

namespace katachi::programming {

/// An objective such as 1 / x passes the test once it is small enough, although it has no minimum.
bool fades_without_end(ScaledProgram& program, const Design& design, double first_slope, double tolerance);

/// A variable that starts far below its natural size has a slope too small to count. Enlarges each along
/// which the Lagrangian keeps falling far beyond its size, and returns whether there was one.
bool enlarge_sizes(ScaledProgram& program, const Linearization& model, const Vector& multipliers,
                   double tolerance);

/// After a very steep start, slopes count as zero that are not. Lowers `first_slope` unless the objective
/// itself is vanishing, and returns whether it did.
bool forget_steep_start(const ScaledProgram& program, const Linearization& model, double& first_slope,
                        double tolerance);

} // namespace katachi::programming
