/// NLopt's SLSQP, and its augmented Lagrangian with SLSQP inside.
///
/// NLopt tells of evaluations, not of iterations. It asks for gradients at the first trial of a line search
/// and at the design that it settles on, but not while it backtracks. So a design with gradients is an
/// iterate unless the next request is for values alone.

#include "box_minimum.h"
#include "search.h"

#include <nlopt.h>

#include <algorithm>
#include <exception>
#include <memory>

namespace katachi::programming {

namespace {

using Optimizer = std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)>;

Optimizer create(nlopt_algorithm algorithm, int size) {
  Optimizer optimizer(nlopt_create(algorithm, size), nlopt_destroy);
  if (!optimizer)
    throw std::bad_alloc();
  return optimizer;
}

/// The first `count` columns, less those that depend on earlier ones: NLopt cannot take such equalities.
std::vector<int> independent_columns(const DenseMatrix& normals, int count) {
  std::vector<int> kept;
  std::vector<Vector> basis;
  for (int j = 0; j < count; ++j) {
    Vector rest = normals.col(j);
    for (const Vector& unit : basis)
      rest -= unit.dot(rest) * unit;
    if (rest.norm() > 1e-8 * normals.col(j).norm()) {
      basis.push_back(rest.normalized());
      kept.push_back(j);
    }
  }
  return kept;
}

/// One call of NLopt, from the search's current design.
class Call {
public:
  Call(Search& running, nlopt_opt outer)
      : search(running), optimizer(outer), n(search.program.size()),
        groups(search.program, search.current(), 200 + 2 * n), lower(search.program.lower),
        upper(search.program.upper), worst_violation(10 * (1 + search.current().violation)) {}

  /// SLSQP has no trust region, and its line search overlooks constraints that were inactive. Without move
  /// limits it can leap to where the constraints cannot be restored.
  void limit_moves() {
    const Vector sizes = search.program.step_sizes(search.current());
    for (int i = 0; i < n; ++i) {
      lower[i] = std::max(lower[i], search.current().y[i] - (lower[i] > 0 ? 0.5 : 2.0) * sizes[i]);
      upper[i] = std::min(upper[i], search.current().y[i] + 2 * sizes[i]);
    }
  }

  /// Returns whether it was the move limits that ended the call.
  bool optimize() {
    Vector y = search.current().y;
    if (!move_to(y, true))
      return false;
    is_pending = false;
    equalities = independent_columns(model->normals, groups.n_equalities());
    for (int j = groups.n_equalities(); j < groups.size(); ++j)
      inequalities.push_back(j);
    nlopt_set_lower_bounds(optimizer, lower.data());
    nlopt_set_upper_bounds(optimizer, upper.data());
    nlopt_set_min_objective(optimizer, objective, this);
    const std::vector<double> tolerances(groups.size(), 0.1 * search.options.tolerance);
    nlopt_add_equality_mconstraint(optimizer, equalities.size(), constraints<&Call::equalities>, this,
                                   tolerances.data());
    nlopt_add_inequality_mconstraint(optimizer, inequalities.size(), constraints<&Call::inequalities>, this,
                                     tolerances.data());
    nlopt_set_maxeval(optimizer, 100000);
    double least = 0;
    nlopt_optimize(optimizer, y.data(), &least);
    if (failure)
      std::rethrow_exception(failure);
    if (is_pending && !finished)
      accept();
    return goes_on && iterates_at_limit > 0;
  }

private:
  static double objective(unsigned, const double* y, double* gradient, void* data) {
    Call& self = *static_cast<Call*>(data);
    const bool usable = self.visit(y, gradient != nullptr);
    if (gradient)
      Eigen::Map<Vector>(gradient, self.n) = usable ? self.model->gradient : Vector::Zero(self.n);
    // A high value makes the line search go back.
    const double last = self.search.current().values[0];
    return usable ? self.design->values[0] : last + 1e3 * (1 + std::abs(last));
  }

  template <std::vector<int> Call::*chosen>
  static void constraints(unsigned, double* values, unsigned, const double* y, double* normals, void* data) {
    Call& self = *static_cast<Call*>(data);
    const bool usable = self.visit(y, normals != nullptr);
    for (const int group : self.*chosen) {
      *values++ = usable ? self.design->values[self.leaders[group]] : 1e3;
      for (int i = 0; normals && i < self.n; ++i)
        *normals++ = usable ? self.model->normals(i, group) : 0.0;
    }
  }

