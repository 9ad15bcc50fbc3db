#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/mesh/refine.h>

#include "curving.h"
#include "point_algebra.h"
#include "topology.h"

#include <climits>
#include <optional>

namespace katachi {

using namespace meshing;

namespace {

struct Child {
  /// As nodes of the second-order parent.
  std::vector<int> vertices;
  /// For each face, the parent's face that holds it, or -1.
  std::vector<int> parent_faces;
  /// For each node of a second-order child, the weights of the parent's nodes.
  std::vector<std::vector<double>> weights;
};

struct Pattern {
  std::array<int, 2> diagonal{};
  std::vector<Child> children;
};

Child child_of(const Element& parent, std::vector<int> vertices) {
  Point axes[3] = {};
  for (int d = 0; d < parent.dim; ++d)
    axes[d] = parent.nodes[vertices[d + 1]] - parent.nodes[vertices[0]];
  if (determinant(axes, parent.dim) < 0) {
    std::swap(vertices[1], vertices[2]);
    std::swap(axes[0], axes[1]);
  }
  Child child{vertices, std::vector<int>(parent.n_faces, -1), {}};
  for (int face = 0; face < parent.n_faces; ++face)
    for (int outer = 0; outer < parent.n_faces; ++outer) {
      const std::vector<int>&own = parent.face_vertices[face], &held = parent.face_nodes[outer];
      if (std::all_of(own.begin(), own.end(),
                      [&](int v) { return std::count(held.begin(), held.end(), vertices[v]) > 0; }))
        child.parent_faces[face] = outer;
    }
  for (const Point& p : parent.nodes)
    child.weights.push_back(
        parent.values(parent.nodes[vertices[0]] + p[0] * axes[0] + p[1] * axes[1] + p[2] * axes[2]));
  return child;
}

/// One for a triangle, and one for each diagonal of a tetrahedron's inner octahedron.
std::vector<Pattern> patterns_of(const Element& parent) {
  const auto middle = [&](int a, int b) {
    return node_at(parent, 0.5 * (parent.nodes[a] + parent.nodes[b]));
  };
  Pattern corners;
  for (int corner = 0; corner < parent.n_vertices; ++corner) {
    std::vector<int> vertices(parent.n_vertices);
    for (int v = 0; v < parent.n_vertices; ++v)
      vertices[v] = middle(corner, v);
    corners.children.push_back(child_of(parent, vertices));
  }
  if (parent.dim == 2) {
    corners.children.push_back(child_of(parent, {middle(0, 1), middle(1, 2), middle(2, 0)}));
    return {corners};
  }
  std::vector<Pattern> patterns(3, corners);
  for (int b = 1; b <= 3; ++b) {
    const int c = b % 3 + 1, d = c % 3 + 1;
    const int ring[4] = {middle(0, c), middle(c, b), middle(b, d), middle(d, 0)};
    Pattern& pattern = patterns[b - 1];
    pattern.diagonal = {middle(0, b), middle(c, d)};
    for (int i = 0; i < 4; ++i)
      pattern.children.push_back(
          child_of(parent, {pattern.diagonal[0], pattern.diagonal[1], ring[i], ring[(i + 1) % 4]}));
  }
  return patterns;
}

class Refinement {
public:
  explicit Refinement(const Mesh& mesh)
      : parent(mesh), element(Element::get(mesh.type, 2)), patterns(patterns_of(element)),
        n_children(1 << mesh.dim()), order(mesh.order), n_old_nodes(static_cast<int>(mesh.nodes.size())) {
    set_order(parent, 2);
  }

