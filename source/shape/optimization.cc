#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/setup.h>
#include <katachi/shape/derivative_check.h>
#include <katachi/shape/optimization.h>

#include "options.h"
#include "progress.h"
#include "remeshing.h"

#include <utility>

namespace katachi {

namespace {

/// All that belongs to one mesh.
struct Stage {
  Stage(const Parameters& parameters, Body& body, const ShapeDesign::Options& options)
      : setup(parameters, body), motion(parameters, setup.model) {
    if (!setup.goals.objective)
      parameters.error(parameters.file().string() +
                       ": there is nothing to optimize. Add 'subsection Objective'.");
    parameters.throw_if_errors();
    setup.model.verify(setup.model.fields());
    design.emplace(body, setup.model, setup.goals, motion, options);
  }

  Setup setup;
  Motion motion;
  std::optional<ShapeDesign> design;
  std::optional<Descent> descent;
};

/// Collective: whether the quantity involves the state, and only where that is zero.
bool is_unloaded(const Quantity& quantity, const Solution& solution) {
  bool is_involved = false, is_loaded = false;
  for (std::size_t k = 0; k < solution.size(); ++k)
    if (quantity.forms()[k].depends_on(field::state)) {
      is_involved = true;
      is_loaded |= !solution[k].field(field::state).at_cell_nodes.isZero(0);
    }
  return !parallel::any(is_loaded) && is_involved;
}

class ShapeOptimization : public Task {
public:
  explicit ShapeOptimization(const Parameters& input)
      : parameters(input), options(input), remeshing(options.remesh_below),
        body(std::make_unique<Body>(input)) {
    stage.emplace(parameters, *body, options.design);
    stage->setup.report.verify(model().fields());
  }

  Verdict solve(Run& run) override {
    const std::optional<Checkpoint> checkpoint = run.restore();
    log::line("Shape optimization: " + size_text(model()));
    look_at_start();
    if (checkpoint)
      resume(*checkpoint);
    else
      begin(nullptr);
    print_progress_header();
    if (!checkpoint)
      record(run);
    Verdict verdict;
    try {
      verdict = iterate(run);
    } catch (const SolverError& error) {
      verdict = {Status::failed, error.what()};
    }
    states = stage->design->solution();
    return verdict;
  }

  void publish(Run& run) override {
    const NodalValues nodal(model(), states, {true, true});
    run.report().add_shared_pictures({{"Before", first_picture}, {"After", nodal.picture()}});
    publish_outcome(outcome, stage->setup.goals, run);
    stage->setup.report.publish(states, nodal, run);
    const DistributedMesh& mesh = body->mesh();
    if (mesh.has_hanging_nodes())
      log::notice("shape.msh has the finest conforming level of the mesh; solution.vtu has every cell.");
    run.write_shared_file("shape.msh", [&](const parallel::Sink& put) { mesh.write_msh(put); });
    if (mesh.dim() == 3)
      run.write_shared_file("shape.stl", [&](const parallel::Sink& put) { mesh.write_stl(put); });
  }

  Verdict check(Run& run) override {
    if (std::exchange(options.design.local_hessian, false))
      log::notice("The local Hessian is an approximation with no order to show, so the exact one is tested.");
    options.design.residual = options.design.step_residual = 0;
    stage.emplace(parameters, *body, options.design);
    log::line("Taylor test: " + size_text(model()));
    stage->design->set_bounds(stage->design->evaluate_start());
    std::vector<std::string> names = {"objective"};
    for (const Goals::Named& constraint : stage->setup.goals.constraints)
      names.push_back("constraint " + constraint.name);
    return katachi::publish(check_shape_derivatives(*stage->design, stage->motion, names), run);
  }

  void refine(const std::vector<bool>* marked) override {
    // The refined shape is nearly optimal already, so its own first gradient would be no measure.
    options.descent.reference_norm = outcome.state.reference_norm;
    drop_stage();
    remeshing.forget_mesh();
    body->refine(marked);
    stage.emplace(parameters, *body, options.design);
  }

