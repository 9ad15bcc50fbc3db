#include "measure.h"

#include <katachi/base/text.h>

#include <numeric>

namespace katachi::meshing {

namespace {

/// The length, area or volume of cells, or of one face or edge of each.
class Integrator {
public:
  /// Over the part that `axes` span from each point of the rule.
  Integrator(const Element& element, const QuadratureRule& rule, std::vector<Point> axes)
      : element(element), weights(rule.weights), axes(std::move(axes)) {
    for (const Point& point : rule.points)
      gradients.push_back(element.gradients(point));
  }

  double measure(const Mesh& mesh, int cell) const {
    const int* nodes = nodes_of_cell(mesh, element, cell);
    double sum = 0;
    for (std::size_t q = 0; q < weights.size(); ++q) {
      Point along[3] = {};
      for (std::size_t a = 0; a < axes.size(); ++a)
        for (int node = 1; node < element.n_nodes; ++node)
          along[a] += dot(gradients[q][node], axes[a]) * (mesh.nodes[nodes[node]] - mesh.nodes[nodes[0]]);
      sum += weights[q] * (axes.size() == 1   ? norm(along[0])
                           : axes.size() == 2 ? norm(cross(along[0], along[1]))
                                              : determinant(along, 3));
    }
    return sum;
  }

private:
  const Element& element;
  std::vector<double> weights;
  std::vector<Point> axes;
  std::vector<std::vector<Point>> gradients;
};

constexpr int quadrature_degree = 5;

Integrator cell_integrator(const Element& element) {
  std::vector<Point> axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  axes.resize(element.dim);
  const int degree = element.dim * element.degree - (is_simplex(element.type) ? element.dim : 1);
  return {element, cell_quadrature(element.type, std::max(degree, 1)), axes};
}

Integrator face_integrator(const Element& element, int face) {
  const std::vector<int>& vertices = element.face_vertices[face];
  std::vector<Point> axes = {unit(element.nodes[vertices[1]] - element.nodes[vertices[0]])};
  if (element.dim == 3)
    axes.push_back(cross(element.face_normals[face], axes[0]));
  return {element, face_quadrature(element.type, face, quadrature_degree), axes};
}

Integrator edge_integrator(const Element& element, int edge) {
  const Point &start = element.nodes[element.edge_nodes[edge][0]],
              along = element.nodes[element.edge_nodes[edge][1]] - start;
  const double offset = std::sqrt(0.15);
  return {element,
          {{start + (0.5 - offset) * along, start + 0.5 * along, start + (0.5 + offset) * along},
           {5.0 / 18, 8.0 / 18, 5.0 / 18}},
          {along}};
}

} // namespace

Extent extent_of(const Mesh& mesh, const Group& group) {
  const Element& element = mesh.element();
  Extent extent;
  const auto add = [&](const Integrator& integrator, int cell, const std::vector<int>& nodes) {
    extent.measure += integrator.measure(mesh, cell);
    for (const int node : nodes)
      extent.box.add(mesh.nodes[nodes_of_cell(mesh, element, cell)[node]]);
  };
  std::vector<Integrator> integrators;
  if (!group.cells.empty()) {
    std::vector<int> all_nodes(element.n_nodes);
    std::iota(all_nodes.begin(), all_nodes.end(), 0);
    const Integrator integrator = cell_integrator(element);
    for (const int cell : group.cells)
      add(integrator, cell, all_nodes);
  } else if (!group.faces.empty()) {
    for (int face = 0; face < element.n_faces; ++face)
      integrators.push_back(face_integrator(element, face));
    for (const auto& [cell, face] : group.faces)
      add(integrators[face], cell, element.face_nodes[face]);
  }
  for (const int point : group.points)
    extent.box.add(mesh.nodes[point]);
  return extent;
}

Extent extent_of_edges(const Mesh& mesh, const Group& group, const KeyTable& edges) {
  const Element& element = mesh.element();
  const int n_edges = static_cast<int>(element.edge_nodes.size());
  std::vector<Integrator> integrators;
  integrators.reserve(n_edges);
  for (int edge = 0; edge < n_edges; ++edge)
    integrators.push_back(edge_integrator(element, edge));
  Extent extent;
  for (const auto& edge : group.edges) {
    const int found = edges.find(key_of(edge)).first->value;
    extent.measure += integrators[found % n_edges].measure(mesh, found / n_edges);
    for (const int node : element.edge_nodes[found % n_edges])
      extent.box.add(mesh.nodes[nodes_of_cell(mesh, element, found / n_edges)[node]]);
  }
  return extent;
}

Extent extent_of(const Mesh& mesh) {
  Group body;
  body.cells.resize(mesh.n_cells());
  std::iota(body.cells.begin(), body.cells.end(), 0);
  return extent_of(mesh, body);
}

std::string text_of(const Point& point, int dim, double scale) {
  std::vector<std::string> coordinates(dim);
  for (int d = 0; d < dim; ++d)
    coordinates[d] = to_text(std::abs(point[d]) < 1e-12 * scale ? 0 : point[d], 6);
  return "(" + join(coordinates, ", ") + ")";
}

std::string text_of(const Box& box, int dim, double scale) {
  return text_of(box.lower, dim, scale) +
         (box.lower == box.upper ? "" : " to " + text_of(box.upper, dim, scale));
}

std::string comparison_of_measures(double of_mesh, double of_geometry, int dim) {
  return std::string(dim == 2 ? "area" : "volume") + " is " + to_text(of_mesh, 6) + ", which is " +
         to_text(100 * std::abs(of_mesh / of_geometry - 1), 2) +
         (of_mesh < of_geometry ? "% less" : "% more") + " than the geometry's " + to_text(of_geometry, 6) +
         ".";
}

std::string notice_of_measure(double of_mesh, double of_geometry, int dim, int order) {
  if (of_geometry == 0 || std::abs(of_mesh / of_geometry - 1) <= fair_measure_error)
    return "";
  return "the mesh's " + comparison_of_measures(of_mesh, of_geometry, dim) + " Set " +
         (order == 1 ? "Mesh/Order = 2, or " : "") + "a smaller Mesh/Size.";
}

} // namespace katachi::meshing
