#include "merit.h"

#include <algorithm>

namespace katachi {

namespace {

/// The sum of the squared distances to the constraints that are violated.
double infeasibility(const Linearization& linear, const Vector& values) {
  double sum = 0;
  for (int i = 0; i < linear.n_constraints(); ++i)
    if (linear.squared_constraint_norm(i) > 0 && (linear.is_equality(i) || values[i + 1] > 0))
      sum += values[i + 1] * values[i + 1] / linear.squared_constraint_norm(i);
  return sum;
}

} // namespace

Merit::Merit(const Linearization& model, const Vector& estimates, const Step& step, double least_penalty)
    : linear(model), multipliers(estimates), penalty(least_penalty), noise(std::abs(model.values()[0])) {
  constexpr double relative_noise = 1e-11;
  for (int i = 0; i < linear.n_constraints(); ++i)
    noise += std::abs(multipliers[i]) * linear.scale(i);
  noise *= relative_noise;

  expected = linear.values() + linear.changes(step.move);
  expected[0] += step.curvature / 2;
  const double progress = infeasibility(linear, linear.values()) - infeasibility(linear, expected);
  constexpr int most_raises = 30;
  for (int raise = 0;; ++raise, penalty *= 4) {
    predicted = value(linear.values()) - value(expected);
    if (progress <= 0 || predicted + noise >= penalty * progress / 4 || raise == most_raises)
      break;
  }
}

double Merit::value(const Vector& values) const {
  double sum = values[0];
  for (int i = 0; i < linear.n_constraints(); ++i) {
    if (linear.squared_constraint_norm(i) <= 0)
      continue;
    const double weight = penalty / linear.squared_constraint_norm(i);
    const double f =
        linear.is_equality(i) ? values[i + 1] : std::max(values[i + 1], -multipliers[i] / weight);
    sum += f * (multipliers[i] + weight * f / 2);
  }
  return sum;
}

double Merit::ratio(const Vector& new_values) const {
  return (value(linear.values()) - value(new_values) + 2 * noise) / (predicted + 2 * noise);
}

Vector Merit::misses(const Vector& new_values) const {
  return new_values - expected;
}

double Merit::corrected_ratio(const Vector& new_values) const {
  Vector corrected = expected;
  corrected[0] = new_values[0] + multipliers.dot(misses(new_values).tail(multipliers.size()));
  return ratio(corrected);
}

} // namespace katachi
