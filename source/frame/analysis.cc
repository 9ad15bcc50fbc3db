#include "analysis.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>

#include "answer.h"
#include "iterative_solver.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <ctime>

namespace katachi::frame {

namespace {

/// The test for buckling needs a factorization, which an iterative method may have been chosen to avoid.
constexpr int most_unknowns_to_factorize_unasked = 50000;

/// Collective. The other ranks learn the names of the root's files and arrays, and give them no content.
void write_files(Files& files, Run& run) {
  const Timer timer("output");
  Json names = {{"tables", Json::array()}, {"fields", Json::array()}};
  const auto describe = [](const std::vector<Fields::Array>& arrays) {
    Json list = Json::array();
    for (const Fields::Array& array : arrays)
      list.push_back(Json::array({array.name, array.components}));
    return list;
  };
  for (const Files::Csv& table : files.tables)
    names["tables"].push_back(table.name);
  for (const Files::Vtk& file : files.fields)
    names["fields"].push_back(Json::array({file.name, file.step, file.time, describe(file.fields.point_data),
                                           describe(file.fields.cell_data)}));
  names = Json::parse(parallel::broadcast(names.dump()));
  if (!parallel::is_root()) {
    const auto arrays = [](const Json& list) {
      std::vector<Fields::Array> empty;
      for (const Json& array : list)
        empty.push_back({array[0], array[1], {}});
      return empty;
    };
    for (const Json& name : names["tables"])
      files.tables.emplace_back(name, std::vector<std::string>());
    for (const Json& file : names["fields"])
      files.fields.push_back(
          {file[0], {Fields::Shape::line, {}, {}, arrays(file[3]), arrays(file[4])}, file[1], file[2]});
  }
  for (const Files::Csv& table : files.tables)
    run.write_file(table.name, table.text);
  for (const Files::Vtk& file : files.fields)
    if (file.step < 0)
      run.write_fields(file.name, file.fields);
    else
      run.write_fields(file.name, file.fields, file.step, file.time);
}

/// Collective: the root does the work, and its files are then written.
void publish_from_root(const char* phase, Run& run, const std::function<void(Files&)>& work) {
  Files files;
  parallel::on_root([&] {
    const Timer timer(phase);
    work(files);
  });
  write_files(files, run);
}

std::string advice(EnergyMinimum::Termination termination) {
  using Termination = EnergyMinimum::Termination;
  if (termination == Termination::iteration_limit)
    return "Raise Equilibrium/Maximum iterations, set Diagonal scaling, or choose another method.";
  if (termination == Termination::stalled)
    return "Rounding errors allow no less: raise Equilibrium/Tolerance.";
  return "The iteration broke down: check the units, or choose another method.";
}

std::string describe_unknown(const Model& model, int unknown) {
  for (const Node& node : model.nodes)
    for (int i = 0; i < 6; ++i)
      if (node.unknowns[i] == unknown)
        return "node '" + node.id + "' in direction " + component_names[i];
  return "a node";
}

void warn_of_displacements_at_rest(Solver& solver) {
  for (int k = 0; k < static_cast<int>(solver.model.cases.size()); ++k)
    warn_of_large_displacements(solver, {k}, solver.equilibrium({k}).displacements, 1);
}

class Analysis {
public:
  Analysis(Model frame, const Vector& coefficients, const AnalysisOptions& chosen, Run& results)
      : options(chosen), demands(options.demands), run(results), c(coefficients), unsolved(std::move(frame)),
        given(parallel::is_root() ? std::make_shared<Solver>(std::move(unsolved), c) : nullptr), fine(given),
        model(given ? given->model : unsolved) {}

