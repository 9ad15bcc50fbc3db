#pragma once

#include <katachi/optimize/design_problem.h>

#include <functional>
#include <vector>

namespace katachi {

/// The inverse Hessian of L-BFGS, from the last moves and the changes of force that they caused.
class SecantMemory {
public:
  SecantMemory(const DesignProblem& design, std::vector<Vector> stored)
      : problem(design), pairs(std::move(stored)) {}

  bool empty() const { return pairs.empty(); }
  void clear() { pairs.clear(); }
  /// The pair must have positive curvature.
  void add(const Vector& move, const Vector& force_change);
  /// The two-loop recursion. `first_guess` is an inverse Hessian up to a factor.
  Vector apply(Vector force, const std::function<Vector(const Vector&)>& first_guess) const;
  /// Move, change of force, move... oldest first.
  const std::vector<Vector>& stored() const { return pairs; }

private:
  const DesignProblem& problem;
  std::vector<Vector> pairs;
};

} // namespace katachi
