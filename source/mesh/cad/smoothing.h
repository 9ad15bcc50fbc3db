#pragma once

#include "../serial/raw_mesh.h"

namespace katachi::meshing {

/// Moves nodes of first-order triangles in a plane z = constant to the mean of their neighbours, wherever
/// that improves the worst triangle around them. The nodes of all other elements stay: lines must bound the
/// mesh.
void smooth_triangles(RawMesh& raw);

} // namespace katachi::meshing
