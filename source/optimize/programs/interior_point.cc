/// A primal-dual interior-point method for many variables, with one dense Cholesky factorization a step.
///
/// It minimizes f + sum p(g) - mu sum log(distance to a bound) for falling mu. For an inequality,
///
///     p(g) = the least of rho e - mu log e - mu log(e - g) over the excess e,
///
/// which exists for any g, so the start may be infeasible. Its tangent at g = -margin is subtracted and it is
/// zero below that, so that rows far from their limit need no derivatives. An equality has the augmented
/// Lagrangian's term. Newton's equations use the exact Hessian, or else BFGS, shifted until they are positive
/// definite. Trial steps are bent to follow curved constraints, which costs analyses but no factorization.

#include "search.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <cmath>
#include <limits>

namespace katachi::programming {

namespace {

constexpr double margin = 0.8;
constexpr double highest_penalty = 1e6;

/// The terms of p at one g.
struct Barrier {
  Barrier(double g, double mu, double rho) {
    const double root = std::hypot(rho * g, 2 * mu);
    const double larger = (mu + (root + rho * std::abs(g)) / 2) / rho;
    const double smaller = (mu + 2 * mu * mu / (root + rho * std::abs(g))) / rho;
    slack = g < 0 ? larger : smaller;
    excess = g < 0 ? smaller : larger;
    value = rho * excess - mu * std::log(excess * slack);
    slope = mu / slack;
  }
  double slack, excess, value, slope;
};

class InteriorPoint {
public:
  explicit InteriorPoint(Search& running)
      : search(running), program(search.program), n(program.size()),
        groups(program, search.current(), std::numeric_limits<int>::max()),
        mu(search.solution.barrier > 0 ? search.solution.barrier : 0.03 / std::sqrt(n)),
        duals(Vector::Zero(groups.size())), equality_duals(Vector::Zero(groups.n_equalities())) {}

  void run() {
    if (!begin())
      return;
    for (int failures = 0; failures < 4;) {
      if (!factorize())
        return;
      Vector move = -factors.solve(merit_gradient());
      // The decrement tells how far this mu's minimum still is.
      if (-merit_gradient().dot(move) < 0.1 * mu * std::max(10, n)) {
        tighten();
        move = -factors.solve(merit_gradient());
      }
      const std::optional<Design> next = search_line(move);
      const Linearization before = model;
      const Vector multipliers = row_multipliers();
      if (!next || !linearize(*next)) {
        ++failures;
        shift = std::max(1e-4, 100 * shift);
        continue;
      }
      failures = 0;
      if (!program.has_hessian())
        if (const std::optional<Vector> change = gradient_change(program, before, *next, multipliers))
          update_hessian(hessian, next->y - before.design.y, *change);
      search.solution.barrier = mu;
      const Vector estimate = row_multipliers();
      if (!search.accept(model, &estimate) || given_up)
        return;
    }
  }

private:
  bool is_equality(int group) const { return group < groups.n_equalities(); }
  double equality_weight() const { return std::min(1 / mu, 1e7); }

  /// Moves off the bounds.
  bool begin() {
    const Design& start = search.current();
    Vector y = start.y;
    const double share = search.solution.barrier > 0 ? std::min(0.02, mu) : 0.02;
    for (int i = 0; i < n; ++i) {
      const double size = program.lower[i] > 0 ? y[i] : 1.0;
      const double gap = share * std::min(size, program.upper[i] - program.lower[i]);
      y[i] = std::clamp(y[i], program.lower[i] + gap, program.upper[i] - gap);
    }
    lower_duals = mu * (y - program.lower).cwiseInverse();
    upper_duals = mu * (program.upper - y).cwiseInverse();
    hessian = DenseMatrix::Identity(n, n) / std::sqrt(n);
    const std::optional<Design> design = program.analyse(y);
    return design && linearize(*design);
  }

