#include <katachi/base/error.h>
#include <katachi/optimize/marquardt.h>

#include "secant_update.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// No step changes a logarithmic variable by more than a factor of ten.
const double longest_log_step = std::log(10.0);

} // namespace

Vector FitProblem::residuals(const Vector& x, const Vector& predicted) const {
  Vector all(measured.size() + x.size());
  all << noise.whiten(measured - predicted), prior.whiten(prior_mean - x);
  return all;
}

DenseMatrix FitProblem::design_matrix(const DenseMatrix& jacobian) const {
  const Eigen::Index n = jacobian.cols();
  DenseMatrix all(jacobian.rows() + n, n);
  all << noise.whiten(jacobian), prior.whiten(DenseMatrix::Identity(n, n));
  return all;
}

double FitProblem::size_of(Eigen::Index i) const {
  const double size =
      guess[i] != 0 ? std::abs(guess[i]) : std::min(upper[i] - lower[i], prior.deviations()[i]);
  return size > 0 && std::isfinite(size) ? size : 1;
}

/// Limits on a step, with zero between them.
struct Marquardt::Box {
  Vector lower, upper;
};

/// A step d is expected to lower the objective by descent'd - d' normal d / 2.
struct Marquardt::LinearModel {
  DenseMatrix design, normal;
  Vector descent;

  double decrease(const Vector& step) const { return step.dot(descent - normal * step / 2); }

  /// The best step in the box with the diagonal raised by the factor 1 + damping, by a primal active set.
  Vector best_step(double damping, const Box& box) const {
    const Eigen::Index n = descent.size();
    DenseMatrix matrix = normal;
    matrix.diagonal() *= 1 + damping;
    const auto can_move = [&](Eigen::Index i) { return normal(i, i) > 0 && box.lower[i] < box.upper[i]; };
    std::vector<int> loose;
    for (int i = 0; i < n; ++i)
      if (can_move(i))
        loose.push_back(i);

    Vector step = Vector::Zero(n);
    // The limit on rounds only guards against cycling by rounding error.
    for (Eigen::Index round = 0; round < 10 * n; ++round) {
      const Eigen::Map<const Eigen::ArrayXi> indices(loose.data(), Eigen::Index(loose.size()));
      const Vector pull = descent - matrix * step;
      Vector change = Vector::Zero(n);
      if (!loose.empty())
        change(indices) = Vector(DenseMatrix(matrix(indices, indices)).llt().solve(Vector(pull(indices))));
      const auto limit = [&](int i) { return change[i] > 0 ? box.upper[i] : box.lower[i]; };
      double fraction = 1;
      int blocking = -1;
      for (const int i : loose)
        if (change[i] != 0 && (limit(i) - step[i]) / change[i] < fraction) {
          fraction = (limit(i) - step[i]) / change[i];
          blocking = i;
        }
      step += fraction * change;
      if (blocking >= 0) {
        step[blocking] = limit(blocking);
        loose.erase(std::find(loose.begin(), loose.end(), blocking));
        continue;
      }
      const Vector rest = descent - matrix * step;
      int released = 0;
      while (released < n &&
             (!can_move(released) || std::count(loose.begin(), loose.end(), released) ||
              (step[released] == box.lower[released] ? rest[released] <= 0 : rest[released] >= 0)))
        ++released;
      if (released == n)
        break;
      loose.push_back(released);
    }
    return step;
  }
};

struct Marquardt::Proposal {
  Vector step;
  /// The bounds, narrowed where the step met the edge of what the model admits.
  Box box;
  bool admitted = false;
};

struct Marquardt::Trial {
  Vector step, x, predicted;
  /// By how much the objective fell; minus infinity if the solve failed.
  double gain;
};

Marquardt::Marquardt(Predictor& predictor, const FitProblem& fit, const Options& settings)
    : model(predictor), problem(fit), options(settings) {
  for (Eigen::Index i = 0; i < problem.guess.size(); ++i) {
    Vector vanishing = problem.guess;
    vanishing[i] = 0;
    logarithmic.push_back(problem.guess[i] > 0 && !model.admits(vanishing));
  }
}

Marquardt::Marquardt(Predictor& predictor, const FitProblem& fit, const Options& settings,
                     const Vector& start)
    : Marquardt(predictor, fit, settings) {
  now.x = start;
  now.predicted = predict(start);
  model.accept();
  now.objective = problem.objective(now.x, now.predicted);
  if (!std::isfinite(now.objective))
    throw SolverError(
        "The objective overflows at the start. Check the units of the measurements and of their "
        "deviations.");
  now.age = 1;
  refresh();
  judge();
}

