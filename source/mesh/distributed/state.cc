#include "state.h"

#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>

#include "../modules.h"
#include "../serial/curving.h"
#include "../serial/topology.h"
#include "numbering.h"
#include "partition.h"

#include <bitset>

namespace katachi::distributed {

using namespace meshing;

namespace {

/// A cell of the base mesh, or its face, edge or vertex: where the faces with these bits meet.
struct Part {
  int cell;
  unsigned faces;
  int group;
};

/// For each node, a bit for each face that holds it.
std::vector<unsigned> faces_at_nodes(const Element& element) {
  std::vector<unsigned> faces(element.n_nodes);
  for (int face = 0; face < element.n_faces; ++face)
    for (const int node : element.face_nodes[face])
      faces[node] |= 1U << face;
  return faces;
}

std::vector<Part> parts_of(const Mesh& mesh, const std::vector<Group>& groups) {
  std::vector<Part> parts;
  // A point is an edge from a vertex to itself.
  std::map<std::array<int, 2>, int> edges;
  for (int index = 0; index < static_cast<int>(groups.size()); ++index) {
    for (const int cell : groups[index].cells)
      parts.push_back({cell, 0, index});
    for (const auto& [cell, face] : groups[index].faces)
      parts.push_back({cell, 1U << face, index});
    for (const auto& edge : groups[index].edges)
      edges[edge] = index;
    for (const int point : groups[index].points)
      edges[{point, point}] = index;
  }
  if (edges.empty())
    return parts;

  const Element& element = mesh.element();
  const std::vector<unsigned> faces = faces_at_nodes(element);
  std::vector<bool> is_start(mesh.nodes.size());
  for (const auto& edge : edges)
    is_start[edge.first[0]] = true;
  for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell) {
    const int* nodes = nodes_of_cell(mesh, element, cell);
    for (int a = 0; a < element.n_vertices; ++a)
      for (int b = 0; is_start[nodes[a]] && b < element.n_vertices; ++b)
        if (const auto edge = edges.find({nodes[a], nodes[b]}); edge != edges.end())
          parts.push_back({cell, faces[a] & faces[b], edge->second});
  }
  return parts;
}

/// p4est looks for no neighbours beyond a vertex or an edge that has only outer faces around it, so two ranks
/// would leave cells that touch there apart.
void refuse_hinges(State& state) {
  const Mesh& mesh = state.coarse;
  const Element& element = mesh.element();
  const std::vector<unsigned> faces = faces_at_nodes(element);
  std::vector<Group> exposed;
  for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell) {
    unsigned inner = 0;
    for (int face = 0; face < element.n_faces; ++face)
      inner |= unsigned(state.beyond({cell, face}).cell >= 0) << face;
    const int* nodes = nodes_of_cell(mesh, element, cell);
    for (int a = 0; a < element.n_vertices; ++a)
      for (int b = a; b < element.n_vertices; ++b)
        if (const unsigned around = faces[a] & faces[b];
            std::bitset<6>(around).count() > 1 && !(around & inner))
          exposed.emplace_back().edges = {{nodes[a], nodes[b]}};
  }
  std::vector<int> n_cells_at(exposed.size());
  for (const Part& part : parts_of(mesh, exposed))
    if (++n_cells_at[part.group] > 1) {
      std::vector<std::string> place;
      for (int d = 0; d < element.dim; ++d)
        place.push_back(to_text(mesh.nodes[exposed[part.group].edges[0][0]][d], 6));
      throw InputError(
          "At (" + join(place, ", ") +
          "), cells touch without sharing a face, which quadrilaterals and "
          "hexahedra can do on one rank only. Join or part them there, use simplices, or run on one rank.");
    }
}

} // namespace

State::State(Mesh mesh) : coarse(std::move(mesh)), dim(coarse.dim()) {
  share_base();
  const Space& geometry = space(coarse.order);
  const int n_nodes = geometry.element->n_nodes, n_owned = geometry.layout->n_owned();
  positions.resize(Eigen::Index(n_owned) * dim);
  for (std::size_t i = 0; i < geometry.cell_nodes.size(); ++i)
    if (const int node = geometry.cell_nodes[i]; node < n_owned)
      std::copy_n(coarse.nodes[coarse.cells[leaves[i / n_nodes].base * n_nodes + i % n_nodes]].begin(), dim,
                  &positions[Eigen::Index(node) * dim]);
}

void State::share_base() {
  std::vector<Leaf> own;
  if (parallel::size() == 1) {
    for (int cell = 0, n_base = base().n_cells(); cell < n_base; ++cell)
      own.push_back({cell});
  } else if (is_simplex(coarse.type)) {
    std::vector<int> owners;
    parallel::on_root([&] { owners = partition(base(), parallel::size()); });
    owners = parallel::from_bytes<int>(parallel::broadcast(parallel::to_bytes(owners)));
    partitioned.reset();
    partitioned = dealii_module().make_partitioned(base(), owners);
    for (int cell = 0, rank = parallel::rank(); cell < static_cast<int>(owners.size()); ++cell)
      if (owners[cell] == rank)
        own.push_back({cell});
  } else {
    refuse_hinges(*this);
    forest = dealii_module().make_forest(coarse);
    own = forest->leaves();
  }
  adopt(std::move(own));
}

