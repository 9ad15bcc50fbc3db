#include <katachi/mesh/boundary_margin.h>

#include "simplex.h"

namespace katachi {

using namespace meshing;

BoundaryMargin::BoundaryMargin(const Mesh& whole)
    : mesh(whole), element(mesh.element()), faces(outer_faces(mesh)) {
  Box box;
  for (const Point& node : mesh.nodes)
    box.add(node);
  rounding = 1e-4 * box.diagonal();
}

bool BoundaryMargin::holds(const Point& point) const {
  std::vector<double> distances;
  for (const CellFace& face : faces)
    distances.push_back(distance(face, point));
  // Beyond an edge of the body, the faces on both its sides are nearest.
  const double nearest = *std::min_element(distances.begin(), distances.end()) * (1 + 1e-6);
  for (std::size_t k = 0; k < faces.size(); ++k)
    if (distances[k] <= nearest && distances[k] <= rounding + 2 * bulge(faces[k]))
      return true;
  return false;
}

int BoundaryMargin::node_of(const CellFace& face, int node) const {
  return mesh.cells[std::size_t(face.cell) * element.n_nodes + node];
}

/// Of unit length, and outward.
Point BoundaryMargin::normal_of(const CellFace& face) const {
  const std::vector<int>& vertices = element.face_vertices[face.face];
  const Point& origin = mesh.nodes[node_of(face, vertices[0])];
  const auto towards = [&](int vertex) { return mesh.nodes[node_of(face, vertex)] - origin; };
  const Point normal =
      unit(cross(towards(vertices[1]), element.dim == 2 ? Point{0, 0, 1} : towards(vertices[2])));
  double side = 0;
  for (int vertex = 0; vertex < element.n_vertices; ++vertex)
    side += dot(normal, towards(vertex));
  return (side > 0 ? -1 : 1) * normal;
}

/// From the straight face.
double BoundaryMargin::distance(const CellFace& face, const Point& point) const {
  const std::vector<int>& vertices = element.face_vertices[face.face];
  const std::size_t size = element.dim;
  double least = Box::far;
  // The vertices of a quadrilateral are in lexicographic order, so its halves are their first and last three.
  for (std::size_t first = 0; first + size <= vertices.size(); ++first) {
    Simplex piece;
    for (std::size_t k = 0; k < size; ++k)
      piece.vertices[k] = node_of(face, vertices[first + k]);
    least =
        std::min(least, norm(on_chord(mesh.nodes, piece, nearest_weights(mesh.nodes, piece, point)) - point));
  }
  return least;
}

/// How far the nodes of a face, and of those that continue it smoothly, are from its plane.
double BoundaryMargin::bulge(const CellFace& face) const {
  const double least_cosine = std::cos(40 * std::acos(-1.0) / 180);
  std::vector<int> corners;
  for (const int vertex : element.face_vertices[face.face])
    corners.push_back(node_of(face, vertex));
  const Point normal = normal_of(face), &origin = mesh.nodes[corners[0]];
  double greatest = 0;
  for (const CellFace& other : faces) {
    const std::vector<int>& vertices = element.face_vertices[other.face];
    const bool touches = std::any_of(vertices.begin(), vertices.end(), [&](int vertex) {
      return std::count(corners.begin(), corners.end(), node_of(other, vertex)) > 0;
    });
    if (touches && dot(normal, normal_of(other)) > least_cosine)
      for (const int node : element.face_nodes[other.face])
        greatest = std::max(greatest, std::abs(dot(normal, mesh.nodes[node_of(other, node)] - origin)));
  }
  return greatest;
}

} // namespace katachi
