#pragma once

/// Groups that are chosen by place. They have no name yet, and may be empty.

#include "imported.h"

namespace katachi::meshing {

/// These take what has all its vertices among the chosen nodes. The faces are outer ones, unless there are
/// none.
Group cells_among(const Mesh& mesh, const std::vector<bool>& chosen);
Group faces_among(const Mesh& mesh, const std::vector<bool>& chosen);
Group points_among(const Mesh& mesh, const std::vector<bool>& chosen);

/// The whole face of the geometry that is nearest to each point. For a mesh without a geometry, such a face
/// reaches as far as the outer faces are in the same groups and meet at no edge.
Group faces_nearest(const Imported& read, const std::vector<Point>& points);

/// The outer faces among a group's faces, or of its cells.
std::vector<CellFace> outer_faces_of(const Mesh& mesh, const Group& group);

bool comes_before(const CellFace& a, const CellFace& b);

} // namespace katachi::meshing
