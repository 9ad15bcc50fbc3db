#include "results.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>

#include "../frame/answer.h"
#include "../frame/scenes.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace katachi::sizing {

namespace {

using Outcome = Solution::Outcome;
using Rows = std::vector<std::vector<std::string>>;

std::string name_of(Outcome outcome) {
  constexpr const char* names[] = {"unfinished", "converged", "iteration limit", "stalled",
                                   "infeasible", "unbounded", "failed"};
  return names[static_cast<int>(outcome)];
}

std::vector<double> to_list(const Vector& x) {
  return {x.data(), x.data() + x.size()};
}

std::string describe(const Vector& x) {
  std::vector<std::string> numbers;
  for (int i = 0; i < std::min<int>(static_cast<int>(x.size()), 8); ++i)
    numbers.push_back(to_text(x[i], 5));
  return join(numbers, ", ") + (x.size() > 8 ? ", ..." : "");
}

/// None if all members are springs.
std::vector<double> widths_of(std::vector<double> areas) {
  const double greatest = *std::max_element(areas.begin(), areas.end());
  for (double& area : areas)
    area = std::sqrt(area / greatest);
  return greatest > 0 ? areas : std::vector<double>();
}

/// A constraint, by the one of its bounds that is nearest to being violated.
struct ConstraintResult {
  std::string name;
  SizingProgram::Finding finding;
  double violation, multiplier;
  bool active;

  std::string bound() const { return limit_text(finding.side, finding.bound); }
};

class Publication {
public:
  Publication(const Campaign& finished, const Specification& stated, SizingProgram& sized, Run& results)
      : campaign(finished), specification(stated), program(sized), run(results), best(choose_best()),
        solution(best.solution) {
    parallel::on_root([&] { recall_start(); });
    parallel::together([&] { program.values(solution.x); });
    gather_constraints();
  }

  Verdict publish() {
    publish_totals();
    publish_constraints();
    if (specification.model)
      publish_members();
    publish_variables();
    publish_history();
    publish_starts();
    if (campaign.improvement)
      publish_improvement();
    return verdict();
  }

private:
  double user_objective(double objective) const { return specification.maximize ? -objective : objective; }
  bool is_feasible(const Start& start) const {
    return start.solution.last.violation <= specification.optimizer.tolerance;
  }

  const Start& choose_best() const {
    if (const Start* chosen = best_start(campaign, specification.optimizer.tolerance))
      return *chosen;
    throw SolverError("No start could be analysed. " + campaign.starts[0].solution.failure);
  }

  /// Analyses the start that led to the best design.
  void recall_start() {
    std::map<std::string, double>& values = run.answer().starting_values;
    try {
      program.values(best.origin);
      for (const SizingProgram::Finding& finding : program.findings())
        values[finding.constraint < 0 ? "objective"
                                      : "constraint " + specification.constraints[finding.constraint].name] =
            finding.value;
      for (const Answer::Figure& figure : figures_of_frame())
        values[figure.name] = figure.value;
    } catch (const SolverError&) {
      // The answer then has nothing to compare with.
    }
  }

  /// At the design last analysed.
  std::vector<Answer::Figure> figures_of_frame() const {
    if (!specification.model)
      return {};
    return frame::key_figures(*specification.model, program.coefficients(), specification.resolution);
  }

  void gather_constraints() {
    const std::vector<SizingProgram::Finding> findings = program.findings();
    objective_place = findings[0].place;
    for (int b = 1; b < static_cast<int>(findings.size()); ++b) {
      ConstraintResult result{specification.constraints[findings[b].constraint].name, findings[b],
                              solution.violations[b],
                              solution.outcome == Outcome::infeasible ? 0.0 : solution.multipliers[b], false};
      result.active = result.multiplier != 0 || result.violation > -10 * specification.optimizer.tolerance;
      if (findings[b].constraint != findings[b - 1].constraint) {
        constraints.push_back(result);
        continue;
      }
      result.multiplier = constraints.back().multiplier += result.multiplier;
      if (result.violation > constraints.back().violation)
        constraints.back() = result;
    }
  }

