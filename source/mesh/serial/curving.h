#pragma once

/// The nodes that second-order cells add, and their places on the true geometry.

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// Makes the nodes of second-order cells that are given as -1, or finds them in a neighbour. New nodes are
/// appended: edges stay straight, and the middles of faces and cells follow their edges. Returns a cell
/// that disagrees with a neighbour about a node they should share, or -1.
int complete_cells(Mesh& mesh);

/// Raising keeps the vertices' indices and leaves the cells straight.
void set_order(Mesh& mesh, int order);

/// Moves the nodes from `first_new` on that lie on an entity onto the Geometry, if there is one. Those of a
/// cell that would be crushed or inverted move only part of the way. Returns whether all went the whole way.
bool snap_to_geometry(Mesh& mesh, int first_new);
inline const std::string nodes_stay_off =
    "Some new nodes stay off the true geometry, as their cells are too coarse for its curvature. A smaller "
    "mesh size avoids this.";

/// Moves the nodes to `targets`, or as far as leaves each cell a fair share of its quality.
void move_nodes_safely(Mesh& mesh, const std::vector<Point>& targets);

/// Sets the values at the middles of edges, faces and cells, where `free`, by transfinite interpolation.
void blend_middles(const Mesh& mesh, const std::vector<bool>& free, std::vector<Point>& values);

} // namespace katachi::meshing
