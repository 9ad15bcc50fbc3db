#pragma once

#include <katachi/mesh/mesh.h>

#include <cstdint>
#include <vector>

namespace katachi::meshing {

/// The cells and nodes of quadrilaterals or hexahedra after uniform refinements, numbered by formula so that
/// they need not be stored. At level 0 it is any mesh as it is.
///
/// A cell's number is its base cell's, followed by the bits of Leaf::path. A base node gives way to all the
/// nodes within the vertex, edge, face or cell that it is the middle of.
class Subdivision {
public:
  /// The mesh must outlive this.
  Subdivision(const Mesh& mesh, int n_refinements);

  std::int64_t n_nodes() const;
  /// How many parts a base cell, face or edge with these vertices has.
  std::int64_t n_parts(const std::vector<int>& vertices) const;
  /// The cell that holds part k of it, as its face or edge of the same number.
  std::int64_t descendant(int base_cell, const std::vector<int>& vertices, std::int64_t k) const;
  std::int64_t node(std::int64_t cell, int node_in_cell) const;
  /// The node at a node of the base mesh.
  std::int64_t vertex(int base_node) const {
    return level == 0 ? base_node : (first_nodes[base_node] + first_nodes[base_node + 1]) / 2;
  }

  /// Everything but the nodes' positions and the Geometry.
  Mesh stored() const;

  const Mesh& base;
  const Element& element;
  const int level;
  /// All vertices of a cell.
  std::vector<int> cell_vertices;

private:
  /// The nodes of the base cells at second order, and which of them is at each place of a 3 x 3 x 3 grid.
  std::vector<int> middles;
  int n_middles = 0;
  std::array<int, 27> middle_at = {};
  /// For each of those nodes the first that replaces it, and lastly n_nodes().
  std::vector<std::int64_t> first_nodes;
};

} // namespace katachi::meshing