  Verdict perform() {
    log::line("A " + std::to_string(model.dim) + "D frame: " + std::to_string(model.nodes.size()) +
              " nodes, " + std::to_string(model.members.size()) + " members, " +
              std::to_string(model.n_unknowns) + " unknowns.");
    run.summary()["unknowns"] = model.n_unknowns;
    run.summary()["mass"] = total_mass(model, c);
    const bool is_divided =
        demands.modes > 0 || demands.buckling_modes > 0 || demands.motion || model.second_order;
    if (!model.floats && (!options.iteration || is_divided))
      parallel::on_root([&] { factorize(); });
    const std::optional<Verdict> minimized = options.iteration ? std::optional(minimize()) : std::nullopt;
    if (is_divided)
      parallel::on_root([&] { divide(); });
    Verdict verdict = minimized ? *minimized : solve_directly();
    const std::size_t start_of_results = run.report().body().size();
    publish_from_root("member forces", run, [&](Files& files) { publish_equilibrium(files); });
    if (demands.buckling_modes > 0)
      publish_from_root("buckling", run, [&](Files& files) { publish_buckling(files); });
    else if (verdict.status == Status::converged && !model.second_order &&
             (!options.iteration || model.n_unknowns <= most_unknowns_to_factorize_unasked))
      parallel::on_root([&] { warn_of_buckling(*given); });
    if (demands.modes > 0)
      publish_from_root("modes", run, [&](Files& files) { publish_modes(files); });
    if (model.dynamics) {
      const std::size_t start_of_motion = run.report().body().size();
      publish_from_root("time stepping", run, [&](Files& files) { publish_transient(files); });
      run.report().bring_forward(start_of_motion, start_of_results);
      verdict.reason += " The motion was followed through " +
                        std::to_string(std::lround(parallel::max(n_steps))) + " time steps.";
    }
    add_key_figures(run.summary(), run.answer());
    dynamic_error = parallel::max(dynamic_error);
    return dynamic_error > 1e-3
               ? ill_conditioned(model.dynamics ? "the motion" : "the frequencies", dynamic_error)
               : verdict;
  }

private:
  static Verdict ill_conditioned(const std::string& result, double error) {
    return {Status::not_converged, "The stiffness matrix is so ill-conditioned that " + result +
                                       " may be wrong by a fraction of " + to_text(error, 2) +
                                       ". Use fewer members along a beam, or soften the stiffest."};
  }

  /// To first order, the undivided frame is exact.
  Solver& at_rest() const { return model.second_order ? *fine : *given; }

  void factorize() {
    try {
      given->factor();
    } catch (const NotPositiveDefinite& error) {
      throw InputError(
          "The frame is a mechanism to working precision: the stiffness of " +
          describe_unknown(model, error.row) +
          " is lost beside that of far stiffer members. Check the units, soften the members that "
          "stand for rigid links, or use fewer members along a beam.");
    }
  }

  void divide() {
    const Timer timer("dividing members");
    Resolution resolution;
    try {
      fine = resolve(given, demands, resolution);
    } catch (const SolverError& error) {
      // The response in time does not need the modes, if it has its step.
      if (options.needs_modes || demands.buckling_modes > 0 || model.second_order ||
          model.dynamics->chooses_step)
        throw;
      has_modes = false;
      log::notice(error.what() + std::string(" So the members were not divided, nor the time step tested."));
    }
    for (const std::string& notice : resolution.notices)
      log::notice(notice);
    if (fine != given)
      log::line("The members are divided into " + std::to_string(fine->model.members.size()) +
                " pieces, with " + std::to_string(fine->model.n_unknowns) + " unknowns.");
    run.summary()["pieces"] = fine->model.members.size();
  }

  Verdict solve_directly() {
    double error = 0;
    parallel::on_root([&] {
      for (int k = 0; k < static_cast<int>(model.cases.size()); ++k)
        error = std::max(error, at_rest().equilibrium({k}).error);
    });
    error = parallel::max(error);
    if (error > 1e-4)
      return ill_conditioned("the displacements", error);
    return {Status::converged, model.floats ? "The frame floats, and has only modes."
                                            : std::string("The equilibrium was solved ") +
                                                  (model.second_order ? "to second order " : "") +
                                                  "by sparse Cholesky factorization."};
  }

  Verdict minimize() {
    IterativeSolver solver(model, c, options.diagonal_scaling);
    const std::string method = method_names[static_cast<int>(options.iteration->method) + 1] +
                               " method with " + step_names[static_cast<int>(options.iteration->step)] +
                               " steps";
    Plot plot{"Convergence", "iteration", "relative residual", {}, false, true};
    std::optional<Verdict> failure;
    std::int64_t iterations = 0;
    double residual = 0;
    for (int k = 0; k < static_cast<int>(model.cases.size()); ++k) {
      Plot::Series series{results::in_case("residual", model, k), {}, {}, Plot::Series::Style::line};
      const EnergyMinimum minimum = minimize_case(solver, k, series);
      if (given)
        given->adopt(k, minimum.x);
      iterations += minimum.last.iteration;
      residual = std::max(residual, minimum.last.relative_residual);
      plot.series.push_back(std::move(series));
      if (!failure && minimum.termination != EnergyMinimum::Termination::converged)
        failure = {Status::not_converged, results::in_case("The " + method + " has not converged", model, k) +
                                              ": the relative residual is " +
                                              to_text(minimum.last.relative_residual, 3) + " after " +
                                              std::to_string(minimum.last.iteration) + " iterations. " +
                                              advice(minimum.termination)};
    }
    run.summary()["iterations"] = iterations;
    run.summary()["relative_residual"] = residual;
    run.solver_report().add_plot(plot);
    return failure.value_or(Verdict{Status::converged, "The " + method + " reached a relative residual of " +
                                                           to_text(residual, 3) + " in " +
                                                           std::to_string(iterations) + " iterations."});
  }

