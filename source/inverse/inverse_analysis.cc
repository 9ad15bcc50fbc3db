#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/inverse/inverse_analysis.h>
#include <katachi/output/taylor_test.h>

#include "results.h"

#include <nlohmann/json.hpp>

#include <cmath>
#include <utility>

namespace katachi {

namespace {

/// All that belongs to one mesh.
struct Stage {
  Stage(const Parameters& parameters, const Body& body, const InverseSettings& settings)
      : model(parameters, body, symbols_of(settings.variables)), report(parameters, model, nullptr) {}

  const Model model;
  const StateReport report;
  std::optional<ForwardModel> forward;
};

/// Logs every step, and saves it unless another was saved a moment ago: on a small model, waiting for the
/// disk takes a good part of a step's time.
class Recorder {
public:
  Recorder(const std::vector<std::string>& variables, Run& results) : names(variables), run(results) {}

  void record(const Marquardt& method) {
    const std::string line = record_fit(method.state(), names, run);
    unsaved = method.memory();
    if (parallel::any(Timer::elapsed() >= next_save))
      save();
    log::line(line);
  }

  /// Saves the step last recorded.
  void save() {
    constexpr double pause = 0.5;
    if (unsaved.empty())
      return;
    Checkpoint checkpoint;
    checkpoint.put("marquardt", std::exchange(unsaved, {}));
    run.save(checkpoint);
    next_save = Timer::elapsed() + pause;
  }

private:
  const std::vector<std::string>& names;
  Run& run;
  std::vector<double> unsaved;
  double next_save = 0;
};

class InverseAnalysis : public Task {
public:
  explicit InverseAnalysis(const Parameters& input)
      : parameters(input), settings(input), body(input), problem(settings.fit), estimate(problem.guess) {
    stage.emplace(parameters, body, settings);
    if (!settings.measurements.empty())
      parameters.attempt([&] {
        survey = read_survey(settings.measurements, settings.covariance, !settings.synthetic, model());
      });
    place_gauges();
    stage->report.verify(model().fields());
    problem.measured = survey.values;
    problem.noise = survey.noise;
    if (settings.synthetic)
      try {
        model().verify(stage->forward->fields_at(settings.synthetic->truth));
      } catch (const InputError& error) {
        throw InputError("With each variable at its 'True value':\n" + std::string(error.what()));
      }
  }

  Verdict solve(Run& run) override {
    const std::optional<Checkpoint> checkpoint = run.restore();
    describe("Inverse analysis");
    synthesize();
    const Timer timer("fitting");
    const double started = Timer::elapsed();
    Marquardt method =
        checkpoint ? Marquardt(*stage->forward, problem, settings.method, checkpoint->numbers("marquardt"))
                   : Marquardt(*stage->forward, problem, settings.method, estimate);
    if (checkpoint)
      log::line("Resuming after iteration " + std::to_string(method.state().iteration) + ".");
    print_fit_header();
    Recorder recorder(settings.names, run);
    if (!checkpoint)
      recorder.record(method);
    Verdict verdict;
    posterior.reset();
    try {
      verdict = iterate(method, recorder, run);
      method.refresh();
      posterior.emplace(problem, method.state(), method.resolution());
    } catch (const SolverError& error) {
      verdict = {Status::failed, error.what()};
    }
    recorder.save();
    seconds = Timer::elapsed() - started;
    state = method.state();
    estimate = state.x;
    // A resumed run may have had no step left to take.
    if (solution().empty()) {
      stage->forward->predict(estimate);
      stage->forward->accept();
    }
    return verdict;
  }

  void publish(Run& run) override {
    publish_fit(settings, survey, problem, state, posterior ? &*posterior : nullptr, run);
    run.summary()["fit"]["seconds"] = seconds;
    if (settings.synthetic)
      write_survey(survey, model(), "synthetic.csv", run);
    const NodalValues nodal(model(), solution(), {});
    run.report().add_heading("The identified model");
    run.report().add_shared_pictures({{"The solution", nodal.picture()}});
    stage->report.publish(solution(), nodal, run);
  }

