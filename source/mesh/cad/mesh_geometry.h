#pragma once

#include <katachi/mesh/mesh_file.h>

namespace katachi::meshing {

/// Meshes a Gmsh script, or a CAD file whose `cad_format` is "step", "iges" or "brep". Throws InputError.
Mesh mesh_geometry(const std::string& file, const std::string& cad_format, const MeshingOptions& options);

} // namespace katachi::meshing
