#include "topology.h"

#include <katachi/mesh/quality.h>

#include "point_algebra.h"

#include <numeric>
#include <tuple>

namespace katachi::meshing {

Key key_of(const int* vertices, int count) {
  Key key = {-1, -1, -1, -1};
  for (int i = 0; i < std::min(count, 4); ++i) {
    int place = i;
    for (; place > 0 && key[place - 1] > vertices[i]; --place)
      key[place] = key[place - 1];
    key[place] = vertices[i];
  }
  return key;
}

Key key_of(const int* cell, const std::vector<int>& local_vertices) {
  Key vertices{};
  const int count = std::min(static_cast<int>(local_vertices.size()), 4);
  for (int i = 0; i < count; ++i)
    vertices[i] = cell[local_vertices[i]];
  return key_of(vertices.data(), count);
}

KeyTable::KeyTable(const std::vector<Entry>& unsorted, std::size_t n_vertices)
    : entries(unsorted.size()), starts(n_vertices + 1) {
  for (const Entry& entry : unsorted)
    ++starts[entry.key[0] + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int> next = starts;
  for (const Entry& entry : unsorted)
    entries[next[entry.key[0]]++] = entry;
  for (std::size_t v = 0; v < n_vertices; ++v)
    std::sort(entries.begin() + starts[v], entries.begin() + starts[v + 1],
              [](const Entry& a, const Entry& b) {
                return std::tie(a.key[1], a.key[2], a.key[3], a.value) <
                       std::tie(b.key[1], b.key[2], b.key[3], b.value);
              });
}

KeyTable::Range KeyTable::find(const Key& key) const {
  if (key[0] < 0 || key[0] + 1 >= static_cast<int>(starts.size()))
    return {};
  return std::equal_range(entries.data() + starts[key[0]], entries.data() + starts[key[0] + 1], Entry{key, 0},
                          [](const Entry& a, const Entry& b) { return a.key < b.key; });
}

namespace {

KeyTable table_of_parts(const Mesh& mesh, const std::vector<std::vector<int>>& parts) {
  const Element& element = mesh.element();
  const int n_cells = mesh.n_cells();
  std::vector<KeyTable::Entry> entries;
  entries.reserve(n_cells * parts.size());
  for (int cell = 0; cell < n_cells; ++cell)
    for (const std::vector<int>& part : parts)
      entries.push_back({key_of(nodes_of_cell(mesh, element, cell), part), static_cast<int>(entries.size())});
  return {entries, mesh.nodes.size()};
}

} // namespace

KeyTable face_table(const Mesh& mesh) {
  return table_of_parts(mesh, mesh.element().face_vertices);
}

KeyTable edge_table(const Mesh& mesh) {
  return table_of_parts(mesh, Element::get(mesh.type, 1).edge_nodes);
}

std::vector<std::vector<int>> outward_face_vertices(const Element& element) {
  std::vector<std::vector<int>> faces = element.face_vertices;
  for (int f = 0; f < element.n_faces; ++f) {
    std::vector<int>& face = faces[f];
    if (face.size() == 4)
      std::swap(face[2], face[3]);
    const Point& origin = element.nodes[face[0]];
    const Point second = element.dim == 2 ? Point{0, 0, 1} : element.nodes[face[2]] - origin;
    if (dot(cross(element.nodes[face[1]] - origin, second), element.face_normals[f]) < 0)
      std::reverse(face.begin(), face.end());
  }
  return faces;
}

std::vector<std::vector<int>> node_supports(const Element& element) {
  std::vector<std::vector<int>> supports(element.n_nodes);
  for (int node = 0; node < element.n_nodes; ++node) {
    const std::vector<double> weights = Element::get(element.type, 1).values(element.nodes[node]);
    for (int v = 0; v < element.n_vertices; ++v)
      if (weights[v] > 1e-9)
        supports[node].push_back(v);
  }
  return supports;
}

int node_at(const Element& element, const Point& reference) {
  for (int node = 0; node < element.n_nodes; ++node)
    if (norm(element.nodes[node] - reference) < 1e-9)
      return node;
  return -1;
}

void orient_cells(Mesh& mesh) {
  const Element& element = mesh.element();
  std::vector<int> mirrored;
  for (const Point& node : element.nodes)
    mirrored.push_back(node_at(element, {node[1], node[0], node[2]}));
  const std::vector<Point> gradients =
      Element::get(mesh.type, 1).gradients({0.5, 0.5, element.dim == 3 ? 0.5 : 0});
  for (std::size_t start = 0; start < mesh.cells.size(); start += element.n_nodes) {
    int* cell = &mesh.cells[start];
    Point columns[3] = {};
    for (int v = 1; v < element.n_vertices; ++v)
      for (int d = 0; d < element.dim; ++d)
        columns[d] += gradients[v][d] * (mesh.nodes[cell[v]] - mesh.nodes[cell[0]]);
    if (determinant(columns, element.dim) < 0)
      for (int node = 0; node < element.n_nodes; ++node)
        if (node < mirrored[node])
          std::swap(cell[node], cell[mirrored[node]]);
  }
}

std::vector<int> drop_unused_nodes(Mesh& mesh) {
  std::vector<int> renumbered(mesh.nodes.size(), -1);
  for (const int node : mesh.cells)
    renumbered[node] = 0;
  int count = 0;
  for (std::size_t node = 0; node < renumbered.size(); ++node)
    if (renumbered[node] == 0) {
      mesh.nodes[count] = mesh.nodes[node];
      renumbered[node] = count++;
    }
  mesh.nodes.resize(count);
  const auto renumber = [&](auto& nodes) {
    for (int& node : nodes)
      node = renumbered[node];
  };
  renumber(mesh.cells);
  for (Group& group : mesh.groups) {
    renumber(group.points);
    group.points.erase(std::remove(group.points.begin(), group.points.end(), -1), group.points.end());
    std::for_each(group.edges.begin(), group.edges.end(), renumber);
  }
  for (Mesh::Entity& entity : mesh.entities)
    std::for_each(entity.edges.begin(), entity.edges.end(), renumber);
  return renumbered;
}

bool has_middle_points(const Mesh& mesh, const Group& group) {
  if (mesh.order == 1 || group.points.empty())
    return false;
  const Element& element = mesh.element();
  std::vector<bool> is_middle(mesh.nodes.size());
  for (std::size_t start = 0; start < mesh.cells.size(); start += element.n_nodes)
    for (int node = element.n_vertices; node < element.n_nodes; ++node)
      is_middle[mesh.cells[start + node]] = true;
  return std::any_of(group.points.begin(), group.points.end(), [&](int point) { return is_middle[point]; });
}

std::vector<double> qualities_of(const Mesh& mesh) {
  const int dim = mesh.dim();
  std::vector<double> coordinates;
  coordinates.reserve(dim * mesh.nodes.size());
  for (const Point& node : mesh.nodes)
    coordinates.insert(coordinates.end(), node.begin(), node.begin() + dim);
  return cell_qualities(mesh.element(), mesh.cells, coordinates.data());
}

} // namespace katachi::meshing