  const Model& model() const override { return stage->setup.model; }
  const Solution& solution() const override { return states; }
  Figures figures() const override { return stage->setup.report.figures(states); }

private:
  void look_at_start() {
    if (!body->is_remeshed())
      start = stage->design->evaluate_start();
    if (first_volume == 0) {
      first_volume = volume_of(model(), model().fields());
      first_picture = NodalValues(model(), stage->design->solution(), {}).picture();
      if (is_unloaded(*stage->setup.goals.objective, stage->design->solution()))
        log::notice("No load acts, so the state on which the objective depends is zero. Check the loads.");
    }
    outcome.initial_objective = start[0].value;
  }

  void drop_stage() {
    earlier_solves += stage->design->n_state_solves();
    states.clear();
    stage.reset();
  }

  void replace_body(std::unique_ptr<Body> new_body) {
    drop_stage();
    body = std::move(new_body);
    stage.emplace(parameters, *body, options.design);
  }

  void begin(const Descent::Memory* memory) {
    stage->design->set_bounds(start);
    stage->descent.emplace(*stage->design, options.descent, memory);
    note_state();
  }

  void note_state() {
    outcome.state = stage->descent->state();
    outcome.multipliers = stage->design->user_multipliers(outcome.state.multipliers);
    outcome.state_solves = earlier_solves + stage->design->n_state_solves();
    outcome.remeshings = remeshing.count();
  }

  Verdict iterate(Run& run) {
    // Below this quality the cells are too flat for the results to mean anything.
    const double least_quality =
        body->is_remeshed() ? 0.01 : std::min(0.01, body->least_quality(body->starting_positions()) / 2);
    const Descent::State& state = outcome.state;
    constexpr int most_steps_in_contact = 6;
    constexpr double most_growth = 1e4;
    for (int steps_in_contact = 0;;) {
      const std::string standing =
          "the relative gradient is " + to_text(state.relative_gradient_norm, 3) +
          (state.violation > 0 ? " and the violation " + to_text(state.violation, 3) : "");
      if (const double growth = volume_of(model(), stage->design->solution()[0]) / first_volume;
          std::max(growth, 1 / growth) > most_growth && state.multipliers.isZero(0))
        return {Status::not_converged,
                "The volume is " + to_text(growth, 2) +
                    " times the first, and no constraint is active: the objective seems to have no bound. "
                    "Constrain the volume, or check the Goal."};
      if (state.converged)
        return {Status::converged, "After " + std::to_string(state.iteration) + " iterations " + standing +
                                       (state.relative_gradient_norm > options.descent.tolerance
                                            ? ", which is rounding error here."
                                            : ".")};
      const std::optional<Point> contact = stage->design->contact();
      steps_in_contact = contact ? steps_in_contact + 1 : 0;
      if (steps_in_contact > most_steps_in_contact)
        return {
            Status::not_converged,
            "The boundary is about to cross itself near " + point_text(contact->data(), body->mesh().dim()) +
                "; " + standing +
                ". A hole or a gap is closing: start from a geometry without it, or limit the perimeter."};
      if (stage->design->quality() < least_quality)
        return {Status::not_converged,
                "The mesh's quality ran out; " + standing +
                    (options.remesh_below > 0
                         ? ". The shape is forming a sharp edge or a thin wall. Free or slide the boundaries "
                           "next to it, limit the perimeter, or loosen the Tolerance."
                         : ". Use 'Moves = normal' with remeshing, or a looser Tolerance.")};
      if (state.iteration >= options.most_iterations)
        return {Status::not_converged, "The limit of iterations is reached; " + standing +
                                           ". Raise 'Maximum iterations' and continue with --resume."};
      if (run.stop_requested())
        return {Status::not_converged, "Stopped by a signal; " + standing + ". Continue with --resume."};
      if (!stage->descent->step())
        return {Status::not_converged,
                "No step improves the design; " + standing +
                    ". The constraints may conflict, the mesh may be too distorted, or the "
                    "Tolerance may be below what rounding allows."};
      note_state();
      remesh_if_needed();
      record(run);
    }
  }

