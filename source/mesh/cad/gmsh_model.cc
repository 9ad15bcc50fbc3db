#include "gmsh_model.h"

#include <katachi/base/text.h>

#include "../serial/point_algebra.h"
#include "../serial/topology.h"
#include "gmsh_process.h"

#include <gmsh.h>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;

/// Gmsh's own kernel calls many flat surfaces ruled.
bool is_flat(int surface) {
  std::vector<double> lower, upper, parameters, x;
  model::getParametrizationBounds(2, surface, lower, upper);
  const double fractions[] = {0.03, 0.27, 0.46, 0.71, 0.98};
  for (const double u : fractions)
    for (const double v : fractions)
      parameters.insert(parameters.end(),
                        {lower[0] + u * (upper[0] - lower[0]), lower[1] + v * (upper[1] - lower[1])});
  model::getValue(2, surface, parameters, x);
  const auto offset = [&](std::size_t i) {
    return Point{x[3 * i] - x[0], x[3 * i + 1] - x[1], x[3 * i + 2] - x[2]};
  };
  const Point normal = unit(cross(offset(20), offset(24)));
  for (std::size_t i = 1; i < 25; ++i)
    if (std::abs(dot(offset(i), normal)) > 1e-10 * norm(offset(24)))
      return false;
  return norm(normal) > 0;
}

std::string type_of(const DimTag& entity) {
  std::string type;
  model::getType(entity.first, entity.second, type);
  return type;
}

/// Open CASCADE's trimmed, offset and swept surfaces have a shape, though their type is "Unknown".
bool has_shape(const DimTag& entity) {
  const std::string type = type_of(entity);
  return type.rfind("Discrete", 0) != 0 && type.rfind("Boundary layer", 0) != 0;
}

} // namespace

double gmsh_option(const std::string& name) {
  double value = 0;
  gmsh::option::getNumber(name, value);
  return value;
}

gmsh::vectorpair entities_of(int dim) {
  gmsh::vectorpair entities;
  model::getEntities(entities, dim);
  return entities;
}

std::vector<DimTag> curved_entities(int dim) {
  std::vector<DimTag> curved;
  for (const DimTag& curve : entities_of(1))
    if (has_shape(curve) && type_of(curve) != "Line")
      curved.push_back(curve);
  for (const DimTag& surface : dim == 3 ? entities_of(2) : gmsh::vectorpair())
    if (has_shape(surface) && type_of(surface) != "Plane" && !is_flat(surface.second)) {
      curved.push_back(surface);
      gmsh::vectorpair curves;
      model::getBoundary({surface}, curves, false, false);
      for (const DimTag& curve : curves)
        curved.emplace_back(1, std::abs(curve.second));
    }
  sort_unique(curved);
  return curved;
}

double measure_of_entities(const std::vector<DimTag>& entities) {
  double sum = 0;
  try {
    for (const auto& [dim, tag] : entities) {
      double measure = 0;
      model::occ::getMass(dim, tag, measure);
      if (!(measure > 0))
        return 0;
      sum += measure;
    }
  } catch (...) { // The entity is of Gmsh's own kernel.
    return 0;
  }
  // A face whose holes run the wrong way has a negative area, and spoils the volume too.
  const bool is_solid = !entities.empty() && entities[0].first == 3;
  return is_solid && measure_of_entities(entities_of(2)) == 0 ? 0 : sum;
}

GmshMesh::GmshMesh() {
  std::vector<std::size_t> tags;
  std::vector<double> coordinates, parameters;
  model::mesh::getNodes(tags, coordinates, parameters, -1, -1, false, false);
  for (std::size_t i = 0; i < tags.size(); ++i) {
    nodes.add(static_cast<std::int64_t>(tags[i]), static_cast<int>(i));
    raw.nodes.push_back({coordinates[3 * i], coordinates[3 * i + 1], coordinates[3 * i + 2]});
    raw.node_labels.push_back({static_cast<std::int64_t>(tags[i])});
  }
}

const std::vector<int>& GmshMesh::add_elements(const DimTag& entity) {
  std::vector<int> types, &added = elements[entity];
  std::vector<std::vector<std::size_t>> numbers, node_tags;
  model::mesh::getElements(types, numbers, node_tags, entity.first, entity.second);
  for (std::size_t t = 0; t < types.size(); ++t) {
    const std::optional<Kind> kind = gmsh_kind(types[t]);
    auto node = node_tags[t].begin();
    for (const std::size_t number : numbers[t]) {
      if (!kind)
        throw GmshError("element " + std::to_string(number) + " " + refusal_of_gmsh_type(types[t]));
      added.push_back(raw.add_element(*kind, {static_cast<std::int64_t>(number)}));
      for (int i = 0; i < kind->n_nodes; ++i) {
        raw.connectivity.push_back(nodes.find(static_cast<std::int64_t>(*node++)));
        if (raw.connectivity.back() < 0)
          throw GmshError("Gmsh lost a node of element " + std::to_string(number));
      }
    }
  }
  return added;
}

void GmshMesh::add_groups() {
  gmsh::vectorpair physicals;
  model::getPhysicalGroups(physicals);
  raw.automatic_groups = physicals.empty();
  std::map<DimTag, std::vector<int>> groups;
  for (const auto& [entity, added] : elements) {
    std::vector<int> numbers = {entity.second};
    if (!raw.automatic_groups)
      model::getPhysicalGroupsForEntity(entity.first, entity.second, numbers);
    for (const int number : numbers) {
      std::vector<int>& group = groups[{entity.first, std::abs(number)}];
      group.insert(group.end(), added.begin(), added.end());
    }
  }
  for (auto& [group, members] : groups) {
    std::string name;
    model::getPhysicalName(group.first, group.second, name);
    raw.groups.push_back({trim(name), group.second, std::move(members), {}});
  }
}

} // namespace katachi::meshing
