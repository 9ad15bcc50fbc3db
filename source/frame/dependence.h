#pragma once

/// How the pieces and the nodes of a frame change with the variables, at one design.

#include <katachi/input/formulas.h>

#include "solver.h"

namespace katachi::frame {

/// The derivative of a function by one unknown at one time step.
struct StateSlope {
  int step, unknown;
  double value;
};

class Dependence {
public:
  /// The solver must outlive this.
  Dependence(const Solver& solver, const std::vector<std::string>& names);

  /// Returns c, to which the solver must then move.
  Vector move_to(const Vector& x);
  const Vector& design() const { return x; }
  /// Those on which a piece or its loads depend, ascending.
  const std::vector<int>& variables_of(int piece) const {
    return variables[solver.model.members[piece].given];
  }
  /// One column for each entry of c.
  const SparseMatrix& slopes();

  /// With derivatives by variables_of(piece)[k], or for k = -1 by none. It has any loads unless an action is
  /// given.
  const Piece<FirstOrder>& piece(int index, int k, const std::optional<Action>& action = {});
  /// For derivatives by two variables, either of which may be -1.
  Lift<SecondOrder> lift(int first, int second);

  /// Has a column for each variable: the derivatives of the sum of the pieces' `forces(index, k)`, which are
  /// local.
  SparseMatrix sum_slopes(const std::function<Ends<FirstOrder>(int index, int k)>& forces);
  /// The derivatives by c of the nodal loads of an action, and of the forces that give the nodal masses the
  /// acceleration `of_unknown(unknown, component)`.
  SparseMatrix nodal_slopes(const Action& action) const;
  SparseMatrix mass_slopes(const std::function<double(int unknown, int component)>& of_unknown) const;
  /// The same by the variables.
  SparseMatrix by_variables(const SparseMatrix& by_c) { return by_c * SparseMatrix(slopes().transpose()); }
  /// Adds the Hessian of the weighted sum of c.
  void add_hessian(const Vector& weights, DenseMatrix& hessian) { formulas.add_hessian(x, weights, hessian); }

private:
  struct Kept {
    Piece<FirstOrder> piece;
    std::optional<Action> action;
  };

  Lift<FirstOrder> lift(int variable);

  const Solver& solver;
  Formulas formulas;
  /// For each given member.
  std::vector<std::vector<int>> variables;
  Vector x;
  std::optional<SparseMatrix> known_slopes;
  std::optional<Formulas::Curvatures> curvatures;
  /// For each piece, from k = -1 on.
  std::vector<std::vector<std::optional<Kept>>> kept;
};

/// A piece's state when its ends have these global displacements, whatever its axes.
template <typename T>
State<T> state_at(const Piece<T>& piece, const EndVector& global, bool second_order) {
  return piece.state(piece.element.to_local(global.cast<T>()), second_order);
}

} // namespace katachi::frame
