#pragma once

#include "../serial/raw_mesh.h"

namespace katachi::meshing {

/// Improves the poorest of Gmsh's first-order tetrahedra, if any has a quality below `least`: inner nodes
/// move, inner edges get a node that can move, and tiny edges on the surface collapse. No cell is turned
/// inside out. Returns whether there was such a cell.
bool improve_slivers(RawMesh& raw, double least);

} // namespace katachi::meshing
