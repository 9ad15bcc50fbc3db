#include "sketch.h"

#include <katachi/base/parallel.h>
#include <katachi/base/text.h>

#include "../results/vtk.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <unordered_map>
#include <utility>

namespace katachi {

namespace {

std::size_t corners_of(Fields::Shape shape) {
  using Shape = Fields::Shape;
  if (shape == Shape::hexahedron || shape == Shape::quadratic_tetrahedron)
    throw std::logic_error("A picture shows a solid by its surface, or by linear tetrahedra.");
  return shape == Shape::quadratic_triangle ? 3 : points_per_cell(shape);
}

std::vector<double> scalars_of(const Fields::Array& array) {
  if (array.components == 1)
    return array.values;
  std::vector<double> lengths(array.values.size() / array.components);
  for (std::size_t i = 0; i < array.values.size(); ++i)
    lengths[i / array.components] += array.values[i] * array.values[i];
  for (double& length : lengths)
    length = std::sqrt(length);
  return lengths;
}

template <typename Value>
std::vector<Value> picked(const std::vector<Value>& all, const std::vector<int>& indices) {
  std::vector<Value> values;
  values.reserve(indices.size());
  for (const int index : indices)
    values.push_back(all.at(index));
  return values;
}

void drop_unused_points(Sketch& sketch) {
  std::vector<int> numbers(sketch.points.size(), -1), used;
  for (int& index : sketch.cells) {
    if (numbers[index] < 0) {
      numbers[index] = static_cast<int>(used.size());
      used.push_back(index);
    }
    index = numbers[index];
  }
  sketch.points = picked(sketch.points, used);
  for (std::vector<double>& column : sketch.at_points)
    column = picked(column, used);
}

/// Around an inner point every edge comes up twice, or in a solid every face, and so cancels in an exclusive
/// or.
std::vector<double> point_weights(const Sketch& sketch) {
  constexpr double border_weight = 1e4;
  const std::size_t n = sketch.corners;
  std::vector<std::uint64_t> neighbours(sketch.points.size());
  for (std::size_t first = 0; first < sketch.cells.size(); first += n)
    for (std::size_t k = 0; k < n; ++k) {
      const auto next = [&](std::size_t step) {
        return std::uint64_t(sketch.cells[first + (k + step) % n]) + 1;
      };
      neighbours[sketch.cells[first + k]] ^=
          sketch.is_solid ? (next(1) * next(2)) ^ (next(2) * next(3)) ^ (next(3) * next(1))
                          : next(1) ^ next(n - 1);
    }
  std::vector<double> weights(neighbours.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] = neighbours[i] == 0 ? 1 : border_weight;
  return weights;
}

/// Sets the points of `coarse` to the weighted means within boxes, and returns each point's box.
std::vector<int> merge_points(const Sketch& fine, const std::vector<double>& weights, const Point& origin,
                              double box, Sketch& coarse) {
  std::unordered_map<std::uint64_t, int> numbers;
  std::vector<int> merged(fine.points.size());
  for (std::size_t i = 0; i < merged.size(); ++i) {
    std::uint64_t key = 0;
    for (int d = 0; d < 3; ++d)
      key = key << 20 | static_cast<std::uint64_t>((fine.points[i][d] - origin[d]) / box);
    merged[i] = numbers.try_emplace(key, static_cast<int>(numbers.size())).first->second;
  }
  std::vector<double> totals(numbers.size());
  for (std::size_t i = 0; i < merged.size(); ++i)
    totals[merged[i]] += weights[i];
  coarse.points.assign(totals.size(), {});
  coarse.at_points.assign(fine.at_points.size(), std::vector<double>(totals.size()));
  for (std::size_t i = 0; i < merged.size(); ++i) {
    const double share = weights[i] / totals[merged[i]];
    for (int d = 0; d < 3; ++d)
      coarse.points[merged[i]][d] += share * fine.points[i][d];
    for (std::size_t k = 0; k < fine.at_points.size(); ++k)
      coarse.at_points[k][merged[i]] += share * fine.at_points[k][i];
  }
  return merged;
}

/// Keeps the cells that have not collapsed, each once, with the value of greatest magnitude.
void merge_cells(const Sketch& fine, const std::vector<int>& merged, Sketch& coarse) {
  const std::size_t n = fine.corners;
  std::unordered_map<std::uint64_t, std::size_t> numbers;
  std::vector<int> cell(n), sorted;
  coarse.cells.clear();
  coarse.at_cells.assign(fine.at_cells.size(), {});
  for (std::size_t c = 0; c < fine.n_cells(); ++c) {
    for (std::size_t k = 0; k < n; ++k)
      cell[k] = merged[fine.cells[c * n + k]];
    sorted = cell;
    std::sort(sorted.begin(), sorted.end());
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    if (sorted.size() < (fine.is_solid ? n : std::min<std::size_t>(n, 3)))
      continue;
    std::uint64_t key = 0;
    for (const int index : sorted)
      key = key * 1000003 + index + 1;
    const auto [entry, is_new] = numbers.try_emplace(key, numbers.size());
    if (is_new)
      coarse.cells.insert(coarse.cells.end(), cell.begin(), cell.end());
    for (std::size_t k = 0; k < fine.at_cells.size(); ++k)
      if (const double value = fine.at_cells[k][c]; is_new)
        coarse.at_cells[k].push_back(value);
      else if (std::abs(value) > std::abs(coarse.at_cells[k][entry->second]))
        coarse.at_cells[k][entry->second] = value;
  }
}

void merge_in_boxes(const Sketch& fine, const Point& origin, double box, Sketch& coarse) {
  merge_cells(fine, merge_points(fine, point_weights(fine), origin, box, coarse), coarse);
  drop_unused_points(coarse);
  coarse.simplified = true;
}

/// The length of the lines, or the area or the volume of the other cells.
double measure_of(const Sketch& sketch) {
  double sum = 0;
  for (std::size_t first = 0; first < sketch.cells.size(); first += sketch.corners) {
    const auto x = [&](std::size_t k, int d) {
      return sketch.points[sketch.cells[first + k % sketch.corners]][d];
    };
    if (sketch.is_solid) {
      const auto edge = [&](std::size_t k, int d) { return x(k, d % 3) - x(0, d % 3); };
      double product = 0;
      for (int d = 0; d < 3; ++d)
        product += edge(1, d) * (edge(2, d + 1) * edge(3, d + 2) - edge(2, d + 2) * edge(3, d + 1));
      sum += std::abs(product) / 6;
      continue;
    }
    const auto across = [&](int i, int j) { return (x(2, i) - x(0, i)) * (x(3, j) - x(1, j)); };
    double square = 0;
    for (int i = 0, j = 2; i < 3; j = i++)
      square += std::pow(sketch.corners == 2 ? x(1, i) - x(0, i) : (across(i, j) - across(j, i)) / 2, 2);
    sum += std::sqrt(square);
  }
  return sum;
}

/// Collective: joins the ranks' values on the root.
template <typename Value>
void gather(std::vector<Value>& values) {
  values = parallel::from_bytes<Value>(join(parallel::gather(parallel::to_bytes(values)), ""));
}

void gather(Sketch& sketch) {
  const auto n_before = static_cast<int>(parallel::sum_before(std::int64_t(sketch.points.size())));
  for (int& point : sketch.cells)
    point += n_before;
  gather(sketch.points);
  gather(sketch.cells);
  for (Sketch::Columns* columns : {&sketch.at_points, &sketch.at_cells})
    for (std::vector<double>& column : *columns)
      gather(column);
}

} // namespace

Sketch::Sketch(const Fields& fields, const std::string& vector, const std::vector<double>& widths)
    : corners(corners_of(fields.shape)), is_solid(fields.shape == Fields::Shape::tetrahedron),
      points(fields.points) {
  const auto is_finite = [&](int i) { return std::isfinite(points.at(i)[0] + points[i][1] + points[i][2]); };
  const std::size_t stride = points_per_cell(fields.shape);
  std::vector<int> kept;
  for (std::size_t c = 0; c < fields.cells.size() / stride; ++c)
    if (const int* const first = &fields.cells[c * stride]; std::all_of(first, first + corners, is_finite)) {
      cells.insert(cells.end(), first, first + corners);
      kept.push_back(static_cast<int>(c));
    }
  for (const Fields::Array& array : fields.point_data)
    at_points.push_back(scalars_of(array));
  for (const Fields::Array& array : fields.point_data)
    for (int d = 0; d < 3 && array.components == 3 && array.name == vector; ++d) {
      std::vector<double>& column = at_points.emplace_back();
      for (std::size_t i = d; i < array.values.size(); i += 3)
        column.push_back(array.values[i]);
    }
  for (const Fields::Array& array : fields.cell_data)
    at_cells.push_back(picked(scalars_of(array), kept));
  if (!widths.empty())
    at_cells.push_back(picked(widths, kept));
  drop_unused_points(*this);
}

void Sketch::simplify(std::size_t most_cells, bool shared) {
  const auto total = [&](double own) { return shared ? parallel::sum(own) : own; };
  const auto excess = [&] { return total(double(std::max(n_cells(), points.size()))) / double(most_cells); };
  Bounds bounds;
  double box = 0;
  if (excess() > 1) {
    bounds.include(points);
    if (shared)
      bounds.include_all_ranks();
    const Sketch fine = *this;
    // The first guess is for a plane that is evenly covered, by triangles or by a square grid of lines, or
    // for six tetrahedra to a box. No box is smaller than a pixel.
    const double measure = total(measure_of(fine));
    const double area = corners == 2 ? measure * measure / (2 * total(double(n_cells()))) : measure;
    constexpr double finest_grid = 600, overshoot = 1.05;
    const double guess =
        is_solid ? std::cbrt(6 * measure / double(most_cells)) : std::sqrt(2 * area / double(most_cells));
    box = std::max(bounds.longest_side() / finest_grid, overshoot * guess);
    for (merge_in_boxes(fine, bounds.low, box, *this); excess() > 1;
         merge_in_boxes(fine, bounds.low, box, *this))
      box *= overshoot * std::pow(excess(), is_solid ? 1.0 / 3 : 0.5);
  }
  if (shared)
    gather(*this);
  // The parts have a point each in the boxes where they meet.
  if (shared && box > 0)
    merge_in_boxes(Sketch(*this), bounds.low, box, *this);
}

void Bounds::include(const std::vector<Point>& points) {
  for (const Point& point : points)
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], point[d]);
      high[d] = std::max(high[d], point[d]);
    }
}

void Bounds::include_all_ranks() {
  parallel::min(low.data(), low.size());
  parallel::max(high.data(), high.size());
}

double Bounds::longest_side() const {
  const double side = std::max({high[0] - low[0], high[1] - low[1], high[2] - low[2]});
  return side > 0 ? side : 1;
}

} // namespace katachi
