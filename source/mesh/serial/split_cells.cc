#include "split_cells.h"

#include <katachi/base/text.h>

#include "point_algebra.h"

#include <numeric>
#include <utility>

namespace katachi::meshing {

namespace {

using Polygon = std::vector<int>;

bool is_collapsed(const int* vertices, int count) {
  for (int v = 1; v < count; ++v)
    if (std::count(vertices, vertices + v, vertices[v]) > 0)
      return true;
  return false;
}

/// The nodes at these vertices, from the least on, without those that repeat their neighbour.
Polygon polygon_of(const int* nodes, const std::vector<int>& vertices) {
  Polygon polygon;
  for (std::size_t v = 0; v < vertices.size(); ++v)
    if (nodes[vertices[v]] != nodes[vertices[(v + 1) % vertices.size()]])
      polygon.push_back(nodes[vertices[v]]);
  std::rotate(polygon.begin(), std::min_element(polygon.begin(), polygon.end()), polygon.end());
  return polygon;
}

class Splitter {
public:
  Splitter(RawMesh& raw, int dim)
      : raw(raw), dim(dim), given(std::exchange(raw.elements, {})),
        connectivity(std::exchange(raw.connectivity, {})),
        keeps_halves(std::any_of(raw.groups.begin(), raw.groups.end(),
                                 [](const RawGroup& group) { return !group.nodes.empty(); })) {}

  Halves run() {
    for (const RawElement& element : given)
      if (element.kind.dim == dim)
        note_middles(element);
    std::vector<int> firsts;
    for (const RawElement& element : given) {
      firsts.push_back(static_cast<int>(raw.elements.size()));
      split(element);
    }
    firsts.push_back(static_cast<int>(raw.elements.size()));
    pass_groups_on(raw, firsts);
    return std::move(halves);
  }

private:
  using Edge = std::pair<int, int>;

  const std::vector<std::vector<int>>& supports_of(const Kind& kind) {
    auto& known = supports[{kind.n_nodes, kind.numbering}];
    if (known.empty())
      known = file_supports(kind);
    return known;
  }

  /// The middle of a quadrilateral is that of its diagonal too, whichever is taken.
  void note_middles(const RawElement& element) {
    const int* nodes = &connectivity[element.start];
    for (int i = element.kind.n_vertices; i < element.kind.n_nodes; ++i)
      if (const std::vector<int>& around = supports_of(element.kind)[i]; around.size() == 2)
        middles.emplace(std::minmax(nodes[around[0]], nodes[around[1]]), nodes[i]);
      else if (const Polygon face = polygon_of(nodes, around); around.size() == 4 && face.size() == 4)
        middles.emplace(Edge(face[0], face[2]), nodes[i]);
  }

  /// Of an edge, or of a diagonal of a face or of the cell, which bulges as the serendipity functions do.
  int middle_of(const RawElement& parent, int a, int b) {
    const auto [known, is_new] = middles.try_emplace(std::minmax(a, b), static_cast<int>(raw.nodes.size()));
    if (!is_new)
      return known->second;
    const int* nodes = &connectivity[parent.start];
    std::vector<int> corners(parent.kind.n_vertices);
    std::iota(corners.begin(), corners.end(), 0);
    for (const std::vector<int>& face : faces_of(parent.kind))
      if (const Polygon round = polygon_of(nodes, face);
          std::count(round.begin(), round.end(), a) > 0 && std::count(round.begin(), round.end(), b) > 0)
        corners = face;
    Point bulge{};
    for (int i = parent.kind.n_vertices; i < parent.kind.n_nodes; ++i)
      if (const std::vector<int>& ends = supports_of(parent.kind)[i];
          ends.size() == 2 && std::count(corners.begin(), corners.end(), ends[0]) > 0 &&
          std::count(corners.begin(), corners.end(), ends[1]) > 0)
        bulge += (2.0 / double(corners.size())) *
                 (raw.nodes[nodes[i]] - 0.5 * (raw.nodes[nodes[ends[0]]] + raw.nodes[nodes[ends[1]]]));
    raw.nodes.push_back(0.5 * (raw.nodes[a] + raw.nodes[b]) + bulge);
    raw.node_labels.push_back(Label{raw.node_labels[a]});
    return known->second;
  }

