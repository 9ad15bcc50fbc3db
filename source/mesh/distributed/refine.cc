#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/mesh/refine.h>

#include "../serial/point_algebra.h"
#include "remote_cells.h"
#include "state.h"

#include <climits>

namespace katachi {

using namespace distributed;
using namespace meshing;

namespace {

/// A cell within its parent's reference cell: its first vertex, and its axes.
using Embedding = std::array<Point, 4>;

/// Where the cells come from after a refinement. A cell that was not split is its own parent.
struct Descent {
  std::vector<CellAddress> parents;
  /// For each cell, an index into `embeddings`.
  std::vector<int> kinds;
  std::vector<Embedding> embeddings;

  void add_kind(const Embedding& embedding) {
    kinds.push_back(
        static_cast<int>(std::find(embeddings.begin(), embeddings.end(), embedding) - embeddings.begin()));
    if (kinds.back() == static_cast<int>(embeddings.size()))
      embeddings.push_back(embedding);
  }
};

Descent split_simplices(State& state) {
  const std::vector<Leaf> before = state.leaves;
  // Only the root may have the Geometry, and all ranks must make the same cells.
  Mesh base = state.base();
  base.geometry = nullptr;
  RefinedMesh refined = refine_simplices(base);
  state.replace_base(std::move(refined.mesh));

  Descent descent;
  std::vector<Leaf> parents;
  for (const Leaf& leaf : state.leaves) {
    parents.push_back({leaf.base >> state.dim});
    const Point* vertices = &refined.vertices_in_parent[leaf.base * (state.dim + 1)];
    Embedding embedding = {vertices[0]};
    for (int d = 1; d <= state.dim; ++d)
      embedding[d] = vertices[d] - vertices[0];
    descent.add_kind(embedding);
  }
  descent.parents = locate(before, parents);
  return descent;
}

Descent split_forest(State& state, const std::vector<bool>* marked) {
  const std::vector<Leaf> before = state.leaves;
  state.refine_forest(marked);

  const Element& element = state.coarse.element();
  std::vector<Leaf> candidates;
  for (const Leaf& leaf : state.leaves)
    candidates.insert(candidates.end(), {leaf, leaf.parent(state.dim)});
  const std::vector<CellAddress> found = locate(before, candidates);
  Descent descent;
  for (std::size_t cell = 0; cell < state.leaves.size(); ++cell) {
    const bool is_child = found[2 * cell].rank < 0;
    descent.parents.push_back(found[2 * cell + (is_child ? 1 : 0)]);
    if (descent.parents.back().rank < 0)
      throw std::logic_error("p4est has split a cell twice in one refinement.");
    Embedding embedding{};
    if (is_child)
      embedding[0] = 0.5 * element.nodes[state.leaves[cell].child_index(state.dim)];
    for (int d = 0; d < state.dim; ++d)
      embedding[d + 1][d] = is_child ? 0.5 : 1;
    descent.add_kind(embedding);
  }
  return descent;
}

/// For each node of the embedded cell, the parent's nodes with their weights. A node that was there before
/// gets the weight one exactly.
std::vector<std::vector<std::pair<int, double>>> weights_in(const Element& element,
                                                            const Embedding& embedding) {
  std::vector<std::vector<std::pair<int, double>>> lines;
  for (const Point& p : element.nodes) {
    const std::vector<double> weights =
        element.values(embedding[0] + p[0] * embedding[1] + p[1] * embedding[2] + p[2] * embedding[3]);
    auto& line = lines.emplace_back();
    for (int node = 0; node < element.n_nodes; ++node)
      if (std::abs(weights[node]) > 1e-13)
        line.emplace_back(node, weights[node]);
    if (line.size() == 1)
      line[0].second = 1;
  }
  return lines;
}

/// An owned vector, whose values at each node are set by evaluate(parent's values, weights, result).
template <typename Evaluate>
Vector transfer(const CellValues& before, const Descent& descent, const Space& space,
                const Evaluate& evaluate) {
  const CellValues parents = before.fetch(descent.parents);
  std::vector<std::vector<std::vector<std::pair<int, double>>>> weights;
  for (const Embedding& embedding : descent.embeddings)
    weights.push_back(weights_in(*space.element, embedding));
  const int n_owned = space.layout->n_owned(), n_nodes = before.n_nodes;
  Vector owned(Eigen::Index(n_owned) * before.components);
  std::vector<bool> done(n_owned);
  for (std::size_t i = 0; i < space.cell_nodes.size(); ++i)
    if (const int node = space.cell_nodes[i]; node < n_owned && !done[node]) {
      done[node] = true;
      evaluate(parents.on(i / n_nodes), weights[descent.kinds[i / n_nodes]][i % n_nodes],
               &owned[Eigen::Index(node) * before.components]);
    }
  return owned;
}

Vector interpolate(const CellValues& before, const Descent& descent, const Space& space) {
  return transfer(before, descent, space, [](const auto& parent, const auto& weights, double* result) {
    // Differences keep a constant coordinate exact, so that flat boundaries stay flat.
    for (int c = 0; c < parent.rows(); ++c) {
      const double origin = parent(c, weights[0].first);
      double offset = 0;
      for (const auto& [node, weight] : weights)
        offset += weight * (parent(c, node) - origin);
      result[c] = origin + offset;
    }
  });
}

CellValues hanging_flags(const Space& space) {
  Vector flags = Vector::Ones(space.n_cell_nodes());
  flags.head(space.layout->n_local()).setZero();
  return {space.cell_nodes, space.element->n_nodes, flags, 1};
}

} // namespace

void DistributedMesh::refine(const std::vector<bool>* marked, bool onto_geometry,
                             std::vector<Field>& carried) {
  const Timer timer("mesh");
  State& state = *implementation;
  if (marked && is_simplex(coarse().type))
    throw InputError("Adaptive refinement needs quadrilaterals or hexahedra, and this mesh has " +
                     std::string(dim() == 2 ? "triangles" : "tetrahedra") +
                     ". Refine uniformly, or recombine the cells when meshing.");
  if (marked && static_cast<int>(marked->size()) != n_cells())
    throw std::logic_error("refine needs one mark for each cell.");
  // deal.II and the layouts count nodes in 32 bits.
  if (!marked && n_global_cells() > (INT_MAX >> dim()))
    throw InputError("A mesh of " + std::to_string(n_global_cells()) +
                     " cells is too large to refine again. Ask for fewer refinements.");

  std::vector<CellValues> fields;
  fields.reserve(carried.size());
  for (const Field& field : carried)
    fields.push_back(by_cell(space(field.degree), field.owned, field.components));
  const CellValues old_positions = by_cell(geometry_space(), positions(), dim());
  const CellValues was_hanging = hanging_flags(geometry_space());

  const Descent descent = is_simplex(coarse().type) ? split_simplices(state) : split_forest(state, marked);
  positions() = interpolate(old_positions, descent, geometry_space());
  for (std::size_t i = 0; i < carried.size(); ++i)
    carried[i].owned = interpolate(fields[i], descent, space(carried[i].degree));

  if (onto_geometry && parallel::any(parallel::is_root() && coarse().geometry))
    move_onto_geometry(state, transfer(was_hanging, descent, geometry_space(),
                                       [](const auto& hung, const auto& weights, double* is_new) {
                                         *is_new = weights.size() > 1 ? 1 : hung(0, weights[0].first);
                                       }));
}

} // namespace katachi
