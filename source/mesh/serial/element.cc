#include <katachi/base/error.h>
#include <katachi/mesh/element.h>

#include "element_tables.h"
#include "point_algebra.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace katachi {

namespace {

using namespace meshing;

const CellTable& table_of(CellType type) {
  return element_tables().cells[static_cast<int>(type)];
}

QuadratureRule gauss_rule(int dim, int degree) {
  const std::vector<QuadratureRule>& lines = element_tables().gauss;
  const QuadratureRule& line = lines[std::clamp(degree / 2, 0, static_cast<int>(lines.size()) - 1)];
  QuadratureRule rule = {{Point{}}, {1.0}};
  for (int d = 0; d < dim; ++d) {
    const QuadratureRule lower = std::exchange(rule, {});
    for (std::size_t k = 0; k < line.points.size(); ++k)
      for (std::size_t q = 0; q < lower.points.size(); ++q) {
        rule.points.emplace_back(lower.points[q])[d] = line.points[k][0];
        rule.weights.push_back(lower.weights[q] * line.weights[k]);
      }
  }
  return rule;
}

/// A shape function is a product of linear factors, each of which vanishes at some other nodes.
struct Factor {
  double value;
  Point gradient;
};

std::vector<Factor> factors_of(const Element& element, int node, const Point& x) {
  const Point& own = element.nodes[node];
  std::vector<Factor> factors;
  const auto vanish_at = [&](double level, const Point& direction) {
    if (const double height = dot(direction, own) - level; std::abs(height) > 1e-10)
      factors.push_back({(dot(direction, x) - level) / height, (1 / height) * direction});
  };
  const bool simplex = is_simplex(element.type);
  for (int d = 0; d < element.dim; ++d) {
    Point axis = {};
    axis[d] = 1;
    for (const Point& other : element.nodes)
      if (other[1] == 0 && other[2] == 0 && (!simplex || other[0] < own[d]))
        vanish_at(other[0], axis);
  }
  const Point diagonal = {1, 1, element.dim == 3 ? 1.0 : 0.0};
  for (int k = element.degree; simplex && k > element.degree * dot(diagonal, own); --k)
    vanish_at(double(k) / element.degree, diagonal);
  return factors;
}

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
  return static_cast<int>(table_of(type).nodes.size());
}

QuadratureRule cell_quadrature(CellType type, int degree) {
  const std::vector<QuadratureRule>& rules = table_of(type).rules;
  return is_simplex(type) ? rules[std::clamp(degree, 1, static_cast<int>(rules.size())) - 1]
                          : gauss_rule(dimension_of(type), degree);
}

QuadratureRule face_quadrature(CellType type, int face, int degree) {
  const Element& element = Element::get(type, 1);
  QuadratureRule rule = type == CellType::tetrahedron ? cell_quadrature(CellType::triangle, degree)
                                                      : gauss_rule(element.dim - 1, degree);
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
  const CellTable& table = table_of(type);
  nodes = table.nodes[degree - 1];
  face_vertices = table.face_vertices;
  edge_nodes = table.edge_vertices;
  n_vertices = static_cast<int>(table.nodes[0].size());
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
  std::vector<double> result(n_nodes, 1);
  for (int node = 0; node < n_nodes; ++node)
    for (const Factor& factor : factors_of(*this, node, reference))
      result[node] *= factor.value;
  return result;
}

std::vector<Point> Element::gradients(const Point& reference) const {
  std::vector<Point> result(n_nodes);
  for (int node = 0; node < n_nodes; ++node) {
    double value = 1;
    for (const Factor& factor : factors_of(*this, node, reference)) {
      result[node] = factor.value * result[node] + value * factor.gradient;
      value *= factor.value;
    }
  }
  return result;
}

} // namespace katachi