  void publish_totals() {
    int analyses = campaign.improvement ? campaign.improvement->analyses : 0;
    for (const Start& start : campaign.starts)
      analyses += start.solution.last.analyses;
    Json& summary = run.summary();
    summary["objective"] = user_objective(solution.last.objective);
    summary["iterations"] = solution.last.iteration;
    summary["method"] = sizing::name_of(specification.optimizer.method);
    summary["outcome"] = name_of(solution.outcome);
    summary["max_violation"] = solution.last.violation;
    summary["optimality"] = solution.last.optimality;
    summary["analyses"] = analyses;
    if (specification.demands.motion)
      summary["time_step"] = program.model().dynamics->time_step;
    std::vector<Answer::Figure>& figures = run.answer().figures;
    figures.push_back({"objective", user_objective(solution.last.objective), objective_place});
    parallel::on_root([&] {
      try {
        for (const Answer::Figure& figure : figures_of_frame())
          figures.push_back(figure);
      } catch (const SolverError& error) {
        log::notice(std::string("The design's load cases could not be analysed at rest. ") + error.what());
      }
    });
  }

  void publish_constraints() {
    Json& entries = run.summary()["constraints"] = Json::object();
    for (const ConstraintResult& result : constraints) {
      entries[result.name] = {{"value", result.finding.value},
                              {"multiplier", result.multiplier},
                              {"active", result.active},
                              {"violation", std::max(0.0, result.violation)}};
      if (!result.finding.place.empty())
        entries[result.name]["place"] = result.finding.place;
    }
    std::vector<ConstraintResult> sorted = constraints;
    std::stable_partition(sorted.begin(), sorted.end(),
                          [](const ConstraintResult& result) { return result.active; });
    Rows multipliers;
    for (const ConstraintResult& result : sorted) {
      const bool is_violated = result.violation > specification.optimizer.tolerance;
      run.answer().add_constraint(result.name, result.finding.value, result.bound(),
                                  is_violated     ? "violated"
                                  : result.active ? "active"
                                                  : "inactive",
                                  result.finding.place);
      if (result.active)
        multipliers.push_back({result.name, to_text(result.multiplier, 4)});
    }
    if (!multipliers.empty())
      run.solver_report().add_table({"Active constraint", "Multiplier"}, multipliers);
  }

  void publish_variables() {
    Rows rows;
    std::vector<std::vector<CsvCell>> cells;
    for (int i = 0; i < solution.x.size(); ++i) {
      const std::string& name = specification.variables[i].name;
      const double multiplier = solution.bound_multipliers[i];
      const std::string bound = multiplier > 0 ? "lower" : multiplier < 0 ? "upper" : "none";
      run.summary()["variables"][name] = {
          {"value", solution.x[i]}, {"active_bound", bound}, {"multiplier", std::abs(multiplier)}};
      cells.push_back({name, solution.x[i], bound, std::abs(multiplier)});
      rows.push_back({name, to_text(best.origin[i], 6), to_text(solution.x[i], 6),
                      multiplier != 0 ? bound : "", multiplier != 0 ? to_text(std::abs(multiplier), 4) : ""});
    }
    run.write_csv("design.csv", {"variable", "value", "active bound", "multiplier"}, cells);
    run.answer().tables.push_back(
        {"Design", {"Variable", "Start", "Value", "Active bound", "Multiplier"}, rows});
  }

