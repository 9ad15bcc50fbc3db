#include <katachi/base/log.h>
#include <katachi/continuum/scenes.h>
#include <katachi/inverse/inverse_analysis.h>

#include "fit.h"
#include "gauge_marks.h"

namespace katachi {

namespace {

/// All that belongs to one mesh.
struct Stage {
  Stage(const Parameters& parameters, const Body& body, const InverseSettings& settings)
      : model(parameters, body, symbols_of(settings.variables)), report(parameters, model, nullptr),
        morph(parameters, body.mesh().dim(), symbols_of(settings.variables)) {}

  Model model;
  const StateReport report;
  const Morph morph;
  std::optional<ForwardModel> forward;
};

/// A jump has no derivative, so a variable that only moves one seems to change nothing.
void warn_of_jumps(const Model& model, const Morph& morph, const std::vector<std::string>& names) {
  std::set<std::string> used, smooth;
  for (int k = 0; k < model.n_cases(); ++k)
    model.residual(k).transformed([&](const Expression& density, Sites::Kind) {
      const std::set<std::string> symbols = density.symbols();
      for (const std::string& name : names)
        if (symbols.count(name) && !smooth.count(name))
          (density.derivative(name).is_zero() ? used : smooth).insert(name);
      return Expression();
    });
  for (const std::string& name : used)
    if (!smooth.count(name) && !morph.depends_on(name))
      log::notice("The variable " + name +
                  " only moves a jump in a formula, which has no derivative. Mesh the boundary between two "
                  "materials, and let Mesh/Morph move it by the variable.");
}

class InverseAnalysis : public Task {
public:
  explicit InverseAnalysis(const Parameters& input)
      : parameters(input), fit(input, {"x", "y", "z", "x0", "y0", "z0", "nx", "ny", "nz"}),
        settings(fit.settings), body(input) {
    stage.emplace(parameters, body, settings);
    if (!settings.measurements.empty())
      parameters.attempt([&] {
        fit.measure(read_survey(settings.measurements, settings.covariance, !settings.synthetic, model()));
      });
    place_gauges();
    stage->report.verify(model().fields());
    warn_of_jumps(model(), stage->morph, settings.names);
    if (settings.synthetic)
      try {
        morph_to(settings.synthetic->truth);
        model().verify(stage->forward->fields_at(settings.synthetic->truth));
      } catch (const InputError& error) {
        throw InputError("With each variable at its 'True value':\n" + std::string(error.what()));
      }
    morph_to(fit.estimate);
  }

  Verdict solve(Run& run) override {
    const std::optional<Checkpoint> checkpoint = run.restore();
    begin("Inverse analysis");
    Verdict verdict = fit.solve(*stage->forward, checkpoint, run);
    // A resumed run may have had no step left to take.
    if (solution().empty()) {
      stage->forward->predict(fit.estimate);
      stage->forward->accept();
    }
    morph_to(fit.estimate);
    return verdict;
  }

  void publish(Run& run) override {
    fit.publish(run);
    if (settings.synthetic)
      write_survey(fit.survey, model(), "synthetic.csv", run);
    const NodalValues nodal(model(), solution(), {});
    run.report().add_heading("The identified model");
    Scene scene = solution_scene("The solution", parameters, model(), solution(), nodal);
    for (const Mark& mark : gauge_marks(fit.survey))
      scene.marks.push_back(mark);
    run.report().add_shared_scenes({scene});
    stage->report.publish(solution(), nodal, run);
  }

  Verdict check(Run& run) override {
    begin("Taylor test");
    ForwardModel& forward = *stage->forward;
    return fit.check(
        forward,
        [&](bool by_adjoints) {
          return by_adjoints ? forward.adjoint_jacobian() : forward.direct_jacobian();
        },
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
    Figures figures = {{"objective", fit.state.objective}};
    for (Eigen::Index i = 0; i < fit.estimate.size(); ++i)
      figures.emplace_back("variable " + settings.names[i], fit.estimate[i]);
    for (const auto& figure : stage->report.figures(solution()))
      figures.push_back(figure);
    return figures;
  }

private:
  void morph_to(const Vector& x) {
    std::map<std::string, double> values;
    for (Eigen::Index i = 0; i < x.size(); ++i)
      values[settings.names[i]] = x[i];
    stage->morph.apply(body, values);
  }

  void place_gauges() {
    for (const Gauge& gauge : fit.survey.gauges)
      if (gauge.mode > 0)
        stage->model.require_modes(parameters.section("Inverse"), "Measurements");
    parameters.throw_if_errors();
    morph_to(fit.estimate);
    std::set<std::string> fixed;
    for (const Variable& variable : settings.variables)
      if (variable.lower == variable.upper)
        fixed.insert(variable.name);
    stage->forward.emplace(model(), settings.names, fit.survey.gauges, settings.differentiation, fixed,
                           &stage->morph);
    model().verify(stage->forward->fields_at(fit.estimate));
  }

  /// Synthetic data are made on each mesh anew.
  void begin(const std::string& title) {
    log::line(title + ": " + size_text(model()));
    fit.describe(stage->forward->uses_adjoints() ? "adjoint" : "direct");
    fit.synthesize(*stage->forward);
  }

  const Parameters parameters;
  Fit fit;
  const InverseSettings& settings;
  Body body;
  std::optional<Stage> stage;
};

} // namespace

std::unique_ptr<Task> make_inverse_analysis(const Parameters& parameters) {
  return std::make_unique<InverseAnalysis>(parameters);
}

} // namespace katachi
