#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/mesh/refine.h>

#include "../serial/point_algebra.h"
#include "messages.h"
#include "partition.h"
#include "state.h"

#include <climits>

namespace katachi {

using namespace distributed;
using namespace meshing;

namespace {

using Field = DistributedMesh::Field;

/// For each node of a child with these vertices, the weights of its parent's nodes.
std::vector<std::vector<double>> weights_in_parent(const Element& element,
                                                   const std::vector<Point>& vertices) {
  std::vector<std::vector<double>> weights;
  for (const Point& node : element.nodes) {
    Point place = vertices[0];
    for (int d = 0; d < element.dim; ++d)
      place += node[d] * (vertices[d + 1] - vertices[0]);
    weights.push_back(element.values(place));
  }
  return weights;
}

/// The field's values on the children of this rank's cells, in rising order for each child's owner.
ByRank<double> values_on_children(State& state, const Field& field, const RefinedMesh& refined,
                                  const std::vector<int>& owners) {
  const Space& space = state.grid->space(field.degree);
  const Element& element = *space.element;
  const Vector values = space.distribute(field.owned, field.components);
  std::map<std::vector<Point>, std::vector<std::vector<double>>> known_weights;
  ByRank<double> sent(parallel::size());
  for (std::size_t child = 0; child < owners.size(); ++child) {
    const auto [parent, end] = state.derived.ranges[child >> state.dim];
    if (parent == end)
      continue;
    const Point* const vertices = &refined.vertices_in_parent[child * element.n_vertices];
    const auto [known, is_new] = known_weights.try_emplace({vertices, vertices + element.n_vertices});
    if (is_new)
      known->second = weights_in_parent(element, known->first);
    const int* const nodes = &space.cell_nodes[std::size_t(parent) * element.n_nodes];
    for (const std::vector<double>& weights : known->second)
      for (int c = 0; c < field.components; ++c) {
        // Differences keep old nodes and constant coordinates exact.
        const auto at = [&](auto node) { return values[Eigen::Index(nodes[node]) * field.components + c]; };
        const double origin = at(std::max_element(weights.begin(), weights.end()) - weights.begin());
        double offset = 0;
        for (int node = 0; node < element.n_nodes; ++node)
          offset += weights[node] * (at(node) - origin);
        sent[owners[child]].push_back(origin + offset);
      }
  }
  return sent;
}

/// deal.II refines no fully distributed triangulation, and its split of tetrahedra degrades them.
void split_simplices(State& state, std::vector<Field>& fields) {
  // Only the root may have the Geometry, and all ranks must make the same cells.
  Mesh base = state.base();
  base.geometry = nullptr;
  RefinedMesh refined = refine_simplices(base);
  const std::vector<int> parents_owners = state.owners, owners = share_out(refined.mesh);
  std::vector<ByRank<double>> received;
  for (const Field& field : fields)
    received.push_back(distributed::exchange(values_on_children(state, field, refined, owners)));
  state.replace_base(std::move(refined.mesh), owners);

  for (std::size_t k = 0; k < fields.size(); ++k) {
    const Space& space = state.grid->space(fields[k].degree);
    const std::size_t n_nodes = space.element->n_nodes, components = fields[k].components;
    Vector values(space.n_cell_nodes() * components);
    std::vector<std::size_t> next(parallel::size());
    for (std::size_t child = 0; child < owners.size(); ++child) {
      const auto [cell, end] = state.derived.ranges[child];
      const int sender = parents_owners[child >> state.dim];
      for (std::size_t i = cell * n_nodes; i < end * n_nodes; ++i, next[sender] += components)
        std::copy_n(&received[k][sender][next[sender]], components,
                    &values[space.cell_nodes[i] * components]);
    }
    fields[k].owned = values.head(space.layout->n_owned() * components);
  }
}

/// For each node a number that its position determines, with no pattern that interpolation could follow. So
/// the nodes that a refinement keeps are those whose interpolated stamp still fits their position.
Vector stamps_of(const Vector& positions, int dim) {
  Vector stamps(positions.size() / dim);
  for (Eigen::Index node = 0; node < stamps.size(); ++node) {
    std::array<double, 3> place{};
    for (int d = 0; d < dim; ++d)
      place[d] = positions[node * dim + d] + 0.0;
    stamps[node] = double(std::hash<std::string_view>()({reinterpret_cast<char*>(&place), sizeof place}));
  }
  return stamps;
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

  const bool moves = onto_geometry && parallel::any(parallel::is_root() && coarse().geometry);
  state.untie(carried);
  std::vector<Field> fields = carried;
  fields.push_back({coarse().order, dim(), positions()});
  if (moves)
    fields.push_back({coarse().order, 1, stamps_of(positions(), dim())});
  is_simplex(coarse().type) ? split_simplices(state, fields) : state.refine_forest(marked, fields);
  std::move(fields.begin(), fields.begin() + std::ptrdiff_t(carried.size()), carried.begin());
  positions() = std::move(fields[carried.size()].owned);
  if (moves)
    move_onto_geometry(state,
                       fields.back().owned.cwiseNotEqual(stamps_of(positions(), dim())).cast<double>());
  state.tie(carried);
}

} // namespace katachi
