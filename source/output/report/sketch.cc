#include "sketch.h"

#include <katachi/base/parallel.h>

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
  if (shape == Shape::tetrahedron || shape == Shape::hexahedron || shape == Shape::quadratic_tetrahedron)
    throw std::logic_error("A picture shows the surface of a solid, not its cells.");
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

void drop_unused_points(Sketch& sketch) {
  const bool on_points = !sketch.values.empty() && !sketch.values_on_cells;
  std::vector<int> numbers(sketch.points.size(), -1);
  std::vector<Point> points;
  std::vector<double> values;
  for (int& index : sketch.cells) {
    if (numbers[index] < 0) {
      numbers[index] = static_cast<int>(points.size());
      points.push_back(sketch.points[index]);
      if (on_points)
        values.push_back(sketch.values.at(index));
    }
    index = numbers[index];
  }
  sketch.points = std::move(points);
  if (on_points)
    sketch.values = std::move(values);
}

/// Around an inner point every neighbour comes up twice, and so cancels in an exclusive or.
std::vector<double> point_weights(const Sketch& sketch) {
  constexpr double border_weight = 1e4;
  const std::size_t n = sketch.corners;
  std::vector<int> neighbours(sketch.points.size());
  for (std::size_t first = 0; first < sketch.cells.size(); first += n)
    for (std::size_t k = 0; k < n; ++k)
      neighbours[sketch.cells[first + k]] ^=
          sketch.cells[first + (k + 1) % n] ^ sketch.cells[first + (k + n - 1) % n];
  std::vector<double> weights(neighbours.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] = neighbours[i] == 0 ? 1 : border_weight;
  return weights;
}

/// Sets the points of `coarse` to the weighted means within boxes, and returns each point's box.
std::vector<int> merge_points(const Sketch& fine, const std::vector<double>& weights, const Point& origin,
                              double box, Sketch& coarse) {
  const bool on_points = !fine.values.empty() && !fine.values_on_cells;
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
  coarse.values.assign(on_points ? totals.size() : 0, 0);
  for (std::size_t i = 0; i < merged.size(); ++i) {
    const double share = weights[i] / totals[merged[i]];
    for (int d = 0; d < 3; ++d)
      coarse.points[merged[i]][d] += share * fine.points[i][d];
    if (on_points)
      coarse.values[merged[i]] += share * fine.values[i];
  }
  return merged;
}

/// Keeps the cells that have not collapsed, each once, with the value of greatest magnitude.
void merge_cells(const Sketch& fine, const std::vector<int>& merged, Sketch& coarse) {
  const std::size_t n = fine.corners;
  std::unordered_map<std::uint64_t, std::size_t> numbers;
  std::vector<int> cell(n), sorted;
  coarse.cells.clear();
  for (std::size_t c = 0; c < fine.n_cells(); ++c) {
    for (std::size_t k = 0; k < n; ++k)
      cell[k] = merged[fine.cells[c * n + k]];
    sorted = cell;
    std::sort(sorted.begin(), sorted.end());
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    if (sorted.size() < std::min<std::size_t>(n, 3))
      continue;
    std::uint64_t key = 0;
    for (const int index : sorted)
      key = key * 1000003 + index + 1;
    const auto [entry, is_new] = numbers.try_emplace(key, numbers.size());
    if (is_new)
      coarse.cells.insert(coarse.cells.end(), cell.begin(), cell.end());
    if (fine.values_on_cells && is_new)
      coarse.values.push_back(fine.values[c]);
    else if (fine.values_on_cells && std::abs(fine.values[c]) > std::abs(coarse.values[entry->second]))
      coarse.values[entry->second] = fine.values[c];
  }
}

void merge_in_boxes(const Sketch& fine, const Point& origin, double box, Sketch& coarse) {
  merge_cells(fine, merge_points(fine, point_weights(fine), origin, box, coarse), coarse);
  drop_unused_points(coarse);
  coarse.simplified = true;
}

/// The length of the lines, or the area of the other cells.
double measure_of(const Sketch& sketch) {
  double sum = 0;
  for (std::size_t first = 0; first < sketch.cells.size(); first += sketch.corners) {
    const auto x = [&](std::size_t k, int d) {
      return sketch.points[sketch.cells[first + k % sketch.corners]][d];
    };
    const auto across = [&](int i, int j) { return (x(2, i) - x(0, i)) * (x(3, j) - x(1, j)); };
    double square = 0;
    for (int i = 0, j = 2; i < 3; j = i++)
      square += std::pow(sketch.corners == 2 ? x(1, i) - x(0, i) : (across(i, j) - across(j, i)) / 2, 2);
    sum += std::sqrt(square);
  }
  return sum;
}

/// Collective: joins the ranks' parts on the root.
void gather(Sketch& sketch) {
  const std::vector<std::string> points =
                                     parallel::gather(parallel::to_bytes(std::exchange(sketch.points, {}))),
                                 cells =
                                     parallel::gather(parallel::to_bytes(std::exchange(sketch.cells, {}))),
                                 values =
                                     parallel::gather(parallel::to_bytes(std::exchange(sketch.values, {})));
  for (std::size_t rank = 0; rank < points.size(); ++rank) {
    for (const int point : parallel::from_bytes<int>(cells[rank]))
      sketch.cells.push_back(point + static_cast<int>(sketch.points.size()));
    for (const Point& point : parallel::from_bytes<Point>(points[rank]))
      sketch.points.push_back(point);
    for (const double value : parallel::from_bytes<double>(values[rank]))
      sketch.values.push_back(value);
  }
}

} // namespace

Sketch::Sketch(const Fields& fields) : corners(corners_of(fields.shape)), points(fields.points) {
  values_on_cells = fields.point_data.empty() && !fields.cell_data.empty();
  std::vector<double> scalars;
  if (const auto& arrays = values_on_cells ? fields.cell_data : fields.point_data; !arrays.empty()) {
    quantity = arrays.front().name + (arrays.front().components > 1 ? " (magnitude)" : "");
    scalars = scalars_of(arrays.front());
  }
  const auto is_finite = [&](int i) { return std::isfinite(points.at(i)[0] + points[i][1] + points[i][2]); };
  const std::size_t stride = points_per_cell(fields.shape);
  for (std::size_t c = 0; c < fields.cells.size() / stride; ++c) {
    const int* const first = &fields.cells[c * stride];
    if (!std::all_of(first, first + corners, is_finite))
      continue;
    cells.insert(cells.end(), first, first + corners);
    if (values_on_cells)
      values.push_back(scalars.at(c));
  }
  if (!values_on_cells)
    values = std::move(scalars);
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
    // The first guess is for a plane that is evenly covered, by triangles or by a square grid of lines. No
    // box is smaller than a pixel.
    const double measure = total(measure_of(fine));
    const double area = corners == 2 ? measure * measure / (2 * total(double(n_cells()))) : measure;
    constexpr double finest_grid = 600, overshoot = 1.05;
    box = std::max(bounds.longest_side() / finest_grid, overshoot * std::sqrt(2 * area / double(most_cells)));
    for (merge_in_boxes(fine, bounds.low, box, *this); excess() > 1;
         merge_in_boxes(fine, bounds.low, box, *this))
      box *= overshoot * std::sqrt(excess());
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
