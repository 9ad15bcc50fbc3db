#pragma once

/// Questions to the model that Gmsh holds. They belong within a GmshProcess::Service.

#include "../serial/raw_mesh.h"

#include <map>

namespace katachi::meshing {

using DimTag = std::pair<int, int>;

/// All of them for a dimension of -1.
std::vector<DimTag> entities_of(int dim);
double gmsh_option(const std::string& name);
/// The curved entities below the cells' dimension, and the curves that bound such surfaces.
std::vector<DimTag> curved_entities(int dim);
/// The total length, area or volume; 0 unless Open CASCADE has all the entities, and can measure them.
double measure_of_entities(const std::vector<DimTag>& entities);

/// The model's nodes, to which elements are added entity by entity.
class GmshMesh {
public:
  GmshMesh();
  /// Returns the entity's elements as indices into raw.elements.
  const std::vector<int>& add_elements(const DimTag& entity);
  /// The physical groups of the entities that were added; without any, each of those entities.
  void add_groups();

  RawMesh raw;
  std::map<DimTag, std::vector<int>> elements;

private:
  NumberIndex nodes;
};

} // namespace katachi::meshing