Marquardt::Marquardt(Predictor& predictor, const FitProblem& fit, const Options& settings,
                     const std::vector<double>& memory)
    : Marquardt(predictor, fit, settings) {
  auto next = memory.begin();
  const auto take = [&](Eigen::Index rows, Eigen::Index columns) {
    if (memory.end() - next < rows * columns)
      throw InputError("The checkpoint is from another model. Run without --resume to start again.");
    next += rows * columns;
    return Eigen::Map<const DenseMatrix>(&*(next - rows * columns), rows, columns);
  };
  const Eigen::Index m = problem.measured.size(), n = problem.guess.size();
  now.damping = take(1, 1)(0);
  for (int* count : {&now.age, &now.iteration, &now.forward_solves, &now.jacobians})
    *count = static_cast<int>(take(1, 1)(0));
  now.x = take(n, 1);
  now.predicted = take(m, 1);
  now.jacobian = take(m, n);
  while (next != memory.end())
    trail.push_back({take(n, 1), take(m, 1)});
  now.objective = problem.objective(now.x, now.predicted);
  judge();
}

std::vector<double> Marquardt::memory() const {
  std::vector<double> numbers = {now.damping, double(now.age), double(now.iteration),
                                 double(now.forward_solves), double(now.jacobians)};
  const auto put = [&](const auto& values) {
    numbers.insert(numbers.end(), values.data(), values.data() + values.size());
  };
  put(now.x);
  put(now.predicted);
  put(now.jacobian);
  for (const Visit& visit : trail) {
    put(visit.x);
    put(visit.predicted);
  }
  return numbers;
}

Vector Marquardt::units(const Vector& x) const {
  Vector result(x.size());
  for (Eigen::Index i = 0; i < x.size(); ++i)
    result[i] = logarithmic[i] ? x[i] : problem.size_of(i);
  return result;
}

Marquardt::Box Marquardt::room() const {
  const Vector unit = units(now.x);
  Box box = {(problem.lower - now.x).cwiseQuotient(unit), (problem.upper - now.x).cwiseQuotient(unit)};
  for (Eigen::Index i = 0; i < unit.size(); ++i)
    if (logarithmic[i]) {
      box.lower[i] = std::log(std::max(problem.lower[i], 0.0) / now.x[i]);
      box.upper[i] = std::log(problem.upper[i] / now.x[i]);
    }
  return box;
}

Vector Marquardt::moved(const Vector& step) const {
  const Box box = room();
  Vector x = now.x;
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    x[i] = logarithmic[i] ? x[i] * std::exp(step[i]) : x[i] + step[i] * problem.size_of(i);
    // A variable that reaches its bound must equal it exactly.
    if (step[i] <= box.lower[i] || x[i] < problem.lower[i])
      x[i] = problem.lower[i];
    else if (step[i] >= box.upper[i] || x[i] > problem.upper[i])
      x[i] = problem.upper[i];
  }
  return x;
}

Marquardt::LinearModel Marquardt::linearize() const {
  const DenseMatrix design = problem.design_matrix(now.jacobian) * units(now.x).asDiagonal();
  return {design, design.transpose() * design, design.transpose() * problem.residuals(now.x, now.predicted)};
}

/// Of a step of one variable that is not admitted, a part that covers most of the way to the edge.
double Marquardt::admitted_part(Eigen::Index variable, double step) const {
  const auto admits = [&](double part) {
    return model.admits(moved(part * Vector::Unit(now.x.size(), variable)));
  };
  double inside = step / 2;
  while (inside != 0 && !admits(inside))
    inside /= 2;
  for (double further = inside / 2, least = std::abs(inside) / 10; std::abs(further) > least; further /= 2)
    if (admits(inside + further))
      inside += further;
  return 0.8 * inside;
}

Marquardt::Proposal Marquardt::propose(const LinearModel& linear, double damping) const {
  const Eigen::Index n = now.x.size();
  Proposal proposal = {{}, room()};
  // Narrowing the box for the offender alone leaves the other variables their full steps.
  for (Eigen::Index round = 0; round <= 2 * n; ++round) {
    Box box = proposal.box;
    for (Eigen::Index i = 0; i < n; ++i)
      if (logarithmic[i]) {
        box.lower[i] = std::max(box.lower[i], -longest_log_step);
        box.upper[i] = std::min(box.upper[i], longest_log_step);
      }
    const Vector& step = proposal.step = linear.best_step(damping, box);
    if (!step.allFinite())
      throw SolverError("A step is not finite. Check the units of the variables and of the deviations.");
    proposal.admitted = model.admits(moved(step));
    bool narrowed = false;
    for (Eigen::Index i = 0; i < n && !proposal.admitted; ++i)
      if (!model.admits(moved(step[i] * Vector::Unit(n, i)))) {
        (step[i] > 0 ? proposal.box.upper : proposal.box.lower)[i] = admitted_part(i, step[i]);
        narrowed = true;
      }
    if (!narrowed)
      break;
  }
  return proposal;
}

