#include "progress.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/output/answer.h>

#include <nlohmann/json.hpp>

#include <cstdio>

namespace katachi {

void print_progress_header() {
  log::line("iteration          objective   gradient  violation  quality  inner  rejected  seconds");
}

std::string record_iteration(const Descent::State& state, double objective, double quality, double restraint,
                             Run& run) {
  const double seconds = Timer::elapsed();
  run.add_history({{"iteration", state.iteration},
                   {"objective", objective},
                   {"relative_gradient_norm", state.relative_gradient_norm},
                   {"violation", state.violation},
                   {"min_cell_quality", quality},
                   {"inner_iterations", state.inner_iterations},
                   {"rejected_steps", state.rejected_steps},
                   {"seconds", seconds},
                   {"restraint", restraint}});
  char line[200];
  std::snprintf(line, sizeof line, "%9d %18.10e %10.2e %10.2e %8.3f %6d %9d %8.2f", state.iteration,
                objective, state.relative_gradient_norm, state.violation, quality, state.inner_iterations,
                state.rejected_steps, seconds);
  return line;
}

void publish_outcome(const ShapeOutcome& outcome, const Goals& goals, Run& run) {
  Json& summary = run.summary();
  summary["iterations"] = outcome.state.iteration;
  summary["initial_objective"] = outcome.initial_objective;
  summary["relative_gradient_norm"] = outcome.state.relative_gradient_norm;
  summary["max_violation"] = outcome.state.violation;
  summary["state_solves"] = outcome.state_solves;
  summary["remeshings"] = outcome.remeshings;
  summary["best_iteration"] = outcome.best_iteration;
  summary["restraint"] = outcome.restraint;
  if (outcome.restraint_cost)
    summary["restraint_cost"] = *outcome.restraint_cost;
  std::vector<std::vector<std::string>> rows;
  for (int k = 0; k < outcome.multipliers.size(); ++k) {
    summary["constraints"][goals.constraints[k].name]["multiplier"] = outcome.multipliers[k];
    rows.push_back({goals.constraints[k].name, outcome.multipliers[k] != 0 ? "yes" : "no",
                    to_text(outcome.multipliers[k], 6)});
  }

  Report& report = run.solver_report();
  const std::vector<double> iterations = run.history("iteration");
  if (!iterations.empty()) {
    report.add_plot(
        {"Objective", "iteration", "objective", {{"objective", iterations, run.history("objective")}}});
    Plot optimality = {"Optimality",    "iteration",
                       "relative size", {{"gradient", iterations, run.history("relative_gradient_norm")}},
                       false,           true};
    if (!rows.empty())
      optimality.series.push_back({"violation", iterations, run.history("violation")});
    report.add_plot(optimality);
    report.add_plot(
        {"Worst cell", "iteration", "quality", {{"quality", iterations, run.history("min_cell_quality")}}});
  }
  if (!rows.empty())
    report.add_table({"Constraint", "Active", "Multiplier"}, rows);
}

void publish_restrictions(const shape::Penalty& penalty, const shape::Places& places, Run& run) {
  const std::vector<shape::Penalty::Standing> standings = penalty.standings(places);
  std::vector<std::vector<std::string>> rows;
  for (std::size_t k = 0; k < standings.size(); ++k) {
    const shape::Limit& limit = penalty.limits()[k];
    if (limit.restriction.empty())
      continue;
    // A thickness or a gap with nothing opposite has no figure.
    const double worst = standings[k].worst;
    const bool is_active = worst > -limit.tolerance;
    Json& entry = run.summary()["restrictions"][limit.restriction];
    entry["active"] = is_active || (entry.contains("active") && entry["active"]);
    entry["worst"] = std::max({0.0, worst, entry.value("worst", 0.0)});
    rows.push_back({limit.where, is_active ? "yes" : "no", std::isfinite(worst) ? to_text(worst, 3) : ""});
  }
  run.answer().tables.push_back({"Restrictions", {"Restriction", "Active", "Greatest excess"}, rows});
}

} // namespace katachi