  void remesh_if_needed() {
    if (std::unique_ptr<Body> better = remeshing.improve(*body, stage->motion, stage->design->quality())) {
      const Descent::Memory memory = {stage->descent->memory().numbers, {}};
      const Descent::State last_step = outcome.state;
      replace_body(std::move(better));
      begin(&memory);
      outcome.state.inner_iterations = last_step.inner_iterations;
      outcome.state.rejected_steps = last_step.rejected_steps;
    }
  }

  /// The line is printed last: what the user has seen is safe on disk.
  void record(Run& run) {
    const Descent::State& state = outcome.state;
    const std::string line =
        record_iteration(state, stage->setup.goals.sense * state.values[0], stage->design->quality(), run);
    if (stage->setup.report.writes_fields)
      run.write_fields("shapes",
                       NodalValues(model(), stage->design->solution(), {false, true}).paraview_fields(),
                       state.iteration, state.iteration);
    run.save(checkpoint());
    log::line(line);
  }

  Checkpoint checkpoint() const {
    const Timer timer("checkpoints");
    const DistributedMesh& mesh = body->mesh();
    const Descent::Memory memory = stage->descent->memory();
    Checkpoint saved;
    const auto pack = [&](const std::string& name, const Vector& owned) {
      saved.shared[name] = mesh.pack(owned, mesh.dim());
    };
    pack("positions", mesh.positions());
    pack("starting positions", body->starting_positions());
    pack("metric", stage->design->metric_positions());
    saved.put("optimizer", memory.numbers);
    saved.put("counts", {double(memory.vectors.size()), double(outcome.state_solves)});
    for (std::size_t k = 0; k < memory.vectors.size(); ++k)
      pack("optimizer " + std::to_string(k), memory.vectors[k]);
    remeshing.save(saved);
    return saved;
  }

  void resume(const Checkpoint& saved) {
    if (std::unique_ptr<Body> remeshed = remeshing.restore(saved))
      replace_body(std::move(remeshed));
    const DistributedMesh& mesh = body->mesh();
    const auto unpack = [&](const std::string& name) { return mesh.unpack(saved.share(name), mesh.dim()); };
    // The parameters are known to be the same, but a geometry may include other files, or mesh differently.
    if (parallel::any(!(unpack("starting positions") - body->starting_positions())
                           .isZero(1e-6 * stage->motion.body_length())))
      throw InputError(
          "The checkpoint is from another model: its mesh differs. Run without --resume to start again.");
    stage->design->restore(unpack("positions"), unpack("metric"));
    const std::vector<double> counts = saved.numbers("counts");
    Descent::Memory memory = {saved.numbers("optimizer"), {}};
    for (int k = 0; k < counts.at(0); ++k)
      memory.vectors.push_back(unpack("optimizer " + std::to_string(k)));
    earlier_solves = static_cast<int>(counts.at(1)) - stage->design->n_state_solves() - 1;
    begin(&memory);
    log::line("Resuming after iteration " + std::to_string(outcome.state.iteration) + ".");
  }

  const Parameters parameters;
  ShapeOptions options;
  Remeshing remeshing;
  std::unique_ptr<Body> body;
  std::optional<Stage> stage;
  std::vector<ShapeDesign::Start> start;
  Fields first_picture;
  double first_volume = 0;
  int earlier_solves = 0;
  ShapeOutcome outcome;
  Solution states;
};

} // namespace

void declare_shape_optimization(Schema& schema) {
  Motion::declare(schema);
  ShapeOptions::declare(schema);
}

std::unique_ptr<Task> make_shape_optimization(const Parameters& parameters) {
  return std::make_unique<ShapeOptimization>(parameters);
}

} // namespace katachi
