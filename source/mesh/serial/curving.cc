#include "curving.h"

#include "point_algebra.h"
#include "topology.h"

namespace katachi::meshing {

void blend_middles(const Mesh& mesh, const std::vector<bool>& free, std::vector<Point>& values) {
  const Element& element = mesh.element();
  const std::vector<std::vector<int>> supports = node_supports(element);
  for (const std::size_t n_corners : {2, 4, 8})
    for (int node = 0; node < element.n_nodes; ++node) {
      const std::vector<int>& corners = supports[node];
      if (corners.size() != n_corners)
        continue;
      std::vector<std::pair<int, double>> weights;
      for (int other = 0; other < element.n_nodes; ++other)
        if (other != node &&
            std::includes(corners.begin(), corners.end(), supports[other].begin(), supports[other].end())) {
          const double share = double(supports[other].size()) / double(n_corners);
          weights.emplace_back(other, share == 0.25 ? -share : share);
        }
      for (std::size_t start = 0; start < mesh.cells.size(); start += element.n_nodes)
        if (const int* cell = &mesh.cells[start]; free[cell[node]]) {
          Point sum{};
          for (const auto& [other, weight] : weights)
            sum += weight * (values[cell[other]] - values[cell[corners[0]]]);
          values[cell[node]] = values[cell[corners[0]]] + sum;
        }
    }
}

int complete_cells(Mesh& mesh) {
  const Element& element = mesh.element();
  const std::vector<std::vector<int>> supports = node_supports(element);
  const std::size_t n_given = mesh.nodes.size();
  int n_nodes = static_cast<int>(n_given), disagreeing = -1;
  std::vector<KeyTable::Entry> shared;
  for (std::size_t start = 0; start < mesh.cells.size(); start += element.n_nodes)
    for (int node = element.n_vertices; node < element.n_nodes; ++node)
      if (supports[node].size() <= 4)
        shared.push_back({key_of(&mesh.cells[start], supports[node]), static_cast<int>(start) + node});
      else if (mesh.cells[start + node] < 0)
        mesh.cells[start + node] = n_nodes++;
  KeyTable(shared, n_given).for_each_run([&](const KeyTable::Entry* first, int count) {
    int node = -1;
    for (int i = 0; i < count; ++i)
      if (const int given = mesh.cells[first[i].value]; given >= 0) {
        if (node >= 0 && node != given)
          disagreeing = first[i].value / element.n_nodes;
        node = given;
      }
    if (node < 0)
      node = n_nodes++;
    for (int i = 0; i < count; ++i)
      mesh.cells[first[i].value] = node;
  });
  std::vector<bool> is_new(n_given);
  is_new.resize(n_nodes, true);
  mesh.nodes.resize(n_nodes);
  blend_middles(mesh, is_new, mesh.nodes);
  return disagreeing;
}

void set_order(Mesh& mesh, int order) {
  if (order == mesh.order)
    return;
  const Element &from = mesh.element(), &to = Element::get(mesh.type, order);
  const int n_cells = mesh.n_cells();
  std::vector<int> cells(static_cast<std::size_t>(n_cells) * to.n_nodes, -1);
  for (int cell = 0; cell < n_cells; ++cell)
    std::copy_n(nodes_of_cell(mesh, from, cell), from.n_vertices,
                &cells[static_cast<std::size_t>(cell) * to.n_nodes]);
  mesh.cells = std::move(cells);
  mesh.order = order;
  if (order == 2)
    complete_cells(mesh);
  else
    drop_unused_nodes(mesh);
}

void move_nodes_safely(Mesh& mesh, const std::vector<Point>& targets) {
  constexpr double fair_share = 0.2, least_fraction = 0.1;
  const int n_nodes = mesh.element().n_nodes;
  const std::vector<double> before = qualities_of(mesh);
  const std::vector<Point> starts = std::exchange(mesh.nodes, targets);
  std::vector<double> fractions(starts.size(), 1);
  for (bool retreated = true; retreated;) {
    const std::vector<double> after = qualities_of(mesh);
    std::vector<int> retreating;
    for (std::size_t i = 0; i < mesh.cells.size(); ++i)
      if (const int node = mesh.cells[i];
          after[i / n_nodes] < fair_share * before[i / n_nodes] && mesh.nodes[node] != starts[node])
        retreating.push_back(node);
    sort_unique(retreating);
    for (const int node : retreating) {
      fractions[node] = fractions[node] < least_fraction ? 0 : 0.7 * fractions[node];
      mesh.nodes[node] = starts[node] + fractions[node] * (targets[node] - starts[node]);
    }
    retreated = !retreating.empty();
  }
}

namespace {

/// For each node its entity, or -1.
std::vector<int> entities_of_nodes(const Mesh& mesh) {
  const Element& element = mesh.element();
  std::vector<int> entities(mesh.nodes.size(), -1);
  const auto assign = [&](int cell, const std::vector<int>& nodes, std::size_t entity) {
    for (const int node : nodes)
      entities[nodes_of_cell(mesh, element, cell)[node]] = static_cast<int>(entity);
  };
  for (std::size_t e = 0; e < mesh.entities.size(); ++e)
    for (const auto& [cell, face] : mesh.entities[e].faces)
      assign(cell, element.face_nodes[face], e);
  if (element.dim == 3) {
    const KeyTable edges = edge_table(mesh);
    const int n_edges = static_cast<int>(element.edge_nodes.size());
    for (std::size_t e = 0; e < mesh.entities.size(); ++e)
      for (const auto& edge : mesh.entities[e].edges)
        if (const auto [first, last] = edges.find(key_of(edge)); first != last)
          assign(first->value / n_edges, element.edge_nodes[first->value % n_edges], e);
  }
  return entities;
}

} // namespace

bool snap_to_geometry(Mesh& mesh, int first_new) {
  if (!mesh.geometry)
    return true;
  std::vector<int> entities = entities_of_nodes(mesh);
  std::fill_n(entities.begin(), first_new, -1);
  std::vector<Point> targets = mesh.nodes;
  mesh.geometry->project(targets, entities);
  if (!is_simplex(mesh.type)) {
    std::vector<bool> middles(targets.size());
    for (std::size_t node = first_new; node < targets.size(); ++node)
      middles[node] = entities[node] < 0;
    blend_middles(mesh, middles, targets);
  }
  move_nodes_safely(mesh, targets);
  return mesh.nodes == targets;
}

} // namespace katachi::meshing
