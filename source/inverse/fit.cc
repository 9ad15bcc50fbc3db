#include "fit.h"

#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/output/taylor_test.h>

#include "results.h"

#include <nlohmann/json.hpp>

#include <cmath>
#include <utility>

namespace katachi {

namespace {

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

Verdict iterate(Marquardt& method, Recorder& recorder, const InverseSettings& settings, Run& run) {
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

} // namespace

Fit::Fit(const Parameters& parameters, const std::vector<std::string>& reserved)
    : settings(parameters, reserved), estimate(settings.fit.guess), problem(settings.fit) {}

void Fit::measure(Survey measured) {
  survey = std::move(measured);
  problem.measured = survey.values;
  problem.noise = survey.noise;
}

void Fit::describe(const std::string& how) const {
  log::line("Variables: " + std::to_string(estimate.size()) +
            ". Measurements: " + std::to_string(survey.names.size()) +
            ". Jacobians: " + (settings.method.finite_differences ? "finite differences" : how) + ".");
}

void Fit::synthesize(Predictor& model) {
  if (!settings.synthetic)
    return;
  std::mt19937_64 generator(settings.synthetic->seed);
  problem.measured = survey.values = model.predict(settings.synthetic->truth) +
                                     settings.synthetic->noise * random_errors(survey.noise, generator);
}

Verdict Fit::solve(Predictor& model, const std::optional<Checkpoint>& checkpoint, Run& run) {
  const Timer timer("fitting");
  const double started = Timer::elapsed();
  Marquardt method = checkpoint ? Marquardt(model, problem, settings.method, checkpoint->numbers("marquardt"))
                                : Marquardt(model, problem, settings.method, estimate);
  if (checkpoint)
    log::line("Resuming after iteration " + std::to_string(method.state().iteration) + ".");
  print_fit_header();
  Recorder recorder(settings.names, run);
  if (!checkpoint)
    recorder.record(method);
  Verdict verdict;
  posterior.reset();
  try {
    verdict = iterate(method, recorder, settings, run);
    method.refresh();
    posterior.emplace(problem, method.state(), method.resolution());
  } catch (const SolverError& error) {
    verdict = {Status::failed, error.what()};
  }
  recorder.save();
  seconds = Timer::elapsed() - started;
  state = method.state();
  estimate = state.x;
  return verdict;
}

void Fit::publish(Run& run) const {
  publish_fit(settings, survey, problem, state, posterior ? &*posterior : nullptr, run);
  run.summary()["fit"]["seconds"] = seconds;
}

Verdict Fit::check(Predictor& model, const std::function<DenseMatrix(bool)>& jacobian, Run& run) const {
  const Vector direction = test_direction();
  Vector weights = problem.noise.deviations().cwiseInverse();
  for (Eigen::Index k = 0; k < weights.size(); ++k)
    weights[k] *= 1.5 + std::sin(double(k));

  const Vector predicted = model.predict(estimate);
  const DenseMatrix direct = jacobian(false), adjoint = jacobian(true);
  const double slope =
      -problem.residuals(estimate, predicted).dot(problem.design_matrix(model.jacobian()) * direction);
  const auto values_at = [&](double t) -> std::vector<double> {
    const Vector x = estimate + t * direction;
    if (!model.admits(x))
      return {NAN, NAN, NAN};
    const Vector moved = model.predict(x);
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

/// Within the bounds, and uneven, so that no errors cancel.
Vector Fit::test_direction() const {
  Vector direction(estimate.size());
  for (Eigen::Index i = 0; i < direction.size(); ++i) {
    const double up = std::min(problem.upper[i] - estimate[i], problem.size_of(i));
    const double down = std::min(estimate[i] - problem.lower[i], problem.size_of(i));
    direction[i] = (up >= down ? up : -down) * (0.7 + 0.3 * std::cos(2.0 * double(i)));
  }
  return direction;
}

} // namespace katachi