  void publish_members() {
    const frame::Model& model = *specification.model;
    std::vector<Fields::Array> arrays;
    if (std::vector<double> shares = program.utilization(); !shares.empty())
      arrays.push_back({"utilization", 1, std::move(shares)});
    const bool has_utilization = !arrays.empty();
    Fields::Array& areas = arrays.emplace_back(Fields::Array{"area", 1, {}});
    for (const frame::Member& member : model.members)
      areas.values.push_back(frame::Model::coefficients_of(member, program.coefficients())[frame::area]);

    std::vector<std::string> headers = {"id", "section"};
    std::vector<std::vector<CsvCell>> rows;
    for (std::size_t m = 0; m < model.members.size(); ++m)
      rows.push_back({model.member_ids[m], model.sections[model.members[m].section].name});
    const Fields lines = frame::member_lines(program.model());
    Fields fields = parallel::is_root() ? lines : Fields{lines.shape, {}, {}, {}, {}};
    const std::vector<double> widths = widths_of(arrays.back().values);
    std::vector<Scene> pictures;
    for (const Fields::Array& array : arrays) {
      headers.push_back(array.name);
      for (std::size_t m = 0; m < rows.size(); ++m)
        rows[m].emplace_back(array.values[m]);
      fields.cell_data.push_back(parallel::is_root() ? array : Fields::Array{array.name, 1, {}});
      if (*std::max_element(array.values.begin(), array.values.end()) > 0) {
        Scene& scene = pictures.emplace_back(
            frame::supported({array.name == "area" ? "Area" : "Utilization", lines}, program.model(), true));
        scene.picture.content.cell_data = {array};
        scene.widths = widths;
      }
    }
    run.write_csv("members.csv", headers, rows);
    run.write_fields("design", fields);
    publish_nodes();
    if (pictures.empty())
      return;
    run.report().add_heading("Members");
    if (!widths.empty())
      run.report().add_paragraph("Each is drawn as wide as the square root of its area.");
    run.report().add_scenes(pictures);
    if (has_utilization)
      plot_utilization(arrays[0].values);
  }

  /// Where the design has moved them.
  void publish_nodes() {
    const frame::Model& model = program.model();
    bool has_moved = false;
    for (int m = 0; m < model.n_given_members(); ++m)
      has_moved = has_moved || model.moves(m);
    if (!has_moved)
      return;
    std::vector<std::string> headers = {"id"};
    headers.insert(headers.end(), frame::component_names.begin(), frame::component_names.begin() + model.dim);
    std::vector<std::vector<CsvCell>> rows;
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      std::vector<CsvCell>& row = rows.emplace_back(1, model.nodes[node].id);
      row.insert(row.end(), model.nodes[node].point.begin(), model.nodes[node].point.begin() + model.dim);
    }
    run.write_csv("nodes.csv", headers, rows);
  }

  void plot_utilization(std::vector<double> shares) {
    Plot plot{"The share of its limit that each member uses", "Member", "Utilization", {}};
    const bool is_short = shares.size() <= 40;
    std::vector<double> positions(shares.size());
    std::iota(positions.begin(), positions.end(), is_short ? 0 : 1);
    if (is_short)
      plot.categories = specification.model->member_ids;
    else {
      plot.x_label = "Members, from the most used";
      std::sort(shares.rbegin(), shares.rend());
    }
    plot.series = {
        {"Utilization", positions, shares, is_short ? Plot::Series::Style::bars : Plot::Series::Style::line}};
    run.report().add_plot(plot);
  }

  void publish_history() {
    Plot objectives{"Objective", "Iteration", "Objective", {}};
    Plot errors{"Convergence from the best start", "Iteration", "Relative error", {}, false, true};
    errors.series = {{"Violation", {}, {}}, {"Optimality", {}, {}}};
    for (std::size_t k = 0; k < campaign.starts.size(); ++k) {
      const Start& start = campaign.starts[k];
      Plot::Series series{start.name, {}, {}};
      for (const Iterate& iterate : start.history) {
        run.add_history({{"start", k + 1.0},
                         {"iteration", iterate.iteration},
                         {"objective", user_objective(iterate.objective)},
                         {"max_violation", iterate.violation},
                         {"optimality", iterate.optimality},
                         {"analyses", iterate.analyses}});
        series.x.push_back(iterate.iteration);
        series.y.push_back(user_objective(iterate.objective));
        for (int e = 0; e < 2 && &start == &best; ++e)
          if (const double error = e == 0 ? iterate.violation : iterate.optimality; error > 0) {
            errors.series[e].x.push_back(iterate.iteration);
            errors.series[e].y.push_back(error);
          }
      }
      if (k < 6 || &start == &best)
        objectives.series.push_back(series);
    }
    run.solver_report().add_plot(objectives);
    run.solver_report().add_plot(errors);
  }

