#include "smoothing.h"

#include "../serial/point_algebra.h"

#include <numeric>

namespace katachi::meshing {

namespace {

/// The side of a triangle opposite a node, which has the node on its left.
using Side = std::array<int, 2>;

/// The area over the sum of the squared sides: greatest if equilateral, and negative if inverted.
double shape_of(const Point& a, const Point& b, const Point& c) {
  return cross(b - a, c - a)[2] / (dot(b - a, b - a) + dot(c - b, c - b) + dot(a - c, a - c));
}

void relax(std::vector<Point>& nodes, std::size_t node, const Side* first, const Side* last) {
  Point sum{};
  for (const Side* side = first; side != last; ++side)
    sum += nodes[(*side)[0]] - nodes[node];
  const auto worst = [&](const Point& place) {
    double least = Box::far;
    for (const Side* side = first; side != last; ++side)
      least = std::min(least, shape_of(place, nodes[(*side)[0]], nodes[(*side)[1]]));
    return least;
  };
  const double before = worst(nodes[node]);
  for (const double fraction : {1.0, 0.5})
    if (const Point place = nodes[node] + (fraction / double(last - first)) * sum; worst(place) > before) {
      nodes[node] = place;
      return;
    }
}

} // namespace

void smooth_triangles(RawMesh& raw) {
  constexpr int n_sweeps = 3;
  std::vector<bool> fixed(raw.nodes.size());
  std::vector<int> starts(raw.nodes.size() + 1);
  const auto is_triangle = [](const Kind& kind) { return kind.dim == 2 && kind.n_nodes == 3; };
  for (const RawElement& element : raw.elements)
    for (int i = 0; i < element.kind.n_nodes; ++i)
      if (const int node = raw.nodes_of(element)[i]; is_triangle(element.kind))
        ++starts[node];
      else
        fixed[node] = true;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Side> sides(starts.back());
  for (const RawElement& element : raw.elements)
    if (const int* v = raw.nodes_of(element); is_triangle(element.kind)) {
      const int turn = shape_of(raw.nodes[v[0]], raw.nodes[v[1]], raw.nodes[v[2]]) > 0 ? 1 : 2;
      for (int i = 0; i < 3; ++i)
        sides[--starts[v[i]]] = {v[(i + turn) % 3], v[(i + 2 * turn) % 3]};
    }
  for (int sweep = 0; sweep < n_sweeps; ++sweep)
    for (std::size_t node = 0; node < raw.nodes.size(); ++node)
      if (!fixed[node] && starts[node] < starts[node + 1])
        relax(raw.nodes, node, sides.data() + starts[node], sides.data() + starts[node + 1]);
}

} // namespace katachi::meshing
