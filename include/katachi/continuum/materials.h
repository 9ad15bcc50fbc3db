#pragma once

#include <katachi/continuum/discretization.h>

#include <optional>
#include <vector>

namespace katachi {

/// Cells with the same material.
struct Region {
  /// This rank's, ascending.
  std::vector<int> cells;
  Equation::Physics physics;
  std::optional<Expression> density;
  /// The names that an integrand may use here.
  Scope scope;
  /// The density of the weak form: the energy's variation, plus the residual.
  Expression weak_form = 0;
  /// Whether that is the variation of an energy with constants that do not depend on the state.
  bool has_energy = true;

  /// Those of the given cells or faces that belong to this region.
  std::vector<int> among(const std::vector<int>& others) const;
  std::vector<CellFace> among(const std::vector<CellFace>& faces) const;
  /// The weak form's derivative by the test function's gradient, applied to the normal: k du/dn, or the
  /// traction.
  Expression normal_flux(int component, int dim) const;
};

void declare_materials(Schema& schema);
/// Divides the mesh by its `Material` subsections; every rank gets the same list.
std::vector<Region> read_materials(const Parameters& parameters, const Discretization& discretization,
                                   DataChecks& checks);

} // namespace katachi
