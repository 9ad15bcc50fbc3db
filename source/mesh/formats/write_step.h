#pragma once

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// A 2D mesh as flat faces within its smooth_outline, in a STEP file that calls its unit the millimetre.
/// Gmsh could write it too, but is optional, and stamps the time on its files.
std::string to_step(const Mesh& mesh);

} // namespace katachi::meshing
