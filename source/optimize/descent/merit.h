#pragma once

#include "newton_step.h"

namespace katachi {

/// Judges one step by the augmented Lagrangian of Powell, Hestenes and Rockafellar at fixed multipliers.
/// Newton's model matches it to second order, so full steps are accepted near a solution although they
/// leave curved constraints slightly.
class Merit {
public:
  /// Raises the penalty from `least_penalty` until the step's progress towards feasibility outweighs any
  /// rise of the Lagrangian that it predicts.
  Merit(const Linearization& linear, const Vector& multipliers, const Step& step, double least_penalty);

  double predicted_gain() const { return predicted; }
  /// Whether the model predicts no rise.
  bool is_promising() const { return predicted > -noise; }
  /// Whether the predicted decrease is too small to be seen in the values.
  bool is_lost_in_rounding() const { return predicted < noise; }
  /// Actual over predicted decrease; near 1 where both are only rounding error.
  double ratio(const Vector& new_values) const;

  /// What these values have beyond the model's.
  Vector misses(const Vector& new_values) const;
  /// The ratio if a correction met the constraints as the model expects, at the price of their multipliers.
  double corrected_ratio(const Vector& new_values) const;

private:
  double value(const Vector& values) const;

  const Linearization& linear;
  const Vector& multipliers;
  Vector expected;
  double penalty, predicted = 0, noise;
};

} // namespace katachi
