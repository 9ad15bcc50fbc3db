#pragma once

/// What Gmsh's module offers; see base/module.h.

#include <katachi/mesh/remesh.h>

#include "cad/gmsh_formats.h"
#include "cad/mesh_geometry.h"

namespace katachi {

struct GmshModule {
  decltype(&meshing::mesh_geometry) mesh_geometry;
  decltype(&meshing::read_with_gmsh) read_with_gmsh;
  decltype(&katachi::remesh) remesh;
};

/// Throws InputError if the build has no Gmsh.
const GmshModule& gmsh_module();

} // namespace katachi
