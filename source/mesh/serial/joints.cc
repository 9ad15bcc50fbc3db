#include "joints.h"

#include "measure.h"
#include "ties.h"

#include <numeric>
#include <optional>

namespace katachi::meshing {

namespace {

/// Of an outer face.
struct Corner {
  /// The place, in steps of a fine grid.
  Point rounded;
  int node;
  /// The unit normal, and the unit vector that halves the corner's angle.
  Point normal, inward;
  /// Half that angle, which is 0 in 2D.
  double half_angle;
};

double angle_between(const Point& a, const Point& b) {
  return std::atan2(norm(cross(a, b)), dot(a, b));
}

bool lie_against(const Corner& a, const Corner& b) {
  constexpr double tolerance = 1e-4;
  return norm(a.normal + b.normal) < tolerance &&
         angle_between(a.inward, b.inward) < 0.99 * (a.half_angle + b.half_angle) + tolerance;
}

std::vector<Corner> outer_corners(const Mesh& mesh, const KeyTable& faces) {
  const Element& element = mesh.element();
  const std::vector<std::vector<int>> outward = outward_face_vertices(element);
  std::vector<bool> is_tied(std::size_t(mesh.n_cells()) * element.n_faces);
  for (const Tie& tie : ties_of(mesh))
    for (const int group : tie.groups)
      for (const auto& [cell, face] : mesh.groups[group].faces)
        is_tied[std::size_t(cell) * element.n_faces + face] = true;
  std::vector<Corner> corners;
  Box box;
  faces.for_each_run([&](const KeyTable::Entry* face, int count) {
    const int* cell = nodes_of_cell(mesh, element, face->value / element.n_faces);
    const std::vector<int>& round = outward[face->value % element.n_faces];
    for (std::size_t v = 0, n = count == 1 && !is_tied[face->value] ? round.size() : 0; v < n; ++v) {
      const Point& x = mesh.nodes[cell[round[v]]];
      const Point next = unit(mesh.nodes[cell[round[(v + 1) % n]]] - x);
      const Point previous = unit(mesh.nodes[cell[round[(v + n - 1) % n]]] - x);
      const Point normal = cross(next, n > 2 ? previous : Point{0, 0, v == 0 ? 1.0 : -1.0});
      corners.push_back(
          {x, cell[round[v]], unit(normal), unit(next + previous), angle_between(next, previous) / 2});
      box.add(x);
    }
  });
  const double steps = 1e7 / box.diagonal();
  for (Corner& corner : corners)
    for (int d = 0; d < 3; ++d)
      corner.rounded[d] = std::round(steps * (corner.rounded[d] - box.lower[d]));
  return corners;
}

/// A corner from which two outer faces lie against each other.
std::optional<Point> find_open_joint(const Mesh& mesh, const KeyTable& faces) {
  constexpr std::size_t most_at_one_place = 100;
  std::vector<Corner> corners = outer_corners(mesh, faces);
  std::sort(corners.begin(), corners.end(),
            [](const Corner& a, const Corner& b) { return a.rounded < b.rounded; });
  for (std::size_t a = 0; a < corners.size(); ++a)
    for (std::size_t b = a + 1;
         b < std::min(corners.size(), a + most_at_one_place) && corners[b].rounded == corners[a].rounded; ++b)
      if (lie_against(corners[a], corners[b]))
        return mesh.nodes[corners[a].node];
  return std::nullopt;
}

/// Of cells that are linked by their nodes.
int count_pieces(const Mesh& mesh) {
  const std::size_t n_nodes = mesh.element().n_nodes;
  std::vector<int> parents(mesh.nodes.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](int node) {
    while (parents[node] != node)
      node = parents[node] = parents[parents[node]];
    return node;
  };
  for (std::size_t start = 0; start < mesh.cells.size(); start += n_nodes)
    for (std::size_t i = 1; i < n_nodes; ++i) {
      const int a = root(mesh.cells[start]), b = root(mesh.cells[start + i]);
      parents[std::max(a, b)] = std::min(a, b);
    }
  std::vector<bool> is_root(parents.size());
  for (std::size_t start = 0; start < mesh.cells.size(); start += n_nodes)
    is_root[root(mesh.cells[start])] = true;
  return static_cast<int>(std::count(is_root.begin(), is_root.end(), true));
}

} // namespace

// Cracks and separate bodies may be meant, but more often their nodes were never merged.
std::string notice_of_joints(const Mesh& mesh, const KeyTable& faces) {
  if (const std::optional<Point> place = find_open_joint(mesh, faces))
    return "cells touch at " + text_of(*place, mesh.dim()) +
           " without sharing their faces, which acts as a crack. If none is meant, merge the nodes there, "
           "bond the faces with a Tie subsection, or in Gmsh use Coherence or BooleanFragments.";
  const int n_pieces = ties_of(mesh).empty() ? count_pieces(mesh) : 1;
  return n_pieces > 1 ? "the mesh has " + std::to_string(n_pieces) + " pieces that share no nodes." : "";
}

} // namespace katachi::meshing
