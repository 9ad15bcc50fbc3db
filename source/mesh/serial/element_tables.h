#pragma once

/// deal.II's reference cells and quadrature rules. tabulate_elements.cc writes them out during the build, so
/// that a run which needs no triangulation need not load deal.II.

#include <katachi/mesh/element.h>

#include <vector>

namespace katachi {

struct CellTable {
  std::vector<std::vector<int>> face_vertices, edge_vertices;
  /// The Lagrange nodes, from degree 1 up.
  std::vector<std::vector<Point>> nodes;
  /// From degree 1 up; none on quadrilaterals and hexahedra.
  std::vector<QuadratureRule> rules;
};

struct ElementTables {
  /// By CellType.
  std::vector<CellTable> cells;
  /// On the unit interval, from one point up.
  std::vector<QuadratureRule> gauss;
};

const ElementTables& element_tables();

} // namespace katachi
