#pragma once

#include <katachi/output/checkpoint.h>

#include "progress.h"
#include "stage.h"

namespace katachi::shape {

/// What a run that does not converge returns: of its sound shapes that meet the constraints and the
/// restrictions, the one with the best objective; failing those, the one nearest to meeting them. All calls
/// are collective.
class BestShape {
public:
  /// Constraints count as met to this share.
  static constexpr double slack = 1e-3;

  /// Considers the stage's present shape, which is on this body.
  void offer(Stage& stage, const std::shared_ptr<Body>& body, const ShapeOutcome& outcome);
  /// Gives the figures of the best shape to `outcome`, and moves its body there. Returns that body.
  std::shared_ptr<Body> recall(ShapeOutcome& outcome) const;
  /// -1 before the first offer.
  int iteration() const { return own_body ? figures.state.iteration : -1; }

  /// One on an earlier mesh than `body` is not saved.
  void save(const Body& body, Checkpoint& checkpoint) const;
  void restore(const std::shared_ptr<Body>& body, const Checkpoint& checkpoint);

private:
  /// Lower is better: unsoundness, infeasibility, the objective.
  std::array<double, 3> rank;
  std::shared_ptr<Body> own_body;
  Vector positions;
  ShapeOutcome figures;
};

} // namespace katachi::shape
