#include <katachi/base/error.h>
#include <katachi/mesh/element.h>

#include "../deal_ii/module.h"
#include "point_algebra.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace katachi {

namespace {

using namespace meshing;

/// Normal to a face, and as long as the parallelogram on its first vertices is large.
Point face_area_vector(const Element& element, int face) {
  const std::vector<int>& vertices = element.face_vertices[face];
  const auto side = [&](int v) { return element.nodes[vertices[v]] - element.nodes[vertices[0]]; };
  return cross(side(1), element.dim == 2 ? Point{0, 0, 1} : side(2));
}

void describe_face(Element& element, int face) {
  constexpr double tolerance = 1e-10;
  const Point& origin = element.nodes[element.face_vertices[face][0]];
  Point normal = face_area_vector(element, face);
  const Point inside = {0.25, 0.25, element.dim == 3 ? 0.25 : 0};
  const double length = std::copysign(std::sqrt(dot(normal, normal)), dot(normal, origin - inside));
  for (double& component : normal)
    component = component / length + 0.0;
  element.face_normals.push_back(normal);
  std::vector<int>& nodes = element.face_nodes.emplace_back(element.face_vertices[face]);
  for (int node = element.n_vertices; node < element.n_nodes; ++node)
    if (std::abs(dot(normal, element.nodes[node] - origin)) < tolerance)
      nodes.push_back(node);
}

} // namespace

int dimension_of(CellType type) {
  return type == CellType::triangle || type == CellType::quadrilateral ? 2 : 3;
}

bool is_simplex(CellType type) {
  return type == CellType::triangle || type == CellType::tetrahedron;
}

std::string name_of(CellType type) {
  constexpr const char* names[] = {"triangle", "quadrilateral", "tetrahedron", "hexahedron"};
  return names[static_cast<int>(type)];
}

int highest_degree(CellType type) {
  // deal.II 9.4 has no cubic simplices. Higher degrees on the others make cell matrices too large to be of
  // use.
  return is_simplex(type) ? 2 : type == CellType::quadrilateral ? 6 : 4;
}

QuadratureRule cell_quadrature(CellType type, int degree) {
  return deal_ii::elements().quadrature(dimension_of(type), is_simplex(type), degree);
}

QuadratureRule face_quadrature(CellType type, int face, int degree) {
  const Element& element = Element::get(type, 1);
  QuadratureRule rule = deal_ii::elements().quadrature(element.dim - 1, is_simplex(type), degree);
  const std::vector<int>& vertices = element.face_vertices[face];
  const Point area = face_area_vector(element, face);
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    Point point = element.nodes[vertices[0]];
    for (int side = 1; side < element.dim; ++side)
      for (int d = 0; d < element.dim; ++d)
        point[d] +=
            rule.points[q][side - 1] * (element.nodes[vertices[side]][d] - element.nodes[vertices[0]][d]);
    rule.points[q] = point;
    rule.weights[q] *= std::sqrt(dot(area, area));
  }
  return rule;
}

const Element& Element::get(CellType type, int degree) {
  static std::array<std::array<std::unique_ptr<const Element>, 7>, 4> known;
  if (degree < 1 || degree > highest_degree(type))
    throw InputError("Degree " + std::to_string(degree) + " is not available on a " + name_of(type) +
                     ": use 1 to " + std::to_string(highest_degree(type)) + ".");
  auto& element = known[static_cast<int>(type)][degree];
  if (!element)
    element.reset(new Element(type, degree));
  return *element;
}

Element::Element(CellType cell_type, int polynomial_degree)
    : type(cell_type), degree(polynomial_degree), dim(dimension_of(cell_type)) {
  deal_ii::elements().describe(*this);
  n_nodes = static_cast<int>(nodes.size());
  n_faces = static_cast<int>(face_vertices.size());
  for (int face = 0; face < n_faces; ++face)
    describe_face(*this, face);
  int next = n_vertices;
  for (std::vector<int>& edge : edge_nodes)
    for (int inner = 1; inner < degree; ++inner)
      edge.push_back(next++);
}

std::vector<double> Element::values(const Point& reference) const {
  return deal_ii::elements().values(*this, reference);
}

std::vector<Point> Element::gradients(const Point& reference) const {
  return deal_ii::elements().gradients(*this, reference);
}

} // namespace katachi