  /// Tests both kinds of exact Jacobian, through the objective and a weighted sum of the predictions.
  Verdict check(Run& run) override {
    describe("Taylor test");
    synthesize();
    ForwardModel& forward = *stage->forward;
    const Vector direction = test_direction();
    Vector weights = problem.noise.deviations().cwiseInverse();
    for (Eigen::Index k = 0; k < weights.size(); ++k)
      weights[k] *= 1.5 + std::sin(double(k));

    const Vector predicted = forward.predict(estimate);
    const DenseMatrix direct = forward.direct_jacobian(), adjoint = forward.adjoint_jacobian();
    const double slope =
        -problem.residuals(estimate, predicted)
             .dot(problem.design_matrix(forward.uses_adjoints() ? adjoint : direct) * direction);
    const auto values_at = [&](double t) -> std::vector<double> {
      const Vector x = estimate + t * direction;
      if (!forward.admits(x))
        return {NAN, NAN, NAN};
      const Vector moved = forward.predict(x);
      return {problem.objective(x, moved), weights.dot(moved), weights.dot(moved)};
    };
    constexpr double first_step = 0.3;
    return katachi::publish(
        taylor_test({{"objective", problem.objective(estimate, predicted), slope},
                     {"direct predictions", weights.dot(predicted), weights.dot(direct * direction)},
                     {"adjoint predictions", weights.dot(predicted), weights.dot(adjoint * direction)}},
                    values_at, first_step),
        run);
  }

  void refine(const std::vector<bool>* marked) override {
    stage.reset();
    body.refine(marked);
    stage.emplace(parameters, body, settings);
    place_gauges();
  }

  const Model& model() const override { return stage->model; }
  const Solution& solution() const override { return stage->forward->solution(); }

  Figures figures() const override {
    Figures figures = {{"objective", state.objective}};
    for (Eigen::Index i = 0; i < estimate.size(); ++i)
      figures.emplace_back("variable " + settings.names[i], estimate[i]);
    for (const auto& figure : stage->report.figures(solution()))
      figures.push_back(figure);
    return figures;
  }

private:
  void place_gauges() {
    parameters.throw_if_errors();
    std::set<std::string> fixed;
    for (const Variable& variable : settings.variables)
      if (variable.lower == variable.upper)
        fixed.insert(variable.name);
    stage->forward.emplace(model(), settings.names, survey.gauges, settings.differentiation, fixed);
    model().verify(stage->forward->fields_at(estimate));
  }

  void describe(const std::string& title) const {
    log::line(title + ": " + size_text(model()));
    log::line("Variables: " + std::to_string(estimate.size()) +
              ". Measurements: " + std::to_string(survey.gauges.size()) + ". Jacobians: " +
              (settings.method.finite_differences ? "finite differences."
               : stage->forward->uses_adjoints()  ? "adjoint."
                                                  : "direct."));
  }

  /// On each mesh anew, with the same noise.
  void synthesize() {
    if (!settings.synthetic)
      return;
    std::mt19937_64 generator(settings.synthetic->seed);
    problem.measured = survey.values = stage->forward->predict(settings.synthetic->truth) +
                                       settings.synthetic->noise * random_errors(survey.noise, generator);
  }

  /// Within the bounds, and uneven, so that no errors cancel.
  Vector test_direction() const {
    Vector direction(estimate.size());
    for (Eigen::Index i = 0; i < direction.size(); ++i) {
      const double up = std::min(problem.upper[i] - estimate[i], problem.size_of(i));
      const double down = std::min(estimate[i] - problem.lower[i], problem.size_of(i));
      direction[i] = (up >= down ? up : -down) * (0.7 + 0.3 * std::cos(2.0 * double(i)));
    }
    return direction;
  }

  Verdict iterate(Marquardt& method, Recorder& recorder, Run& run) const {
    const Marquardt::State& now = method.state();
    for (;;) {
      const std::string standing = "the remaining step is " + to_text(now.remaining_step, 2);
      if (now.converged)
        return {Status::converged, "After " + std::to_string(now.iteration) + " iterations " + standing +
                                       (now.remaining_step > settings.method.tolerance
                                            ? ", and any further gain is lost in rounding."
                                            : ".")};
      if (now.iteration >= settings.most_iterations)
        return {Status::not_converged, "The limit of iterations is reached; " + standing +
                                           ". Raise 'Maximum iterations' and continue with --resume."};
      if (run.stop_requested())
        return {Status::not_converged, "Stopped by a signal; " + standing + ". Continue with --resume."};
      if (method.step())
        recorder.record(method);
      else if (!now.converged)
        return {
            Status::not_converged,
            "No step improves the fit; " + standing +
                ". A formula may have a kink here, the solver's Tolerance may be too loose, or the data may "
                "ask for a material outside its valid range."};
    }
  }

  const Parameters parameters;
  const InverseSettings settings;
  Body body;
  std::optional<Stage> stage;
  Survey survey;
  FitProblem problem;
  /// The start, until there is a result.
  Vector estimate;
  Marquardt::State state;
  std::optional<Posterior> posterior;
  double seconds = 0;
};

} // namespace

std::unique_ptr<Task> make_inverse_analysis(const Parameters& parameters) {
  return std::make_unique<InverseAnalysis>(parameters);
}

} // namespace katachi
