#include "places.h"

#include "disjoint_sets.h"
#include "simplex.h"

#include <map>

namespace katachi::meshing {

namespace {

/// Outer faces that turn by more than this meet at an edge of the body.
const double sharp_angle = 35 * M_PI / 180;

/// The vertices around faces, as seen from outside.
class Corners {
public:
  explicit Corners(const Mesh& mesh)
      : mesh(mesh), element(mesh.element()), outward(outward_face_vertices(element)) {}

  std::vector<int> of(const CellFace& face) const {
    std::vector<int> nodes = outward[face.face];
    for (int& node : nodes)
      node = nodes_of_cell(mesh, element, face.cell)[node];
    return nodes;
  }

  Point normal(const CellFace& face) const {
    const std::vector<int> v = of(face);
    const std::vector<Point>& x = mesh.nodes;
    return unit(v.size() == 2 ? cross(x[v[1]] - x[v[0]], {0, 0, 1})
                              : cross(x[v[2]] - x[v[0]], x[v.back()] - x[v[1]]));
  }

  double distance(const CellFace& face, const Point& point) const {
    const std::vector<int> v = of(face);
    double least = Box::far;
    for (std::size_t k = 1; k == 1 || k + 1 < v.size(); ++k) {
      const Simplex piece = {{v[0], v[k], v.size() == 2 ? -1 : v[k + 1]}};
      least = std::min(least,
                       norm(on_chord(mesh.nodes, piece, nearest_weights(mesh.nodes, piece, point)) - point));
    }
    return least;
  }

private:
  const Mesh& mesh;
  const Element& element;
  const std::vector<std::vector<int>> outward;
};

std::vector<std::vector<CellFace>> smooth_patches(const Mesh& mesh) {
  const std::vector<CellFace> faces = outer_faces(mesh);
  std::vector<std::vector<int>> groups_of(faces.size());
  for (std::size_t g = 0; g < mesh.groups.size(); ++g)
    for (const CellFace& face : mesh.groups[g].faces)
      if (const auto [first, last] = std::equal_range(faces.begin(), faces.end(), face, comes_before);
          first != last)
        groups_of[first - faces.begin()].push_back(static_cast<int>(g));
  const Corners corners(mesh);
  DisjointSets sets(faces.size());
  std::map<std::pair<int, int>, int> at_edge;
  for (int f = 0; f < static_cast<int>(faces.size()); ++f) {
    const std::vector<int> v = corners.of(faces[f]);
    for (std::size_t k = 0; k < v.size(); ++k) {
      const int next = v.size() == 2 ? v[k] : v[(k + 1) % v.size()];
      const int other = at_edge.try_emplace(std::minmax(v[k], next), f).first->second;
      if (groups_of[f] == groups_of[other] &&
          dot(corners.normal(faces[f]), corners.normal(faces[other])) > std::cos(sharp_angle))
        sets.join(f, other);
    }
  }
  std::vector<std::vector<CellFace>> patches(faces.size());
  for (int f = 0; f < static_cast<int>(faces.size()); ++f)
    patches[sets.find(f)].push_back(faces[f]);
  return patches;
}

Group group_of_dim(int dim) {
  Group group;
  group.dim = dim;
  return group;
}

} // namespace

bool comes_before(const CellFace& a, const CellFace& b) {
  return std::pair(a.cell, a.face) < std::pair(b.cell, b.face);
}

Group cells_among(const Mesh& mesh, const std::vector<bool>& chosen) {
  const Element& element = mesh.element();
  Group group = group_of_dim(element.dim);
  for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell)
    if (const int* nodes = nodes_of_cell(mesh, element, cell);
        std::all_of(nodes, nodes + element.n_vertices, [&](int node) { return chosen[node]; }))
      group.cells.push_back(cell);
  return group;
}

Group faces_among(const Mesh& mesh, const std::vector<bool>& chosen) {
  const int n_faces = mesh.element().n_faces;
  std::vector<CellFace> outer, inner;
  face_table(mesh).for_each_run([&](const KeyTable::Entry* face, int count) {
    if (std::all_of(face->key.begin(), face->key.end(), [&](int node) { return node < 0 || chosen[node]; }))
      (count == 1 ? outer : inner).push_back({face->value / n_faces, face->value % n_faces});
  });
  Group group = group_of_dim(mesh.dim() - 1);
  group.faces = outer.empty() ? inner : outer;
  std::sort(group.faces.begin(), group.faces.end(), comes_before);
  return group;
}

Group points_among(const Mesh& mesh, const std::vector<bool>& chosen) {
  const Element& element = mesh.element();
  Group group = group_of_dim(0);
  for (std::size_t start = 0; start < mesh.cells.size(); start += element.n_nodes)
    std::copy_if(&mesh.cells[start], &mesh.cells[start] + element.n_vertices,
                 std::back_inserter(group.points), [&](int node) { return chosen[node]; });
  sort_unique(group.points);
  return group;
}

Group faces_nearest(const Imported& read, const std::vector<Point>& points) {
  const Mesh& mesh = read.mesh;
  const bool has_geometry = std::any_of(read.cad_faces.begin(), read.cad_faces.end(),
                                        [](const auto& faces) { return !faces.empty(); });
  const std::vector<std::vector<CellFace>> patches = has_geometry ? read.cad_faces : smooth_patches(mesh);
  const Corners corners(mesh);
  std::vector<std::size_t> chosen;
  for (const Point& point : points) {
    std::pair<double, std::size_t> nearest = {Box::far, 0};
    for (std::size_t patch = 0; patch < patches.size(); ++patch)
      for (const CellFace& face : patches[patch])
        nearest = std::min(nearest, {corners.distance(face, point), patch});
    chosen.push_back(nearest.second);
  }
  sort_unique(chosen);
  Group group = group_of_dim(mesh.dim() - 1);
  for (const std::size_t patch : chosen)
    group.faces.insert(group.faces.end(), patches[patch].begin(), patches[patch].end());
  std::sort(group.faces.begin(), group.faces.end(), comes_before);
  return group;
}

std::vector<CellFace> outer_faces_of(const Mesh& mesh, const Group& group) {
  std::vector<CellFace> own = group.faces, faces;
  for (const int cell : group.cells)
    for (int face = 0; face < mesh.element().n_faces; ++face)
      own.push_back({cell, face});
  std::sort(own.begin(), own.end(), comes_before);
  const std::vector<CellFace> outer = outer_faces(mesh);
  std::set_intersection(own.begin(), own.end(), outer.begin(), outer.end(), std::back_inserter(faces),
                        comes_before);
  return faces;
}

} // namespace katachi::meshing
