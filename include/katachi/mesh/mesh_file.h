#pragma once

/// Reading and writing meshes. Nothing here communicates.

#include <katachi/mesh/mesh.h>

#include <filesystem>
#include <string>

namespace katachi {

struct MeshingOptions {
  /// The largest cell when meshing a geometry; 0 leaves it to the file.
  double size = 0;
  /// Of the geometry; 0 leaves it to the file.
  int order = 0;
  /// A factor of all coordinates. `size` is in the scaled unit.
  double scale = 1;
};

/// Reads a mesh, or meshes a geometry. Throws InputError.
Mesh read_mesh(const std::filesystem::path& file, const MeshingOptions& options = {});

/// A Gmsh .msh file from which read_mesh recovers the same cells, coordinates and groups.
std::string to_msh(const Mesh& mesh);
/// The outer surface of a 3D mesh as binary STL.
std::string to_stl(const Mesh& mesh);
/// Cells, groups, extent and quality, for `katachi mesh`.
std::string describe(const Mesh& mesh);

} // namespace katachi