/// The length of a step that lowers the objective so much, in the measure of State::remaining_step.
double Marquardt::in_deviations(double decrease) const {
  // Residuals of data without noise end in rounding error, to which no step can be compared.
  constexpr double least_relative_residual = 1e-6;
  const double residual = std::max(std::sqrt(2 * now.objective),
                                   least_relative_residual * problem.noise.whiten(problem.measured).norm());
  return decrease > 0 ? std::sqrt(2 * decrease * double(problem.measured.size())) / residual : 0;
}

Vector Marquardt::predict(const Vector& x) {
  ++now.forward_solves;
  last_predicted_at.resize(0);
  Vector predicted = model.predict(x);
  last_predicted_at = x;
  return predicted;
}

/// A one-sided difference, towards the side with room. Its step grows while the change is lost in rounding.
Vector Marquardt::difference_column(Eigen::Index i) {
  constexpr double first_step = 1e-6, growth = 1e3, clear_change = 1e-9, noise = 1e-11;
  const Box box = room();
  const double size = problem.noise.whiten(now.predicted).norm();
  const double unit = units(now.x)[i], longest = logarithmic[i] ? longest_log_step : 1e7;
  Vector column = Vector::Zero(now.predicted.size());
  for (double length = first_step * std::max(1.0, std::abs(now.x[i]) / unit), total = first_step;
       total < longest; length *= growth, total *= growth) {
    const auto at = [&](double step) { return moved(step * Vector::Unit(now.x.size(), i)); };
    double step = std::min(length, box.upper[i]), other = std::max(-length, box.lower[i]);
    if (step < -other)
      std::swap(step, other);
    if (!model.admits(at(step)))
      step = other;
    if (step == 0 || !model.admits(at(step)))
      break;
    const Vector change = predict(at(step)) - now.predicted;
    const double visible = problem.noise.whiten(change).norm();
    if (visible > noise * size)
      column = change / (step * unit);
    if (visible > clear_change * size || std::abs(step) < length)
      break;
  }
  return column;
}

void Marquardt::refresh() {
  if (now.age == 0)
    return;
  DenseMatrix jacobian(now.predicted.size(), now.x.size());
  if (options.finite_differences)
    for (Eigen::Index i = 0; i < now.x.size(); ++i)
      jacobian.col(i) = difference_column(i);
  else {
    if (last_predicted_at.size() == 0 || last_predicted_at != now.x)
      predict(now.x);
    jacobian = model.jacobian();
    // The damping is blind to scale, and would take a column of rounding errors for information. A long
    // step tells those from the column of a variable that is far below its natural size.
    const double size = problem.noise.whiten(now.predicted).norm();
    for (Eigen::Index i = 0; i < now.x.size(); ++i) {
      const double reach = std::max(std::abs(now.x[i]), units(now.x)[i]),
                   noise = now.x[i] == 0 ? 1e-13 : 1e-10;
      if (const double slope = problem.noise.whiten(jacobian.col(i)).norm();
          slope > 0 && slope * reach <= noise * size &&
          !(problem.noise.whiten(difference_column(i) - jacobian.col(i)).norm() < 0.5 * slope))
        jacobian.col(i).setZero();
    }
  }
  if (!jacobian.allFinite())
    throw SolverError("The Jacobian is not finite. Keep the variables, by their bounds, away from values at "
                      "which a formula has no derivative.");
  now.jacobian = std::move(jacobian);
  now.age = 0;
  ++now.jacobians;
  trail.clear();
}

/// Adds the present point to the trail, and corrects a Jacobian by the steps from there to the trial.
void Marquardt::correct(DenseMatrix& by_step, const Trial& trial) {
  constexpr std::size_t longest_trail = 4;
  if (trail.size() >= longest_trail)
    trail.erase(trail.begin());
  trail.push_back({now.x, now.predicted});
  const Eigen::Index count = Eigen::Index(trail.size());
  DenseMatrix steps(trial.x.size(), count), changes(trial.predicted.size(), count);
  for (Eigen::Index k = 0; k < count; ++k) {
    for (Eigen::Index i = 0; i < trial.x.size(); ++i)
      steps(i, k) = logarithmic[i] ? std::log(trial.x[i] / trail[k].x[i])
                                   : (trial.x[i] - trail[k].x[i]) / problem.size_of(i);
    changes.col(k) = trial.predicted - trail[k].predicted;
  }
  // A step can be lost in rounding, and gain by the solver's noise.
  if (steps.colwise().norm().minCoeff() > 0)
    correct_by_secants(by_step, steps, changes, problem.noise, now.age == 0);
}

