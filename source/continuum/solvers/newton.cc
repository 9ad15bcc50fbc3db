#include "newton.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>

#include <utility>

namespace katachi {

namespace {

using Pair = StateSolver::Pair;

/// A vector's norm in the first field and in all. The others have other units, and may vanish.
struct Size {
  double first, whole;
};

class Newton {
public:
  Newton(const Model& state_problem, int load_case, FieldSet given, Jacobian& matrix)
      : model(state_problem), form(model.residual(load_case)), fields(std::move(given)),
        unknowns(fields.names(Role::state)), n_first(fields.field(field::state).n_owned()), jacobian(matrix) {
  }

  Vector first_guess() {
    Vector y = Vector::Zero(fields.n_owned(unknowns));
    const Discretization& discretization = model.discretization;
    if (!model.initial_state.empty()) {
      Form values;
      values.add(
          node_sites(discretization.space(), std::vector<bool>(discretization.space().n_cell_nodes(), true)),
          dot(model.initial_state, values_of(field::adjoint, discretization.components)));
      y.head(n_first) = values.derivative(field::adjoint, fields);
    } else if (!discretization.equation.is_vector)
      y.head(n_first).setConstant(typical_value());
    return y;
  }

  /// With at most so many matrices.
  Pair solve(const Vector& start, int most_matrices) {
    constexpr double tolerance = 1e-11, tolerance_on_the_way = 1e-2, least_stride = 1e-6;
    matrices_left = most_matrices;
    start_size = size_of(start);
    imbalance = residual(start);
    Vector y = start;
    double reached = 0;
    for (double stride = 1; matrices_left > 0 && stride > least_stride && is_finite(imbalance);) {
      const double aim = std::min(1.0, reached + stride);
      if (const std::optional<Pair> found = converge(y, aim, aim == 1 ? tolerance : tolerance_on_the_way)) {
        if (aim == 1)
          return *found;
        y = found->nodal;
        reached = aim;
        stride *= 2;
        log::progress("Raising the loads of the nonlinear equation", reached);
      } else
        stride = (aim - reached) / 4;
    }
    throw SolverError("Newton's method did not converge to a state of the nonlinear equation: it got " +
                      to_text(100 * reached, 3) + "% of the way from its start, and then " + obstacle +
                      ". There may be no steady state under these loads. Lower them, refine the mesh, or "
                      "give a Model/Initial state.");
  }

private:
  static bool is_finite(const Pair& pair) { return !parallel::any(!pair.nodal.allFinite()); }

  Size size_of(const Vector& y) const {
    return {std::sqrt(parallel::sum(y.head(n_first).squaredNorm())), std::sqrt(dot(y, y))};
  }

  Pair residual(const Vector& y) {
    fields.set_all(unknowns, y);
    Pair b = StateSolver::by_adjoint(form, fields);
    b.held -= y;
    return b;
  }

  /// The mean of the prescribed values, or without any a power of 2 near the constant that balances all
  /// fluxes.
  double typical_value() {
    double count = 0;
    for (int node = 0; node < n_first; ++node)
      count += model.supports.holds(node, 0) ? 1 : 0;
    if (count = parallel::sum(count); count > 0)
      return parallel::sum(model.supports.values().derivative(field::adjoint_reaction, fields).sum()) / count;
    const auto balance = [&](double value) {
      Vector y = Vector::Zero(fields.n_owned(unknowns));
      y.head(n_first).setConstant(value);
      return parallel::sum(residual(y).nodal.head(n_first).sum());
    };
    for (const double sign : {1, -1}) {
      double before = balance(0);
      for (int power = -10; power <= 30; ++power)
        if (const double now = balance(std::ldexp(sign, power)); now * std::exchange(before, now) < 0)
          return std::ldexp(sign, power);
    }
    return 0;
  }

  /// With the present matrix; `held` is the whole reaction.
  Pair correction(const Vector& y, double aim) {
    // The next correction makes up for what an iterative solver leaves.
    constexpr double enough = 1e-4;
    Pair b = residual(y);
    if (!is_finite(b))
      throw SolverError("A formula is not finite at the state");
    b.nodal -= (1 - aim) * imbalance.nodal;
    b.held -= (1 - aim) * imbalance.held;
    return jacobian.solve({b}, true, false, enough)[0];
  }

  std::optional<Pair> converge(const Vector& y, double aim, double tolerance) {
    try {
      obstacle = "its corrections stopped shrinking";
      std::optional<Pair> found = iterate(y, aim, tolerance);
      if (!found)
        return found;
      fields.set_all(unknowns, found->nodal);
      if (model.is_physical(fields))
        return found;
      obstacle = "a material constant left its valid range";
    } catch (const SolverError&) {
      obstacle = "its matrix was singular, or a formula not finite";
    }
    return std::nullopt;
  }

  /// Steps are judged by the next correction with the same matrix, which no scaling of the equations affects.
  std::optional<Pair> iterate(Vector y, double aim, double tolerance) {
    // Below the first contraction a matrix serves again, and above the second the iteration diverges.
    constexpr double fast = 0.2, diverging = 1.5, rounding = 1e-8;
    constexpr int most_matrices = 15;
    for (int k = 0; k < most_matrices && matrices_left-- > 0; ++k) {
      fields.set_all(unknowns, y);
      jacobian.assemble(fields);
      Pair step = correction(y, aim);
      for (bool is_fresh = true;; is_fresh = false) {
        const Vector trial = y + step.nodal;
        Pair next = correction(trial, aim);
        const Size before = size_of(step.nodal), after = size_of(next.nodal), state = size_of(trial);
        const double contraction = std::fmin(after.first / before.first, after.whole / before.whole),
                     whole = std::max(state.whole, start_size.whole);
        if ((after.first <= tolerance * std::max(state.first, start_size.first) &&
             after.whole <= tolerance * whole) ||
            (is_fresh && contraction > 0.5 && after.whole <= rounding * whole) ||
            after.whole <= 1e-15 * whole)
          return Pair{trial + next.nodal, next.held};
        if (is_fresh && !(contraction < diverging))
          return std::nullopt;
        if (is_fresh || contraction < 1)
          y = trial;
        if (!(contraction < fast))
          break;
        step = std::move(next);
      }
    }
    return std::nullopt;
  }

  const Model& model;
  const Form form;
  FieldSet fields;
  const FieldNames unknowns;
  const Eigen::Index n_first;
  Jacobian& jacobian;
  /// The residual at the start.
  Pair imbalance;
  Size start_size = {};
  int matrices_left = 0;
  std::string obstacle = "a formula was not finite";
};

} // namespace

Pair solve_nonlinear(const Model& model, int load_case, const FieldSet& fields, const FieldSet* start,
                     Jacobian& jacobian) {
  // A trial design that is so far from the last is better shortened.
  constexpr int matrices_from_a_design = 30, matrices_from_a_guess = 200;
  Newton newton(model, load_case, fields, jacobian);
  return start ? newton.solve(start->all_owned(start->names(Role::state)), matrices_from_a_design)
               : newton.solve(newton.first_guess(), matrices_from_a_guess);
}

} // namespace katachi