  void add_simplex(const RawElement& parent, const std::vector<int>& vertices) {
    const int own_dim = static_cast<int>(vertices.size()) - 1;
    const bool is_curved = own_dim == dim && parent.kind.n_nodes > parent.kind.n_vertices;
    const Kind kind = *gmsh_kind(gmsh_type_of(own_dim, own_dim + 1, is_curved ? 2 : 1));
    raw.add_element(kind, parent.label);
    for (const std::vector<int>& around : supports_of(kind))
      raw.connectivity.push_back(around.size() == 1
                                     ? vertices[around[0]]
                                     : middle_of(parent, vertices[around[0]], vertices[around[1]]));
  }

  void keep(const RawElement& element) {
    raw.add_element(element.kind, element.label);
    std::copy_n(&connectivity[element.start], element.kind.n_nodes, std::back_inserter(raw.connectivity));
  }

  void split_solid(const RawElement& element) {
    const int* nodes = &connectivity[element.start];
    const int apex = *std::min_element(nodes, nodes + element.kind.n_vertices);
    const std::size_t before = raw.elements.size();
    bool is_sound = true;
    for (const std::vector<int>& vertices : faces_of(element.kind)) {
      const Polygon face = polygon_of(nodes, vertices);
      is_sound = is_sound && !is_collapsed(face.data(), static_cast<int>(face.size()));
      for (std::size_t v = 1; v + 1 < face.size(); ++v) {
        const std::vector<int> tetrahedron = {face[0], face[v], face[v + 1], apex};
        if (face[0] != apex)
          add_simplex(element, tetrahedron);
        if (keeps_halves && face.size() == 4)
          halves[key_of(tetrahedron.data(), 3)] = face[v == 1 ? 3 : 1];
      }
    }
    // A flat cell stands for one that has no volume, and is refused under its number.
    if (!is_sound || raw.elements.size() == before)
      add_simplex({{3, 4, 4}, 0, element.label}, std::vector<int>(4, apex));
  }

  void split(const RawElement& element) {
    const Kind& kind = element.kind;
    const int* nodes = &connectivity[element.start];
    if (kind.dim == 3 && kind.n_vertices > 4)
      return split_solid(element);
    if (kind.dim == 1 && nodes[0] == nodes[1])
      return;
    if (kind.dim != 2 || kind.n_vertices == 3)
      return keep(element);
    const Polygon face = polygon_of(nodes, {0, 1, 2, 3});
    if (dim == 2 && face.size() != 3)
      return keep(element);
    for (std::size_t v = 1; v + 1 < face.size(); ++v)
      add_simplex(element, {face[0], face[v], face[v + 1]});
  }

  RawMesh& raw;
  const int dim;
  const std::vector<RawElement> given;
  const std::vector<int> connectivity;
  const bool keeps_halves;
  std::map<std::pair<int, Numbering>, std::vector<std::vector<int>>> supports;
  std::map<Edge, int> middles;
  Halves halves;
};

} // namespace

void pass_groups_on(RawMesh& raw, const std::vector<int>& firsts) {
  const auto follow = [&](std::vector<int>& elements) {
    for (const int parent : std::exchange(elements, {}))
      for (int child = firsts[parent]; child < firsts[parent + 1]; ++child)
        elements.push_back(child);
  };
  for (RawGroup& group : raw.groups)
    follow(group.elements);
  std::for_each(raw.entities.begin(), raw.entities.end(), follow);
  std::for_each(raw.cad_faces.begin(), raw.cad_faces.end(), follow);
}

Halves split_odd_cells(RawMesh& raw) {
  const int dim = raw.dim();
  // By the number of vertices, with the collapsed ones at 0.
  std::array<int, 9> counts{};
  for (const RawElement& element : raw.elements)
    if (const int n = element.kind.n_vertices; element.kind.dim == dim)
      ++counts[n > dim + 1 && is_collapsed(raw.nodes_of(element), n) ? 0 : n];
  if (counts[0] + counts[5] + counts[6] == 0 && (counts[4] == 0 || counts[8] == 0))
    return {};
  std::vector<std::string> kinds;
  for (const auto& [n_vertices, name] :
       {std::pair{8, "hexahedra"}, {6, "wedges"}, {5, "pyramids"}, {0, "collapsed cells"}})
    if (counts[n_vertices] > 0)
      kinds.push_back(std::string(name) + " (" + std::to_string(counts[n_vertices]) + ")");
  raw.notices.push_back("a mesh has cells of one shape, so its " + join(kinds, ", ") +
                        (dim == 2 ? " became triangles." : " were split into tetrahedra."));
  return Splitter(raw, dim).run();
}

} // namespace katachi::meshing