void Marquardt::move_to(const Trial& trial) {
  const Vector &x = trial.x, &predicted = trial.predicted;
  DenseMatrix by_step = now.jacobian * units(now.x).asDiagonal();
  if (options.broyden && options.interval != 1)
    correct(by_step, trial);
  now.jacobian = by_step * units(x).cwiseInverse().asDiagonal();
  now.x = x;
  now.predicted = predicted;
  now.objective = problem.objective(x, predicted);
  ++now.age;
  ++now.iteration;
  model.accept();
}

void Marquardt::judge() {
  const LinearModel linear = linearize();
  const double least_damping = 100 * resolution();
  // Without the limit on logarithmic steps, which would make a start that is far too stiff look stationary.
  const Box box = propose(linear, least_damping).box, bounds = room();
  const Vector step = linear.best_step(least_damping, box);
  now.at_edge.clear();
  for (Eigen::Index i = 0; i < step.size(); ++i)
    now.at_edge.push_back((step[i] == box.lower[i] && step[i] > bounds.lower[i]) ||
                          (step[i] == box.upper[i] && step[i] < bounds.upper[i]));
  now.remaining_step = in_deviations(linear.decrease(step));
  now.converged = now.remaining_step <= options.tolerance;
  // An old Jacobian leads to a minimum of its own, beside the true one, which is not worth polishing.
  constexpr int old_age = 4;
  constexpr double near = 0.5;
  if ((now.converged && now.age > 0) || (now.age >= old_age && now.remaining_step < near)) {
    now.converged = false;
    refresh();
    judge();
  }
}

Marquardt::Trial Marquardt::attempt(const Vector& step) {
  Trial trial = {step, moved(step), {}, -HUGE_VAL};
  try {
    trial.predicted = predict(trial.x);
  } catch (const SolverError&) {
    return trial;
  }
  trial.gain = now.objective - problem.objective(trial.x, trial.predicted);
  return trial;
}

/// In a curved valley, as where only the priors separate a load from a modulus, a straight step climbs the
/// wall. What the linear model missed at the failed trial bends it back: a second-order correction.
Marquardt::Trial Marquardt::bend(Trial trial, const LinearModel& linear, double damping) {
  constexpr int most_corrections = 3;
  constexpr double largest_correction = 0.2;
  const auto length = [&](const Vector& step) {
    return std::sqrt(step.cwiseAbs2().dot(linear.normal.diagonal()));
  };
  for (int k = 0; k < most_corrections && trial.gain <= 0 && std::isfinite(trial.gain); ++k) {
    LinearModel shifted = linear;
    shifted.descent =
        linear.design.transpose() * problem.residuals(trial.x, trial.predicted) + linear.normal * trial.step;
    const Proposal proposal = propose(shifted, damping);
    const double foreseen = problem.objective(trial.x, trial.predicted) + shifted.decrease(trial.step) -
                            shifted.decrease(proposal.step);
    if (!proposal.admitted || foreseen >= now.objective ||
        length(proposal.step - trial.step) > largest_correction * length(trial.step))
      break;
    trial = attempt(proposal.step);
  }
  return trial;
}

bool Marquardt::step() {
  constexpr double damping_factor = 10, most_damping = 1e20, most_kept_damping = 1e3;
  // If steps as short as `futile` fail, rounding or the Jacobian's error hides any gain. That is convergence
  // if the step that remains is `negligible`.
  constexpr double futile = 1e-4, negligible = 0.03;
  LinearModel linear = linearize();
  for (double damping = now.damping; damping < most_damping;) {
    const Proposal proposal = propose(linear, damping);
    const double expected = linear.decrease(proposal.step);
    if (proposal.admitted) {
      const bool fresh = now.age == 0;
      const Trial trial = fresh ? bend(attempt(proposal.step), linear, damping) : attempt(proposal.step);
      if (trial.gain > 0) {
        if (trial.gain > 0.5 * expected)
          damping /= damping_factor;
        else if (trial.gain < 0.1 * expected && fresh)
          damping *= damping_factor;
        now.damping = std::clamp(damping, 100 * resolution(), most_kept_damping);
        move_to(trial);
        // A kept Jacobian that is far off can lower the objective by a hair for ever.
        const bool crawls = !fresh && trial.gain < (options.broyden ? 0.02 : 0.5) * expected;
        if (options.interval > 0 ? now.age == options.interval : crawls)
          refresh();
        judge();
        return true;
      }
      if (!fresh) {
        refresh();
        judge();
        if (now.converged)
          return false;
        linear = linearize();
        continue;
      }
      if (in_deviations(expected) < futile)
        break;
    }
    // Dampings that leave the step as it is are not worth a solve.
    do
      damping *= damping_factor;
    while (damping < most_damping &&
           (propose(linear, damping).step - proposal.step).norm() < 0.2 * proposal.step.norm());
  }
  refresh();
  judge();
  linear = linearize();
  now.converged |= in_deviations(linear.decrease(propose(linear, 1e-6).step)) <= negligible;
  return false;
}

} // namespace katachi