  /// No exception may pass through NLopt.
  bool visit(const double* y, bool with_gradients) noexcept {
    try {
      if (!finished)
        return move_to(Eigen::Map<const Vector>(y, n), with_gradients);
    } catch (...) {
      failure = std::current_exception();
      finish();
    }
    return false;
  }

  bool move_to(const Vector& y, bool with_gradients) {
    if (point.size() == 0 || point != y) {
      if (is_pending && with_gradients)
        accept();
      is_pending = false;
      if (++evaluations_since_iterate > 100 || !y.allFinite())
        finish();
      if (finished)
        return false;
      point = y;
      model.reset();
      design = search.program.analyse(y);
      if (design && design->violation > worst_violation)
        design.reset();
      if (design)
        leaders = groups.leaders(*design);
    }
    if (design && with_gradients && !model) {
      model = search.program.linearize(*design, leaders);
      is_pending = model && design->y != search.current().y;
      if (!model)
        design.reset();
    }
    return design.has_value();
  }

  void accept() {
    evaluations_since_iterate = 0;
    iterates_at_limit = is_at_move_limit(design->y) ? iterates_at_limit + 1 : 0;
    goes_on = search.accept(*model);
    if (!goes_on || iterates_at_limit == 2)
      finish();
  }

  bool is_at_move_limit(const Vector& y) const {
    for (int i = 0; i < n; ++i)
      if (const double close = 1e-6 * (upper[i] - lower[i]);
          (lower[i] > search.program.lower[i] && y[i] < lower[i] + close) ||
          (upper[i] < search.program.upper[i] && y[i] > upper[i] - close))
        return true;
    return false;
  }

  void finish() {
    finished = true;
    nlopt_force_stop(optimizer);
  }

  Search& search;
  nlopt_opt optimizer;
  int n;
  Groups groups;
  /// The groups that NLopt is given.
  std::vector<int> equalities, inequalities;
  Vector lower, upper, point;
  /// A design beyond this counts as unusable: its slopes would send the next step astray.
  double worst_violation;
  std::optional<Design> design;
  std::optional<Linearization> model;
  std::vector<int> leaders;
  int evaluations_since_iterate = 0, iterates_at_limit = 0;
  /// Whether the model's design may yet prove to be an iterate.
  bool is_pending = false;
  bool finished = false, goes_on = true;
  std::exception_ptr failure;
};

} // namespace

void run_sqp(Search& search) {
  for (bool again = true; again;) {
    const Optimizer optimizer = create(NLOPT_LD_SLSQP, search.program.size());
    nlopt_set_xtol_abs1(optimizer.get(), 1e-15);
    Call call(search, optimizer.get());
    call.limit_moves();
    again = call.optimize();
  }
}

void run_augmented_lagrangian(Search& search) {
  const Optimizer outer = create(NLOPT_AUGLAG, search.program.size());
  const Optimizer inner = create(NLOPT_LD_SLSQP, search.program.size());
  nlopt_set_xtol_abs1(inner.get(), 1e-3 * search.options.tolerance);
  nlopt_set_maxeval(inner.get(), 200 + 20 * search.program.size());
  nlopt_set_local_optimizer(outer.get(), inner.get());
  Call(search, outer.get()).optimize();
}

void minimize_in_box(const SmoothFunction& function, const Vector& lower, const Vector& upper, Vector& x) {
  const int n = static_cast<int>(x.size());
  const Optimizer optimizer = create(n <= 100 ? NLOPT_LD_SLSQP : NLOPT_LD_LBFGS, n);
  const auto objective = [](unsigned size, const double* point, double* slopes, void* data) {
    Vector result;
    const double value = (*static_cast<SmoothFunction*>(data))(Eigen::Map<const Vector>(point, size), result);
    if (slopes)
      std::copy_n(result.data(), size, slopes);
    return value;
  };
  SmoothFunction called = function;
  nlopt_set_lower_bounds(optimizer.get(), lower.data());
  nlopt_set_upper_bounds(optimizer.get(), upper.data());
  nlopt_set_min_objective(optimizer.get(), objective, &called);
  nlopt_set_xtol_abs1(optimizer.get(), 1e-10);
  nlopt_set_maxeval(optimizer.get(), 500);
  double least = 0;
  nlopt_optimize(optimizer.get(), x.data(), &least);
}

} // namespace katachi::programming
