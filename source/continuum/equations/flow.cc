#include "built_in.h"

namespace katachi {

namespace {

const std::string pressure_field = "pressure";

Equation::Physics flow(int dim, const Scope& constants, bool has_inertia, bool is_axisymmetric) {
  const Expression& viscosity = constants.at("Viscosity");
  const Expression p = value_of(pressure_field), q = value_of(test_of(pressure_field));
  const Tensor rate = strain_of(field::state, dim, is_axisymmetric),
               test_rate = strain_of(field::adjoint, dim, is_axisymmetric);
  const Expression friction = 2 * viscosity * contract(rate, test_rate);

  Equation::Physics physics;
  physics.residual = friction - p * trace_of(test_rate) - q * trace_of(rate);
  physics.preconditioner = friction - p * q / viscosity;
  for (int i = 0; i < dim; ++i)
    for (int j = 0; j < dim; ++j) {
      const Expression test = value_of(field::adjoint, i);
      if (has_inertia)
        physics.residual +=
            constants.at("Density") * value_of(field::state, j) * derivative_of(field::state, i, j) * test;
      // With this, an open face has viscosity * du/dn = p n, which lets a developed flow leave undisturbed.
      physics.outlet -= viscosity * derivative_of(field::state, j, i) * value_of(field::normal, j) * test;
    }

  Tensor stress;
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      stress[i][j] = 2 * viscosity * rate[i][j] - (i == j ? p : 0);
  physics.derived.emplace_back("p", p);
  add_derived(physics, 'e', rate, dim);
  add_derived(physics, 's', stress, dim);
  physics.derived.emplace_back("dissipation", 2 * viscosity * contract(rate, rate));
  return physics;
}

Equation equation_of(const std::string& name, const std::string& description, bool has_inertia,
                     bool is_axisymmetric) {
  Equation equation = {
      name,
      description,
      is_axisymmetric ? 2 : 0,
      true,
      {{"Viscosity", "A fluid's dynamic viscosity."}},
      [=](int dim, const Scope& constants) { return flow(dim, constants, has_inertia, is_axisymmetric); },
      {{pressure_field, 1}}};
  if (has_inertia)
    equation.constants.push_back({"Density", ""});
  equation.is_axisymmetric = is_axisymmetric;
  equation.is_fluid = true;
  return equation;
}

} // namespace

std::vector<Equation> flow_equations() {
  return {equation_of("stokes", "creeping flow of an incompressible fluid", false, false),
          equation_of("navier stokes", "steady laminar flow, with inertia", true, false),
          equation_of("axisymmetric stokes", "creeping flow about an axis, without swirl", false, true),
          equation_of("axisymmetric navier stokes", "the same with inertia", true, true)};
}

} // namespace katachi
