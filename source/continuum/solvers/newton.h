#pragma once

/// Newton's method for a nonlinear state. Where it does not contract, it follows the solutions of
/// R(y) = (1 - t) R(start) from t = 0 to 1; from a start at rest, that raises loads and velocities by
/// degrees.

#include "jacobian.h"

namespace katachi {

/// Collective: the state and the reactions of one load case. `start` may be null. Leaves the Jacobian at some
/// earlier iterate. Throws SolverError if no state is found.
StateSolver::Pair solve_nonlinear(const Model& model, int load_case, const FieldSet& fields,
                                  const FieldSet* start, Jacobian& jacobian);

} // namespace katachi
