// An inverse analysis of a frame.

#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/frame/analysis.h>
#include <katachi/frame/structure.h>
#include <katachi/inverse/inverse_analysis.h>

#include "fit.h"
#include "gauge_marks.h"

#include <algorithm>

namespace katachi {

namespace {

/// Every rank computes the same, and so meets the same errors.
class FramePredictor : public Predictor {
public:
  /// The readings must outlive this.
  FramePredictor(const frame::Model& model, const InverseSettings& settings,
                 const std::vector<FrameReading>& measured)
      : readings(measured), structure(model, settings.names), evaluator(model, settings.names) {
    if (settings.differentiation != ForwardModel::Differentiation::automatic)
      by_adjoints = settings.differentiation == ForwardModel::Differentiation::adjoint;
    for (const FrameReading& reading : readings)
      structure.require_modes(reading.mode + 1);
  }

  bool admits(const Vector& x) const override {
    return frame::coefficient_fault(structure.model(), evaluator(x)).empty();
  }

  Vector predict(const Vector& x) override {
    structure.move_to(x);
    Vector values(readings.size());
    for (int row = 0; row < values.size(); ++row) {
      const FrameReading& reading = readings[row];
      if (reading.mode >= 0) {
        values[row] = std::sqrt(eigenvalue_of(reading)) / (2 * M_PI);
        continue;
      }
      Vector parts(reading.gauges.size());
      structure.read(reading.gauges, {reading.load_case}, parts.data());
      values[row] = parts.sum();
    }
    return values;
  }

  DenseMatrix jacobian() override { return jacobian(by_adjoints); }

  DenseMatrix jacobian(std::optional<bool> adjoints) {
    std::vector<frame::Readings> functions;
    for (const FrameReading& reading : readings) {
      frame::Readings& function = functions.emplace_back(
          frame::Readings{reading.mode < 0 ? frame::Loading{reading.load_case} : structure.vibrating()});
      for (const frame::Gauge& gauge : reading.gauges)
        function.terms.push_back({&gauge, 0, 1});
      if (reading.mode >= 0)
        function.quotients.push_back({structure.modes().shapes.col(reading.mode), eigenvalue_of(reading),
                                      1 / (4 * M_PI * std::sqrt(eigenvalue_of(reading)))});
    }
    const DenseMatrix gradients = structure.gradients(functions, adjoints);
    if (!gradients.allFinite())
      throw SolverError("A formula has no finite derivative at the variables' present values. Change their "
                        "Start or their bounds.");
    return gradients.transpose();
  }

private:
  double eigenvalue_of(const FrameReading& reading) {
    const double eigenvalue = structure.modes().eigenvalues[reading.mode];
    if (eigenvalue == 0)
      throw SolverError("Mode " + std::to_string(reading.mode + 1) +
                        " is a free motion of the floating frame. Count those too in the column 'mode'.");
    return eigenvalue;
  }

  const std::vector<FrameReading>& readings;
  frame::Structure structure;
  mutable frame::CoefficientEvaluator evaluator;
  std::optional<bool> by_adjoints;
};

class FrameCalibration : public Problem {
public:
  explicit FrameCalibration(const Parameters& parameters) : fit(parameters, {}), settings(fit.settings) {
    if (parameters.section("Dynamics").exists())
      parameters.section("Dynamics")
          .error(
              "",
              "an inverse analysis fits displacements, strains and frequencies, not motions. Remove this.");
    if (!settings.measurements.empty())
      parameters.attempt([&] {
        table = open_survey(settings.measurements, frame_survey_columns(), !settings.synthetic,
                            settings.covariance.empty());
      });
    bool vibrates = false;
    for (std::size_t row = 0; table && row < table->rows(); ++row)
      vibrates = vibrates || measures_frequency(*table, row);
    parallel::together([&] {
      model = frame::read_model(parameters, symbols_of(settings.variables), vibrates,
                                starts_of(settings.variables));
    });
    parameters.throw_if_errors();
    verify(settings.fit.guess, "Start");
    if (settings.synthetic)
      verify(settings.synthetic->truth, "True value");
    for (std::size_t row = 0; row < table->rows(); ++row)
      demands.modes =
          std::max(demands.modes, readings.emplace_back(read_frame_reading(*table, row, model)).mode + 1);
    fit.measure(read_values(*table, settings.covariance, !settings.synthetic, model.cases.size() > 1));
  }

