#include <katachi/optimize/descent.h>

#include "merit.h"
#include "secant_memory.h"

#include <algorithm>
#include <utility>

namespace katachi {

namespace {

constexpr int most_trials = 40;
/// Steps too small to judge are taken on trust, but only this many without a new least gradient.
constexpr int most_idle_steps = 8;
/// The gradient counts as zero if a step of relative size 1 would change the objective by this fraction.
constexpr double rounding_level = 1e-11;

} // namespace

struct Descent::Implementation {
  Implementation(DesignProblem& design, const Options& chosen, const Memory* memory)
      : problem(design), options(chosen), linear(design, design.values()),
        secants(design, memory ? memory->vectors : std::vector<Vector>()) {
    if (memory)
      recall(memory->numbers);
    else
      choose_scales();
    assess();
  }

  void choose_scales() {
    const double norm = linear.objective_norm();
    state.reference_norm = options.reference_norm > 0 ? options.reference_norm : norm;
    // An objective without a gradient offers no scale, and then any will do.
    typical_curvature = norm > 0 ? problem.relative_size(linear.gradient(Vector::Zero(0))) : 1;
    damping = typical_curvature;
    if (norm > 0)
      typical_curvature *= state.reference_norm / norm;
  }

  std::vector<double> numbers() const {
    std::vector<double> all = {
        double(state.iteration), state.reference_norm, typical_curvature, damping, reach, least_norm,
        double(idle_steps)};
    all.insert(all.end(), step_multipliers.begin(), step_multipliers.end());
    return all;
  }

  void recall(const std::vector<double>& stored) {
    state.iteration = static_cast<int>(stored.at(0));
    state.reference_norm = stored.at(1);
    typical_curvature = stored.at(2);
    damping = stored.at(3);
    reach = stored.at(4);
    least_norm = stored.at(5);
    idle_steps = static_cast<int>(stored.at(6));
    step_multipliers = Eigen::Map<const Vector>(stored.data() + 7, Eigen::Index(stored.size()) - 7);
  }

  /// Newton's damping vanishes near a solution; with it, distant constraints would seem within reach.
  Linearization::ActiveSet active_set() const {
    return linear.predict_active_set(std::max(damping, typical_curvature));
  }

  double violation_of(const Vector& values) const {
    double worst = 0;
    for (int i = 0; i < linear.n_constraints(); ++i)
      worst = std::max(worst,
                       (linear.is_equality(i) ? std::abs(values[i + 1]) : values[i + 1]) / linear.scale(i));
    return worst;
  }

  /// The least-squares multiplier of a constraint with a rough derivative, such as a peak of stress, is far
  /// too small until near a solution. The last step's knows the constraint's curvature.
  Vector model_multipliers() const {
    Vector multipliers = state.multipliers;
    for (int i = 0; i < step_multipliers.size(); ++i)
      if (linear.is_equality(i))
        multipliers[i] = step_multipliers[i];
      else if (multipliers[i] > 0 || linear.constraint(i) > 0)
        multipliers[i] = std::max(multipliers[i], step_multipliers[i]);
    return multipliers;
  }

  void assess() {
    state.values = linear.values();
    state.multipliers = linear.multipliers(active_set());
    const Vector gradient = linear.gradient(state.multipliers);
    const double squared_norm = std::max(0.0, problem.dot(linear.force(state.multipliers), gradient));
    if (state.reference_norm == 0)
      state.reference_norm = linear.objective_norm();
    state.relative_gradient_norm = squared_norm > 0 ? std::sqrt(squared_norm) / state.reference_norm : 0;

    state.violation = violation_of(state.values);
    double slack = 0;
    for (int i = 0; i < linear.n_constraints(); ++i)
      if (state.multipliers[i] != 0)
        slack = std::max(slack, -linear.constraint(i) / linear.scale(i));
    const bool stationary =
        state.relative_gradient_norm <= options.tolerance ||
        squared_norm <= rounding_level * std::abs(state.values[0]) * problem.relative_size(gradient);
    state.converged =
        stationary && std::max(state.violation, slack) <= std::clamp(options.tolerance, 1e-12, 1e-4);
  }

