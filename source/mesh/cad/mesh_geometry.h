#pragma once

#include "../serial/imported.h"

namespace katachi::meshing {

/// Meshes a Gmsh script, or a file whose `format` is "step", "iges", "brep" or "stl". Where Gmsh's own way
/// fails, or gives a poor mesh of a file that is no script, others are tried. Throws InputError.
Imported mesh_geometry(const std::string& file, const std::string& format, const MeshingOptions& options);

} // namespace katachi::meshing
