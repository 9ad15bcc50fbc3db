#pragma once

/// Solves a Model's state equation, and the tangent and adjoint equations with its linearization
///
///     A (u, r) = (K u - r, -u on the held nodes)
///
/// and with the transpose of that. All calls are collective.

#include <katachi/continuum/model.h>

#include <memory>
#include <optional>
#include <vector>

namespace katachi {

class Jacobian;

/// For each load case, the fields with the state and the reactions.
using Solution = std::vector<FieldSet>;

class StateSolver {
public:
  /// Owned vectors of all the state's fields: a state with its reactions, or the two parts of a right-hand
  /// side.
  struct Pair {
    Vector nodal, held;
  };

  StateSolver(const Model& model, Workload workload);

  /// Assembles and factorizes a linear equation for these positions and variables.
  void prepare(const FieldSet& fields);
  /// The same for any equation, at these states. The work waits until a solve needs it.
  void prepare_at(const Solution& solution);
  /// The states, for which the solver is then prepared. A nonlinear equation starts from `start` unless that
  /// is empty. Throws SolverError if no finite state is found.
  Solution solve_states(const FieldSet& fields, const Solution& start = {});

  /// The solutions y of A y + b = 0, with the matrix last prepared. Without `with_reactions` their second
  /// parts are left zero, which saves a product with K. The case matters unless Model::shares_matrix().
  std::vector<Pair> solve(const std::vector<Pair>& b, bool with_reactions = true, int load_case = 0) const;
  /// The same with the transpose of A.
  std::vector<Pair> solve_adjoint(const std::vector<Pair>& b, bool with_reactions = true,
                                  int load_case = 0) const;
  bool is_self_adjoint(int load_case) const;

  /// A form's derivative by the adjoint and its reaction: for the residual, the b of the state equation.
  static Pair by_adjoint(const Form& form, const FieldSet& fields);
  /// A form's derivative by the state and the reactions: for a quantity, the b of its adjoint equation.
  static Pair by_state(const Form& form, const FieldSet& fields);

  /// The relative residual at which iterative solves may stop from now on, if above the user's tolerance.
  void accept_residual(double relative) { enough = relative; }

  /// How often solve_states() has run.
  int n_state_solves() const { return state_solves; }

private:
  Jacobian& jacobian(int load_case) const;
  std::vector<Pair> linear_states(const FieldSet& fields);

  const Model& model;
  /// One for all cases, or one for each; and where each has yet to be assembled.
  std::vector<std::shared_ptr<Jacobian>> jacobians;
  mutable std::vector<std::optional<FieldSet>> waiting;
  double enough = 0;
  int state_solves = 0;
};

/// Whether a form depends on any field of the state, or on its reactions.
bool involves_state(const Form& form, const FieldSet& fields);

} // namespace katachi
