#include "modules.h"

#include <katachi/base/error.h>
#include <katachi/base/module.h>

namespace katachi {

const GmshModule& gmsh_module() {
  if (!KATACHI_WITH_GMSH)
    throw InputError(
        "Meshing a geometry and remeshing need Gmsh, which this build of Katachi lacks. Build it "
        "again with Gmsh installed, or give a mesh file or a Generator.");
  static const auto& module = *static_cast<const GmshModule*>(load_module("gmsh"));
  return module;
}

bool can_remesh(CellType type) {
  return type != CellType::hexahedron;
}

Remeshed remesh(const Mesh& mesh, const std::vector<Point>& unmoved_nodes,
                const std::vector<Point>& starting_nodes, const std::vector<CellFace>& kept) {
  return gmsh_module().remesh(mesh, unmoved_nodes, starting_nodes, kept);
}

} // namespace katachi