  RefinedMesh run() {
    RefinedMesh refined;
    Mesh& mesh = refined.mesh;
    mesh.type = parent.type;
    mesh.nodes = parent.nodes;
    for (int cell = 0, n_cells = parent.n_cells(); cell < n_cells; ++cell) {
      const int* nodes = nodes_of_cell(parent, element, cell);
      chosen.push_back(&shortest_diagonal(nodes));
      for (const Child& child : chosen.back()->children)
        for (const int node : child.vertices) {
          mesh.cells.push_back(nodes[node]);
          refined.vertices_in_parent.push_back(element.nodes[node]);
        }
    }
    for (const Group& group : parent.groups)
      mesh.groups.push_back({group.name, group.number, group.dim, split(group.cells), split(group.faces),
                             split(group.edges), group.points});
    for (const Mesh::Entity& entity : parent.entities)
      mesh.entities.push_back({split(entity.faces), split(entity.edges)});
    if (order == 2)
      follow_curved_parents(mesh);
    mesh.geometry = parent.geometry;
    if (!snap_to_geometry(mesh, n_old_nodes))
      log::notice(nodes_stay_off);
    return refined;
  }

private:
  const Pattern& shortest_diagonal(const int* nodes) const {
    const auto length = [&](const Pattern& pattern) {
      return norm(parent.nodes[nodes[pattern.diagonal[0]]] - parent.nodes[nodes[pattern.diagonal[1]]]);
    };
    // Rounding must not decide between equal diagonals, or the mesh would depend on its units.
    const Pattern* best = &patterns[0];
    for (const Pattern& pattern : patterns)
      if (length(pattern) < (1 - 1e-9) * length(*best))
        best = &pattern;
    return *best;
  }

  std::vector<int> split(const std::vector<int>& cells) const {
    std::vector<int> children;
    for (const int cell : cells)
      for (int c = 0; c < n_children; ++c)
        children.push_back(cell * n_children + c);
    return children;
  }

  std::vector<CellFace> split(const std::vector<CellFace>& faces) const {
    std::vector<CellFace> children;
    for (const auto& [cell, face] : faces)
      for (int c = 0; c < n_children; ++c)
        for (int f = 0; f < element.n_faces; ++f)
          if (chosen[cell]->children[c].parent_faces[f] == face)
            children.push_back({cell * n_children + c, f});
    return children;
  }

  std::vector<std::array<int, 2>> split(const std::vector<std::array<int, 2>>& whole) {
    const int n_edges = static_cast<int>(element.edge_nodes.size());
    std::vector<std::array<int, 2>> halves;
    for (const auto& edge : whole) {
      if (!edges)
        edges = edge_table(parent);
      const int found = edges->find(key_of(edge)).first->value;
      const int middle =
          nodes_of_cell(parent, element, found / n_edges)[element.edge_nodes[found % n_edges][2]];
      halves.push_back({edge[0], middle});
      halves.push_back({middle, edge[1]});
    }
    return halves;
  }

  void follow_curved_parents(Mesh& mesh) const {
    set_order(mesh, 2);
    std::vector<bool> placed(mesh.nodes.size());
    for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell) {
      const Child& child = chosen[cell / n_children]->children[cell % n_children];
      const int *own = nodes_of_cell(mesh, element, cell),
                *outer = nodes_of_cell(parent, element, cell / n_children);
      for (int node = element.n_vertices; node < element.n_nodes; ++node)
        if (!placed[own[node]]) {
          const Point& origin = mesh.nodes[own[0]];
          Point offset{};
          for (int i = 0; i < element.n_nodes; ++i)
            offset += child.weights[node][i] * (parent.nodes[outer[i]] - origin);
          mesh.nodes[own[node]] = origin + offset;
          placed[own[node]] = true;
        }
    }
  }

  Mesh parent;
  const Element& element;
  std::vector<Pattern> patterns;
  int n_children, order, n_old_nodes;
  std::vector<const Pattern*> chosen;
  std::optional<KeyTable> edges;
};

} // namespace

RefinedMesh refine_simplices(const Mesh& mesh) {
  if (!is_simplex(mesh.type))
    throw std::logic_error("refine_simplices needs triangles or tetrahedra.");
  if (mesh.n_cells() > INT_MAX / (10 << mesh.dim()))
    throw InputError("A mesh of " + std::to_string(mesh.n_cells()) +
                     " cells is too large to refine again. Ask for fewer refinements.");
  return Refinement(mesh).run();
}

} // namespace katachi
