#include "built_in.h"

#include <cmath>

namespace katachi {

namespace {

enum class Kind { plane_stress, general, axisymmetric };

/// A stress, the strain that causes it, and in plane stress the whole strain across the plate.
struct Response {
  Tensor stress, elastic_strain;
  Expression strain_across;
};

Response isotropic(Tensor strain, const Scope& constants, bool plane_stress) {
  const Expression &young = constants.at("Young modulus"), &poisson = constants.at("Poisson ratio");
  const Expression mu = young / (2 * (1 + poisson));
  const Expression lambda = 2 * mu * poisson / (plane_stress ? 1 - poisson : 1 - 2 * poisson);
  const Expression swelling = constants.count("Thermal expansion")
                                  ? constants.at("Thermal expansion") * constants.at("Temperature")
                                  : 0;
  const int n = plane_stress ? 2 : 3;
  for (int i = 0; i < n; ++i)
    strain[i][i] -= swelling;
  const Expression trace = trace_of(strain);
  Tensor stress;
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j)
      stress[i][j] = 2 * mu * strain[i][j] + (i == j ? lambda * trace : 0);
  return {stress, strain, swelling - poisson / (1 - poisson) * trace};
}

/// Hooke's law in the material's axes. Poisson's ratio ij is -e_j / e_i under a stress along i.
Response orthotropic(const Tensor& whole_strain, const Scope& constants, bool plane_stress, int dim,
                     Equation::Physics& physics) {
  const auto constant = [&](const std::string& key, int i, int j = -1) {
    return constants.at(key + " " + std::to_string(i + 1) + (j < 0 ? "" : std::to_string(j + 1)));
  };
  const int n = plane_stress ? 2 : 3;
  const Tensor axes = axes_of(constants);
  Tensor strain = rotated(whole_strain, axes, false), compliance, stress;
  compliance[2][2] = 1;
  for (int i = 0; i < n; ++i) {
    strain[i][i] -= constant("Thermal expansion", i) * constants.at("Temperature");
    compliance[i][i] = 1 / constant("Young modulus", i);
    for (int j = 0; j < i; ++j) {
      compliance[i][j] = compliance[j][i] = -constant("Poisson ratio", j, i) * compliance[j][j];
      if (i < dim)
        stress[i][j] = stress[j][i] = 2 * constant("Shear modulus", j, i) * strain[i][j];
    }
  }
  const auto cofactor = [&](int i, int j) {
    return compliance[(i + 1) % 3][(j + 1) % 3] * compliance[(i + 2) % 3][(j + 2) % 3] -
           compliance[(i + 1) % 3][(j + 2) % 3] * compliance[(i + 2) % 3][(j + 1) % 3];
  };
  Expression determinant;
  for (int j = 0; j < 3; ++j)
    determinant += compliance[0][j] * cofactor(0, j);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j)
      stress[i][i] += cofactor(i, j) / determinant * strain[j][j];

  const Expression in_plane = compliance[0][0] * compliance[1][1];
  physics.conditions = {{"1 - nu12 nu21 of the Poisson ratios", cofactor(2, 2) / in_plane}};
  if (!plane_stress)
    physics.conditions.emplace_back(
        "1 - nu12 nu21 - nu23 nu32 - nu13 nu31 - 2 nu21 nu32 nu13 of the Poisson ratios",
        determinant / (in_plane * compliance[2][2]));
  Expression across = constant("Thermal expansion", 2) * constants.at("Temperature");
  for (int i = 0; i < 2; ++i)
    across -= constant("Poisson ratio", i, 2) * compliance[i][i] * stress[i][i];
  return {rotated(stress, axes, true), rotated(strain, axes, true), across};
}

Equation::Physics elasticity(int dim, const Scope& constants, Kind kind) {
  const bool plane_stress = kind == Kind::plane_stress;
  Equation::Physics physics;
  Tensor strain = strain_of(field::state, dim, kind == Kind::axisymmetric);
  const auto [stress, elastic_strain, strain_across] =
      constants.count("Young modulus") ? isotropic(strain, constants, plane_stress)
                                       : orthotropic(strain, constants, plane_stress, dim, physics);
  physics.energy = 0.5 * contract(stress, elastic_strain);
  if (plane_stress)
    strain[2][2] = strain_across;
  add_derived(physics, 'e', strain, dim);
  add_derived(physics, 's', stress, dim);

  // The tiny term keeps the derivatives of powers of mises finite where there is no stress.
  Expression squared_mises = 1e-100;
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3;
    squared_mises += 0.5 * pow(stress[i][i] - stress[j][j], 2) + 3 * pow(stress[i][j], 2);
  }
  physics.derived.emplace_back("mises", sqrt(squared_mises));
  return physics;
}

/// What cannot matter to the stresses has a default, so that a plate needs four constants and a section
/// seven.
std::vector<Equation::Constant> orthotropic_constants(int dim, Kind kind,
                                                      const Equation::Constant& expansion) {
  const std::string unless_solid = kind == Kind::plane_stress ? "Poisson ratio 12" : "",
                    unless_3d = dim == 2 ? "Shear modulus 12" : "";
  return {{"Young modulus 1", "Young's modulus along an orthotropic material's `Axis 1`."},
          {"Young modulus 2", "Along its second axis."},
          {"Young modulus 3", "Along its third; not needed in plane stress.",
           kind == Kind::plane_stress ? "Young modulus 2" : ""},
          {"Shear modulus 12", "In the plane of the first two axes."},
          {"Shear modulus 13", "Needed in 3D.", unless_3d},
          {"Shear modulus 23", "Needed in 3D.", unless_3d},
          {"Poisson ratio 12",
           "The contraction along axis 2 over the extension along axis 1, under a stress along 1.", "",
           -HUGE_VAL},
          {"Poisson ratio 13",
           "Likewise. In plane stress it gives `ezz` only, and is by default the ratio 12.", unless_solid,
           -HUGE_VAL},
          {"Poisson ratio 23", "Likewise.", unless_solid, -HUGE_VAL},
          expansion,
          {"Thermal expansion 1", "Along the first axis; by default `Thermal expansion`.", expansion.key,
           -HUGE_VAL},
          {"Thermal expansion 2", "Along the second.", expansion.key, -HUGE_VAL},
          {"Thermal expansion 3", "Along the third.", expansion.key, -HUGE_VAL}};
}

Equation equation_of(const std::string& name, const std::string& description, int dim, Kind kind) {
  const Equation::Constant expansion = {"Thermal expansion",
                                        "The strain for each unit of `Model/Temperature`.", "0", -HUGE_VAL};
  Equation equation = {name,
                       description,
                       dim,
                       true,
                       {{"Young modulus", "Young's modulus, in elasticity."},
                        {"Poisson ratio", "Poisson's ratio, in elasticity; between -1 and 0.5.", "", -1, 0.5},
                        expansion},
                       [kind](int n, const Scope& constants) { return elasticity(n, constants, kind); }};
  equation.directional_constants = orthotropic_constants(dim, kind, expansion);
  equation.is_axisymmetric = kind == Kind::axisymmetric;
  return equation;
}

} // namespace

std::vector<Equation> elasticity_equations() {
  return {equation_of("plane stress", "linear elasticity of a thin plate", 2, Kind::plane_stress),
          equation_of("plane strain", "linear elasticity of a long body's section", 2, Kind::general),
          equation_of("axisymmetric", "linear elasticity of a body of revolution; z is the hoop", 2,
                      Kind::axisymmetric),
          equation_of("elasticity", "linear elasticity in 3D", 3, Kind::general)};
}

} // namespace katachi
