#include "results.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/output/answer.h>

#include "findings.h"

#include <nlohmann/json.hpp>

#include <cmath>
#include <cstdio>

namespace katachi {

namespace {

using Rows = std::vector<std::vector<std::string>>;
using Style = Plot::Series::Style;

std::string shown(double value, int digits) {
  return std::isnan(value) ? "" : std::isinf(value) ? "unlimited" : to_text(value, digits);
}

/// Names along the axis, if they are few enough to read.
void label_axis(Plot& plot, const std::vector<std::string>& names) {
  constexpr std::size_t most_labels = 40;
  const bool labelled = names.size() <= most_labels;
  if (labelled)
    plot.categories = names;
  for (Plot::Series& series : plot.series)
    for (std::size_t k = 0; k < series.y.size(); ++k)
      series.x.push_back(double(k) + (labelled ? 0 : 1));
}

void publish_estimates(const InverseSettings& settings, const Marquardt::State& state,
                       const Posterior* posterior, Run& run) {
  constexpr Eigen::Index most_figures = 20;
  const FitProblem& fit = settings.fit;
  std::vector<std::string> headers = {"Variable", "Estimate", "Deviation",      "95% from",
                                      "to",       "Start",    "Prior deviation"};
  if (settings.synthetic)
    headers.emplace_back("True value");
  Rows rows;
  Plot::Series widths = {"half-width", {}, {}, Style::bars};
  for (Eigen::Index i = 0; i < state.x.size(); ++i) {
    const std::string& name = settings.names[i];
    const double value = state.x[i], deviation = posterior ? posterior->deviations[i] : NAN;
    const double reach = Posterior::reach * deviation, prior = fit.prior.deviations()[i];
    const double from = std::max(value - reach, fit.lower[i]), to = std::min(value + reach, fit.upper[i]);
    Json& entry = run.summary()["variables"][name];
    entry = {{"value", value}, {"deviation", deviation}, {"interval", {from, to}}};
    rows.push_back({name, shown(value, 6), shown(deviation, 3), shown(from, 6), shown(to, 6),
                    shown(fit.guess[i], 6), std::isinf(prior) ? "none" : shown(prior, 3)});
    if (settings.synthetic) {
      entry["true_value"] = settings.synthetic->truth[i];
      rows.back().push_back(shown(settings.synthetic->truth[i], 6));
    }
    widths.y.push_back(reach == 0 ? 0 : std::min(100 * reach / std::abs(value), 100.0));
    if (state.x.size() > most_figures)
      continue;
    run.answer().starting_values["variable " + name] = fit.guess[i];
    run.answer().figures.push_back(
        {"variable " + name, value, posterior ? "deviation " + shown(deviation, 3) : ""});
  }
  Report& report = run.report();
  report.add_heading("Estimates");
  report.add_table(headers, rows);
  if (!posterior)
    return;
  Plot plot = {"Half-widths of the 95% intervals", "variable", "% of the estimate, up to 100", {widths}};
  label_axis(plot, settings.names);
  report.add_plot(plot);

  const DenseMatrix& correlation = posterior->correlation;
  for (const auto& column : correlation.colwise())
    run.summary()["correlation"].push_back(std::vector<double>(column.begin(), column.end()));
  if (correlation.rows() > 1) {
    report.add_heading("Correlations");
    report.add_correlations(settings.names, {correlation.data(), correlation.data() + correlation.size()});
  }
}

void publish_findings(const Posterior& posterior, const Finding& verdict,
                      const std::vector<Finding>& findings, Run& run) {
  Json& summary = run.summary();
  summary["fit"] = {{"verdict", verdict.kind},
                    {"text", verdict.text},
                    {"chi_square", posterior.chi_square},
                    {"degrees_of_freedom", posterior.degrees_of_freedom},
                    {"p_value", posterior.p_value}};
  summary["findings"] = Json::array();
  run.report().add_heading("What the data say");
  const auto tell = [&](const Finding& finding) {
    run.report().add_paragraph(finding.text);
    log::line(finding.text);
  };
  tell(verdict);
  for (const Finding& finding : findings) {
    summary["findings"].push_back({{"kind", finding.kind}, {"names", finding.names}, {"text", finding.text}});
    tell(finding);
  }
}

void publish_residuals(const Survey& survey, const Marquardt::State& state, const Posterior* posterior,
                       Run& run) {
  const std::vector<std::string> headers = {"name",     "measured",           "predicted",
                                            "residual", "standard deviation", "standardized residual"};
  Plot::Series measured = {"measured, with 95% of its error", {}, {}, Style::points};
  Plot::Series predicted = {"predicted", {}, {}, Style::bars};
  Plot::Series scores = {"standardized residual", {}, {}, Style::bars};
  std::vector<std::vector<CsvCell>> cells;
  Rows rows;
  for (Eigen::Index k = 0; k < survey.values.size(); ++k) {
    const double value = survey.values[k], prediction = state.predicted[k],
                 deviation = survey.noise.deviations()[k];
    const double score = posterior ? posterior->standardized_residuals[k] : NAN;
    cells.push_back({survey.labels[k], value, prediction, value - prediction, deviation, score});
    rows.push_back({survey.labels[k], shown(value, 6), shown(prediction, 6), shown(value - prediction, 3),
                    shown(deviation, 3), shown(score, 3)});
    measured.y.push_back(value);
    measured.error.push_back(Posterior::reach * deviation);
    predicted.y.push_back(prediction);
    scores.y.push_back(std::isnan(score) ? 0 : score);
  }
  run.write_csv("residuals.csv", headers, cells);
  Report& report = run.report();
  report.add_heading("Measurements");
  for (Plot plot : {Plot{"The fit", "measurement", "value", {predicted, measured}},
                    Plot{"Standardized residuals", "measurement", "deviations", {scores}}}) {
    label_axis(plot, survey.labels);
    report.add_plot(plot);
  }
  report.add_table({"Name", "Measured", "Predicted", "Residual", "Deviation", "Standardized"}, rows);
}

} // namespace

void print_fit_header() {
  log::line("iteration          objective       step    damping  solves  Jacobians  seconds");
}

std::string record_fit(const Marquardt::State& state, const std::vector<std::string>& variables, Run& run) {
  const double seconds = Timer::elapsed();
  std::vector<std::pair<std::string, double>> row = {{"iteration", state.iteration},
                                                     {"objective", state.objective},
                                                     {"remaining_step", state.remaining_step},
                                                     {"damping", state.damping},
                                                     {"forward_solves", state.forward_solves},
                                                     {"jacobians", state.jacobians},
                                                     {"seconds", seconds}};
  for (Eigen::Index i = 0; i < state.x.size(); ++i)
    row.emplace_back("variable " + variables[i], state.x[i]);
  run.add_history(row);
  char line[200];
  std::snprintf(line, sizeof line, "%9d %18.10e %10.2e %10.2e %7d %10d %8.2f", state.iteration,
                state.objective, state.remaining_step, state.damping, state.forward_solves, state.jacobians,
                seconds);
  return line;
}

void publish_fit(const InverseSettings& settings, const Survey& survey, const FitProblem& problem,
                 const Marquardt::State& state, const Posterior* posterior, Run& run) {
  Json& summary = run.summary();
  summary["objective"] = state.objective;
  summary["iterations"] = state.iteration;
  summary["forward_solves"] = state.forward_solves;
  summary["jacobians"] = state.jacobians;
  summary["measurements"] = survey.values.size();
  if (settings.synthetic)
    run.report().add_paragraph("The measurements are synthetic; synthetic.csv holds them.");
  if (posterior)
    publish_findings(*posterior, judge_fit(problem, state, *posterior),
                     find_weaknesses(problem, state, *posterior, settings.names, survey.labels), run);
  publish_estimates(settings, state, posterior, run);
  publish_residuals(survey, state, posterior, run);
  run.answer().figures.push_back({"objective", state.objective, "the misfit"});
  if (const std::vector<double> objectives = run.history("objective"); !objectives.empty())
    run.answer().starting_values["objective"] = objectives[0];
  if (const std::vector<double> iterations = run.history("iteration"); iterations.size() > 1) {
    run.solver_report().add_plot({"Objective",
                                  "iteration",
                                  "objective",
                                  {{"objective", iterations, run.history("objective")}},
                                  false,
                                  true});
  }
}

} // namespace katachi
