#include "normal_supports.h"

#include <katachi/base/parallel.h>

#include <Eigen/Eigenvalues>

namespace katachi {

namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// Normals that turn by more than about 40 degrees at a node make an edge: this is the square of the sine of
/// half that.
constexpr double edge_above = 0.115;
/// A normal within this sine of what other supports hold would lock a smooth joint, and is left out.
constexpr double least_new_part = 0.3;

/// At each node a group's field has the dual of a smooth normal over |N|, the vector that a unit value
/// prescribes on an edge, and the matrix that takes the group's share of a reaction.
constexpr int smooth_dual = 0, edge_vector = 3, share_matrix = 6, n_entries = 15;
const std::string coordinate_duals = "duals of the coordinates";

std::string field_of(std::size_t group) {
  return "duals of normal " + std::to_string(group);
}

std::vector<Expression> vector_in(const std::string& field, int first, int dim) {
  std::vector<Expression> vector;
  for (int i = 0; i < dim; ++i)
    vector.push_back(value_of(field, first + i));
  return vector;
}

/// As face_node_sites, without the hanging nodes, which carry no reaction.
SitesPointer unknowns_of_faces(const Space& space, const std::vector<CellFace>& faces) {
  const Element& element = *space.element;
  const SitesPointer whole = face_node_sites(element, faces);
  Sites sites = {Sites::Kind::faces, {}};
  for (const Sites::Batch& all : whole->batches)
    for (std::size_t k = 0; k < all.rule.points.size(); ++k) {
      Sites::Batch batch = {{{all.rule.points[k]}, {all.rule.weights[k]}}, {}, all.face};
      for (const int cell : all.cells)
        if (space.cell_nodes[std::size_t(cell) * element.n_nodes + element.face_nodes[all.face][k]] <
            space.layout->n_local())
          batch.cells.push_back(cell);
      if (!batch.cells.empty())
        sites.batches.push_back(std::move(batch));
    }
  return std::make_shared<const Sites>(std::move(sites));
}

/// For each local node, the weighted sums over its faces of n and of n n'.
DenseMatrix normal_moments(const Sites& faces, const Space& space, const FieldSet& fields) {
  const Element& element = *space.element;
  DenseMatrix sums = DenseMatrix::Zero(12, space.layout->n_local());
  sample(faces, values_of(field::normal, element.dim), fields, [&](const Sample& site) {
    const auto place = std::find(element.nodes.begin(), element.nodes.end(), site.batch.rule.points[0]);
    const int node =
        space.cell_nodes[std::size_t(site.cell) * element.n_nodes + (place - element.nodes.begin())];
    Vector3d normal = Vector3d::Zero();
    std::copy(site.values.begin(), site.values.end(), normal.data());
    sums.col(node).head<3>() += site.weight * normal;
    sums.col(node).tail<9>() += site.weight * (normal * normal.transpose()).reshaped();
  });
  sums.reshaped() = space.layout->with_ghosts(space.layout->sum_to_owners(sums.reshaped(), 12), 12);
  return sums;
}

/// direction . u = factor * g.
struct Condition {
  Vector3d direction;
  /// -1 for a coordinate.
  int group;
  double factor;
  /// |N|, or 0 on an edge.
  double length;
};

std::vector<Condition> conditions_of(const Vector& moments, int group) {
  const Vector3d sum = moments.head<3>();
  const Matrix3d spread = moments.tail(9).reshaped(3, 3);
  const Eigen::SelfAdjointEigenSolver<Matrix3d> principal(spread);
  const Vector3d& weights = principal.eigenvalues();
  // The faces of a thin wedge have nearly opposite normals, which have little spread but cancel.
  const bool is_wedge = sum.norm() < 0.5 * spread.trace();
  if (weights[1] < edge_above * spread.trace() && !is_wedge)
    return {{sum.normalized(), group, 1, sum.norm()}};
  std::vector<Condition> conditions;
  for (int k = 2; k >= 0 && weights[k] > (is_wedge && k > 0 ? 1e-6 : edge_above / 3) * spread.trace(); --k)
    conditions.push_back(
        {principal.eigenvectors().col(k), group, principal.eigenvectors().col(k).dot(sum) / weights[k], 0});
  return conditions;
}

/// Those conditions that add a direction to the ones before them.
std::vector<Condition> independent(const std::vector<Condition>& all) {
  std::vector<Condition> kept;
  Matrix3d free_part = Matrix3d::Identity();
  for (const Condition& condition : all) {
    const Vector3d part = free_part * condition.direction;
    const bool is_opposed = std::any_of(kept.begin(), kept.end(), [&](const Condition& other) {
      return other.length > 0 && condition.length > 0 && other.direction.dot(condition.direction) < 0;
    });
    if (part.norm() < (is_opposed ? 1e-3 : least_new_part))
      continue;
    kept.push_back(condition);
    free_part -= part * part.transpose() / part.squaredNorm();
  }
  return kept;
}

} // namespace

