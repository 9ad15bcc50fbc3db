#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/continuum/state_solver.h>

#include "solvers/newton.h"

#include <utility>

namespace katachi {

StateSolver::StateSolver(const Model& state_problem, Workload workload)
    : model(state_problem), waiting(model.shares_matrix() ? 1 : model.n_cases()) {
  for (int k = 0; k < static_cast<int>(waiting.size()); ++k)
    jacobians.push_back(std::make_shared<Jacobian>(model, k, workload));
}

Jacobian& StateSolver::jacobian(int load_case) const {
  const int k = jacobians.size() == 1 ? 0 : load_case;
  if (waiting[k])
    jacobians[k]->assemble(*waiting[k]);
  waiting[k].reset();
  return *jacobians[k];
}

void StateSolver::prepare(const FieldSet& fields) {
  prepare_at(Solution(model.n_cases(), fields));
  jacobian(0);
}

void StateSolver::prepare_at(const Solution& solution) {
  std::copy_n(solution.begin(), waiting.size(), waiting.begin());
}

std::vector<StateSolver::Pair> StateSolver::linear_states(const FieldSet& fields) {
  prepare_at(Solution(model.n_cases(), fields));
  std::vector<Pair> states;
  for (int k = 0; k < model.n_cases(); ++k)
    states.push_back(by_adjoint(model.forcing(k), fields));
  // Without loads these are the states, and the body may be free.
  if (!model.is_loaded())
    return states;
  if (jacobians.size() == 1)
    return solve(states);
  for (int k = 0; k < model.n_cases(); ++k)
    states[k] = solve({states[k]}, true, k)[0];
  return states;
}

Solution StateSolver::solve_states(const FieldSet& given, const Solution& start) {
  ++state_solves;
  FieldSet fields = given;
  model.supports.orient(fields);
  std::vector<Pair> states = model.is_linear() ? linear_states(fields) : std::vector<Pair>();
  for (int k = 0; k < model.n_cases() && !model.is_linear(); ++k)
    states.push_back(solve_nonlinear(model, k, fields, start.empty() ? nullptr : &start[k], *jacobians[k]));
  Solution solution;
  for (const Pair& state : states) {
    if (parallel::any(!state.nodal.allFinite()))
      throw SolverError("The state is not finite. Check the sizes of the loads and the material constants.");
    solution.push_back(fields);
    solution.back().set_all(fields.names(Role::state), state.nodal);
    solution.back().set_all(fields.names(Role::reaction), state.held);
  }
  if (!model.is_linear())
    prepare_at(solution);
  return solution;
}

std::vector<StateSolver::Pair> StateSolver::solve(const std::vector<Pair>& b, bool with_reactions,
                                                  int load_case) const {
  return jacobian(load_case).solve(b, with_reactions, false, enough);
}

std::vector<StateSolver::Pair> StateSolver::solve_adjoint(const std::vector<Pair>& b, bool with_reactions,
                                                          int load_case) const {
  return jacobian(load_case).solve(b, with_reactions, true, enough);
}

bool StateSolver::is_self_adjoint(int load_case) const {
  return jacobian(load_case).is_self_adjoint();
}

StateSolver::Pair StateSolver::by_adjoint(const Form& form, const FieldSet& fields) {
  return {form.derivatives(fields.names(Role::adjoint), fields),
          form.derivatives(fields.names(Role::adjoint_reaction), fields)};
}

StateSolver::Pair StateSolver::by_state(const Form& form, const FieldSet& fields) {
  return {form.derivatives(fields.names(Role::state), fields),
          form.derivatives(fields.names(Role::reaction), fields)};
}

bool involves_state(const Form& form, const FieldSet& fields) {
  return form.depends_on_any(fields.names(Role::state)) || form.depends_on_any(fields.names(Role::reaction));
}

} // namespace katachi
