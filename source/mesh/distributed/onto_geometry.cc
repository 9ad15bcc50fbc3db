#include <katachi/base/log.h>
#include <katachi/mesh/quality.h>

#include "../serial/curving.h"
#include "../serial/point_algebra.h"
#include "../serial/topology.h"
#include "messages.h"
#include "state.h"

#include <bitset>

namespace katachi::distributed {

using namespace meshing;

namespace {

/// Averages the shifts that cells and ranks propose for the local nodes.
class Proposals {
public:
  Proposals(const NodeLayout& nodes, int dimension)
      : layout(nodes), dim(dimension), sums(Vector::Zero(Eigen::Index(layout.n_local()) * (dim + 1))) {}

  void add(Eigen::Index node, const Point& shift) {
    for (int d = 0; d < dim; ++d)
      sums[node * (dim + 1) + d] += shift[d];
    sums[node * (dim + 1) + dim] += 1;
  }

  /// Sets the shifts of the owned nodes that are still free and have a proposal; those are free no more.
  void settle(Vector& free, Vector& shifts) const {
    const Vector totals = layout.sum_to_owners(sums, dim + 1);
    for (Eigen::Index node = 0; node < free.size(); ++node)
      if (const double count = totals[node * (dim + 1) + dim]; count > 0 && free[node] > 0) {
        shifts.segment(node * dim, dim) = totals.segment(node * (dim + 1), dim) / count;
        free[node] = 0;
      }
  }

private:
  const NodeLayout& layout;
  int dim;
  Vector sums;
};

struct Question {
  std::int64_t global;
  /// The entity, plus the number of entities for a node on one of its edges.
  int label;
  Point point;
};

/// On the root, which alone has the Geometry. Ranks may see different entities at a node.
ByRank<Point> project(const Mesh& mesh, const ByRank<Question>& questions) {
  std::map<std::int64_t, Question> nodes;
  for (const std::vector<Question>& list : questions)
    for (const Question& question : list) {
      int& label = nodes.try_emplace(question.global, question).first->second.label;
      label = std::max(label, question.label);
    }
  std::vector<Point> points;
  std::vector<int> entities;
  for (const auto& [global, node] : nodes) {
    points.push_back(node.point);
    entities.push_back(node.label % static_cast<int>(mesh.entities.size()));
  }
  parallel::on_root([&] { mesh.geometry->project(points, entities); });
  auto point = points.begin();
  for (auto& [global, node] : nodes)
    node.point = *point++;
  return map_lists(
      questions, [&](const Question& question) { return nodes.at(question.global).point - question.point; });
}

Proposals shifts_onto_entities(State& state, const Space& space, const Vector& is_new) {
  const std::vector<Mesh::Entity>& entities = state.base().entities;
  std::vector<Group> groups(2 * entities.size());
  for (std::size_t e = 0; e < entities.size(); ++e) {
    groups[e].faces = entities[e].faces;
    groups[entities.size() + e].edges = entities[e].edges;
  }
  const std::vector<int> labels = state.label_nodes(groups, state.coarse.order);
  const NodeLayout& layout = *space.layout;
  const Vector positions = layout.with_ghosts(state.positions, state.dim),
               wanted = layout.with_ghosts(is_new, 1);
  std::vector<int> nodes;
  std::vector<Question> questions;
  for (int node = 0; node < layout.n_local(); ++node)
    if (labels[node] >= 0 && wanted[node] > 0) {
      nodes.push_back(node);
      questions.push_back({layout.global_index(node), labels[node], {}});
      std::copy_n(&positions[Eigen::Index(node) * state.dim], state.dim, questions.back().point.begin());
    }
  const std::vector<Point> shifts = ask<Point>(
      questions, [](const Question&) { return 0; },
      [&](const ByRank<Question>& all) { return project(state.coarse, all); });
  Proposals proposals(layout, state.dim);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    proposals.add(nodes[i], shifts[i]);
  return proposals;
}

/// Transfinite interpolation for the middles of faces (n_axes = 2) or cells (3): of second-order cells, or
/// of the parents of first-order ones. Either is the mean of estimates from the corners, each of which
/// completes the parallelogram or parallelepiped between that corner and the middle.
Proposals shifts_of_middles(const State& state, const Space& space, const Vector& shifts,
                            std::size_t n_axes) {
  const Element& element = *space.element;
  const int dim = state.dim, n_corners = element.n_vertices, n_local = space.layout->n_local();
  // From a corner, the node that lies a step inwards along the axes with these bits.
  std::array<std::array<int, 8>, 8> step{};
  for (int corner = 0; corner < n_corners; ++corner)
    for (int axes = 0; axes < n_corners; ++axes)
      step[corner][axes] =
          element.degree == 1
              ? corner ^ axes
              : node_at(element, 0.5 * (element.nodes[corner] + element.nodes[corner ^ axes]));
  const Vector known = space.distribute(shifts, dim);
  Proposals proposals(*space.layout, dim);
  const auto propose = [&](const int* nodes, const std::array<int, 8>& from_corner, int axes) {
    Point shift{};
    for (int fewer = 0; fewer < axes; ++fewer)
      for (int d = 0; (fewer & axes) == fewer && d < dim; ++d)
        shift[d] += (std::bitset<3>(axes ^ fewer).count() % 2 == 1 ? 1 : -1) *
                    known[Eigen::Index(nodes[from_corner[fewer]]) * dim + d];
    proposals.add(nodes[from_corner[axes]], shift);
  };
  for (std::size_t cell = 0; cell < state.leaves().size(); ++cell) {
    const int* nodes = &space.cell_nodes[cell * element.n_nodes];
    const Leaf& leaf = state.leaves()[cell];
    for (int corner = 0; corner < n_corners; ++corner)
      if (element.degree == 2 || (leaf.path > 1 && corner == leaf.child_index(dim)))
        for (int axes = 0; axes < n_corners; ++axes)
          if (std::bitset<3>(axes).count() == n_axes && nodes[step[corner][axes]] < n_local)
            propose(nodes, step[corner], axes);
  }
  return proposals;
}

/// Returns whether every node went the whole way.
bool move_safely(State& state, const Space& space, Vector shifts) {
  constexpr double fair_share = 0.2, retreat = 0.7;
  constexpr int most_retreats = 7;
  const int dim = state.dim, n_nodes = space.element->n_nodes, n_owned = space.layout->n_owned();
  const auto qualities = [&] {
    return cell_qualities(*space.element, space.cell_nodes, space.distribute(state.positions, dim).data());
  };
  const std::vector<double> before = qualities();
  const Vector start = state.positions;
  std::vector<int> retreats(n_owned);
  for (bool whole_way = true;; whole_way = false) {
    state.positions = start + shifts;
    const std::vector<double> after = qualities();
    std::vector<bool> crushed(space.n_cell_nodes());
    for (std::size_t i = 0; i < space.cell_nodes.size(); ++i)
      if (!(after[i / n_nodes] >= fair_share * before[i / n_nodes]))
        crushed[space.cell_nodes[i]] = true;
    crushed = share_flags(space, crushed);
    bool retreated = false;
    for (Eigen::Index node = 0; node < n_owned; ++node)
      if (auto shift = shifts.segment(node * dim, dim); crushed[node] && !shift.isZero(0)) {
        if (++retreats[node] > most_retreats)
          shift.setZero();
        shift *= retreat;
        retreated = true;
      }
    if (!parallel::any(retreated))
      return whole_way;
  }
}

} // namespace

void move_onto_geometry(State& state, const Vector& is_new) {
  const Space& space = state.grid->space(state.coarse.order);
  Vector free = is_new, shifts = Vector::Zero(state.positions.size());
  if (state.grid->has_manifolds()) {
    shifts = state.grid->positions_on_manifolds() - state.positions;
  } else {
    shifts_onto_entities(state, space, is_new).settle(free, shifts);
    for (int n_axes = 2; n_axes <= state.dim && !is_simplex(state.coarse.type); ++n_axes)
      shifts_of_middles(state, space, shifts, n_axes).settle(free, shifts);
  }
  if (!move_safely(state, space, std::move(shifts)))
    log::notice(nodes_stay_off);
}

} // namespace katachi::distributed