  bool linearize(const Design& design) {
    const std::vector<int> leaders = groups.leaders(design);
    std::vector<int> chosen, rows;
    for (int k = 0; k < groups.size(); ++k)
      if (is_equality(k) || design.values[leaders[k]] > -margin) {
        chosen.push_back(k);
        rows.push_back(leaders[k]);
      }
    std::optional<Linearization> result = program.linearize(design, rows);
    if (!result)
      return false;
    model = std::move(*result);
    near = std::move(chosen);
    Vector kept = Vector::Zero(groups.size());
    for (std::size_t j = 0; j < near.size(); ++j) {
      const int k = near[j];
      const Barrier barrier(design.values[rows[j]], mu, rho);
      // A dual that strays too far from its primal estimate would make the Newton matrix meaningless.
      const double dual = duals[k] > 0 ? duals[k] : barrier.slope;
      kept[k] = is_equality(k) ? duals[k]
                               : std::clamp(dual, barrier.slope / 1e3,
                                            std::min(1e3 * barrier.slope, rho - mu / barrier.excess / 1e3));
    }
    duals = std::move(kept);
    return true;
  }

  /// The multipliers of the model's rows, less what the subtracted tangent takes.
  Vector row_multipliers() const {
    const double offset = Barrier(-margin, mu, rho).slope;
    Vector result(near.size());
    for (std::size_t j = 0; j < near.size(); ++j)
      result[j] = is_equality(near[j]) ? duals[near[j]] : std::max(0.0, duals[near[j]] - offset);
    return result;
  }

  double merit(const Design& design) const {
    const Vector values = groups.values(design);
    const Barrier edge(-margin, mu, rho);
    double sum = design.values[0];
    for (int k = 0; k < values.size(); ++k)
      if (is_equality(k))
        sum += values[k] * (equality_duals[k] + equality_weight() * values[k] / 2);
      else if (values[k] > -margin)
        sum += Barrier(values[k], mu, rho).value - edge.value - edge.slope * (values[k] + margin);
    // The linear part keeps a variable that affects nothing from being driven away from its one bound.
    for (int i = 0; i < n; ++i)
      for (const double distance : {design.y[i] - program.lower[i], program.upper[i] - design.y[i]})
        if (std::isfinite(distance) && distance < 1)
          sum += mu * (distance - 1 - std::log(distance));
    return sum;
  }

  /// p' for each row of the model, with the tangent's slope.
  Vector row_slopes(double offset) const {
    Vector slopes = model.values();
    for (std::size_t j = 0; j < near.size(); ++j)
      slopes[j] = is_equality(near[j]) ? equality_duals[near[j]] + equality_weight() * slopes[j]
                                       : Barrier(slopes[j], mu, rho).slope - offset;
    return slopes;
  }

  Vector merit_gradient() const {
    Vector gradient = model.gradient + model.normals * row_slopes(Barrier(-margin, mu, rho).slope);
    const Vector& y = model.design.y;
    for (int i = 0; i < n; ++i)
      gradient[i] +=
          mu * (std::max(1.0, 1 / (program.upper[i] - y[i])) - std::max(1.0, 1 / (y[i] - program.lower[i])));
    return gradient;
  }

  bool factorize() {
    if (program.has_hessian())
      hessian = program.hessian(model, row_multipliers()).value_or(DenseMatrix::Zero(n, n));
    weights = model.values();
    for (std::size_t j = 0; j < near.size(); ++j) {
      const Barrier barrier(weights[j], mu, rho);
      const double dual = duals[near[j]];
      weights[j] = is_equality(near[j]) ? equality_weight()
                                        : 1 / (barrier.slack / dual + barrier.excess / (rho - dual));
    }
    const Vector& y = model.design.y;
    DenseMatrix matrix = hessian;
    if (!near.empty()) {
      const DenseMatrix weighted = model.normals * weights.cwiseSqrt().asDiagonal();
      matrix.selfadjointView<Eigen::Lower>().rankUpdate(weighted);
    }
    const Vector diagonal = matrix.diagonal() + lower_duals.cwiseQuotient(y - program.lower) +
                            upper_duals.cwiseQuotient(program.upper - y);
    const Vector metric = program.step_sizes(model.design).cwiseAbs2().cwiseInverse();
    for (; shift < 1e20; shift = std::max(1e-8, 4 * shift)) {
      matrix.diagonal() = diagonal + shift * metric;
      if (factors.compute(matrix).info() == Eigen::Success)
        return true;
    }
    return false;
  }

