/// Sequential linear programming on GLPK. Each variable has a move limit, which shrinks when the variable
/// turns back and grows while it keeps its course; all shrink when a step fails.

#include "search.h"

#include <glpk.h>

#include <algorithm>
#include <memory>

namespace katachi::programming {

namespace {

void bound_column(glp_prob* lp, int column, double lower, double upper) {
  glp_set_col_bnds(lp, column, lower < upper ? GLP_DB : GLP_FX, lower, upper);
}

/// The move within the limits that has the least linearized violation, and then the least objective.
/// GLPK's tolerances are absolute, so the unknowns are the moves over their limits.
std::optional<Step> solve_linear_program(const ScaledProgram& program, const Linearization& model,
                                         const Vector& row_values, const Vector& limits) {
  const int n = program.size(), k = static_cast<int>(row_values.size()), excess = n + 1;
  const double unit = limits.maxCoeff();
  const Vector& y = model.design.y;
  const std::unique_ptr<glp_prob, void (*)(glp_prob*)> owner(glp_create_prob(), glp_delete_prob);
  glp_prob* const lp = owner.get();
  glp_add_cols(lp, n + 1);
  for (int i = 0; i < n; ++i)
    bound_column(lp, i + 1, std::max(-1.0, (program.lower[i] - y[i]) / limits[i]),
                 std::min(1.0, (program.upper[i] - y[i]) / limits[i]));
  glp_set_col_bnds(lp, excess, GLP_LO, 0, 0);

  // Each row of the linear program is sign (value + normal . move) <= excess.
  std::vector<std::pair<int, double>> origins;
  for (int j = 0; j < k; ++j)
    for (const double sign : {1.0, -1.0}) {
      const Vector entries = sign / unit * model.normals.col(j).cwiseProduct(limits);
      if ((sign < 0 && !model.equality[j]) || sign * row_values[j] / unit + entries.lpNorm<1>() < 0)
        continue;
      std::vector<int> columns = {0, excess};
      std::vector<double> coefficients = {0, -1};
      for (int i = 0; i < n; ++i)
        if (std::abs(entries[i]) > 1e-13) {
          columns.push_back(i + 1);
          coefficients.push_back(entries[i]);
        }
      const int row = glp_add_rows(lp, 1);
      glp_set_mat_row(lp, row, static_cast<int>(columns.size()) - 1, columns.data(), coefficients.data());
      glp_set_row_bnds(lp, row, GLP_UP, 0, -sign * row_values[j] / unit);
      origins.emplace_back(j, sign);
    }

  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  settings.tol_bnd = 1e-9;
  settings.tol_dj = 1e-14;
  settings.it_lim = 1000 + 20 * (n + k);
  const auto solve = [&] { return glp_simplex(lp, &settings) == 0 && glp_get_status(lp) == GLP_OPT; };
  glp_set_obj_coef(lp, excess, 1);
  if (!solve())
    return std::nullopt;
  const double least_excess = std::max(0.0, glp_get_col_prim(lp, excess));
  bound_column(lp, excess, 0, least_excess * (1 + 1e-9));
  glp_set_obj_coef(lp, excess, 0);
  for (int i = 0; i < n; ++i)
    glp_set_obj_coef(lp, i + 1, model.gradient[i] * limits[i] / unit);
  if (!solve())
    return std::nullopt;

  Step step{Vector(n), Vector::Zero(k)};
  for (int i = 0; i < n; ++i)
    step.move[i] = limits[i] * glp_get_col_prim(lp, i + 1);
  if (least_excess < 1e-9)
    for (std::size_t r = 0; r < origins.size(); ++r)
      step.multipliers[origins[r].first] -= origins[r].second * glp_get_row_dual(lp, static_cast<int>(r) + 1);
  return step;
}

} // namespace

void run_slp(Search& search) {
  ScaledProgram& program = search.program;
  std::optional<Linearization> model = search.linearize(search.current());
  Merit merit;
  constexpr double widest = 0.5;
  Vector reach = Vector::Constant(program.size(), 0.3), last_move = Vector::Zero(program.size());
  while (model && reach.maxCoeff() > 1e-13) {
    const Vector sizes = program.step_sizes(model->design), limits = reach.cwiseProduct(sizes);
    // GLPK's tolerances need a new scaling by then.
    if (sizes.maxCoeff() > 1e3)
      return;
    const auto solve = [&](const Vector& values) {
      return solve_linear_program(program, *model, values, limits);
    };
    const std::optional<Step> step = solve(model->values());
    const double used = step ? step->move.cwiseQuotient(limits).lpNorm<Eigen::Infinity>() : 1.0;
    if (used < 1e-13)
      return;
    std::optional<Merit::Success> success = step ? merit.attempt(search, *model, *step, solve) : std::nullopt;
    if (!success) {
      reach *= used / 2;
      continue;
    }
    for (int i = 0; i < reach.size(); ++i) {
      const bool at_limit = std::abs(step->move[i]) > 0.99 * limits[i];
      if (at_limit && step->move[i] * last_move[i] < 0)
        reach[i] /= 2;
      else if (at_limit && success->ratio > 0.25)
        reach[i] = std::min(widest, 1.5 * reach[i]);
    }
    // Limits that no longer bind would otherwise hide the others from GLPK.
    reach = reach.cwiseMin(1e3 * reach.minCoeff());
    last_move = step->move;
    model = std::move(success->model);
    if (!search.accept(*model))
      return;
  }
}

} // namespace katachi::programming
