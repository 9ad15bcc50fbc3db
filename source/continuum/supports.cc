#include <katachi/base/parallel.h>
#include <katachi/continuum/supports.h>

#include "equations/built_in.h"
#include "normal_supports.h"

#include <algorithm>
#include <set>

namespace katachi {

namespace {

constexpr int normal_component = 3;

std::string vector_key(bool is_fluid, int component) {
  const std::array<const char*, 4> names = {"x", "y", "z", "normal"};
  return std::string(is_fluid ? "Velocity " : "Displacement ") + names[component];
}

void refuse_foreign_keys(const Section& section, const Discretization& discretization) {
  const Equation& own = discretization.equation;
  discretization.refuse_unless(!own.is_vector, section, {"Value"},
                               "this equation takes '" + support_key(own, 0) + "' and so on");
  for (int c = 0; c <= normal_component; ++c)
    for (const bool is_fluid : {false, true})
      if (const std::string key = vector_key(is_fluid, c); key != support_key(own, c))
        discretization.refuse_unless(false, section, {key},
                                     "this equation takes '" + support_key(own, c) + "'");
      else
        discretization.refuse_unless(c != 2 || discretization.dim == 3, section, {key},
                                     "the state has no such component");
  for (const Equation& equation : equations())
    for (const Equation::Field& field : equation.fields)
      discretization.refuse_unless(field.key.empty() ||
                                       std::any_of(own.fields.begin(), own.fields.end(),
                                                   [&](const auto& f) { return f.key == field.key; }),
                                   section, {field.key}, "the state has no such field");
}

} // namespace

std::string support_key(const Equation& equation, int component) {
  return equation.is_vector ? vector_key(equation.is_fluid, component) : "Value";
}

void Supports::declare(Schema& schema) {
  std::vector<Key> keys = {{"Value", Key::Kind::field, "", "The prescribed value of a scalar state."}};
  for (const bool is_fluid : {false, true}) {
    for (int c = 0; c < 3; ++c)
      keys.push_back(
          {vector_key(is_fluid, c), Key::Kind::field, "", "The prescribed value of this component."});
    keys.push_back({vector_key(is_fluid, normal_component), Key::Kind::field, "",
                    std::string("The component along the outward normal of outer faces; 0 makes a ") +
                        (is_fluid ? "slip wall." : "frictionless support.")});
  }
  std::set<std::string> seen = {""};
  for (const Equation& equation : equations())
    for (const Equation::Field& field : equation.fields)
      if (seen.insert(field.key).second)
        keys.push_back(
            {field.key, Key::Kind::field, "", "The prescribed value of the field " + field.name + "."});
  schema.declare(
      {"Boundary", Subsection::Kind::named,
       "Conditions on a group of faces, edges or points. Where prescribed values meet, the later "
       "subsection wins, and any wins over `Boundary all`; loads add up and act in every load case.",
       keys});
}

Supports::Supports(const std::vector<PartSection>& boundaries, const Discretization& setting,
                   DataChecks& checks)
    : discretization(setting), is_held(setting.components, std::vector<bool>(setting.space().n_cell_nodes())),
      held_components(setting.components) {
  const std::string normal_key = support_key(setting.equation, normal_component);
  const auto has_normal = [&](const PartSection& boundary) {
    return setting.equation.is_vector && boundary.section.has(normal_key);
  };
  if (std::any_of(boundaries.begin(), boundaries.end(), has_normal))
    normals = std::make_shared<NormalSupports>(setting);
  for (auto boundary = boundaries.rbegin(); boundary != boundaries.rend(); ++boundary) {
    refuse_foreign_keys(boundary->section, setting);
    read_components(*boundary, checks);
    if (has_normal(*boundary))
      normals->add(*boundary, normal_key, checks, supports, prescribed, turning_terms);
  }
  FieldSet fields(setting.mesh);
  if (setting.equation.is_axisymmetric && setting.equation.is_vector)
    hold_axis(fields);
  held_directions = {normals ? normals->orient(held_components, fields) : held_components};
  read_further_fields(boundaries, checks);
}

/// Holds the component at those of the part's nodes where it is still free.
std::vector<bool> Supports::take_nodes(const Part& part, int component) {
  std::vector<bool> nodes = nodes_of(discretization.mesh, {part}, discretization.degree);
  for (int node = 0; node < discretization.space().layout->n_local(); ++node) {
    nodes[node] = nodes[node] && !is_held[component][node];
    if (nodes[node]) {
      is_held[component][node] = true;
      held_components.hold_component(node, component);
    }
  }
  return nodes;
}

void Supports::read_components(const PartSection& boundary, DataChecks& checks) {
  for (int c = 0; c < discretization.components; ++c) {
    const std::string key = support_key(discretization.equation, c);
    if (!boundary.section.has(key))
      continue;
    const SitesPointer sites = node_sites(discretization.space(), take_nodes(boundary.part, c));
    const Expression value = boundary.section.expression(key, discretization.data_scope);
    const auto share = [&](const std::string& field) {
      return normals ? normals->share_of(field, c) : value_of(field, c);
    };
    supports.push_back({boundary.part, c, sites, share(field::reaction), value});
    checks.require(sites, value, boundary.section.where(key));
    prescribed.add(sites, value * share(field::adjoint_reaction));
  }
}

void Supports::read_further_fields(const std::vector<PartSection>& boundaries, DataChecks& checks) {
  for (const Equation::Field& field : discretization.equation.fields) {
    const int degree = discretization.degree - field.lower_degree;
    const Space& space = discretization.mesh.space(degree);
    HeldDirections& held = held_directions.emplace_back(1);
    for (auto boundary = boundaries.rbegin(); boundary != boundaries.rend() && !field.key.empty();
         ++boundary) {
      if (!boundary->section.has(field.key))
        continue;
      std::vector<bool> nodes = nodes_of(discretization.mesh, {boundary->part}, degree);
      for (int node = 0; node < space.layout->n_local(); ++node)
        nodes[node] = nodes[node] && held.hold(node, {1, 0, 0})[0] != 0;
      const SitesPointer sites = node_sites(space, nodes);
      const Expression value = boundary->section.expression(field.key, discretization.data_scope);
      checks.require(sites, value, boundary->section.where(field.key));
      prescribed.add(sites, value * value_of(name_of(Role::adjoint_reaction, field.name)));
    }
  }
}

/// A point on the axis cannot leave it.
void Supports::hold_axis(const FieldSet& fields) {
  const Space& space = discretization.space();
  const Vector places = space.layout->with_ghosts(node_positions(space, fields), 2);
  const double width = width_of_axis(discretization.mesh);
  for (int node = 0; node < space.layout->n_local(); ++node)
    if (std::abs(places[2 * Eigen::Index(node)]) <= width) {
      is_held[0][node] = true;
      held_components.hold_component(node, 0);
    }
}

std::vector<HeldDirections> Supports::orient(FieldSet& fields) const {
  std::vector<HeldDirections> held = held_directions;
  if (normals)
    held[0] = normals->orient(held_components, fields);
  return held;
}

} // namespace katachi
