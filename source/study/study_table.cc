#include "study_table.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/output/answer.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <numeric>

namespace katachi {

namespace {

using Rows = std::vector<std::vector<std::string>>;

/// Differences below this fraction of a value are the solvers' and rounding error.
constexpr double relative_noise = 1e-11;

std::string text_of(std::optional<double> value, int digits) {
  return value && std::isfinite(*value) ? to_text(*value, digits) : "-";
}

/// On the terminal and in the report.
void show_table(const std::vector<std::string>& headers, const Rows& rows, Run& run) {
  run.report().add_table(headers, rows);
  Rows lines = rows;
  lines.insert(lines.begin(), headers);
  log::line("");
  for (const std::string& line : aligned_lines(lines))
    log::line(line);
}

bool is_probed(const std::string& name) {
  return name.rfind("probe ", 0) == 0;
}

} // namespace

StudyTable::StudyTable(bool is_adaptive, int dimension, int element_degree)
    : adaptive(is_adaptive), dim(dimension), degree(element_degree) {}

void StudyTable::add(const Level& level, Run& run) {
  sizes.push_back(adaptive ? std::pow(double(level.unknowns), -1.0 / dim)
                           : std::ldexp(1, -int(levels.size())));
  levels.push_back(level);
  Figures row;
  std::vector<std::string> headers;
  std::vector<std::vector<CsvCell>> rows(levels.size());
  for (const auto& [name, values] : columns()) {
    row.emplace_back(name, values.back());
    headers.push_back(name);
    for (std::size_t k = 0; k < levels.size(); ++k)
      rows[k].push_back(std::isfinite(values[k]) ? CsvCell(values[k]) : CsvCell(""));
  }
  run.add_history(row);
  run.write_csv("study.csv", headers, rows);
}

std::vector<double> StudyTable::errors(bool of_gradient) const {
  std::vector<double> values;
  for (const Level& level : levels)
    values.push_back(of_gradient ? level.errors->h1 : level.errors->l2);
  return values;
}

std::vector<double> StudyTable::values_of(const std::string& figure) const {
  std::vector<double> values(levels.size(), NAN);
  for (std::size_t k = 0; k < levels.size(); ++k)
    for (const auto& [name, value] : levels[k].figures)
      if (name == figure)
        values[k] = value;
  return values;
}

std::optional<double> StudyTable::error_order(bool of_gradient, std::size_t count) const {
  const ErrorNorms& last = *levels[count - 1].errors;
  if (last.l2 <= relative_noise * last.exact_l2)
    return std::nullopt;
  std::vector<double> values = errors(of_gradient);
  values.resize(count);
  // Adaptive levels differ little and irregularly, so the finer half of them is fitted.
  return fitted_order(sizes, values, adaptive ? std::max(2, int(count + 1) / 2) : 2);
}

std::vector<StudyTable::Column> StudyTable::columns() const {
  std::vector<Column> result;
  const auto add_column = [&](const std::string& name, const auto& value_at) {
    result.push_back({name, {}});
    for (std::size_t k = 0; k < levels.size(); ++k)
      result.back().second.push_back(double(value_at(k)));
  };
  add_column("level", [](std::size_t k) { return k; });
  add_column("cells", [&](std::size_t k) { return levels[k].cells; });
  add_column("unknowns", [&](std::size_t k) { return levels[k].unknowns; });
  for (const bool of_gradient : {false, true})
    if (levels[0].errors) {
      const std::string norm = of_gradient ? "h1" : "l2";
      result.emplace_back(norm + "_error", errors(of_gradient));
      add_column(norm + "_order",
                 [&](std::size_t k) { return error_order(of_gradient, k + 1).value_or(NAN); });
    }
  for (const auto& figure : levels.back().figures)
    result.emplace_back(figure.first, values_of(figure.first));
  add_column("seconds", [&](std::size_t k) { return levels[k].seconds; });
  return result;
}

void StudyTable::publish_levels(Run& run) const {
  std::vector<std::string> shown_headers;
  Rows shown_rows(levels.size());
  for (const auto& [name, values] : columns()) {
    const bool is_count = name == "level" || name == "cells" || name == "unknowns";
    const bool is_rough = name == "seconds" || name.rfind("l2_", 0) == 0 || name.rfind("h1_", 0) == 0;
    if (!is_probed(name))
      shown_headers.push_back(name);
    for (std::size_t k = 0; k < levels.size(); ++k) {
      if (!is_probed(name))
        shown_rows[k].push_back(text_of(values[k], is_rough ? 3 : 10));
      if (std::isfinite(values[k]))
        run.summary()["study"]["levels"][k][name] =
            is_count ? Json(std::int64_t(values[k])) : Json(values[k]);
    }
  }
  show_table(shown_headers, shown_rows, run);
}

std::string StudyTable::publish_errors(Run& run) const {
  if (!levels[0].errors)
    return "";
  Plot plot = {"Errors", "unknowns", "error", {}, true, true};
  std::vector<double> unknowns;
  for (const Level& level : levels)
    unknowns.push_back(double(level.unknowns));
  std::string conclusion;
  for (const bool of_gradient : {false, true}) {
    const std::string norm = of_gradient ? "H1" : "L2";
    plot.series.push_back({norm, unknowns, errors(of_gradient)});
    const std::optional<double> order = error_order(of_gradient, levels.size());
    if (!order)
      continue;
    run.summary()["study"][to_lower(norm) + "_order"] = *order;
    const double earlier = error_order(of_gradient, levels.size() - 1).value_or(*order);
    conclusion += " The " + norm + " order is " + to_text(*order, 3) +
                  (std::abs(*order - earlier) > 0.25 * std::abs(*order) ? ", but not yet asymptotic." : ".");
  }
  run.report().add_plot(plot);
  return conclusion;
}

double StudyTable::formal_order(const std::string& figure) const {
  const std::string component = figure.substr(figure.rfind(' ') + 1);
  if (!is_probed(figure))
    return 2 * degree;
  return component.size() <= 2 && component[0] == 'u' ? degree + 1 : degree;
}

Extrapolation StudyTable::extrapolation_of(const std::string& figure) const {
  const std::vector<double> values = values_of(figure);
  // A probe's components, such as ux and uy, share their rounding error.
  double size = std::abs(values.back());
  const std::string family = figure.substr(0, figure.rfind(' ') + 2);
  for (const auto& [other, value] : levels.back().figures)
    if (is_probed(figure) && other.rfind(family, 0) == 0)
      size = std::max(size, std::abs(value));
  const int stride = adaptive ? std::max(1, int(levels.size() - 1) / 4) : 1;
  return extrapolate(sizes, values, stride, 2 * degree + 2.5, relative_noise * size, formal_order(figure));
}

void StudyTable::plot_values(Run& run) const {
  constexpr int most_plots = 40;
  std::vector<double> numbers(levels.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  int n_plots = 0;
  for (const auto& figure : levels.back().figures) {
    const Extrapolation found = extrapolation_of(figure.first);
    // A value that does not change needs no plot.
    if (levels.size() < 2 || (found.limit && !found.order) || ++n_plots > most_plots)
      continue;
    Plot plot = {figure.first, "level", "value", {{"value", numbers, values_of(figure.first)}}};
    if (found.limit)
      plot.series.push_back({"extrapolated, with its band",
                             {numbers.back() + 1},
                             {*found.limit},
                             Plot::Series::Style::points,
                             {found.band}});
    for (std::size_t k = 0; k < levels.size(); ++k)
      plot.categories.push_back(std::to_string(k));
    if (found.limit)
      plot.categories.emplace_back("limit");
    run.report().add_plot(plot);
  }
}

std::string StudyTable::publish_extrapolations(Run& run) const {
  Json& summary = run.summary()["study"];
  Rows rows;
  std::string conclusion;
  for (const auto& [name, finest] : levels.back().figures) {
    const Extrapolation found = extrapolation_of(name);
    rows.push_back({name, text_of(finest, 10), text_of(found.order, 3), text_of(found.limit, 10),
                    found.limit ? "+-" + to_text(found.band, 2) : "not yet asymptotic: " + found.doubt});
    Json& entry = summary["quantities"][name] = {{"value", finest}, {"asymptotic", found.limit.has_value()}};
    if (found.order)
      entry["order"] = *found.order;
    if (found.limit)
      entry.update({{"extrapolated", *found.limit}, {"error_band", found.band}});
    if (name != "objective")
      continue;
    summary["asymptotic"] = found.limit.has_value();
    if (found.order)
      summary["objective_order"] = *found.order;
    if (found.limit)
      summary.update({{"extrapolated_objective", *found.limit}, {"objective_error_band", found.band}});
    conclusion = found.limit ? " The objective extrapolates to " + to_text(*found.limit, 8) + " +-" +
                                   to_text(found.band, 2) + "."
                             : " The objective is not yet asymptotic (" + found.doubt +
                                   "), so there is no estimate of its error.";
  }
  if (!rows.empty())
    show_table({"quantity", "finest", "order", "extrapolated", "error band"}, rows, run);
  return conclusion;
}

std::string StudyTable::publish(Run& run) const {
  run.report().add_heading("Convergence study");
  publish_levels(run);
  const std::string about_values = publish_extrapolations(run), about_errors = publish_errors(run);
  plot_values(run);
  return "The study has " + std::to_string(levels.size()) + " levels." + about_errors + about_values;
}

} // namespace katachi
