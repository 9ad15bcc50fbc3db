#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/shape/crossing.h>
#include <katachi/shape/shape_design.h>

#include <utility>

namespace katachi {

namespace {

std::vector<const Quantity*> quantities_of(const Goals& goals) {
  std::vector<const Quantity*> quantities = {&*goals.objective};
  for (const Goals::Named& constraint : goals.constraints)
    quantities.push_back(&constraint.quantity);
  return quantities;
}

} // namespace

Vector wavy_field(const Vector& positions, int dim, double length) {
  Vector field(positions.size());
  for (Eigen::Index k = 0; k < field.size(); ++k) {
    const Eigen::Index i = k % dim;
    double phase = 0.4 + 1.1 * double(i);
    for (int j = 0; j < dim; ++j)
      phase += (i == j ? 1.3 : 0.5 + 0.2 * j) * positions[k - i + j] / length;
    field[k] = std::sin(phase);
  }
  return field;
}

ShapeDesign::ShapeDesign(Body& moving_body, const Model& state_problem, const Goals& wanted,
                         const Motion& allowed, const Options& options)
    : body(moving_body), model(state_problem), goals(wanted), motion(allowed),
      local_hessian(options.local_hessian), residual(options.residual), step_residual(options.step_residual),
      all_quantities(quantities_of(goals)), forms(model, all_quantities),
      hessian_forms(local_hessian ? forms.localized() : forms), norms(all_quantities.size()),
      solver(model, options.workload), inner_product(model, motion, options.metric, options.workload),
      current_quality(body.least_quality()), may_cross(find_crossing(body.mesh(), body.mesh().positions())) {}

std::vector<ShapeDesign::Start> ShapeDesign::evaluate_start() {
  const bool has_moved = parallel::any(body.mesh().positions() != body.starting_positions());
  const Solution start = has_moved ? evaluate(body.starting_positions(), 1).solution : solution();
  std::vector<Start> result;
  for (const Quantity* quantity : all_quantities)
    result.push_back({quantity->finite_value(start), quantity->magnitude(start)});
  return result;
}

void ShapeDesign::set_bounds(const std::vector<Start>& start) {
  functions = {{0, goals.sense, 0, {}}};
  for (int i = 1; i < static_cast<int>(all_quantities.size()); ++i)
    for (const Goals::Bound& bound : goals.constraints[i - 1].bounds) {
      const double value = bound.value.evaluate({{"initial", start[i].value}});
      if (!std::isfinite(value))
        throw InputError(bound.where + ": the bound is not finite with initial = " + to_text(start[i].value) +
                         ".");
      const double magnitude = std::isnormal(start[i].magnitude) ? start[i].magnitude : 1;
      const Function function = {
          i,
          bound.sign,
          value,
          {bound.is_equality, std::abs(value) > 1e-6 * magnitude ? std::abs(value) : magnitude}};
      Function& last = functions.back();
      if (last.quantity != i || last.bound < value)
        functions.push_back(function);
      else if (last.bound == value)
        last = {i, 1, value, {true, function.kind.scale}};
      else
        throw InputError(bound.where + ": this is below the lower bound, " + to_text(last.bound) +
                         ". Change one of them.");
    }
}

Vector ShapeDesign::user_multipliers(const Vector& multipliers) const {
  Vector sums = Vector::Zero(Eigen::Index(goals.constraints.size()));
  for (int k = 0; k < multipliers.size(); ++k)
    sums[functions[k + 1].quantity - 1] += multipliers[k];
  return sums;
}

void ShapeDesign::restore(const Vector& positions, const Vector& metric_positions) {
  body.mesh().positions() = metric_positions;
  inner_product.follow(model.fields());
  body.mesh().positions() = positions;
  current_quality = body.least_quality();
  evaluation.reset();
  derivatives.clear();
}

std::vector<std::string> ShapeDesign::broken_constraints(double share) {
  std::vector<std::string> texts;
  for (auto function = functions.begin() + 1; function != functions.end(); ++function) {
    const double value = all_quantities[function->quantity]->value(solution()),
                 excess = function->sign * (value - function->bound);
    if ((function->kind.equality ? std::abs(excess) : excess) > share * function->kind.scale)
      texts.push_back("Constraint " + goals.constraints[function->quantity - 1].name + " is " +
                      to_text(value, 6) +
                      (function->kind.equality ? ", against the required "
                       : function->sign > 0    ? ", against its upper bound "
                                               : ", against its lower bound ") +
                      to_text(function->bound, 6));
  }
  return texts;
}

void ShapeDesign::set_peak_norms(std::vector<Peak::Norm> given) {
  norms = std::move(given);
  derivatives.clear();
  if (evaluation)
    add_up(*evaluation);
}

double ShapeDesign::fit_peak_norms(double exponent, double tolerance) {
  double change = 0;
  for (int i = 0; i < static_cast<int>(norms.size()); ++i)
    if (const std::optional<Peak>& peak = all_quantities[i]->peak()) {
      const double value = peak->value(solution());
      const double miss = exponent == norms[i].exponent ? std::abs(value / outer(i, current()) - 1) : 1;
      if (miss <= tolerance)
        continue;
      change = std::max(change, miss);
      // A new unit keeps the powers from overflowing, but costs a new adjoint.
      if (miss >= 1 || std::abs(std::log(value / norms[i].unit)) > 0.5) {
        std::vector<Peak::Norm> fitted = norms;
        fitted[i] = {exponent, value, 1};
        set_peak_norms(fitted);
      }
      norms[i].factor *= value / outer(i, current());
    }
  return change;
}

void ShapeDesign::add_up(Evaluation& at) {
  for (int i = 0; i < at.sums.size(); ++i) {
    const std::optional<Peak>& peak = all_quantities[i]->peak();
    if (peak && norms[i].unit == 0)
      norms[i].unit = peak->value(at.solution);
    for (FieldSet& fields : at.solution)
      if (peak)
        peak->give(norms[i], fields);
    at.sums[i] = all_quantities[i]->sum(at.solution);
  }
}

double ShapeDesign::outer(int i, const Evaluation& at, int derivative) const {
  return all_quantities[i]->peak() ? norms[i].outer(at.sums[i], derivative)
                                   : all_quantities[i]->outer(at.sums[i], derivative);
}

ShapeDesign::Evaluation ShapeDesign::evaluate(const Vector& positions, double quality) {
  FieldSet fields = model.fields();
  fields.set(field::position, positions);
  solver_is_current = false;
  if (!model.is_physical(fields))
    throw SolverError("A material constant has left its valid range on the moved mesh.");
  solver.accept_residual(residual);
  Evaluation result = {solver.solve_states(fields), Vector(all_quantities.size()), quality};
  add_up(result);
  return result;
}

const ShapeDesign::Evaluation& ShapeDesign::current() {
  if (!evaluation) {
    evaluation = evaluate(body.mesh().positions(), current_quality);
    solver_is_current = true;
  }
  return *evaluation;
}

const Solution& ShapeDesign::solution() {
  return current().solution;
}

const StateSolver& ShapeDesign::current_solver() {
  const FieldSet& fields = solution()[0];
  if (!std::exchange(solver_is_current, true))
    solver.prepare(fields);
  return solver;
}

void ShapeDesign::accept_residual(double relative) {
  solver.accept_residual(relative);
  inner_product.accept_residual(relative);
}

Vector ShapeDesign::function_values(const Evaluation& at) const {
  Vector result(functions.size());
  for (int k = 0; k < result.size(); ++k) {
    const Function& function = functions[k];
    result[k] = function.sign * (outer(function.quantity, at) - function.bound);
  }
  return result;
}

std::vector<DesignProblem::Constraint> ShapeDesign::constraints() const {
  std::vector<Constraint> kinds;
  for (auto function = functions.begin() + 1; function != functions.end(); ++function)
    kinds.push_back(function->kind);
  return kinds;
}

Vector ShapeDesign::values() {
  return function_values(current());
}

Vector ShapeDesign::quantity_values(const Vector& move) {
  Vector result = Vector::Constant(Eigen::Index(all_quantities.size()), NAN);
  const Evaluation* const at = !parallel::any(!move.isZero(0)) ? &current()
                               : try_move(move)                ? &*trial
                                                               : nullptr;
  for (int i = 0; at && i < result.size(); ++i)
    result[i] = outer(i, *at);
  return result;
}

std::vector<Vector> ShapeDesign::quantity_gradients() {
  accept_residual(residual);
  if (derivatives.empty())
    derivatives = shape_derivatives(forms, solution(), current_solver());
  inner_product.follow(solution()[0]);
  std::vector<Vector> result;
  for (int i = 0; i < static_cast<int>(derivatives.size()); ++i)
    result.emplace_back(outer(i, current(), 1) * derivatives[i].gradient);
  return result;
}

std::vector<Vector> ShapeDesign::gradients() {
  const std::vector<Vector> own = quantity_gradients();
  std::vector<Vector> result;
  for (const Function& function : functions)
    result.emplace_back(function.sign * own[function.quantity]);
  return result;
}

void ShapeDesign::prepare_quantity_hessian(const Vector& factors) {
  std::vector<ShapeHessian::Weight> weights;
  for (int i = 0; i < factors.size(); ++i)
    weights.push_back({factors[i] * outer(i, current(), 1), factors[i] * outer(i, current(), 2)});
  second_derivative.emplace(hessian_forms, local_hessian, solution(), derivatives, weights);
}

void ShapeDesign::prepare_hessian(const Vector& multipliers) {
  Vector factors = Vector::Zero(Eigen::Index(all_quantities.size()));
  for (int k = 0; k < static_cast<int>(functions.size()); ++k)
    factors[functions[k].quantity] += functions[k].sign * (k == 0 ? 1 : multipliers[k - 1]);
  prepare_quantity_hessian(factors);
  inner_product.accept_residual(step_residual);
}

Vector ShapeDesign::hessian(const Vector& move) {
  solver.accept_residual(step_residual);
  return second_derivative->apply(move, local_hessian ? solver : current_solver());
}

std::optional<Vector> ShapeDesign::try_move(const Vector& move) {
  trial.reset();
  const Vector positions = body.mesh().positions() + move;
  // A step that all but flattens a cell would leave no room for the next, and no chance to remesh in time.
  const double quality = body.least_quality(positions);
  if (quality < std::min(0.2, current_quality / 3))
    return std::nullopt;
  if (const std::optional<Point> place = may_cross ? std::nullopt : find_crossing(body.mesh(), positions)) {
    last_contact = place;
    steps_since_contact = 0;
    return std::nullopt;
  }
  try {
    trial = evaluate(positions, quality);
  } catch (const SolverError&) {
    return std::nullopt;
  }
  return function_values(*trial);
}

void ShapeDesign::accept_move() {
  second_derivative.reset();
  derivatives.clear();
  ++steps_since_contact;
  evaluation = std::exchange(trial, std::nullopt);
  body.mesh().positions() = evaluation->solution[0].owned(field::position);
  current_quality = evaluation->quality;
  solver_is_current = true;
}

double ShapeDesign::relative_size(const Vector& move) const {
  // A first step moves the boundary by at most this part of its own size.
  constexpr double first_step = 0.6;
  const int dim = body.mesh().dim();
  const double longest =
      move.size() == 0 ? 0 : move.reshaped(dim, move.size() / dim).colwise().norm().maxCoeff();
  return parallel::max(longest) / (first_step * motion.feature_length());
}

std::optional<Vector> ShapeDesign::probe() const {
  const Vector& positions = body.mesh().positions();
  const int dim = body.mesh().dim();
  Vector move = wavy_field(positions, dim, motion.body_length()) +
                wavy_field(positions, dim, 0.37 * motion.feature_length()) / 4;
  motion.restraints().project(move);
  return admissible_part(metric(move));
}

} // namespace katachi
