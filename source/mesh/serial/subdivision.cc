#include "subdivision.h"

#include "../distributed/leaf.h"
#include "curving.h"
#include "topology.h"

#include <cmath>
#include <numeric>

namespace katachi::meshing {

Subdivision::Subdivision(const Mesh& mesh, int n_refinements)
    : base(mesh), element(mesh.element()), level(n_refinements), cell_vertices(element.n_vertices) {
  std::iota(cell_vertices.begin(), cell_vertices.end(), 0);
  if (level == 0)
    return;
  Mesh raised = {base.type, base.order, base.nodes, base.cells, {}, {}, {}};
  set_order(raised, 2);
  n_middles = raised.element().n_nodes;
  std::vector<std::int64_t> counts;
  for (const Point& place : raised.element().nodes) {
    middle_at[std::lround(2 * place[0] + 6 * place[1] + 18 * place[2])] = static_cast<int>(counts.size());
    std::int64_t& count = counts.emplace_back(1);
    for (const double x : place)
      count *= std::lround(2 * x) == 1 ? (std::int64_t(base.order) << level) - 1 : 1;
  }
  middles = std::move(raised.cells);
  first_nodes.resize(raised.nodes.size() + 1);
  for (std::size_t i = 0; i < middles.size(); ++i)
    first_nodes[middles[i] + 1] = counts[i % n_middles];
  std::partial_sum(first_nodes.begin(), first_nodes.end(), first_nodes.begin());
}

std::int64_t Subdivision::n_nodes() const {
  return level == 0 ? std::int64_t(base.nodes.size()) : first_nodes.back();
}

std::int64_t Subdivision::n_parts(const std::vector<int>& vertices) const {
  std::int64_t count = 1;
  for (int generation = 0; generation < level; ++generation)
    count *= std::int64_t(vertices.size());
  return count;
}

std::int64_t Subdivision::descendant(int base_cell, const std::vector<int>& vertices, std::int64_t k) const {
  const auto n_children = std::int64_t(vertices.size());
  std::int64_t cell = std::int64_t(base_cell) << level * element.dim;
  for (int ago = 0; ago < level; ++ago, k /= n_children)
    cell |= std::int64_t(vertices[k % n_children]) << ago * element.dim;
  return cell;
}

std::int64_t Subdivision::node(std::int64_t cell, int node_in_cell) const {
  if (level == 0)
    return base.cells[cell * element.n_nodes + node_in_cell];
  const int dim = element.dim, last = base.order << level;
  const std::uint64_t leading_one = std::uint64_t(1) << level * dim;
  const distributed::Leaf leaf = {cell >> level * dim, leading_one | (cell & (leading_one - 1))};
  const int* const nodes = &middles[leaf.base * n_middles];

  std::array<int, 3> place = leaf.place(dim);
  int on_grid = 0, inner_axes = 0, far_sides = 0;
  for (int d = dim - 1; d >= 0; --d) {
    place[d] =
        place[d] * base.order + static_cast<int>(std::lround(element.nodes[node_in_cell][d] * base.order));
    const int side = (place[d] > 0) + (place[d] == last);
    on_grid = 3 * on_grid + side;
    inner_axes |= (side == 1) << d;
    far_sides |= (side == 2) << d;
  }

  // Cells that share an edge or a face agree on counting from its least vertex, towards the lesser neighbour.
  int origin = far_sides;
  for (int v = 0; v < element.n_vertices; ++v)
    if ((v & ~inner_axes) == far_sides && nodes[v] < nodes[origin])
      origin = v;
  std::int64_t index = 0;
  for (int d = 0; d < dim; ++d) {
    if (!(inner_axes >> d & 1))
      continue;
    std::int64_t term = (origin >> d & 1 ? last - place[d] : place[d]) - 1;
    for (int other = 0; other < dim; ++other)
      if ((inner_axes >> other & 1) && nodes[origin ^ 1 << other] < nodes[origin ^ 1 << d])
        term *= last - 1;
    index += term;
  }
  return first_nodes[nodes[middle_at[on_grid]]] + index;
}

Mesh Subdivision::stored() const {
  Mesh mesh = {base.type, base.order, {}, {}, base.groups, {}, {}};
  for (std::int64_t cell = 0, n_cells = base.n_cells() * n_parts(cell_vertices); cell < n_cells; ++cell)
    for (int k = 0; k < element.n_nodes; ++k)
      mesh.cells.push_back(static_cast<int>(node(cell, k)));
  if (level == 0)
    return mesh;

  const auto descendants = [&](int cell, const std::vector<int>& vertices) {
    std::vector<int> cells(n_parts(vertices));
    for (std::size_t k = 0; k < cells.size(); ++k)
      cells[k] = static_cast<int>(descendant(cell, vertices, std::int64_t(k)));
    return cells;
  };
  const KeyTable table = edge_table(base);
  const std::vector<std::vector<int>>& edges = Element::get(base.type, 1).edge_nodes;
  const int n_edges = static_cast<int>(edges.size());
  for (Group& group : mesh.groups) {
    for (const int parent : std::exchange(group.cells, {}))
      for (const int cell : descendants(parent, cell_vertices))
        group.cells.push_back(cell);
    for (const auto& [parent, face] : std::exchange(group.faces, {}))
      for (const int cell : descendants(parent, element.face_vertices[face]))
        group.faces.push_back({cell, face});
    for (const auto& edge : std::exchange(group.edges, {})) {
      const int found = table.find(key_of(edge)).first->value;
      const std::vector<int>& ends = edges[found % n_edges];
      for (const int cell : descendants(found / n_edges, ends))
        group.edges.push_back({static_cast<int>(node(cell, ends[0])), static_cast<int>(node(cell, ends[1]))});
    }
    for (int& point : group.points)
      point = static_cast<int>(vertex(point));
  }
  return mesh;
}

} // namespace katachi::meshing