  EnergyMinimum minimize_case(IterativeSolver& solver, int load_case, Plot::Series& series) const {
    const Vector load = static_load(model, c, load_case);
    // The history is written afterwards, so that its times are the solver's alone.
    std::vector<std::pair<EnergyProgress, double>> history;
    const std::clock_t start = std::clock();
    EnergyMinimum minimum = solver.solve(load, *options.iteration, [&](const EnergyProgress& progress) {
      history.emplace_back(progress, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
      log::progress("Minimizing the energy: iteration " + std::to_string(progress.iteration) + ", residual " +
                    to_text(progress.relative_residual, 3));
    });
    for (const auto& [progress, seconds] : history) {
      run.add_history({{"case", load_case + 1},
                       {"iteration", progress.iteration},
                       {"energy", progress.energy},
                       {"relative_residual", progress.relative_residual},
                       {"cpu_seconds", seconds}});
      series.x.push_back(progress.iteration);
      series.y.push_back(progress.relative_residual);
    }
    return minimum;
  }

  /// Puts one case's extreme under `cases`, and at the top of the summary if it is the worst so far.
  /// `place_key` gets the id of its node or member.
  void summarize(std::size_t load_case, const std::string& key, const Extreme& extreme,
                 const std::string& place_key = "", const std::string& time_key = "") const {
    if (extreme.index < 0)
      return;
    const auto put = [&](Json& entry) {
      if (entry.contains(key) && entry[key].get<double>() >= extreme.value)
        return false;
      entry[key] = extreme.value;
      if (!place_key.empty())
        entry[key + "_" + place_key] =
            place_key == "node" ? model.nodes[extreme.index].id : model.member_ids[extreme.index];
      if (extreme.member >= 0 && !place_key.empty())
        entry.update({{key + "_member", model.member_ids[extreme.member]}, {key + "_at", extreme.distance}});
      else if (place_key == "node")
        for (const char* ending : {"_member", "_at"})
          entry.erase(key + ending);
      if (!time_key.empty())
        entry[key + "_" + time_key] = extreme.time;
      return true;
    };
    if (put(run.summary()) && model.cases.size() > 1)
      run.summary()[key + "_case"] = model.cases[load_case].name;
    if (model.cases.size() > 1)
      put(run.summary()["cases"][model.cases[load_case].name]);
  }

  void publish_equilibrium(Files& files) const {
    const std::vector<StaticSummary> cases = show_equilibrium(at_rest(), files, run.report());
    double energy = cases[0].energy;
    for (const StaticSummary& summary : cases)
      energy = std::min(energy, summary.energy);
    run.summary()["energy"] = energy;
    const bool has_stresses = results::has_all_stresses(model);
    for (std::size_t k = 0; k < cases.size(); ++k) {
      summarize(k, "max_displacement", cases[k].displacement, "node");
      if (has_stresses)
        summarize(k, "max_stress", cases[k].stress, "member");
      summarize(k, "max_drift_ratio", cases[k].drift_ratio);
      if (cases.size() > 1)
        run.summary()["cases"][model.cases[k].name]["energy"] = cases[k].energy;
    }
    if (std::any_of(cases.begin(), cases.end(),
                    [](const StaticSummary& summary) { return summary.is_loaded; }))
      publish_reactions(cases);
    else if (!model.dynamics && demands.modes == 0)
      log::notice("No load acts on a node that can move, so all displacements are zero.");
    for (const CrossSection& section : model.sections)
      if (section.type == Member::Type::beam && !section.has_stress && !has_stresses)
        log::notice(
            "Beams whose section has no Section modulus get forces and axial stress, but no worst stress.");
    warn_of_displacements_at_rest(at_rest());
  }

  void publish_reactions(const std::vector<StaticSummary>& cases) const {
    Answer::Table table = {"The sum of the reactions at rest", {"Reactions in case"}, {}};
    table.headers.insert(table.headers.end(), results::force_names.begin(),
                         results::force_names.begin() + model.dim);
    for (std::size_t k = 0; k < cases.size(); ++k) {
      const Vector3& sum = cases[k].reaction;
      std::vector<std::string>& row = table.rows.emplace_back(1, model.cases[k].name);
      for (int i = 0; i < model.dim; ++i)
        row.push_back(to_text(std::abs(sum[i]) > 1e-9 * sum.norm() ? sum[i] : 0, 6));
    }
    run.answer().tables.push_back(std::move(table));
  }

  void publish_buckling(Files& files) const {
    const std::vector<std::vector<double>> factors =
        show_buckling(*fine, demands.buckling_modes, files, run.report());
    std::optional<std::size_t> worst;
    for (std::size_t k = 0; k < factors.size(); ++k) {
      if (factors.size() > 1)
        run.summary()["cases"][model.cases[k].name]["buckling_factors"] = factors[k];
      if (factors[k].empty())
        continue;
      worst = !worst || factors[k][0] < factors[*worst][0] ? k : worst;
      if (factors[k][0] <= 1)
        note_buckling(model, static_cast<int>(k), factors[k][0]);
    }
    run.summary()["buckling_factors"] = factors[worst.value_or(0)];
    if (!worst)
      return log::notice(
          "No multiple of the loads makes the frame buckle: no member that can sway is compressed.");
    if (factors.size() > 1)
      run.summary()["buckling_case"] = model.cases[*worst].name;
  }

  void publish_modes(Files& files) {
    // Modes are not refined as static solutions are, so one of those shows what rounding does to them.
    if (const Vector force = fine->mass() * Vector::Ones(fine->model.n_unknowns);
        !model.floats && !force.isZero(0))
      dynamic_error =
          std::abs(force.dot(fine->factor().solve(force)) / force.dot(fine->solve(force).displacements) - 1);
    if (!has_modes)
      return;
    const Modes& modes = fine->modes(demands.modes);
    const int found = std::min(demands.modes, static_cast<int>(modes.eigenvalues.size()));
    if (found == 0 || (options.needs_modes && found < demands.modes))
      log::notice("Only " + std::to_string(found) +
                  " modes exist: one for each unknown with mass, leaving out those that are a million times "
                  "as fast as the first.");
    run.summary()["frequencies"] = Json::array();
    if (found == 0)
      return;
    const std::vector<double> frequencies = show_modes(*fine, modes, found, files, run.report());
    run.summary()["frequencies"] = frequencies;
    if (frequencies.back() <= 0)
      log::notice("All these modes are free motions. Raise Frame/Modes for those that strain the frame.");
  }

  void publish_transient(Files& files) {
    const std::vector<TransientSummary> cases = show_transient(*fine, options.transient, files, run.report());
    dynamic_error = std::max(dynamic_error, cases[0].rounding_error);
    run.summary()["time_steps"] = n_steps = fine->model.dynamics->n_steps;
    run.summary()["time_step"] = fine->model.dynamics->time_step;
    const bool has_stresses = results::has_all_stresses(model);
    for (std::size_t k = 0; k < cases.size(); ++k) {
      summarize(k, "peak_displacement", cases[k].displacement, "node", "time");
      summarize(k, "peak_dynamic_displacement", cases[k].motion);
      summarize(k, "peak_base_shear", cases[k].base_shear);
      summarize(k, "peak_drift_ratio", cases[k].drift_ratio, "", "time");
      summarize(k, "peak_acceleration", cases[k].acceleration);
      if (has_stresses)
        summarize(k, "peak_stress", cases[k].stress, "member", "time");
    }
  }

  const AnalysisOptions& options;
  const Demands& demands;
  Run& run;
  const Vector& c;
  /// The other ranks' model. The root's is in its solvers: undivided, and as finely divided as the demands
  /// need.
  Model unsolved;
  std::shared_ptr<Solver> given, fine;
  const Model& model;
  bool has_modes = true;
  int n_steps = 0;
  double dynamic_error = 0;
};

} // namespace

Verdict analyse(Model model, const Vector& c, const AnalysisOptions& options, Run& run) {
  return Analysis(std::move(model), c, options, run).perform();
}

Verdict analyse(const Model& model, const Vector& c, int n_modes, Run& run) {
  AnalysisOptions options;
  options.demands.modes = n_modes;
  options.needs_modes = true;
  return analyse(resolved(model, c, {}), c, options, run);
}

void warn_of_limits(const Model& model, const Vector& c, const Resolution& resolution) {
  Solver solver(resolved(model, c, model.second_order ? resolution : Resolution()), c);
  for (const Member& piece : solver.model.members)
    if (piece.type == Member::Type::beam && piece.upright != is_upright(piece.axes.row(0)))
      log::notice("Member '" + model.member_ids[piece.given] + "' has " +
                  (piece.upright ? "ceased" : "come") +
                  " to be upright. Its section keeps facing as at the start, which an analysis of these "
                  "coordinates would not assume.");
  try {
    warn_of_displacements_at_rest(solver);
    if (!model.second_order)
      warn_of_buckling(solver);
  } catch (const SolverError& error) {
    log::notice(std::string("The load cases could not be tested for buckling. ") + error.what());
  }
}

} // namespace katachi::frame
