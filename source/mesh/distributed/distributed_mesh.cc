#include <katachi/base/timer.h>
#include <katachi/mesh/distributed_mesh.h>

#include "state.h"

namespace katachi {

using namespace distributed;

namespace {

/// Adds this rank's faces that lie in a face of the base mesh, if keep(cell).
template <typename Keep>
void add_faces(const State& state, const CellFace& of_base, std::vector<CellFace>& faces, const Keep& keep) {
  const auto [first, last] = state.derived.ranges[of_base.cell];
  for (int cell = first; cell < last; ++cell)
    if ((state.leaves()[cell].base_faces(state.dim) >> of_base.face & 1) && keep(cell))
      faces.push_back({cell, of_base.face});
}

std::vector<CellFace> own_faces(State& state, const std::vector<CellFace>& of_base) {
  std::vector<CellFace> faces;
  for (const CellFace& face : of_base) {
    add_faces(state, face, faces,
              [&](int cell) { return !(state.grid->sides(cell).finer >> face.face & 1); });
    if (!state.derived.has_hanging_nodes)
      continue;
    if (const CellFace other = state.beyond(face); other.cell >= 0)
      add_faces(state, other, faces,
                [&](int cell) { return state.grid->sides(cell).coarser >> other.face & 1; });
  }
  return faces;
}

void find_bodies(State& state) {
  const int n_faces = state.coarse.element().n_faces;
  std::vector<int> of_base(state.base().n_cells(), -1);
  for (int seed = 0; seed < static_cast<int>(of_base.size()); ++seed) {
    if (of_base[seed] >= 0)
      continue;
    of_base[seed] = state.derived.n_bodies++;
    for (std::vector<int> front = {seed}; !front.empty();) {
      const int cell = front.back();
      front.pop_back();
      for (int face = 0; face < n_faces; ++face)
        if (const int other = state.beyond({cell, face}).cell; other >= 0 && of_base[other] < 0) {
          of_base[other] = of_base[seed];
          front.push_back(other);
        }
    }
  }
  std::vector<int>& bodies = state.derived.bodies.emplace();
  for (const Leaf& leaf : state.leaves())
    bodies.push_back(of_base[leaf.base]);
}

} // namespace

DistributedMesh::DistributedMesh(Mesh mesh) {
  const Timer timer("mesh");
  implementation = std::make_unique<Implementation>(std::move(mesh));
}

DistributedMesh::~DistributedMesh() = default;

const Mesh& DistributedMesh::coarse() const {
  return implementation->coarse;
}

int DistributedMesh::dim() const {
  return implementation->dim;
}

int DistributedMesh::n_cells() const {
  return implementation->n_cells();
}

std::int64_t DistributedMesh::n_global_cells() const {
  return implementation->derived.n_global_cells;
}

bool DistributedMesh::has_hanging_nodes() const {
  return implementation->derived.has_hanging_nodes;
}

const Space& DistributedMesh::space(int degree) const {
  return implementation->grid->space(degree);
}

const Space& DistributedMesh::geometry_space() const {
  return space(coarse().order);
}

Vector& DistributedMesh::positions() {
  return implementation->positions;
}

const Vector& DistributedMesh::positions() const {
  return implementation->positions;
}

const std::vector<int>& DistributedMesh::cells_of(int group) const {
  Derived& derived = implementation->derived;
  const std::vector<int>& of_base = implementation->base().groups.at(group).cells;
  const auto [known, is_new] = derived.group_cells.try_emplace(group);
  std::vector<int>& cells = known->second;
  if (is_new) {
    for (const int base_cell : of_base)
      for (int cell = derived.ranges[base_cell].first; cell < derived.ranges[base_cell].second; ++cell)
        cells.push_back(cell);
    std::sort(cells.begin(), cells.end());
  }
  return cells;
}

const std::vector<CellFace>& DistributedMesh::faces_of(int group) const {
  const std::vector<CellFace>& of_base = implementation->base().groups.at(group).faces;
  const auto [known, is_new] = implementation->derived.group_faces.try_emplace(group);
  if (is_new)
    known->second = own_faces(*implementation, of_base);
  return known->second;
}

const std::vector<CellFace>& DistributedMesh::outer_faces() const {
  State& state = *implementation;
  if (!state.derived.outer_faces) {
    const Timer timer("mesh");
    const int n_faces = coarse().element().n_faces;
    std::vector<CellFace>& faces = state.derived.outer_faces.emplace();
    for (int cell = 0; cell < state.n_cells(); ++cell)
      for (int face = 0, outer = state.grid->sides(cell).outer; face < n_faces; ++face)
        if (outer >> face & 1)
          faces.push_back({cell, face});
  }
  return *state.derived.outer_faces;
}

std::vector<bool> DistributedMesh::nodes_of(int group, int degree) const {
  std::vector<bool> flags;
  for (const int label : implementation->label_nodes({implementation->base().groups.at(group)}, degree))
    flags.push_back(label >= 0);
  return share_flags(space(degree), flags);
}

std::vector<bool> DistributedMesh::nodes_of(const std::vector<CellFace>& faces, int degree) const {
  const Space& nodes = space(degree);
  std::vector<bool> flags(nodes.n_cell_nodes());
  for (const auto& [cell, face] : faces)
    for (const int node : nodes.element->face_nodes[face])
      flags[nodes.cell_nodes[std::size_t(cell) * nodes.element->n_nodes + node]] = true;
  return share_flags(nodes, flags);
}

const std::vector<int>& DistributedMesh::bodies() const {
  std::optional<std::vector<int>>& known = implementation->derived.bodies;
  if (!known)
    find_bodies(*implementation);
  return *known;
}

int DistributedMesh::n_bodies() const {
  bodies();
  return implementation->derived.n_bodies;
}

std::vector<double> DistributedMesh::jump_indicators(const Field& field) const {
  if (is_simplex(coarse().type))
    throw std::logic_error("jump_indicators needs quadrilaterals or hexahedra.");
  const Timer timer("error indicators");
  implementation->derived.mapped->move_to(geometry_space().distribute(positions(), dim()), 0);
  return implementation->grid->jump_indicators(field);
}

State& DistributedMesh::state() const {
  return *implementation;
}

} // namespace katachi