/// The leaves of each base cell must come together.
void State::adopt(std::vector<Leaf> own) {
  derived = Derived();
  derived.ranges.resize(base().n_cells());
  double finest = 0, coarsest = 64;
  for (int cell = 0; cell < static_cast<int>(own.size()); ++cell) {
    auto& [first, last] = derived.ranges[own[cell].base];
    first = first == last ? cell : first;
    last = cell + 1;
    finest = std::max<double>(finest, own[cell].level(dim));
    coarsest = std::min<double>(coarsest, own[cell].level(dim));
  }
  leaves.clear();
  for (const int cell : cells_along_curve(base())) {
    std::pair<int, int>& range = derived.ranges[cell];
    const int first = n_cells();
    leaves.insert(leaves.end(), own.begin() + range.first, own.begin() + range.second);
    range = {first, n_cells()};
  }
  derived.n_global_cells = static_cast<std::int64_t>(parallel::sum(double(n_cells())));
  if (parallel::max(finest) == parallel::min(coarsest))
    return;
  for (const Leaf& leaf : leaves)
    derived.level_changes.push_back(forest->level_changes(leaf));
  derived.has_hanging_nodes = parallel::any(!space(1).hanging.empty());
}

void State::refine_forest(const std::vector<bool>* marked) {
  if (!forest)
    forest = dealii_module().make_forest(coarse);
  std::vector<Leaf> chosen;
  for (int cell = 0; cell < n_cells(); ++cell)
    if (!marked || (*marked)[cell])
      chosen.push_back(leaves[cell]);
  forest->refine(chosen);
  adopt(forest->leaves());
}

void State::replace_base(Mesh finer) {
  refined = std::move(finer);
  neighbours.clear();
  share_base();
}

NodeNames State::name_nodes(int degree) {
  if (!forest && degree > 2)
    forest = dealii_module().make_forest(coarse);
  if (forest)
    return forest->name_nodes(leaves, degree);
  if (partitioned)
    return partitioned->name_nodes(leaves, degree);
  Mesh raised;
  if (degree > base().order) {
    raised = {coarse.type, 1, base().nodes, base().cells, {}, {}, {}};
    set_order(raised, degree);
  }
  const Mesh& mesh = degree > base().order ? raised : base();
  const Element& element = mesh.element();
  const int n_nodes = Element::get(mesh.type, degree).n_nodes;
  NodeNames names;
  names.of_cells.reserve(leaves.size() * n_nodes);
  for (const Leaf& leaf : leaves)
    std::copy_n(nodes_of_cell(mesh, element, static_cast<int>(leaf.base)), n_nodes,
                std::back_inserter(names.of_cells));
  return names;
}

const Space& State::space(int degree) {
  if (const auto known = derived.spaces.find(degree); known != derived.spaces.end())
    return known->second;
  const Timer timer("mesh");
  const Element& element = Element::get(coarse.type, degree);
  return derived.spaces.emplace(degree, make_space(element, name_nodes(degree))).first->second;
}

CellFace State::beyond(const CellFace& face) {
  if (neighbours.empty())
    neighbours = find_neighbours(base());
  return neighbours[std::size_t(face.cell) * coarse.element().n_faces + face.face];
}

std::vector<int> State::label_nodes(const std::vector<Group>& groups_of_base, int degree) {
  const Space& nodes = space(degree);
  const std::vector<unsigned> node_faces = faces_at_nodes(*nodes.element);
  std::vector<int> labels(nodes.n_cell_nodes(), -1);
  for (const auto& [base_cell, faces, group] : parts_of(base(), groups_of_base))
    for (int cell = derived.ranges[base_cell].first; cell < derived.ranges[base_cell].second; ++cell)
      if ((leaves[cell].base_faces(dim) & faces) == faces)
        for (std::size_t node = 0; node < node_faces.size(); ++node)
          if ((node_faces[node] & faces) == faces) {
            int& label = labels[nodes.cell_nodes[cell * node_faces.size() + node]];
            label = std::max(label, group);
          }
  return labels;
}

std::vector<bool> share_flags(const Space& space, const std::vector<bool>& flags) {
  const int n_local = space.layout->n_local();
  Vector counts(n_local);
  std::copy_n(flags.begin(), n_local, counts.begin());
  for (std::size_t i = 0; i < space.hanging.size(); ++i)
    if (flags[n_local + i])
      for (const auto& entry : space.hanging[i])
        counts[entry.first] = 1;
  counts = space.layout->with_ghosts(space.layout->sum_to_owners(counts, 1), 1);
  std::vector<bool> shared(counts.begin(), counts.end());
  for (const auto& line : space.hanging)
    shared.push_back(
        std::all_of(line.begin(), line.end(), [&](const auto& entry) { return counts[entry.first] > 0; }));
  return shared;
}

} // namespace katachi::distributed
