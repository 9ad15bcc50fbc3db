#include "total_loads.h"

#include <katachi/base/error.h>
#include <katachi/input/text_file.h>

#include "../input/expression_graph.h"

#include <cmath>

namespace katachi {

namespace {

using Components = std::vector<Expression>;

/// Numbers or variables, separated by ','.
Components read_components(const Section& section, const std::string& key, int count,
                           const Discretization& discretization) {
  Scope variables;
  for (const auto& entry : discretization.data_scope)
    if (field_symbols(entry.second).empty() && !entry.second.constant())
      variables.insert(entry);
  std::vector<std::string> pieces(1);
  int depth = 0;
  for (const char c : plain_characters(section.text(key))) {
    depth += int(c == '(') - int(c == ')');
    if (depth == 0 && (c == ',' || c == ';'))
      pieces.emplace_back();
    else
      pieces.back() += c;
  }
  Components components(count, 1);
  try {
    if (static_cast<int>(pieces.size()) != count)
      throw InputError(count == 1 ? "give one number."
                                  : "give " + std::to_string(count) + " components, separated by ','.");
    for (int k = 0; k < count; ++k) {
      components[k] = parse_expression(pieces[k], variables, discretization.user_constants);
      if (!std::isfinite(components[k].constant().value_or(0)))
        throw InputError("the value is not finite. Look for a division by zero or an overflow.");
    }
  } catch (const InputError& error) {
    section.error(key, error.what());
  }
  return components;
}

TotalLoad uniform(const Components& force, const std::string& amplitudes) {
  const Components traction = values_of(amplitudes, static_cast<int>(force.size()));
  return {traction, traction, force};
}

Components cross(Components a, Components b) {
  a.resize(3);
  b.resize(3);
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The traction a + w x arm, as in bending and in the torsion of a round bar. It has no resultant force.
TotalLoad couple(const Components& moment, const SitesPointer& faces, const std::string& amplitudes,
                 const Discretization& discretization) {
  const int dim = discretization.dim, first_axis = dim == 2 ? 2 : 0;
  const FieldSet fields(discretization.mesh);
  Components arm, turn(3);
  // Any centre gives the same traction; one near the faces keeps rounding small.
  for (const Expression& x : values_of(field::position, dim))
    arm.push_back(x - integral_over(faces, x, fields) / integral_over(faces, 1, fields));
  for (int axis = first_axis; axis < 3; ++axis)
    turn[axis] = value_of(amplitudes, dim + axis - first_axis);
  TotalLoad load = {cross(turn, arm), {}, Components(dim)};
  load.traction.resize(dim);
  for (int i = 0; i < dim; ++i)
    load.traction[i] += value_of(amplitudes, i);
  load.resultants = load.traction;
  for (int axis = first_axis; axis < 3; ++axis) {
    load.resultants.push_back(cross(arm, load.traction)[axis]);
    load.targets.push_back(moment[axis - first_axis]);
  }
  return load;
}

/// A pressure that goes with the cosine of the angle to the force, on the side of the hole that a pin would
/// press. What that leaves of the force, such as a part along the hole, is spread with the same weight.
TotalLoad bearing(const Section& section, const std::string& key, const Components& force,
                  const SitesPointer& faces, const std::string& amplitudes,
                  const Discretization& discretization) {
  const Expression size = sqrt(dot(force, force));
  if (size.is_zero())
    return uniform(force, amplitudes);
  const Components normal = values_of(field::normal, discretization.dim),
                   amplitude = values_of(amplitudes, discretization.dim);
  const Expression cosine = -dot(force, normal) / size,
                   weight = select(combine(Operation::less, 0, cosine), cosine, 0),
                   pressure = dot(amplitude, force) / size;
  if (const FieldSet fields(discretization.mesh);
      size.constant() &&
      !(integral_over(faces, weight * weight, fields) > 1e-6 * integral_over(faces, 1, fields)))
    section.error(key, "none of these faces is turned towards a pin that pushes this way. Choose the hole's "
                       "wall, or give a 'Total force'.");
  Components traction;
  for (int i = 0; i < discretization.dim; ++i)
    traction.push_back(weight * (amplitude[i] - pressure * (normal[i] + force[i] / size)));
  return {traction, traction, force};
}

} // namespace

std::vector<Key> total_load_keys() {
  return {
      {"Total force", Key::Kind::point, "",
       "A force that is spread evenly over faces, and stays the same when they change."},
      {"Total moment", Key::Kind::point, "",
       "A couple on faces, as a traction that grows linearly from their centroid. In 2D one number, "
       "anticlockwise."},
      {"Bearing force", Key::Kind::point, "",
       "The force of a pin on the wall of its hole, as a pressure that falls with the cosine of the angle."},
      {"Total flux", Key::Kind::number, "",
       "The whole inflow of a scalar equation, spread evenly over faces."}};
}

TotalLoad read_total_load(const Section& section, const std::string& key, const SitesPointer& faces,
                          const std::string& amplitudes, const Discretization& discretization) {
  const bool is_moment = key == "Total moment";
  const Components given = read_components(
      section, key, is_moment && discretization.dim == 2 ? 1 : discretization.components, discretization);
  if (discretization.equation.is_axisymmetric && key != "Total flux" &&
      (key != "Total force" || !given[0].is_zero()))
    section.error(key, "a load that is the same all round has a resultant along the axis only. Give a 'Total "
                       "force' along y, or a 'Pressure' or 'Traction'.");
  return is_moment                ? couple(given, faces, amplitudes, discretization)
         : key == "Bearing force" ? bearing(section, key, given, faces, amplitudes, discretization)
                                  : uniform(given, amplitudes);
}

} // namespace katachi
