#pragma once

/// Whether the cells of a mesh hold together.

#include "topology.h"

#include <optional>

namespace katachi::meshing {

/// A corner from which two outer faces lie against each other, as at a crack, a hanging node, or nodes that
/// were not merged. `faces` is the mesh's face_table.
std::optional<Point> find_open_joint(const Mesh& mesh, const KeyTable& faces);

/// Of cells that are linked by their nodes.
int count_pieces(const Mesh& mesh);

} // namespace katachi::meshing
