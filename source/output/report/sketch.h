#pragma once

#include <katachi/output/fields.h>

#include <cmath>
#include <string>
#include <vector>

namespace katachi {

/// What a picture draws: lines, triangles or quadrilaterals, with at most one scalar.
struct Sketch {
  /// Takes the first array, by magnitude if it is a vector, and drops cells at non-finite points.
  explicit Sketch(const Fields& fields);
  std::size_t n_cells() const { return cells.size() / corners; }
  /// Merges the points within each box of a grid, coarse enough to leave no more cells than this. Points
  /// on a border outweigh the others, so that a flat shape keeps its outline. If `shared`, the call is
  /// collective, each rank has a part with values at its points, and the root is left with the whole.
  void simplify(std::size_t most_cells, bool shared = false);

  std::size_t corners = 3;
  /// Each belongs to a cell.
  std::vector<Point> points;
  std::vector<int> cells;
  std::string quantity;
  std::vector<double> values;
  bool values_on_cells = false;
  bool simplified = false;
};

/// The corners of the box around all points so far.
struct Bounds {
  void include(const std::vector<Point>& points);
  /// Collective.
  void include_all_ranks();
  double longest_side() const;

  Point low = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
};

} // namespace katachi
