#include "built_in.h"

namespace katachi {

namespace {

Equation::Physics conduction(int dim, const Scope& constants) {
  Equation::Physics physics;
  std::vector<Expression> gradient;
  for (int j = 0; j < dim; ++j) {
    gradient.push_back(derivative_of(field::state, 0, j));
    physics.derived.emplace_back(std::string("dud") + "xyz"[j], gradient[j]);
  }
  for (int j = 0; j < dim; ++j)
    if (constants.count("Conductivity"))
      physics.energy += 0.5 * constants.at("Conductivity") * gradient[j] * gradient[j];
    else {
      const Tensor axes = axes_of(constants);
      const Expression slope = dot(gradient, {axes[j].begin(), axes[j].end()});
      physics.energy += 0.5 * constants.at("Conductivity " + std::to_string(j + 1)) * slope * slope;
    }
  return physics;
}

} // namespace

std::vector<Equation> conduction_equations() {
  Equation plain = {
      "poisson", "-div(k grad u) = Source", 0, false, {{"Conductivity", "k in the Poisson equation.", "1"}},
      conduction};
  plain.directional_constants = {
      {"Conductivity 1", "k along an orthotropic material's `Axis 1`."},
      {"Conductivity 2", "Along its second axis."},
      {"Conductivity 3", "Along its third; by default as along the second.", "Conductivity 2"}};
  Equation turned = plain;
  turned.name = "axisymmetric conduction";
  turned.description = "the same in a body of revolution; x is the radius and y the axis";
  turned.dim = 2;
  turned.is_axisymmetric = true;
  return {plain, turned};
}

} // namespace katachi
