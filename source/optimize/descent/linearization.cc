#include "linearization.h"

#include <katachi/base/error.h>
#include <katachi/optimize/active_set.h>

#include <algorithm>

namespace katachi {

Linearization::Linearization(DesignProblem& design, Vector values)
    : problem(&design), kinds(design.constraints()), function_values(std::move(values)) {
  for (const Vector& derivative : design.gradients()) {
    forces.push_back(design.admissible_part(derivative));
    moves.push_back(design.riesz(forces.back()));
  }
  const int n = n_constraints() + 1;
  gram.resize(n, n);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j <= i; ++j)
      gram(i, j) = gram(j, i) = design.dot(forces[i], moves[j]);
  if (!gram.allFinite() || !function_values.allFinite())
    throw SolverError("The objective, a constraint or one of their derivatives is not finite.");
}

double Linearization::objective_norm() const {
  return std::sqrt(std::max(0.0, gram(0, 0)));
}

Vector Linearization::combine(const std::vector<Vector>& vectors, const Vector& multipliers) {
  Vector sum = vectors[0];
  for (int i = 0; i < multipliers.size(); ++i)
    if (multipliers[i] != 0)
      sum += multipliers[i] * vectors[i + 1];
  return sum;
}

Vector Linearization::changes(const Vector& move) const {
  Vector result(forces.size());
  for (int i = 0; i < result.size(); ++i)
    result[i] = problem->dot(forces[i], move);
  return result;
}

DenseMatrix Linearization::gram_of(const ActiveSet& active) const {
  return gram.bottomRightCorner(n_constraints(), n_constraints())(active, active);
}

Linearization::ActiveSet Linearization::predict_active_set(double damping) const {
  const int m = n_constraints();
  std::vector<bool> is_free(m);
  for (int i = 0; i < m; ++i)
    is_free[i] = is_equality(i);
  const Vector dual = solve_dual(gram.bottomRightCorner(m, m),
                                 damping * function_values.tail(m) - gram.col(0).tail(m), is_free);
  ActiveSet active;
  for (int i = 0; i < m; ++i)
    if (is_free[i] || dual[i] > 0)
      active.push_back(i);
  return active;
}

Vector Linearization::multipliers(const ActiveSet& active) const {
  std::vector<bool> is_free;
  Vector linear(active.size());
  for (std::size_t k = 0; k < active.size(); ++k) {
    is_free.push_back(is_equality(active[k]));
    linear[k] = -gram(active[k] + 1, 0);
  }
  Vector result = Vector::Zero(n_constraints());
  result(active) = solve_dual(gram_of(active), linear, is_free);
  return result;
}

Vector Linearization::restoring_move(const ActiveSet& active) const {
  const Vector coefficients = solve_gram(gram_of(active), function_values.tail(n_constraints())(active));
  Vector move = Vector::Zero(moves[0].size());
  for (std::size_t k = 0; k < active.size(); ++k)
    move -= coefficients[k] * moves[active[k] + 1];
  return move;
}

Vector Linearization::tangent_part(const ActiveSet& active, const Vector& force) const {
  Vector tangent = problem->admissible_part(force);
  Vector work(active.size());
  for (std::size_t k = 0; k < active.size(); ++k)
    work[k] = problem->dot(tangent, moves[active[k] + 1]);
  const Vector coefficients = solve_gram(gram_of(active), work);
  for (std::size_t k = 0; k < active.size(); ++k)
    tangent -= coefficients[k] * forces[active[k] + 1];
  return tangent;
}

} // namespace katachi