  /// The lowest design of each distinct minimum, best first, with the starts that led there.
  std::vector<std::vector<const Start*>> distinct_minima() const {
    std::vector<const Start*> converged;
    for (const Start& start : campaign.starts)
      if (start.solution.outcome == Outcome::converged)
        converged.push_back(&start);
    std::stable_sort(converged.begin(), converged.end(), [](const Start* a, const Start* b) {
      return a->solution.last.objective < b->solution.last.objective;
    });
    const Vector typical = specification.start().cwiseAbs();
    const double closeness = std::max(1e-2, 10 * specification.optimizer.tolerance);
    std::vector<std::vector<const Start*>> minima;
    for (const Start* start : converged) {
      const auto is_same = [&](const std::vector<const Start*>& minimum) {
        const Vector &a = minimum[0]->solution.x, &b = start->solution.x;
        for (int i = 0; i < a.size(); ++i)
          if (std::abs(a[i] - b[i]) >
              closeness * std::max(std::abs(a[i]), 0.1 * (typical[i] > 0 ? typical[i] : 1.0)))
            return false;
        return true;
      };
      const auto found = std::find_if(minima.begin(), minima.end(), is_same);
      (found == minima.end() ? minima.emplace_back() : *found).push_back(start);
    }
    return minima;
  }

  void publish_starts() {
    Rows starts, minima;
    for (const Start& start : campaign.starts) {
      const Iterate& last = start.solution.last;
      Json entry = {{"name", start.name},
                    {"start", to_list(start.origin)},
                    {"outcome", name_of(start.solution.outcome)},
                    {"iterations", last.iteration},
                    {"analyses", last.analyses}};
      if (!start.history.empty())
        entry.update({{"objective", user_objective(last.objective)}, {"max_violation", last.violation}});
      run.summary()["starts"].push_back(entry);
      starts.push_back({start.name, describe(start.origin), name_of(start.solution.outcome),
                        start.history.empty() ? "" : to_text(user_objective(last.objective), 7),
                        std::to_string(last.iteration), std::to_string(last.analyses)});
      if (solution.outcome == Outcome::converged && start.solution.outcome != Outcome::converged &&
          !start.history.empty() && is_feasible(start) && last.objective < solution.last.objective)
        log::notice("The start '" + start.name + "' did not converge, but reached the better objective " +
                    starts.back()[3] + ".");
    }
    run.summary()["minima"] = Json::array();
    for (const std::vector<const Start*>& minimum : distinct_minima()) {
      std::vector<std::string> names;
      for (const Start* start : minimum)
        names.push_back(start->name);
      const Solution& lowest = minimum[0]->solution;
      const double objective = user_objective(lowest.last.objective);
      run.summary()["minima"].push_back(
          {{"objective", objective}, {"design", to_list(lowest.x)}, {"starts", names}});
      minima.push_back({to_text(objective, 7), describe(lowest.x), join(names, ", ")});
      if (starts.size() > 1)
        log::line("Optimum " + minima.back()[0] + " at " + minima.back()[1] + ", from " + minima.back()[2] +
                  ".");
    }
    if (starts.size() == 1)
      return;
    run.report().add_heading("Starts");
    run.report().add_table({"Start", "From", "Outcome", "Objective", "Iterations", "Analyses"}, starts);
    if (!minima.empty())
      run.report().add_table({"Distinct optimum", "Design", "Reached from"}, minima);
  }

