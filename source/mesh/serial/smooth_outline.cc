#include "smooth_outline.h"

#include "point_algebra.h"
#include "topology.h"

#include <map>

namespace katachi::meshing {

namespace {

/// Faces that turn by more than the first angle meet at a corner, and by less than the second lie in line.
const double corner_angle = 30 * M_PI / 180, no_angle = 1e-7;

/// An outer face, with the body on its left.
struct Arc {
  int start, end;
  /// Its ends, and at order 2 the node between them.
  std::vector<Point> nodes;
  std::vector<int> groups;

  Point leaving() const {
    return nodes.size() == 2 ? nodes[1] - nodes[0] : 4 * nodes[1] - 3 * nodes[0] - nodes[2];
  }
  Point arriving() const { return nodes.size() == 2 ? leaving() : 3 * nodes[2] + nodes[0] - 4 * nodes[1]; }
};

double turn_between(const Point& a, const Point& b) {
  return std::atan2(cross(a, b)[2], dot(a, b));
}

std::vector<std::vector<Arc>> closed_chains(const Mesh& mesh) {
  const Element& element = mesh.element();
  const std::vector<std::vector<int>> outward = outward_face_vertices(element);
  std::map<std::pair<int, int>, std::vector<int>> groups_of;
  for (std::size_t g = 0; g < mesh.groups.size(); ++g)
    for (const auto& [cell, face] : mesh.groups[g].faces)
      groups_of[{cell, face}].push_back(static_cast<int>(g));
  std::multimap<int, Arc> arcs;
  for (const auto& [cell, face] : outer_faces(mesh)) {
    const int* nodes = nodes_of_cell(mesh, element, cell);
    Arc arc = {nodes[outward[face][0]], nodes[outward[face][1]], {}, groups_of[{cell, face}]};
    arc.nodes = {mesh.nodes[arc.start], mesh.nodes[arc.end]};
    if (mesh.order == 2)
      arc.nodes.insert(arc.nodes.begin() + 1, mesh.nodes[nodes[element.face_nodes[face][2]]]);
    arcs.emplace(arc.start, arc);
  }
  std::vector<std::vector<Arc>> chains;
  while (!arcs.empty()) {
    std::vector<Arc>& chain = chains.emplace_back(1, arcs.extract(arcs.begin()).mapped());
    while (chain.back().end != chain.front().start) {
      // Where cells touch in a vertex only, the sharpest left turn stays with the same one.
      const auto [first, last] = arcs.equal_range(chain.back().end);
      const auto turn = [&](const auto& entry) {
        return turn_between(chain.back().arriving(), entry.second.leaving());
      };
      chain.push_back(
          arcs.extract(std::max_element(first, last,
                                        [&](const auto& a, const auto& b) { return turn(a) < turn(b); }))
              .mapped());
    }
  }
  return chains;
}

/// For each arc, whether a spline begins with it.
std::vector<bool> find_starts(const std::vector<Arc>& arcs) {
  const std::size_t n = arcs.size();
  const auto turn_at = [&](std::size_t i) {
    return std::abs(turn_between(arcs[(i + n - 1) % n].arriving(), arcs[i % n].leaving()));
  };
  const auto is_straight = [&](std::size_t i) {
    const Arc& arc = arcs[i % n];
    return arc.nodes.size() == 2 ? std::min(turn_at(i), turn_at(i + 1)) < no_angle
                                 : std::abs(turn_between(arc.leaving(), arc.arriving())) < no_angle;
  };
  std::vector<bool> starts;
  for (std::size_t i = 0; i < n; ++i)
    starts.push_back(turn_at(i) > corner_angle || arcs[i].groups != arcs[(i + n - 1) % n].groups ||
                     (turn_at(i) >= no_angle && (is_straight(i) || is_straight(i + n - 1))));
  return starts;
}

/// The tangent at each node is that of the parabola through it and its neighbours, by chord length.
Spline spline_through(const std::vector<Point>& x, bool is_periodic) {
  const std::size_t n = x.size() - 1;
  const Point chord = x[n] - x[0];
  if (x[0] != x[n] && std::all_of(x.begin(), x.end(), [&](const Point& node) {
        return norm(cross(node - x[0], chord)) <= no_angle * dot(chord, chord);
      }))
    return {{0, norm(chord)}, {x[0], x[n]}};
  const auto step = [&](std::size_t i) { return x[i % n + 1] - x[i % n]; };
  std::vector<Point> tangents;
  for (std::size_t i = 0; i <= n; ++i) {
    const Point before = step(i + n - 1), after = step(i);
    tangents.push_back((1 / (norm(before) + norm(after))) *
                       (norm(after) * unit(before) + norm(before) * unit(after)));
  }
  if (!is_periodic) {
    tangents[0] = 2 * unit(step(0)) - tangents[1];
    tangents[n] = 2 * unit(step(n - 1)) - tangents[n - 1];
  }
  Spline spline = {{0}, {x[0]}};
  for (std::size_t i = 0; i < n; ++i) {
    const double length = norm(step(i));
    spline.knots.push_back(spline.knots.back() + length);
    spline.controls.insert(spline.controls.end(),
                           {x[i] + (length / 3) * tangents[i], x[i + 1] - (length / 3) * tangents[i + 1]});
  }
  spline.controls.push_back(x[n]);
  return spline;
}

Loop loop_of(const std::vector<Arc>& arcs) {
  const std::vector<bool> starts = find_starts(arcs);
  const std::size_t n = arcs.size(), first = std::find(starts.begin(), starts.end(), true) - starts.begin();
  Loop loop;
  std::vector<Point> nodes = {arcs[first % n].nodes[0]};
  for (std::size_t i = first; i < first + n; ++i) {
    nodes.insert(nodes.end(), arcs[i % n].nodes.begin() + 1, arcs[i % n].nodes.end());
    if (starts[(i + 1) % n] || i + 1 == first + n) {
      loop.push_back(spline_through(nodes, first == n));
      nodes = {nodes.back()};
    }
  }
  return loop;
}

double area_of(const std::vector<Arc>& arcs) {
  const Point& origin = arcs[0].nodes[0];
  double area = 0;
  for (const Arc& arc : arcs)
    for (std::size_t k = 1; k < arc.nodes.size(); ++k)
      area += cross(arc.nodes[k - 1] - origin, arc.nodes[k] - origin)[2] / 2;
  return area;
}

bool encloses(const std::vector<Arc>& arcs, const Point& point) {
  double angle = 0;
  for (const Arc& arc : arcs)
    for (std::size_t k = 1; k < arc.nodes.size(); ++k)
      angle += turn_between(arc.nodes[k - 1] - point, arc.nodes[k] - point);
  return angle > M_PI;
}

} // namespace

std::vector<Region> smooth_outline(const Mesh& mesh) {
  const std::vector<std::vector<Arc>> chains = closed_chains(mesh);
  // By rising area, so that a hole finds the nearest loop around it first.
  std::multimap<double, std::pair<const std::vector<Arc>*, Region>> regions;
  for (const std::vector<Arc>& chain : chains)
    if (const double area = area_of(chain); area > 0)
      regions.emplace(area, std::pair(&chain, Region{loop_of(chain)}));
  for (const std::vector<Arc>& chain : chains)
    if (const double area = area_of(chain); area < 0)
      for (auto around = regions.upper_bound(-area * (1 + 1e-9)); around != regions.end(); ++around)
        if (encloses(*around->second.first, 0.5 * (chain[0].nodes[0] + chain[0].nodes[1]))) {
          around->second.second.push_back(loop_of(chain));
          break;
        }
  std::vector<Region> result;
  result.reserve(regions.size());
  for (auto& entry : regions)
    result.push_back(std::move(entry.second.second));
  return result;
}

} // namespace katachi::meshing
