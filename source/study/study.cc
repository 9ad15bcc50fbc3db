#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/output/answer.h>
#include <katachi/study/study.h>

#include "study_table.h"

namespace katachi {

namespace {

class SingleSolve : public Problem {
public:
  explicit SingleSolve(std::unique_ptr<Task> own) : task(std::move(own)) {}

  Verdict run(Run& results) override {
    Verdict verdict = task->solve(results);
    task->publish(results);
    return verdict;
  }

  Verdict check(Run& results) override { return task->check(results); }

  const std::unique_ptr<Task> task;
};

class Study : public SingleSolve {
public:
  Study(const Section& keys, std::unique_ptr<Task> own)
      : SingleSolve(std::move(own)), section(keys), n_levels(section.integer("Levels", 1, 100)),
        adaptive(section.choice("Refinement") == "adaptive"),
        fraction(section.positive_number("Refined fraction")) {
    const Discretization& discretization = task->model().discretization;
    const DistributedMesh& mesh = discretization.mesh;
    if (fraction > 1)
      section.error("Refined fraction", "a fraction is at most 1.");
    if (adaptive && is_simplex(mesh.coarse().type))
      section.error("Refinement",
                    "adaptive refinement needs quadrilaterals or hexahedra. Use 'uniform', or mesh with "
                    "'Mesh.RecombineAll = 1;' and 'Mesh.SubdivisionAlgorithm' in the .geo file.");
    if (!adaptive)
      fits_in_memory(std::ldexp(double(mesh.n_global_cells()), mesh.dim() * (n_levels - 1)),
                     discretization.components * discretization.space().element->n_nodes, section, "Levels");
    if (section.has("Exact solution")) {
      Scope coordinates;
      for (const char* name : {"x", "y", "z"})
        coordinates[name] = discretization.data_scope.at(name);
      const bool has_pressure =
          discretization.equation.is_fluid &&
          static_cast<int>(split(section.text("Exact solution"), ';').size()) > discretization.components;
      exact =
          section.field("Exact solution", discretization.components + (has_pressure ? 1 : 0), coordinates);
    }
  }

  Verdict run(Run& results) override {
    StudyTable table(adaptive, task->model().discretization.dim, task->model().discretization.degree);
    for (int level = 0; level < n_levels; ++level) {
      log::line("Level " + std::to_string(level));
      Verdict verdict;
      try {
        verdict = solve_level(level, table, results);
      } catch (const SolverError& error) {
        verdict = {Status::failed, error.what()};
      } catch (const std::bad_alloc&) {
        // The other ranks cannot be told, and study.csv has the finished levels.
        if (parallel::size() > 1)
          throw;
        verdict = {Status::failed, "It ran out of memory. Use fewer Levels, or more machines."};
      }
      if (verdict.status == Status::converged)
        continue;
      if (level > 0)
        table.publish(results);
      if (verdict.status == Status::not_converged)
        task->publish(results);
      return {verdict.status, "The study stopped at level " + std::to_string(level) + ". " + verdict.reason};
    }
    const std::string conclusion = table.publish(results);
    results.answer().note = conclusion;
    results.report().add_heading("The finest level");
    task->publish(results);
    return {Status::converged, conclusion};
  }

private:
  void refine() {
    const auto n_cells = [&] { return task->model().body.mesh().n_global_cells(); };
    const std::int64_t before = n_cells();
    const std::vector<bool> marked =
        adaptive ? mark_cells(task->model(), task->solution(), fraction) : std::vector<bool>();
    task->refine(adaptive ? &marked : nullptr);
    if (n_cells() == before)
      throw SolverError("No cell was refined: those with the greatest errors cannot be halved again, or the "
                        "error estimate is not finite. Use fewer Levels.");
  }

  Verdict solve_level(int level, StudyTable& table, Run& results) {
    const double started = Timer::elapsed();
    if (level > 0)
      refine();
    Run part = level == 0 ? results.first_part("level-0") : results.part("level-" + std::to_string(level));
    Verdict verdict = task->solve(part);
    if (verdict.status != Status::converged)
      return verdict;

    const Model& model = task->model();
    std::optional<ErrorNorms> errors;
    if (!exact.empty())
      errors = error_norms(model, task->solution()[0], exact);
    if (errors && !std::isfinite(errors->l2 + errors->h1))
      throw InputError(section.where("Exact solution") +
                       ": it or its gradient is not finite somewhere in the mesh.");
    Figures figures = task->figures();
    if (static_cast<int>(exact.size()) > model.discretization.components)
      figures.emplace_back("pressure error", pressure_error(model, task->solution()[0], exact.back()));
    table.add(
        {model.body.mesh().n_global_cells(), model.n_unknowns(), errors, figures, Timer::elapsed() - started},
        results);
    results.keep();
    return verdict;
  }

  const Section section;
  const int n_levels;
  const bool adaptive;
  const double fraction;
  std::vector<Expression> exact;
};

} // namespace

void declare_study(Schema& schema) {
  schema.declare(
      {"Study",
       Subsection::Kind::single,
       "Repeats the problem on finer meshes, each level starting from the last, and estimates the error.",
       {{"Levels", Key::Kind::integer, "3", "How many meshes, the given one included."},
        {"Refinement",
         Key::Kind::choice,
         "",
         "`uniform` halves every cell. `adaptive` halves those where the state's gradient jumps most, and "
         "needs "
         "quadrilaterals or hexahedra.",
         {"uniform", "adaptive"}},
        {"Refined fraction", Key::Kind::number, "0.6",
         "The part of the squared error estimate whose cells an adaptive level refines."},
        {"Exact solution", Key::Kind::field, "",
         "The state of the first load case, for its L2 and H1 errors. A fluid's pressure may follow its "
         "velocity."}}});
}

std::unique_ptr<Problem> make_continuum_problem(const Parameters& parameters, std::unique_ptr<Task> task) {
  if (const Section section = parameters.section("Study"); section.exists())
    return std::make_unique<Study>(section, std::move(task));
  return std::make_unique<SingleSolve>(std::move(task));
}

const Task& task_of(const Problem& problem) {
  return *dynamic_cast<const SingleSolve&>(problem).task;
}

} // namespace katachi