  /// Goes on to the next subproblem: a higher penalty if rows stay violated, and otherwise a lower mu.
  void tighten() {
    equality_duals = row_slopes(0).head(groups.n_equalities());
    const int inequalities = groups.size() - groups.n_equalities();
    if (inequalities > 0 && duals.tail(inequalities).maxCoeff() > 0.5 * rho) {
      given_up = rho > highest_penalty;
      rho *= 10;
    } else
      mu = std::max(mu / 5, 1e-2 * search.options.tolerance / (n + static_cast<double>(near.size())));
  }

  /// The longest fraction of a change that leaves a hundredth of each positive value.
  static double longest_fraction(const Vector& values, const Vector& changes) {
    double fraction = 1;
    for (int i = 0; i < values.size(); ++i)
      if (changes[i] < 0)
        fraction = std::min(fraction, -0.99 * values[i] / changes[i]);
    return fraction;
  }

  double longest_fraction(const Vector& move) const {
    const Vector& y = model.design.y;
    return std::min(longest_fraction(y - program.lower, move), longest_fraction(program.upper - y, -move));
  }

  std::optional<Design> search_line(const Vector& move) {
    const Design& here = model.design;
    const double start = merit(here), slope = merit_gradient().dot(move);
    const double noise = 1e-13 * (1 + std::abs(start));
    const Vector changes = model.normals.transpose() * move;
    const double size = move.cwiseQuotient(program.step_sizes(here)).lpNorm<Eigen::Infinity>();
    const double first = std::min(longest_fraction(move), 1 / size);
    for (double fraction = first; fraction * size > 1e-15 && fraction > 1e-10; fraction /= 2) {
      Vector bent = fraction * move;
      double last = std::numeric_limits<double>::infinity();
      for (int bends = 0; bends < 5 && longest_fraction(0.991 * bent) == 1; ++bends) {
        std::optional<Design> trial = program.analyse(here.y + bent);
        const double value = trial ? merit(*trial) : last;
        if (value <= start + 1e-2 * fraction * slope + noise) {
          update_duals(move, changes);
          shift *= fraction == first && size < 1 ? 0.25 : fraction < 0.2 * first || size > 3 ? 2 : 1;
          return trial;
        }
        if (!(value < last))
          break;
        last = value;
        const Vector curvature = model.values_at(*trial) - model.values() - model.normals.transpose() * bent;
        bent = fraction * move - factors.solve(model.normals * weights.cwiseProduct(curvature));
      }
    }
    return std::nullopt;
  }

  /// Each dual takes its Newton step, but keeps a part of its distance from its limits.
  void update_duals(const Vector& move, const Vector& changes) {
    const Vector targets = row_slopes(0) + weights.cwiseProduct(changes);
    for (std::size_t j = 0; j < near.size(); ++j) {
      double& dual = duals[near[j]];
      dual = is_equality(near[j]) ? targets[j] : std::clamp(targets[j], 0.1 * dual, rho - 0.1 * (rho - dual));
    }
    const Vector& y = model.design.y;
    for (int i = 0; i < n; ++i) {
      const double below = y[i] - program.lower[i], above = program.upper[i] - y[i];
      lower_duals[i] = std::max((mu - lower_duals[i] * move[i]) / below, 0.1 * lower_duals[i]);
      upper_duals[i] = std::max((mu + upper_duals[i] * move[i]) / above, 0.1 * upper_duals[i]);
    }
  }

  Search& search;
  ScaledProgram& program;
  int n;
  Groups groups;
  double mu, rho = 100 / std::sqrt(n), shift = 1e-4;
  bool given_up = false;
  /// One for each group; zero for those that are far from their limit.
  Vector duals;
  Vector equality_duals, lower_duals, upper_duals;
  Linearization model;
  /// The group and the weight in Newton's matrix of each row of the model.
  std::vector<int> near;
  Vector weights;
  DenseMatrix hessian;
  Eigen::LLT<DenseMatrix> factors;
};

} // namespace

void run_interior_point(Search& search) {
  InteriorPoint(search).run();
}

} // namespace katachi::programming
