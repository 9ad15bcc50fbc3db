#pragma once

#include <katachi/optimize/design_problem.h>

#include <vector>

namespace katachi {

/// The objective and the constraints to first order about the current design, with the projections that
/// a set of active constraints defines. Constraints are counted from 0 here.
class Linearization {
public:
  using ActiveSet = std::vector<int>;

  Linearization(DesignProblem& problem, Vector values);

  int n_constraints() const { return static_cast<int>(kinds.size()); }
  /// On this rank.
  Eigen::Index n_unknowns() const { return moves[0].size(); }
  bool is_equality(int i) const { return kinds[i].equality; }
  double scale(int i) const { return kinds[i].scale; }
  const Vector& values() const { return function_values; }
  double constraint(int i) const { return function_values[i + 1]; }
  double objective_norm() const;
  double squared_constraint_norm(int i) const { return gram(i + 1, i + 1); }

  /// The admissible part of the Lagrangian's derivative, and its Riesz representative.
  Vector force(const Vector& multipliers) const { return combine(forces, multipliers); }
  Vector gradient(const Vector& multipliers) const { return combine(moves, multipliers); }
  /// The same of one constraint.
  const Vector& constraint_force(int i) const { return forces[i + 1]; }
  const Vector& constraint_move(int i) const { return moves[i + 1]; }
  /// The first-order changes of the objective and all constraints along a move.
  Vector changes(const Vector& move) const;

  /// The constraints that a gradient step with this damping would meet (Azegami's eq. 28).
  ActiveSet predict_active_set(double damping) const;
  /// Least-squares multipliers for these constraints, not negative for inequalities; zero for the others.
  Vector multipliers(const ActiveSet& active) const;
  /// The shortest move that brings these constraints to zero.
  Vector restoring_move(const ActiveSet& active) const;
  /// A force's admissible part without its components along the constraints' derivatives. Its Riesz
  /// representative leaves those constraints unchanged.
  Vector tangent_part(const ActiveSet& active, const Vector& force) const;

private:
  static Vector combine(const std::vector<Vector>& vectors, const Vector& multipliers);
  DenseMatrix gram_of(const ActiveSet& active) const;

  const DesignProblem* problem;
  std::vector<DesignProblem::Constraint> kinds;
  Vector function_values;
  std::vector<Vector> forces, moves;
  DenseMatrix gram;
};

} // namespace katachi
