#include "search.h"

#include "curvature.h"
#include "doubts.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace katachi {

namespace programming {

namespace {

using Outcome = Solution::Outcome;
constexpr double infinity = std::numeric_limits<double>::infinity();

double error_of(const Iterate& iterate) {
  return std::max(iterate.violation, iterate.optimality);
}

} // namespace

Search::Search(Program& unscaled, const MinimizeOptions& chosen, Solution& state,
               const std::function<bool()>& watcher)
    : program(unscaled, chosen.tolerance), options(chosen), solution(state), observer(watcher) {
  program.analyses = solution.last.analyses;
}

std::optional<Linearization> Search::linearize(const Design& design) {
  return program.linearize(design,
                           program.near_rows(design, program.size() > Program::many_variables ? 0.3 : 0.99));
}

double Search::optimality(const Linearization& model, const Vector& multipliers) const {
  const Vector sizes = program.sizes(model.design), values = model.values();
  const Vector slopes = (model.gradient + model.normals * multipliers).cwiseProduct(sizes);
  // The gap is the first-order gain from using up the room to the limits that hold the design.
  double squares = 0, gap = 0;
  for (int i = 0; i < slopes.size(); ++i)
    if (const double distance = program.room(model.design, i, slopes[i]) / sizes[i]; distance < test_margin)
      gap += std::abs(slopes[i]) * distance;
    else
      squares += slopes[i] * slopes[i];
  for (int j = 0; j < values.size(); ++j)
    if (!model.equality[j])
      gap += multipliers[j] * std::max(0.0, -values[j]);
  return std::max(std::sqrt(squares), gap) / program.reference_slope(model);
}

void Search::record(Linearization tested_model, const Vector& multipliers) {
  const Linearization& model = tested.emplace(std::move(tested_model), multipliers).first;
  const Design& design = model.design;
  solution.last.optimality = optimality(model, multipliers);
  solution.multipliers.setZero();
  for (int j = 0; j < multipliers.size(); ++j)
    if (model.equality[j] || design.values[model.rows[j]] > -test_margin) {
      const int block = program.series_of(model.rows[j]).block;
      solution.multipliers[block] += multipliers[j] * program.multiplier_unit(block);
    }
  const Vector slopes = model.gradient + model.normals * multipliers, sizes = program.sizes(design);
  const double noise = std::min(solution.last.optimality, options.tolerance) * program.reference_slope(model);
  solution.bound_multipliers.setZero();
  for (int i = 0; i < static_cast<int>(program.free_variables().size()); ++i)
    if (program.room(design, i, slopes[i]) / sizes[i] < test_margin && std::abs(slopes[i]) * sizes[i] > noise)
      solution.bound_multipliers[program.free_variables()[i]] = slopes[i] * program.bound_multiplier_unit(i);
}

void Search::test(const Design& design) {
  iterate = design;
  tested.reset();
  solution.x = design.x;
  if (design.violation <= options.tolerance &&
      (!best_feasible || design.objective < best_feasible->objective))
    best_feasible = design;
  solution.last = {solution.last.iteration, program.analyses, design.objective, design.violation, 1};
  solution.violations = Vector::Constant(program.original().blocks.size(), -infinity);
  solution.multipliers = Vector::Zero(solution.violations.size());
  solution.bound_multipliers = Vector::Zero(design.x.size());
  for (const ScaledProgram::Series& series : program.series()) {
    const double worst = design.values.segment(series.first, series.length).maxCoeff();
    solution.violations[series.block] =
        std::max(solution.violations[series.block], program.is_equality(series) ? std::abs(worst) : worst);
  }

  if (estimate && program.size() > Program::many_variables) {
    if (std::optional<Linearization> model = program.linearize(design, estimate->rows)) {
      Vector multipliers = estimate->multipliers;
      for (int j = 0; j < multipliers.size(); ++j)
        multipliers[j] /= program.multiplier_unit(program.series_of(model->rows[j]).block);
      record(std::move(*model), multipliers);
    }
    return;
  }
  if (program.size() > Program::many_variables &&
      (options.method == ProgramMethod::interior_point || design.violation > test_margin))
    return;
  // The multipliers that leave the least residual come from projecting the gradient.
  std::optional<Linearization> model = program.linearize(design, program.near_rows(design, test_margin));
  if (!model)
    return;
  Vector slacks = model->values().cwiseMin(0);
  for (int j = 0; j < slacks.size(); ++j)
    if (model->equality[j])
      slacks[j] = 0;
  const double reference = program.reference_slope(*model);
  const std::optional<Step> step =
      project(program, *model, model->gradient / reference, slacks, weight_of_sizes(program.sizes(design)));
  record(std::move(*model),
         step ? Vector(reference * step->multipliers) : Vector(Vector::Zero(slacks.size())));
}

bool Search::passes(double tolerance) const {
  return error_of(solution.last) <= tolerance;
}

bool Search::is_unbounded() const {
  const Vector& typical = program.original().typical;
  for (int i = 0; i < typical.size(); ++i)
    if (std::abs(solution.x[i]) > 1e15 * std::max(1.0, std::abs(typical[i])))
      return true;
  return false;
}

bool Search::revise_scales() {
  if (!tested || iterate.violation > options.tolerance)
    return false;
  const auto& [model, multipliers] = *tested;
  return forget_steep_start(program, model, solution.first_slope, options.tolerance) ||
         enlarge_sizes(program, model, multipliers, options.tolerance);
}

bool Search::leave_saddle() {
  const std::optional<Design> lower =
      tested ? lower_neighbour(program, tested->first, tested->second, options.tolerance) : std::nullopt;
  if (lower) {
    solution.x = lower->x;
    ++solution.last.iteration;
    estimate.reset();
  }
  return lower.has_value();
}

bool Search::is_at_strict_minimum() {
  if (!tested || iterate.violation > options.tolerance)
    return false;
  const std::optional<double> distance =
      distance_to_minimum(program, tested->first, tested->second, options.tolerance);
  if (!distance || *distance > options.tolerance)
    return false;
  solution.last.optimality = *distance;
  return true;
}

bool Search::is_stagnating() {
  window.best_error = std::min(window.best_error, restoring ? iterate.violation : error_of(solution.last));
  if (solution.last.iteration < window.end)
    return false;
  const bool stagnating = window.best_error > 0.9 * window.best_error_before &&
                          (restoring || std::abs(iterate.values[0] - window.objective) < 1e-6);
  // The augmented Lagrangian loses its multipliers with its round, and has far cheaper iterations.
  const int patience = options.method == ProgramMethod::augmented_lagrangian && !restoring ? 300 : 25;
  window = {solution.last.iteration + patience, iterate.values[0], window.best_error, window.best_error};
  return stagnating;
}

bool Search::accept(const Linearization& model, const Vector* multipliers) {
  estimate.reset();
  if (multipliers) {
    estimate = Estimate{model.rows, *multipliers};
    for (int j = 0; j < multipliers->size(); ++j)
      estimate->multipliers[j] *= program.multiplier_unit(program.series_of(model.rows[j]).block);
  }
  ++solution.last.iteration;
  test(model.design);
  stopped = !observer();
  // Half the tolerance leaves room for the new scaling, under which the verdict is given.
  return !stopped && !passes(options.tolerance / 2) && !is_unbounded() && !is_stagnating() &&
         solution.last.iteration < options.maximum_iterations;
}

bool Search::begin_round() {
  const std::optional<Design> design = program.rescale(solution.x, solution.first_slope);
  if (!design) {
    solution.last.analyses = program.analyses;
    return false;
  }
  test(*design);
  window = {solution.last.iteration, 0, infinity, infinity};
  return true;
}

void Search::run_method() {
  if (restoring) {
    restore(*this, 0.1 * options.tolerance);
    return;
  }
  switch (descends ? ProgramMethod::gradient_projection : options.method) {
  case ProgramMethod::sqp:
    return run_sqp(*this);
  case ProgramMethod::slp:
    return run_slp(*this);
  case ProgramMethod::grg:
    return run_grg(*this);
  case ProgramMethod::augmented_lagrangian:
    return run_augmented_lagrangian(*this);
  case ProgramMethod::gradient_projection:
    return run_gradient_projection(*this);
  case ProgramMethod::gradient:
  case ProgramMethod::newton:
    return run_descent(*this);
  case ProgramMethod::interior_point:
    return run_interior_point(*this);
  }
}

Solution::Outcome Search::run() {
  if (!begin_round())
    return Outcome::failed;
  if (solution.last.iteration == 0 && !observer())
    return Outcome::unfinished;
  constexpr int most_revisions = 10, most_saddles = 100;
  std::optional<Solution> passed;
  double least_gain = 0, last_saddle = infinity;
  for (int revisions = 0, saddles = 0;;) {
    Outcome outcome = run_rounds();
    // A design that has passed stands, if new scales lead to nothing better.
    if (outcome == Outcome::stalled && passed &&
        solution.last.objective > passed->last.objective - least_gain) {
      passed->last.iteration = solution.last.iteration;
      solution = *std::exchange(passed, std::nullopt);
      const Solution kept = solution;
      if (!begin_round())
        return Outcome::failed;
      solution = kept;
      revisions = most_revisions;
      outcome = Outcome::converged;
    }
    if (outcome == Outcome::stalled && is_at_strict_minimum()) {
      revisions = most_revisions;
      outcome = Outcome::converged;
    }
    if (outcome == Outcome::converged &&
        fades_without_end(program, iterate, solution.first_slope, options.tolerance))
      outcome = Outcome::unbounded;
    if (outcome == Outcome::converged) {
      passed = solution;
      least_gain = options.tolerance *
                   std::max(std::abs(iterate.objective), options.tolerance * program.objective_unit());
    }
    const bool is_stationary = outcome == Outcome::converged || outcome == Outcome::stalled;
    bool goes_on = is_stationary && revisions++ < most_revisions && revise_scales();
    if (!goes_on && is_stationary && iterate.violation <= options.tolerance && leave_saddle()) {
      const bool is_back = iterate.objective > last_saddle - least_gain;
      last_saddle = iterate.objective;
      passed.reset();
      if ((is_back && std::exchange(descends, true)) || ++saddles > most_saddles)
        return begin_round() ? Outcome::stalled : Outcome::failed;
      revisions = 0;
      goes_on = true;
    }
    solution.last.analyses = program.analyses;
    if (!goes_on)
      return outcome;
    if (!begin_round())
      return Outcome::failed;
  }
}

Solution::Outcome Search::run_rounds() {
  // The interior-point method reduces a violation that it cannot remove, and does so far faster.
  const bool can_restore =
      options.method != ProgramMethod::interior_point || program.size() <= Program::many_variables;
  double best_error = infinity, best_objective = infinity;
  for (int idle_rounds = 0; !passes(options.tolerance);) {
    if (is_unbounded())
      return best_feasible ? Outcome::unbounded : Outcome::infeasible;
    if (solution.last.iteration >= options.maximum_iterations)
      return Outcome::iteration_limit;
    if (idle_rounds >= 3 || program.size() == 0)
      return best_feasible || iterate.violation < 1e-4 ? Outcome::stalled : Outcome::infeasible;
    const Design before = iterate;
    run_method();
    if (stopped)
      return Outcome::unfinished;
    const bool feasible = iterate.violation <= options.tolerance;
    if (restoring) {
      if (!feasible && iterate.violation > 0.99 * before.violation) {
        idle_rounds = 3;
        solution.x = best_feasible && iterate.violation > 1e-4 ? best_feasible->x : solution.x;
      }
      restoring = !feasible;
    } else if (is_unbounded() &&
               (iterate.violation > before.violation + 1 || iterate.objective > before.objective)) {
      // It is the method that has run away, not the objective.
      solution.x = before.x;
      restoring = before.violation > options.tolerance;
      ++idle_rounds;
    } else {
      const bool is_lower = feasible && iterate.objective < best_objective - 1e-7 * program.objective_unit();
      idle_rounds = is_lower || error_of(solution.last) < 0.7 * best_error ? 0 : idle_rounds + 1;
      best_error = std::min(best_error, error_of(solution.last));
      best_objective = is_lower ? iterate.objective : best_objective;
      // A method that ends outside the constraints gets help, which also tells whether they can be met.
      restoring = can_restore && !feasible && (idle_rounds > 0 || iterate.violation > 1e-3);
    }
    if (!begin_round())
      return Outcome::failed;
  }
  return Outcome::converged;
}

std::optional<Merit::Success> Merit::attempt(Search& search, const Linearization& model, const Step& step,
                                             const Resolve& resolve) {
  const Design& here = model.design;
  const Vector changes = model.normals.transpose() * step.move;
  const double rise = model.gradient.dot(step.move);
  const double restored = here.violation - model.violation(model.values() + changes);
  const double needed = 1.5 * step.multipliers.lpNorm<1>();
  penalty = std::max(needed, 0.5 * (penalty + needed));
  if (restored > 1e-14)
    penalty = std::max({penalty, 2 * rise / restored, 1e-2});
  const double predicted = penalty * restored - rise;
  // Below the merit's rounding error, only the model can tell a good step.
  const double noise = 1e-14 * (1 + std::abs(here.values[0]) + penalty);
  if (predicted < -noise)
    return std::nullopt;
  const auto ratio_of = [&](const Design& there) {
    const double actual = here.values[0] - there.values[0] + penalty * (here.violation - there.violation);
    return (actual + 10 * noise) / (predicted + 10 * noise);
  };

  std::optional<Design> trial = search.program.analyse(here.y + step.move);
  if (trial && ratio_of(*trial) < 0.25 && trial->violation > here.violation - 0.9 * restored)
    if (const std::optional<Step> corrected = resolve(model.values_at(*trial) - changes))
      if (std::optional<Design> second = search.program.analyse(here.y + corrected->move);
          second && ratio_of(*second) > ratio_of(*trial))
        trial = std::move(second);
  if (!trial || ratio_of(*trial) < 0.01)
    return std::nullopt;
  std::optional<Linearization> next = search.linearize(*trial);
  return next ? std::optional(Success{std::move(*next), ratio_of(*trial)}) : std::nullopt;
}

std::optional<Vector> gradient_change(ScaledProgram& program, const Linearization& before,
                                      const Design& after, const Vector& multipliers) {
  std::vector<int> rows, columns;
  for (int j = 0; j < multipliers.size(); ++j)
    if (multipliers[j] != 0) {
      rows.push_back(before.rows[j]);
      columns.push_back(j);
    }
  const std::optional<Linearization> there = program.linearize(after, rows);
  if (!there)
    return std::nullopt;
  Vector change = there->gradient - before.gradient;
  for (std::size_t k = 0; k < rows.size(); ++k)
    change += multipliers[columns[k]] * (there->normals.col(k) - before.normals.col(columns[k]));
  return change;
}

void update_hessian(DenseMatrix& hessian, const Vector& move, const Vector& gradient_change) {
  const Vector expected = hessian * move;
  const double assumed = move.dot(expected), found = move.dot(gradient_change);
  if (!(assumed > 0))
    return;
  const double share = found >= 0.2 * assumed ? 1.0 : 0.8 * assumed / (assumed - found);
  const Vector change = share * gradient_change + (1 - share) * expected;
  const double curvature = move.dot(change);
  for (int j = 0; j < move.size(); ++j)
    hessian.col(j) += (change[j] / curvature) * change - (expected[j] / assumed) * expected;
}

} // namespace programming

void minimize(Program& program, const MinimizeOptions& options, Solution& solution,
              const std::function<bool()>& observer) {
  solution.outcome = Solution::Outcome::unfinished;
  programming::Search search(program, options, solution, observer);
  solution.outcome = search.run();
  solution.failure = search.program.failure;
}

} // namespace katachi