  void publish_improvement() {
    const ImprovedStart& improvement = *campaign.improvement;
    run.summary()["improved_start"] = to_list(improvement.trials[improvement.chosen].x);
    Rows rows;
    for (const ImprovedStart::Trial& trial : improvement.trials) {
      const bool is_chosen = &trial == &improvement.trials[improvement.chosen];
      Json entry = {{"r", trial.r}, {"design", to_list(trial.x)}, {"chosen", is_chosen}};
      if (trial.usable)
        entry.update({{"objective", user_objective(trial.objective)}, {"violation", trial.violation}});
      run.summary()["start_trials"].push_back(entry);
      rows.push_back({trial.r > 0 ? to_text(trial.r, 6) : "mean of the guesses", describe(trial.x),
                      trial.usable ? to_text(user_objective(trial.objective), 6) : "the analysis failed",
                      trial.usable ? to_text(trial.violation, 3) : "", is_chosen ? "chosen" : ""});
    }
    run.solver_report().add_paragraph("The trials for an improved start.");
    run.solver_report().add_table({"r", "Design", "Objective", "Violation", ""}, rows);
  }

  std::string worst_constraints() const {
    std::vector<ConstraintResult> sorted = constraints;
    std::stable_sort(sorted.begin(), sorted.end(), [](const ConstraintResult& a, const ConstraintResult& b) {
      return a.violation > b.violation;
    });
    std::vector<std::string> phrases;
    for (const ConstraintResult& result : sorted)
      if (result.violation > specification.optimizer.tolerance && phrases.size() < 5)
        phrases.push_back("'" + result.name + "' is " + to_text(result.finding.value, 6) +
                          (result.finding.place.empty() ? "" : " (" + result.finding.place + ")") +
                          " but must be " + result.bound());
    return phrases.empty() ? "" : " Worst constraints: " + join(phrases, "; ") + ".";
  }

  Verdict verdict() const {
    const std::string state = "the violation is " + to_text(solution.last.violation, 2) +
                              " and the optimality " + to_text(solution.last.optimality, 2) +
                              ", against a tolerance of " + to_text(specification.optimizer.tolerance, 2) +
                              ".";
    const auto unless = [&](const std::string& reason) { return Verdict{Status::not_converged, reason}; };
    if (campaign.interrupted &&
        std::any_of(campaign.starts.begin(), campaign.starts.end(),
                    [](const Start& start) { return start.solution.outcome == Outcome::unfinished; }))
      return unless("Stopped on request. Continue with --resume.");
    switch (solution.outcome) {
    case Outcome::converged:
      return {Status::converged, "The design passes the test of feasibility and optimality: " + state};
    case Outcome::infeasible:
      return unless("The problem appears infeasible: no nearby design violates the constraints less." +
                    worst_constraints() + " Relax them or the variables' bounds, or try other Starts.");
    case Outcome::unbounded:
      return unless(
          "The problem appears unbounded: a variable grows without end. Add bounds or constraints.");
    case Outcome::iteration_limit:
      return unless("At the limit of iterations " + state + worst_constraints() +
                    " Raise Maximum iterations and continue with --resume.");
    default:
      return unless(
          "The method can make no more progress: " + state + worst_constraints() +
          (solution.failure.empty()
               ? ""
               : " Some designs could not be analysed, which bounds on the variables may prevent: " +
                     solution.failure) +
          " Try another Method or a larger Tolerance.");
    }
  }

  const Campaign& campaign;
  const Specification& specification;
  SizingProgram& program;
  Run& run;
  const Start& best;
  const Solution& solution;
  std::string objective_place;
  std::vector<ConstraintResult> constraints;
};

} // namespace

Verdict publish(const Campaign& campaign, const Specification& specification, SizingProgram& program,
                Run& run) {
  return Publication(campaign, specification, program, run).publish();
}

} // namespace katachi::sizing
