#pragma once

/// Brings cells of several shapes to one.

#include "raw_mesh.h"
#include "topology.h"

#include <map>

namespace katachi::meshing {

/// For each half of a quadrilateral face that was split, the vertex that it lacks.
using Halves = std::map<Key, int>;

/// In 3D, splits every cell into tetrahedra unless all are tetrahedra or all are proper hexahedra. In 2D,
/// makes triangles of collapsed quadrilaterals. Groups follow, and a notice tells of it. The halves are
/// returned if there are sets of nodes.
///
/// Each face is cut from its least vertex, so that neighbours agree, and each cell becomes the cone from its
/// least vertex over the other faces.
Halves split_odd_cells(RawMesh& raw);

/// After each element e has given way to those from firsts[e] up to firsts[e + 1].
void pass_groups_on(RawMesh& raw, const std::vector<int>& firsts);

} // namespace katachi::meshing
