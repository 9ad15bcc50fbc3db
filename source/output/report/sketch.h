#pragma once

#include <katachi/output/fields.h>

#include <cmath>
#include <string>
#include <vector>

namespace katachi {

/// What a picture draws: lines, triangles, quadrilaterals or tetrahedra, with columns of scalars.
struct Sketch {
  using Columns = std::vector<std::vector<double>>;

  /// Has a column for each array, by magnitude if it is a vector. After them come the three components of
  /// each point array called `vector`, and the `widths` if there are any. Drops cells at non-finite points.
  explicit Sketch(const Fields& fields, const std::string& vector = "",
                  const std::vector<double>& widths = {});
  std::size_t n_cells() const { return cells.size() / corners; }
  /// Merges the points within each box of a grid, coarse enough to leave no more cells than this. Points
  /// on a border outweigh the others, so that a shape keeps its outline. If `shared`, the call is
  /// collective, each rank has a part, and the root is left with the whole.
  void simplify(std::size_t most_cells, bool shared = false);

  std::size_t corners = 3;
  bool is_solid = false;
  /// Each belongs to a cell.
  std::vector<Point> points;
  std::vector<int> cells;
  Columns at_points, at_cells;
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
