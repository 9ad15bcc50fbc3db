#pragma once

/// Errors of a solution: measured against an exact one, or estimated cell by cell. All calls are collective.

#include <katachi/continuum/state_solver.h>

#include <vector>

namespace katachi {

struct ErrorNorms {
  double l2, h1;
  /// The L2 norm of the exact solution, and that of its gradient.
  double exact_l2, exact_h1;
};

/// The L2 norms of the state's error and of its gradient. `exact` is in terms of field::position.
ErrorNorms error_norms(const Model& model, const FieldSet& fields, const std::vector<Expression>& exact);
/// The L2 norm of a fluid's error in the pressure.
double pressure_error(const Model& model, const FieldSet& fields, const Expression& exact);

/// The fewest cells that hold this fraction of the squared error estimate over all load cases.
std::vector<bool> mark_cells(const Model& model, const Solution& solution, double fraction);

} // namespace katachi
