#include <katachi/base/text.h>
#include <katachi/mesh/mesh_file.h>

#include "point_algebra.h"
#include "topology.h"

#include <numeric>
#include <optional>

namespace katachi {

using namespace meshing;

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

struct Extent {
  double measure = 0;
  Box box;
};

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

std::string text_of(const Box& box, int dim, double scale) {
  const auto corner = [&](const Point& point) {
    std::vector<std::string> coordinates(dim);
    for (int d = 0; d < dim; ++d)
      coordinates[d] = to_text(std::abs(point[d]) < 1e-12 * scale ? 0 : point[d], 6);
    return "(" + join(coordinates, ", ") + ")";
  };
  return corner(box.lower) + (box.lower == box.upper ? "" : " to " + corner(box.upper));
}

/// Characters of three or more bytes are mostly East Asian, and take two columns.
std::size_t width_of(const std::string& text) {
  std::size_t width = 0;
  for (const unsigned char byte : text)
    width += byte >= 0xE0 ? 2 : (byte & 0xC0) != 0x80;
  return width;
}

std::string table_of(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], width_of(row[c]));
  std::string text;
  for (const auto& row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      text += row[c] + (c + 1 == row.size() ? "\n" : std::string(widths[c] + 2 - width_of(row[c]), ' '));
  return text;
}

std::string table_of_groups(const Mesh& mesh, double scale) {
  std::optional<KeyTable> edges;
  std::vector<std::vector<std::string>> rows = {
      {"Group", "Number", "Dimension", "Holds", "Measure", "Extent"}};
  for (const Group& group : mesh.groups) {
    if (!group.edges.empty() && !edges)
      edges = edge_table(mesh);
    const Extent extent = group.edges.empty() ? extent_of(mesh, group) : extent_of_edges(mesh, group, *edges);
    const std::size_t count =
        group.cells.size() + group.faces.size() + group.edges.size() + group.points.size();
    const char* noun = group.dim == mesh.dim() ? " cell"
                       : group.dim == 0        ? " point"
                       : group.edges.empty()   ? " face"
                                               : " edge";
    rows.push_back(
        {group.name.empty() ? "-" : group.name, group.number < 0 ? "-" : std::to_string(group.number),
         std::to_string(group.dim), std::to_string(count) + noun + (count == 1 ? "" : "s"),
         group.dim == 0 ? "-" : to_text(extent.measure, 6), text_of(extent.box, mesh.dim(), scale)});
  }
  return table_of(rows);
}

} // namespace

std::string describe(const Mesh& mesh) {
  Group body, boundary;
  body.cells.resize(mesh.n_cells());
  std::iota(body.cells.begin(), body.cells.end(), 0);
  boundary.faces = outer_faces(mesh);
  const Extent whole = extent_of(mesh, body);
  const double scale = whole.box.diagonal();
  const std::vector<double> qualities = qualities_of(mesh);
  const double mean = std::accumulate(qualities.begin(), qualities.end(), 0.0) / double(qualities.size());
  return table_of({{"Dimension", std::to_string(mesh.dim())},
                   {"Cells", std::to_string(mesh.n_cells()) + " (" + name_of(mesh.type) + ", order " +
                                 std::to_string(mesh.order) + ")"},
                   {"Nodes", std::to_string(mesh.nodes.size())},
                   {"Extent", text_of(whole.box, mesh.dim(), scale)},
                   {mesh.dim() == 2 ? "Area" : "Volume", to_text(whole.measure, 9)},
                   {"Boundary", std::to_string(boundary.faces.size()) + " faces, of " +
                                    (mesh.dim() == 2 ? "length " : "area ") +
                                    to_text(extent_of(mesh, boundary).measure, 9)},
                   {"Quality", "worst " + to_text(*std::min_element(qualities.begin(), qualities.end()), 3) +
                                   ", mean " + to_text(mean, 3) +
                                   (is_simplex(mesh.type) ? " (radius ratio" : " (scaled Jacobian") +
                                   "; 1 is best)"}}) +
         "\n" +
         (mesh.groups.empty() ? "No groups: 'all' names the whole body or its boundary.\n"
                              : table_of_groups(mesh, scale));
}

} // namespace katachi