  Step propose(double secant_fraction) {
    const Linearization::ActiveSet active = active_set();
    if (options.method == Method::newton) {
      const double norm = state.relative_gradient_norm;
      // Superlinear, but no more accurate than the tolerance needs.
      const double forcing = std::min(0.1, std::max(std::sqrt(norm), 0.3 * options.tolerance / norm));
      return newton_step(problem, linear, active, {damping, reach, forcing});
    }
    Step step;
    step.move = limited_restoration(problem, linear, active, reach);
    const auto along_constraints = [&](const Vector& force) {
      return problem.riesz(linear.tangent_part(active, force));
    };
    const Vector force = linear.force(state.multipliers);
    if (secants.empty())
      step.move -= along_constraints(force) / damping;
    else {
      // The remembered moves were admissible for earlier designs, so their sum is projected again.
      const Vector move = along_constraints(problem.metric(secants.apply(force, along_constraints)));
      step.move -= std::min(secant_fraction, reach / problem.relative_size(move)) * move;
    }
    return step;
  }

  bool step() {
    if (idle_steps > most_idle_steps)
      return false;
    const bool newton = options.method == Method::newton;
    const Vector multipliers = model_multipliers();
    const double most_violation = newton ? HUGE_VAL : std::max(options.most_new_violation, state.violation);
    if (newton)
      problem.prepare_hessian(multipliers);
    state.inner_iterations = 0;
    for (int trial = 0; trial < most_trials; ++trial) {
      const Step step = propose(std::pow(0.4, trial));
      state.inner_iterations += step.inner_iterations;
      if (step.needed_damping > 0) {
        damping = std::max(4 * damping, 2 * step.needed_damping);
        continue;
      }
      const Merit merit(linear, multipliers, step, std::max(damping, typical_curvature));
      const std::optional<Vector> values = merit.is_promising() ? problem.try_move(step.move) : std::nullopt;
      const double ratio = values && values->allFinite() && violation_of(*values) <= most_violation
                               ? merit.ratio(*values)
                               : -1;
      if (ratio >= (newton ? 0.1 : 0.01)) {
        state.rejected_steps = trial;
        step_multipliers = step.multipliers;
        accept(step.move, *values, ratio);
        count_idle_step(merit.is_lost_in_rounding());
        return true;
      }
      damping *= secants.empty() ? 4 : 1;
      reach = std::min(reach, problem.relative_size(step.move)) / 2;
      if (!merit.is_promising() || trial > 0)
        secants.clear();
    }
    return false;
  }

  void accept(const Vector& move, const Vector& values, double ratio) {
    const double squared_length = problem.dot(problem.metric(move), move);
    problem.accept_move();
    const Linearization previous = std::exchange(linear, Linearization(problem, values));
    ++state.iteration;
    reach = std::min(4 * reach, 2.0);
    if (options.method == Method::newton) {
      if (ratio > 0.75)
        damping = std::max(damping / 5, 1e-14 * typical_curvature);
    } else {
      // The curvature along the last move sets the next step's length, after Barzilai and Borwein.
      const Vector multipliers = linear.multipliers(active_set());
      const Vector force_change = linear.force(multipliers) - previous.force(multipliers);
      const double curvature = problem.dot(force_change, move) / squared_length;
      damping = curvature > damping / 5 ? curvature : damping / 5;
      if (options.method == Method::lbfgs && curvature > 0)
        secants.add(move, force_change);
    }
    assess();
  }

  void count_idle_step(bool unjudged) {
    idle_steps = unjudged && state.relative_gradient_norm > 0.99 * least_norm ? idle_steps + 1 : 0;
    least_norm = std::min(least_norm, state.relative_gradient_norm);
  }

  DesignProblem& problem;
  Options options;
  Linearization linear;
  SecantMemory secants;
  State state;
  Vector step_multipliers;
  /// The damping with which the first gradient step has relative size 1.
  double typical_curvature = 1;
  double damping = 1, reach = 1, least_norm = 1;
  int idle_steps = 0;
};

Descent::Descent(DesignProblem& problem, const Options& options, const Memory* memory)
    : implementation(std::make_unique<Implementation>(problem, options, memory)) {}

Descent::~Descent() = default;

const Descent::State& Descent::state() const {
  return implementation->state;
}

bool Descent::step() {
  return implementation->step();
}

Descent::Memory Descent::memory() const {
  return {implementation->numbers(), implementation->secants.stored()};
}

} // namespace katachi
