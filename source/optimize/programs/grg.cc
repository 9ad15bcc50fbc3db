/// The generalized reduced gradient method, whose iterates are feasible. The independent variables follow a
/// quasi-Newton direction on the active constraints. At each trial the dependent ones, one for each of those
/// constraints, are solved for by Broyden's method, which needs analyses but no new gradients.

#include "search.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <algorithm>

namespace katachi::programming {

namespace {

class ReducedLine {
public:
  ReducedLine(ScaledProgram& scaled, const Linearization& origin, const Step& direction, double accuracy)
      : program(scaled), model(origin), step(direction), tolerance(accuracy) {
    for (int j = 0; j < step.multipliers.size(); ++j)
      if (model.equality[j] || step.multipliers[j] > 0)
        active.push_back(j);
    // Pivoting chooses the dependent variables; the weights keep it from those near a bound.
    const Vector end = model.design.y + step.move;
    weights = (end - program.lower).cwiseMin(program.upper - end).cwiseMin(program.step_sizes(model.design));
    weights = (weights.array() > 1e-9).select(weights, 0.0);
    jacobian.resize(active.size(), program.size());
    multipliers.resize(active.size());
    slacks.resize(active.size());
    for (std::size_t k = 0; k < active.size(); ++k) {
      const int j = active[k];
      const double value = model.design.values[model.rows[j]];
      jacobian.row(k) = model.normals.col(j).cwiseProduct(weights).transpose();
      multipliers[k] = step.multipliers[j];
      slacks[k] = model.equality[j] ? 0.0 : std::max(0.0, -value);
    }
  }

  /// The design at this fraction of the step, with the active constraints restored if that succeeds.
  std::optional<Design> design_at(double fraction) const {
    std::optional<Design> design = program.analyse(model.design.y + fraction * step.move);
    DenseMatrix estimate = jacobian;
    for (int round = 0; design && round < 10; ++round) {
      const Vector error = residual(*design, fraction);
      if (error.size() == 0 || error.lpNorm<Eigen::Infinity>() <= tolerance)
        break;
      const Vector correction = Eigen::FullPivLU<DenseMatrix>(estimate).solve(-error);
      if (!(correction.lpNorm<Eigen::Infinity>() > 0))
        break;
      std::optional<Design> next = program.analyse(design->y + weights.cwiseProduct(correction));
      if (!next || residual(*next, fraction).norm() >= error.norm())
        break;
      const Vector surprise = residual(*next, fraction) - error - estimate * correction;
      for (int i = 0; i < correction.size(); ++i)
        estimate.col(i) += correction[i] / correction.squaredNorm() * surprise;
      design = std::move(next);
    }
    return design;
  }

  /// The objective, corrected to first order for what restoring has left.
  double objective(const Design& design, double fraction) const {
    return design.values[0] + multipliers.dot(residual(design, fraction));
  }
  double slope() const { return model.gradient.dot(step.move) - multipliers.dot(residual(model.design, 0)); }

private:
  /// The slacks of the active constraints are independent variables, which reach zero at the step's end.
  Vector residual(const Design& design, double fraction) const {
    Vector result = (1 - fraction) * slacks;
    for (std::size_t k = 0; k < active.size(); ++k)
      result[k] += design.values[model.rows[active[k]]];
    return result;
  }

  ScaledProgram& program;
  const Linearization& model;
  const Step& step;
  double tolerance;
  std::vector<int> active;
  Vector weights, multipliers, slacks;
  DenseMatrix jacobian;
};

std::optional<Linearization> search_line(Search& search, const Linearization& model, const Step& step) {
  // Constraints are met more closely as the steps get short.
  const double size =
      step.move.cwiseQuotient(search.program.step_sizes(model.design)).lpNorm<Eigen::Infinity>();
  const double tolerance = std::max(0.1 * search.options.tolerance, std::min(1e-3, 0.01 * size * size));
  const ReducedLine line(search.program, model, step, tolerance);
  const double start = line.objective(model.design, 0), noise = 1e-14 * (1 + std::abs(start));
  for (double fraction = std::min(1.0, 0.5 / size); fraction * size > 1e-14;) {
    const std::optional<Design> design = line.design_at(fraction);
    double shrink = 0.4;
    if (design && design->violation <= std::max(tolerance, (1 - 0.5 * fraction) * model.design.violation)) {
      const double change = line.objective(*design, fraction) - start, linear = fraction * line.slope();
      if (change > 1e-4 * linear + noise)
        shrink = std::clamp(-linear / (2 * (change - linear)), 0.1, 0.5);
      else if (std::optional<Linearization> next = search.linearize(*design))
        return next;
    }
    fraction *= shrink;
  }
  return std::nullopt;
}

} // namespace

void run_grg(Search& search) {
  if (!restore(search, 1e-4))
    return;
  ScaledProgram& program = search.program;
  std::optional<Linearization> model = search.linearize(search.current());
  DenseMatrix hessian = program.step_sizes(search.current()).cwiseAbs2().cwiseInverse().asDiagonal();
  while (model) {
    const Eigen::LLT<DenseMatrix> factors(hessian);
    if (factors.info() != Eigen::Success)
      return;
    const std::optional<Step> step =
        project(program, *model, model->gradient, model->values(),
                [&](const DenseMatrix& columns) -> DenseMatrix { return factors.solve(columns); });
    std::optional<Linearization> next = step ? search_line(search, *model, *step) : std::nullopt;
    if (!next)
      return;
    if (const std::optional<Vector> change =
            gradient_change(program, *model, next->design, step->multipliers))
      update_hessian(hessian, next->design.y - model->design.y, *change);
    model = std::move(next);
    if (!search.accept(*model))
      return;
  }
}

} // namespace katachi::programming
