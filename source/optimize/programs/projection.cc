#include "projection.h"

#include <katachi/base/error.h>
#include <katachi/optimize/active_set.h>

#include <cmath>

namespace katachi::programming {

namespace {

/// sign (y + d - bound) <= 0 for one variable.
struct Bound {
  int variable;
  double sign, value;
};

/// The multipliers and the move for the rows and these bounds, from the dual problem.
Step solve_with(const Linearization& model, const Vector& gradient, const Vector& row_values,
                const std::vector<Bound>& bounds, const InverseWeight& inverse_weight) {
  const int rows = static_cast<int>(row_values.size()), count = rows + static_cast<int>(bounds.size());
  DenseMatrix normals = DenseMatrix::Zero(gradient.size(), count);
  Vector values(count);
  normals.leftCols(rows) = model.normals;
  values.head(rows) = row_values;
  for (int b = rows; b < count; ++b) {
    normals(bounds[b - rows].variable, b) = bounds[b - rows].sign;
    values[b] = bounds[b - rows].value;
  }
  std::vector<bool> is_free = model.equality;
  is_free.resize(count, false);

  Step step{-inverse_weight(gradient), Vector(0)};
  if (count == 0)
    return step;
  const DenseMatrix moves = inverse_weight(normals);
  const DenseMatrix gram = normals.transpose() * moves;
  const Vector multipliers = solve_dual(gram, values + normals.transpose() * step.move, is_free);
  step.move -= moves * multipliers;
  step.multipliers = multipliers.head(rows);
  return step;
}

} // namespace

InverseWeight weight_of_sizes(const Vector& sizes) {
  return [squares = Vector(sizes.cwiseAbs2())](const DenseMatrix& columns) -> DenseMatrix {
    return squares.asDiagonal() * columns;
  };
}

std::optional<Step> project(const ScaledProgram& program, const Linearization& model, const Vector& gradient,
                            const Vector& row_values, const InverseWeight& inverse_weight) {
  const Vector& y = model.design.y;
  std::vector<Bound> bounds, waiting;
  for (int i = 0; i < program.size(); ++i)
    for (const Bound& bound : {Bound{i, -1, program.lower[i] - y[i]}, Bound{i, 1, y[i] - program.upper[i]}})
      if (std::isfinite(bound.value))
        (bound.value > -1e-3 ? bounds : waiting).push_back(bound);
  // Most bounds are far away, and join only if the move crosses them.
  Step step;
  for (std::size_t included = bounds.size() + 1; included != bounds.size();) {
    included = bounds.size();
    try {
      step = solve_with(model, gradient, row_values, bounds, inverse_weight);
    } catch (const SolverError&) {
      return std::nullopt;
    }
    std::vector<Bound> clear;
    for (const Bound& bound : waiting)
      (bound.value + bound.sign * step.move[bound.variable] > 0 ? bounds : clear).push_back(bound);
    waiting = std::move(clear);
  }
  if (!step.move.allFinite())
    return std::nullopt;
  step.move = step.move.cwiseMax(program.lower - y).cwiseMin(program.upper - y);
  const double remainder = model.violation(row_values + model.normals.transpose() * step.move);
  if (remainder > 1e-9 + 1e-4 * (model.violation(row_values) + step.move.norm()))
    return std::nullopt;
  return step;
}

} // namespace katachi::programming
