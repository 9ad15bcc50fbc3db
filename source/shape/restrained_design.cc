#include "restrained_design.h"

#include <katachi/base/timer.h>

namespace katachi::shape {

RestrainedDesign::RestrainedDesign(ShapeDesign& free_design, const Body& moving_body, const Motion& allowed,
                                   const Skin& faces, Penalty& limits)
    : design(free_design), body(moving_body), motion(allowed), skin(faces), penalty(limits),
      current_places(skin.gather(positions())) {}

void RestrainedDesign::set_prices(Prices given) {
  prices = std::move(given);
  current_places = skin.gather(positions());
  if (prices.distortion > 0 && !distortion)
    distortion.emplace(body.mesh(), motion, skin, body.unmoved_positions());
  if (bends() && !bending)
    bending.emplace(skin, skin.gather(body.starting_positions()));
  if (!prices.stiffnesses.empty())
    penalty.set_stiffnesses(prices.stiffnesses);
  if (is_stiff())
    design.metric_of_moves().allow_extension();
}

double RestrainedDesign::price_at(const Vector& at, const Places& places) const {
  return (prices.distortion > 0 ? prices.distortion * distortion->value(at) : 0) +
         (bends() ? bending->value(places, prices.bending) : 0);
}

Vector RestrainedDesign::with_prices(Vector values, const Vector& at, const Places& places) const {
  values[0] += price_at(at, places);
  if (!prices.stiffnesses.empty()) {
    const Places move = places - penalty.anchor();
    values[0] += (penalty.pressure(places).squaredNorm() + penalty.bend(move).cwiseProduct(move).sum()) / 2;
  }
  return values;
}

std::vector<Vector> RestrainedDesign::gradients() {
  std::vector<Vector> result = design.gradients();
  const Timer timer("restraint and restrictions");
  if (prices.distortion > 0)
    result[0] += prices.distortion * distortion->gradient(positions());
  if (bends())
    result[0] += skin.spread(bending->differentiate(current_places, prices.bending));
  if (!prices.stiffnesses.empty())
    result[0] += limit_force(penalty.pressure(current_places)) +
                 skin.spread(penalty.bend(current_places - penalty.anchor()));
  return result;
}

void RestrainedDesign::prepare_hessian(const Vector& multipliers) {
  design.prepare_hessian(multipliers);
  if (!is_stiff())
    return;
  SkinRows rows;
  if (prices.distortion > 0) {
    distortion->prepare_hessian(positions());
    distortion->add_rows(rows, prices.distortion);
  }
  if (bends())
    bending->add_rows(rows);
  const Eigen::Index n_nodes = skin.rest.cols();
  preconditioner.emplace(skin, design.metric_of_moves(), rows.matrix(n_nodes),
                         prices.stiffnesses.empty() ? SkinRows().matrix(n_nodes) : penalty.slopes());
}

Vector RestrainedDesign::hessian(const Vector& move) {
  Vector result = design.hessian(move);
  const Timer timer("restraint and restrictions");
  if (prices.distortion > 0)
    result += prices.distortion * distortion->hessian(move);
  if (bends())
    result += skin.spread(bending->hessian(skin.gather(move)));
  if (!prices.stiffnesses.empty())
    result += skin.spread(penalty.bend(skin.gather(move)));
  return result;
}

std::optional<Vector> RestrainedDesign::try_move(const Vector& move) {
  std::optional<Vector> values = design.try_move(move);
  if (values && is_stiff()) {
    const Vector moved = positions() + move;
    values = with_prices(*values, moved, skin.gather(moved));
  }
  return values;
}

void RestrainedDesign::accept_move() {
  design.accept_move();
  current_places = skin.gather(positions());
  if (!prices.stiffnesses.empty())
    penalty.follow(current_places, patience);
}

Vector RestrainedDesign::precondition(const Vector& force, double curvature, const Vector& pressing) {
  return is_stiff() ? preconditioner->apply(force, curvature, pressing) : riesz(force);
}

Vector RestrainedDesign::limit_changes(const Vector& move) const {
  const Places moves = skin.gather(move);
  return penalty.slopes() * moves.reshaped();
}

Vector RestrainedDesign::limit_force(const Vector& weights) const {
  const Vector flat = penalty.slopes().transpose() * weights;
  return skin.spread(flat.reshaped(3, skin.rest.cols()));
}

} // namespace katachi::shape
