#include "best_shape.h"

namespace katachi::shape {

void BestShape::offer(Stage& stage, const std::shared_ptr<Body>& body, const ShapeOutcome& outcome) {
  double infeasibility = outcome.state.violation / slack;
  const std::vector<Penalty::Standing> standings = stage.penalty.standings(stage.restrained->places());
  for (std::size_t k = 0; k < stage.n_given_limits; ++k)
    infeasibility = std::max(infeasibility, standings[k].worst / (2 * stage.penalty.limits()[k].tolerance));
  const std::array<double, 3> offered = {
      std::max({1.0, stage.flaw_of_shape().degree, stage.flaw_of_cells().degree / 1.5}),
      std::max(1.0, infeasibility), stage.setup.goals.sense * stage.design->objective()};
  if (own_body && rank < offered)
    return;
  rank = offered;
  own_body = body;
  positions = body->mesh().positions();
  figures = outcome;
}

std::shared_ptr<Body> BestShape::recall(ShapeOutcome& outcome) const {
  outcome.state.relative_gradient_norm = figures.state.relative_gradient_norm;
  outcome.state.violation = figures.state.violation;
  outcome.multipliers = figures.multipliers;
  outcome.restraint = figures.restraint;
  own_body->mesh().positions() = positions;
  return own_body;
}

void BestShape::save(const Body& body, Checkpoint& checkpoint) const {
  if (own_body.get() != &body)
    return;
  checkpoint.shared["best shape"] = body.mesh().pack(positions, body.mesh().dim());
  checkpoint.put("best figures",
                 {rank[0], rank[1], rank[2], figures.state.relative_gradient_norm, figures.state.violation,
                  figures.restraint, double(figures.state.iteration)});
  checkpoint.put("best multipliers", {figures.multipliers.begin(), figures.multipliers.end()});
}

void BestShape::restore(const std::shared_ptr<Body>& body, const Checkpoint& checkpoint) {
  if (!checkpoint.shared.count("best shape"))
    return;
  own_body = body;
  positions = body->mesh().unpack(checkpoint.share("best shape"), body->mesh().dim());
  const std::vector<double> numbers = checkpoint.numbers("best figures"),
                            multipliers = checkpoint.numbers("best multipliers");
  std::size_t next = 0;
  for (double* number : {&rank[0], &rank[1], &rank[2], &figures.state.relative_gradient_norm,
                         &figures.state.violation, &figures.restraint})
    *number = numbers.at(next++);
  figures.state.iteration = static_cast<int>(numbers.at(next));
  figures.multipliers = Eigen::Map<const Vector>(multipliers.data(), Eigen::Index(multipliers.size()));
}

} // namespace katachi::shape
