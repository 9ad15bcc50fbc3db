#include "price_check.h"

namespace katachi::shape {

namespace {

/// A sum of a limit's conditions with uneven weights, so that nothing cancels by symmetry, and its
/// derivative.
std::pair<double, double> weighted_excess(const Conditions& conditions, const Places& move) {
  double sum = 0, slope = 0;
  for (const Condition& condition : conditions) {
    const double weight = (2 + std::sin(double(&condition - conditions.data()))) * condition.divisor;
    sum += weight * condition.excess;
    for (const SkinRows::Term& term : condition.terms)
      slope += weight * term.slope.dot(move.col(term.node));
  }
  return {sum, slope};
}

} // namespace

std::vector<TaylorResult> check_prices(Stage& stage, const ShapeOptions& options) {
  const DistributedMesh& mesh = stage.body.mesh();
  const Skin& skin = stage.skin;
  const double length = stage.motion.feature_length();
  const auto wave = [&](double wavelength, double height) {
    Vector field = wavy_field(mesh.positions(), mesh.dim(), wavelength);
    stage.motion.restraints().project(field);
    return Vector(height * field);
  };
  const double height = 0.1 * skin.node_sizes.minCoeff();
  const Vector positions = mesh.positions() + wave(0.6 * length, height), move = wave(length, height);
  const Places places = skin.gather(positions), moves = skin.gather(move);

  std::vector<TaylorClaim> claims;
  std::vector<std::function<double(double)>> functions;
  std::optional<Distortion> distortion;
  if (options.restraint > 0) {
    distortion.emplace(mesh, stage.motion, skin, stage.body.unmoved_positions());
    distortion->prepare_hessian(positions);
    functions.emplace_back([&](double t) { return distortion->value(positions + t * move); });
    claims.push_back({"distortion", functions.back()(0), dot(distortion->gradient(positions), move),
                      dot(distortion->hessian(move), move)});
  }
  Bending bending(skin, stage.start);
  const Bending::Weights weights = {length * length, 1};
  if (options.restraint > 0 || options.smoothing_radius > 0) {
    const double slope = bending.differentiate(places, weights).cwiseProduct(moves).sum();
    functions.emplace_back([&](double t) { return bending.value(places + t * moves, weights); });
    claims.push_back(
        {"bending", functions.back()(0), slope, bending.hessian(moves).cwiseProduct(moves).sum()});
  }
  for (const Limit& limit : stage.penalty.limits()) {
    if (!limit.has_exact_slopes)
      continue;
    const Conditions conditions = limit.conditions(places);
    const auto [value, slope] = weighted_excess(conditions, moves);
    // A step that changes which faces oppose each other is too long to tell anything.
    functions.emplace_back([&, count = conditions.size()](double t) {
      const Conditions moved = limit.conditions(places + t * moves);
      return moved.size() == count ? weighted_excess(moved, moves).first : NAN;
    });
    claims.push_back({"restriction " + limit.restriction + " " +
                          std::to_string(&limit - stage.penalty.limits().data() + 1),
                      value, slope});
  }
  const auto values_at = [&](double t) {
    std::vector<double> values;
    for (const auto& function : functions)
      values.push_back(function(t));
    return values;
  };
  return claims.empty() ? std::vector<TaylorResult>() : taylor_test(claims, values_at, 1);
}

} // namespace katachi::shape