  Verdict run(Run& run) override {
    std::optional<Checkpoint> checkpoint = run.restore();
    begin("Inverse analysis");
    Verdict verdict = fit.solve(*predictor, checkpoint, run);
    while (verdict.status == Status::converged && refine_for(fit.estimate)) {
      log::line("Going on with more pieces, which the estimate needs.");
      fit.synthesize(*predictor);
      verdict = fit.solve(*predictor, {}, run);
    }
    fit.publish(run);
    if (settings.synthetic)
      write_synthetic_data(run);
    run.report().add_heading("The identified frame");
    run.report().add_scenes(
        {gauged_frame(frame::resolved(model, coefficients_at(fit.estimate), {}), readings, fit.survey)});
    const Verdict analysed = frame::analyse(model, coefficients_at(fit.estimate), demands.modes, run);
    return verdict.status == Status::converged && analysed.status != Status::converged ? analysed : verdict;
  }

  Verdict check(Run& run) override {
    begin("Taylor test");
    return fit.check(
        *predictor, [&](bool by_adjoints) { return predictor->jacobian(by_adjoints); }, run);
  }

private:
  Vector coefficients_at(const Vector& x) const {
    return frame::CoefficientEvaluator(model, settings.names)(x);
  }

  void verify(const Vector& x, const std::string& key) const {
    if (const std::string fault = frame::coefficient_fault(model, coefficients_at(x)); !fault.empty())
      throw InputError(fault + " This is with each variable at its " + key + ".");
  }

  /// Returns whether there is a new predictor.
  bool refine_for(const Vector& x) {
    const Vector c = coefficients_at(x);
    if (!frame::refine(model, c, demands, resolution) && predictor)
      return false;
    predictor.emplace(frame::resolved(model, c, resolution), settings, readings);
    return true;
  }

  void begin(const std::string& title) {
    log::line(title + ": a " + std::to_string(model.dim) + "D frame of " +
              std::to_string(model.members.size()) + " members.");
    fit.describe("exact");
    refine_for(fit.estimate);
    if (settings.synthetic)
      refine_for(settings.synthetic->truth);
    fit.synthesize(*predictor);
  }

  /// The table itself, with the new values.
  void write_synthetic_data(Run& run) const {
    std::vector<std::string> headers;
    std::copy_if(table->headers().begin(), table->headers().end(), std::back_inserter(headers),
                 [](const std::string& header) { return header != "value" && header != deviation_column; });
    std::vector<std::vector<CsvCell>> rows(readings.size());
    const std::vector<std::string> names = {"name", "case", "node", "member", "reference node"};
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (const std::string& header : headers)
        if (table->is_number(row, header) && !std::count(names.begin(), names.end(), header))
          rows[row].emplace_back(table->number(row, header));
        else
          rows[row].emplace_back(table->text(row, header));
      const auto k = static_cast<Eigen::Index>(row);
      rows[row].insert(rows[row].end(), {fit.survey.values[k], fit.survey.noise.deviations()[k]});
    }
    headers.insert(headers.end(), {"value", deviation_column});
    run.write_csv("synthetic.csv", headers, rows);
  }

  Fit fit;
  const InverseSettings& settings;
  std::optional<Table> table;
  /// Undivided, at the variables' Start.
  frame::Model model;
  std::vector<FrameReading> readings;
  frame::Demands demands;
  frame::Resolution resolution;
  std::optional<FramePredictor> predictor;
};

} // namespace

std::unique_ptr<Problem> make_frame_calibration(const Parameters& parameters) {
  return std::make_unique<FrameCalibration>(parameters);
}

} // namespace katachi
