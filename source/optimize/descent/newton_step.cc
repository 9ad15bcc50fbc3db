#include "newton_step.h"

#include <katachi/base/log.h>

#include <algorithm>

namespace katachi {

namespace {

constexpr int most_inner_iterations = 500;
constexpr int most_active_set_changes = 20;

/// Keeps directions conjugate to the first ones and the last. The short recurrence soon loses that, to
/// rounding and to rough solves; it then takes more iterations, and its result depends on the number of
/// ranks.
class Conjugation {
public:
  /// `image` is the operator's product with the direction, divided by their dot product.
  void add(Vector direction, Vector image) {
    constexpr std::size_t most_kept = 40;
    if (kept.size() == most_kept)
      kept.pop_back();
    kept.emplace_back(std::move(direction), std::move(image));
  }

  Vector conjugate(const DesignProblem& problem, Vector move) const {
    for (const auto& [direction, image] : kept)
      move -= problem.dot(image, move) * direction;
    return move;
  }

private:
  std::vector<std::pair<Vector, Vector>> kept;
};

/// The model's minimum with the active constraints as equalities; `model_force` receives its derivative
/// there.
Step constrained_minimum(DesignProblem& problem, const Linearization& linear,
                         const Linearization::ActiveSet& active, const StepControl& control,
                         Vector& model_force) {
  Step step;
  step.move = limited_restoration(problem, linear, active, control.reach);
  Vector hessian_move = active.empty() ? Vector::Zero(step.move.size()) : problem.hessian(step.move);
  model_force = linear.force(Vector::Zero(0)) + hessian_move + control.damping * problem.metric(step.move);

  // Only the tangent part of the residual is kept, so that rounding errors shrink along with it.
  Vector residual = active.empty() ? Vector(-model_force) : -linear.tangent_part(active, model_force);
  Vector direction = active.empty() ? Vector(-linear.gradient(Vector::Zero(0))) : problem.riesz(residual);
  double squared_norm = problem.dot(residual, direction);
  const double target = control.forcing * control.forcing * squared_norm;
  Conjugation earlier;
  while (squared_norm > target && step.inner_iterations < most_inner_iterations) {
    log::progress("Newton step, inner iteration " + std::to_string(++step.inner_iterations));
    const Vector curved = problem.hessian(direction), damped = problem.metric(direction);
    const double curvature = problem.dot(curved, direction), length = problem.dot(damped, direction);
    if (!(curvature + control.damping * length > 0)) {
      step.needed_damping = std::isfinite(curvature) ? -curvature / length : control.damping;
      return step;
    }
    const double slope = problem.dot(residual, direction),
                 distance = slope / (curvature + control.damping * length);
    const Vector image = (curved + control.damping * damped) / (curvature + control.damping * length),
                 change = slope * image;
    step.move += distance * direction;
    hessian_move += distance * curved;
    model_force += change;
    residual = linear.tangent_part(active, residual - change);
    const Vector preconditioned = problem.riesz(residual);
    squared_norm = problem.dot(residual, preconditioned);
    earlier.add(std::move(direction), image);
    direction = earlier.conjugate(problem, preconditioned);
  }
  step.curvature = problem.dot(hessian_move, step.move);
  return step;
}

/// The inactive constraint that the move crosses first, or -1.
int first_crossed(const Linearization& linear, const Linearization::ActiveSet& active, const Vector& move) {
  const Vector changes = linear.changes(move);
  int first = -1;
  double least_fraction = 1;
  for (int i = 0; i < linear.n_constraints(); ++i)
    if (changes[i + 1] > 1e-14 * linear.scale(i) && -linear.constraint(i) < least_fraction * changes[i + 1] &&
        std::find(active.begin(), active.end(), i) == active.end()) {
      least_fraction = -linear.constraint(i) / changes[i + 1];
      first = i;
    }
  return first;
}

/// The place in `active` of the inequality with the most negative multiplier, or -1.
int most_hindering(const Linearization& linear, const Linearization::ActiveSet& active,
                   const Vector& multipliers, const std::vector<bool>& must_stay) {
  int worst = -1;
  double largest_pull = 0;
  for (int k = 0; k < static_cast<int>(active.size()); ++k) {
    const double pull = -multipliers[active[k]] * std::sqrt(linear.squared_constraint_norm(active[k]));
    if (!must_stay[active[k]] && pull > largest_pull) {
      largest_pull = pull;
      worst = k;
    }
  }
  return worst;
}

} // namespace

Vector limited_restoration(const DesignProblem& problem, const Linearization& linear,
                           const Linearization::ActiveSet& active, double reach) {
  const Vector move = linear.restoring_move(active);
  const double size = problem.relative_size(move);
  return size > reach ? Vector(reach / size * move) : move;
}

Step newton_step(DesignProblem& problem, const Linearization& linear, Linearization::ActiveSet active,
                 const StepControl& control) {
  // A violated constraint stays active, and so does one that has come back: that prevents cycles.
  std::vector<bool> must_stay(linear.n_constraints());
  for (int i = 0; i < linear.n_constraints(); ++i)
    must_stay[i] = linear.is_equality(i) || linear.constraint(i) > 1e-12 * linear.scale(i);

  int inner_iterations = 0;
  for (int change = 0;; ++change) {
    Vector model_force;
    Step step = constrained_minimum(problem, linear, active, control, model_force);
    step.inner_iterations = inner_iterations += step.inner_iterations;
    step.multipliers = Vector::Zero(linear.n_constraints());
    step.multipliers(active) = -linear.normal_coefficients(active, model_force);
    if (step.needed_damping > 0 || change == most_active_set_changes)
      return step;
    if (const int crossed = first_crossed(linear, active, step.move); crossed >= 0) {
      active.push_back(crossed);
      must_stay[crossed] = true;
    } else if (const int place = most_hindering(linear, active, step.multipliers, must_stay); place >= 0)
      active.erase(active.begin() + place);
    else
      return step;
  }
}

} // namespace katachi