void NormalSupports::add(const PartSection& boundary, const std::string& key, DataChecks& checks,
                         std::vector<Supports::Support>& supports, Form& prescribed, Form& turning) {
  const DistributedMesh& mesh = discretization.mesh;
  const int dim = discretization.dim;
  const std::vector<CellFace> faces = faces_of(mesh, {boundary.part});
  if (boundary.part.dim != dim - 1 || parallel::any(!interior_faces(mesh, faces).empty()))
    return boundary.section.error(
        key, "only outer faces have an outward normal. Prescribe the components along x, y and z instead.");
  const std::string duals = field_of(groups.size());
  const SitesPointer &on_faces = groups.emplace_back(unknowns_of_faces(discretization.space(), faces)),
                     nodes = node_sites(discretization.space(),
                                        nodes_of(mesh, {boundary.part}, discretization.degree));
  const Expression value = boundary.section.expression(key, discretization.data_scope);
  checks.require(nodes, value, boundary.section.where(key));
  const auto along = [&](const std::string& field, int entry) {
    return dot(values_of(field, dim), vector_in(duals, entry, dim));
  };
  const auto normal_part = [&](const std::string& field) {
    return dot(values_of(field, dim), values_of(field::normal, dim));
  };
  prescribed.add(on_faces, value * along(field::adjoint_reaction, smooth_dual));
  prescribed.add(nodes, value * along(field::adjoint_reaction, edge_vector));
  turning.add(on_faces, -along(field::reaction, smooth_dual) * normal_part(field::adjoint) -
                            along(field::adjoint_reaction, smooth_dual) * normal_part(field::state));
  for (int c = 0; c < dim; ++c)
    supports.push_back({boundary.part, c, nodes, along(field::reaction, share_matrix + 3 * c), value, true});
}

Expression NormalSupports::share_of(const std::string& field, int component) const {
  return dot(values_of(field, discretization.dim),
             vector_in(coordinate_duals, 3 * component, discretization.dim));
}

HeldDirections NormalSupports::orient(const HeldDirections& components, FieldSet& fields) const {
  const Space& space = discretization.space();
  const int n_owned = space.layout->n_owned(), n_local = space.layout->n_local();
  std::map<int, std::vector<Condition>> by_node;
  for (const auto& [node, projector] : components.projectors())
    for (int c = 0; c < discretization.dim; ++c)
      if (projector[4 * std::size_t(c)] == 0)
        by_node[node].push_back({Vector3d::Unit(c), -1, 1, 0});
  for (int group = 0; group < static_cast<int>(groups.size()); ++group) {
    const DenseMatrix moments = normal_moments(*groups[group], space, fields);
    for (int node = 0; node < n_local; ++node)
      if (!moments.col(node).isZero(0))
        for (const Condition& condition : conditions_of(moments.col(node), group))
          by_node[node].push_back(condition);
  }

  HeldDirections held(discretization.dim);
  DenseMatrix of_coordinates = DenseMatrix::Zero(9, n_local);
  std::vector<DenseMatrix> of_groups(groups.size(), DenseMatrix::Zero(n_entries, n_local));
  for (const auto& [node, all] : by_node) {
    const std::vector<Condition> conditions = independent(all);
    const int count = static_cast<int>(conditions.size());
    Matrix3d directions = Matrix3d::Zero(), gram = Matrix3d::Identity();
    for (int k = 0; k < count; ++k) {
      directions.col(k) = conditions[k].direction;
      gram(k, k) = 0;
    }
    gram += directions.transpose() * directions;
    const Matrix3d duals = directions * gram.inverse();
    for (int k = 0; k < count; ++k) {
      const auto& [direction, group, factor, length] = conditions[k];
      held.hold(node, {direction[0], direction[1], direction[2]});
      const Matrix3d share = duals.col(k) * direction.transpose();
      if (group < 0) {
        of_coordinates.col(node) += share.reshaped();
        continue;
      }
      auto entries = of_groups[group].col(node);
      entries.segment<3>(length > 0 ? smooth_dual : edge_vector) +=
          (length > 0 ? 1 / length : factor) * duals.col(k);
      entries.segment<9>(share_matrix) += share.reshaped();
    }
  }
  const auto give = [&](const std::string& name, const DenseMatrix& entries) {
    fields.declare(name, space, static_cast<int>(entries.rows()));
    fields.set(name, entries.leftCols(n_owned).reshaped());
  };
  give(coordinate_duals, of_coordinates);
  for (std::size_t group = 0; group < groups.size(); ++group)
    give(field_of(group), of_groups[group]);
  return held;
}

} // namespace katachi
