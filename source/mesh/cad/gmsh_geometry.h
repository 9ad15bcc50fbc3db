#pragma once

/// One attempt to mesh a geometry, in a process that then stays to place new nodes on it.

#include "../serial/raw_mesh.h"
#include "gmsh_meshing.h"
#include "gmsh_process.h"

namespace katachi::meshing {

struct GeometryFile {
  std::string path;
  /// Empty for a script.
  std::string format;
  /// The script's text.
  std::string script;
};

class GmshGeometry : public Geometry {
public:
  GmshGeometry(const GeometryFile& file, const MeshingOptions& options, const Recipe& recipe);

  /// To be called in this order. Each throws GmshError.
  void load();
  void mesh_curves();
  /// The mesh, and the order that a script asks for.
  std::pair<RawMesh, int> mesh_cells();

  void project(std::vector<Point>& points, const std::vector<int>& entities) const override;

private:
  mutable GmshProcess process;
};

} // namespace katachi::meshing
