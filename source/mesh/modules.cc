#include "modules.h"

#include <katachi/base/error.h>
#include <katachi/base/module.h>

#include "serial/topology.h"

namespace katachi {

const GmshModule& gmsh_module() {
  if (!KATACHI_WITH_GMSH)
    throw InputError("Meshing a geometry, reading this format and remeshing need Gmsh, which this build of "
                     "Katachi lacks. Build it "
                     "again with Gmsh installed, or give a Generator or a file .msh, .inp, .vtk or .vtu.");
  static const auto& module = *static_cast<const GmshModule*>(load_module("gmsh"));
  return module;
}

bool can_remesh(CellType type) {
  return type != CellType::hexahedron;
}

Remeshed remesh(const Mesh& mesh, const std::vector<Point>& unmoved_nodes,
                const std::vector<Point>& starting_nodes, const std::vector<CellFace>& kept) {
  for (const Group& group : mesh.groups)
    if (meshing::has_middle_points(mesh, group))
      throw SolverError("A new mesh cannot keep the points of group '" + group.label() +
                        "', which lie in the middles of edges.");
  return gmsh_module().remesh(mesh, unmoved_nodes, starting_nodes, kept);
}

} // namespace katachi
