#pragma once

/// The built-in equations, and the tensors in which they are written.

#include <katachi/continuum/equation.h>
#include <katachi/mesh/distributed_mesh.h>

#include <array>

namespace katachi {

std::vector<Equation> conduction_equations();
std::vector<Equation> elasticity_equations();
std::vector<Equation> flow_equations();

/// The scalar symbol of the radius below which a point lies on the axis.
inline const std::string axis_width = "width of the axis";
/// Its value, which allows for the rounding of coordinates.
double width_of_axis(const DistributedMesh& mesh);

using Tensor = std::array<std::array<Expression, 3>, 3>;

/// The symmetric gradient of a vector field. In a body of revolution the third direction is the hoop.
Tensor strain_of(const std::string& field, int dim, bool is_axisymmetric);
Expression trace_of(const Tensor& tensor);
Expression contract(const Tensor& a, const Tensor& b);
/// Adds the entries as derived values, such as `sxy` for the prefix 's'.
void add_derived(Equation::Physics& physics, char prefix, const Tensor& tensor, int dim);

/// The key of a component of one of a material's axes among its constants.
std::string axis_key(int axis, int component);
/// A directional material's axes, as rows.
Tensor axes_of(const Scope& constants);
/// R T R' for the rotation R, or else R' T R.
Tensor rotated(const Tensor& tensor, const Tensor& rotation, bool back);

} // namespace katachi
