#include "penalty.h"

#include <katachi/base/error.h>
#include <katachi/base/timer.h>

#include <algorithm>

namespace katachi::shape {

namespace {

void add_curvature(const Condition& condition, double force, std::vector<Eigen::Triplet<double>>& entries) {
  if (force == 0 || condition.curvature.isZero(0))
    return;
  const Vector3d direction = condition.terms[0].slope.normalized();
  for (const SkinRows::Term& row : condition.terms)
    for (const SkinRows::Term& column : condition.terms)
      for (int k = 0; k < 9; ++k)
        entries.emplace_back(3 * row.node + k % 3, 3 * column.node + k / 3,
                             force * row.slope.dot(direction) * column.slope.dot(direction) *
                                 condition.curvature(k));
}

} // namespace

Penalty::Penalty(const Skin& faces, std::vector<Limit> limits)
    : skin(faces), all(std::move(limits)), stiffness_of(all.size()) {}

void Penalty::add(Limit limit) {
  all.push_back(std::move(limit));
  stiffness_of.push_back(0);
}

void Penalty::linearize(const Places& places) {
  const Timer timer("restraint and restrictions");
  linearized_at = places;
  rows.clear();
  forces.conservativeResizeLike(DenseMatrix::Zero(places.cols(), Eigen::Index(all.size())));
  SkinRows slopes;
  std::vector<Eigen::Triplet<double>> bends;
  for (const bool two_sided : {true, false}) {
    n_two_sided = Eigen::Index(rows.size());
    for (int k = 0; k < static_cast<int>(all.size()); ++k)
      try {
        const Conditions conditions =
            all[k].is_two_sided == two_sided ? all[k].conditions(places) : Conditions();
        Vector counts = Vector::Zero(places.cols());
        for (const Condition& condition : conditions)
          ++counts[condition.terms[0].node];
        for (const Condition& condition : conditions) {
          const int node = condition.terms[0].node;
          // A pattern binds the nodes that move, and leaves fixed ones as they are.
          if (two_sided && !skin.can_move[node])
            continue;
          const bool can_move =
              std::any_of(condition.terms.begin(), condition.terms.end(),
                          [&](const SkinRows::Term& term) { return skin.can_move[term.node]; });
          rows.push_back({k, node, condition.excess, condition.area, can_move});
          slopes.add(condition.terms);
          add_curvature(condition, forces(node, k) / counts[node], bends);
        }
      } catch (const InputError& error) {
        throw InputError(all[k].where + ": " + error.what());
      }
  }
  plain = slopes.matrix(places.cols());
  curvature.resize(places.size(), places.size());
  curvature.setFromTriplets(bends.begin(), bends.end());
  set_stiffnesses(stiffness_of);
}

void Penalty::follow(const Places& places, double patience) {
  // A linearization errs by about the square of the move over an edge's length: here a thousandth of an edge.
  constexpr double close = 0.03;
  const Vector moves = (places - linearized_at).colwise().norm();
  const Vector pressures = pressure(places);
  DenseMatrix present = DenseMatrix::Zero(forces.rows(), forces.cols());
  for (int r = 0; r < pressures.size(); ++r)
    present(rows[r].node, rows[r].limit) += weights[r] * pressures[r];
  // The curvature's term with the forces of a rough step would hold the shape back.
  if ((moves.array() <= patience * close * skin.node_sizes.array()).all() &&
      forces.norm() <= 2 * present.norm())
    return;
  forces = present;
  linearize(places);
}

Places Penalty::bend(const Places& move) const {
  const Vector flat = curvature * move.reshaped();
  return flat.reshaped(3, move.cols());
}

void Penalty::set_stiffnesses(const std::vector<double>& stiffnesses) {
  stiffness_of = stiffnesses;
  weights.resize(Eigen::Index(rows.size()));
  for (int r = 0; r < weights.size(); ++r)
    weights[r] =
        rows[r].can_move ? std::sqrt(stiffness_of[rows[r].limit] * rows[r].area / skin.free_area) : 0;
  weighted = weights.asDiagonal() * plain;
}

Vector Penalty::excess(const Places& places) const {
  const Places move = places - linearized_at;
  Vector result = plain * move.reshaped();
  for (int r = 0; r < result.size(); ++r)
    result[r] += rows[r].excess;
  return result;
}

DesignProblem::Limits Penalty::at(const Places& places) const {
  return {weights.cwiseProduct(excess(places)), n_two_sided};
}

Vector Penalty::pressure(const Places& places) const {
  Vector result = at(places).excess;
  result.tail(result.size() - n_two_sided) = result.tail(result.size() - n_two_sided).cwiseMax(0);
  return result;
}

std::vector<Penalty::Standing> Penalty::standings(const Places& places) const {
  std::vector<Standing> result(all.size());
  const Vector values = excess(places);
  for (int r = 0; r < values.size(); ++r) {
    const double value = r < n_two_sided ? std::abs(values[r]) : values[r];
    const bool is_hopeless = !rows[r].can_move && value > all[rows[r].limit].tolerance;
    Standing& standing = result[rows[r].limit];
    if (std::pair(is_hopeless, value) > std::pair(standing.is_hopeless, standing.worst))
      standing = {value, places.col(rows[r].node), is_hopeless};
  }
  return result;
}

std::vector<bool> Penalty::pressed_nodes(const Places& places) const {
  std::vector<bool> is_pressed(places.cols());
  const Vector values = excess(places);
  for (Eigen::Index r = n_two_sided; r < values.size(); ++r)
    for (SkinMatrix::InnerIterator entry(plain, r); entry && values[r] > 0; ++entry)
      is_pressed[entry.col() / 3] = true;
  return is_pressed;
}

} // namespace katachi::shape
