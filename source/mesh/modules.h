#pragma once

/// What the modules offer; see base/module.h.

#include <katachi/mesh/remesh.h>

#include "cad/mesh_geometry.h"
#include "distributed/triangulation.h"

namespace katachi {

struct GmshModule {
  decltype(&meshing::mesh_geometry) mesh_geometry;
  decltype(&katachi::remesh) remesh;
};

struct DealiiModule {
  /// Throws InputError if deal.II cannot represent the mesh.
  std::unique_ptr<distributed::Forest> (*make_forest)(const Mesh& mesh);
  /// A fully distributed triangulation of simplices, given the rank of each.
  std::unique_ptr<distributed::Triangulation> (*make_partitioned)(const Mesh& mesh,
                                                                  const std::vector<int>& owners);
};

const GmshModule& gmsh_module();
const DealiiModule& dealii_module();

} // namespace katachi
