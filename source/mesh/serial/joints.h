#pragma once

/// Whether the cells of a mesh hold together.

#include "topology.h"

namespace katachi::meshing {

/// What to tell of a crack, a hanging node, nodes that were not merged or loose pieces; empty if there are
/// none. Tied faces do not count. `faces` is the mesh's face_table.
std::string notice_of_joints(const Mesh& mesh, const KeyTable& faces);

} // namespace katachi::meshing
