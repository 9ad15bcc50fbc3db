#include <katachi/base/text.h>
#include <katachi/output/report.h>

#include "../results/encoding.h"

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

std::string cut_note(std::size_t shown, std::size_t all, const std::string& things) {
  return shown == all ? ""
                      : "<p class=\"note\">The first " + std::to_string(shown) + " of " +
                            std::to_string(all) + ' ' + things + " are shown.</p>\n";
}

/// Numbers are set flush right, and so are columns in which they are the majority.
std::vector<bool> numeric_columns(const std::vector<std::vector<std::string>>& rows, std::size_t n_rows,
                                  std::size_t n_columns) {
  std::vector<bool> numeric(n_columns);
  for (std::size_t column = 0; column < n_columns; ++column) {
    int balance = 0;
    for (std::size_t row = 0; row < n_rows; ++row)
      if (column < rows[row].size() && !rows[row][column].empty())
        balance += to_number(rows[row][column]) ? 1 : -1;
    numeric[column] = balance > 0;
  }
  return numeric;
}

std::string correlation_cell(double value, bool labelled) {
  if (!std::isfinite(value))
    return "<td>";
  const double rounded = std::round(100 * value) / 100 + 0.0; // Adding zero turns -0 into 0.
  return std::string("<td style=\"background:rgba(") + (value < 0 ? "66,133,214," : "226,104,60,") +
         to_text(0.8 * std::abs(rounded), 2) + ")\"" + (labelled ? ">" : " title=\"") + to_text(rounded) +
         (labelled ? "" : "\">");
}

} // namespace

std::size_t Report::allowance() const {
  constexpr std::size_t whole = 1'200'000;
  return (whole - std::min(whole, html.size())) / 2;
}

void Report::bring_forward(std::size_t first, std::size_t place) {
  if (place < first && first < html.size())
    std::rotate(html.begin() + std::ptrdiff_t(place), html.begin() + std::ptrdiff_t(first), html.end());
}

void Report::add_heading(const std::string& text) {
  html += "<h2>" + escape_markup(text) + "</h2>\n";
}

void Report::add_paragraph(const std::string& text) {
  html += "<p>" + escape_markup(text) + "</p>\n";
}

void Report::add_table(const std::vector<std::string>& headers,
                       const std::vector<std::vector<std::string>>& rows) {
  constexpr std::size_t most_rows = 200;
  const std::size_t shown = std::min(rows.size(), most_rows);
  const std::vector<bool> numeric = numeric_columns(rows, shown, headers.size());
  const auto add_row = [&](const std::string& tag, const std::vector<std::string>& cells) {
    html += "<tr>";
    for (std::size_t i = 0; i < cells.size(); ++i)
      html +=
          '<' + tag + (i < numeric.size() && numeric[i] ? " class=\"n\">" : ">") + escape_markup(cells[i]);
    html += '\n';
  };
  html += "<div class=\"table\"><table>\n";
  add_row("th", headers);
  for (std::size_t row = 0; row < shown; ++row)
    add_row("td", rows[row]);
  html += "</table></div>\n" + cut_note(shown, rows.size(), "rows");
}

void Report::add_correlations(const std::vector<std::string>& names, const std::vector<double>& values) {
  constexpr std::size_t most_names = 50, most_labelled = 14;
  const std::size_t shown = std::min(names.size(), most_names);
  const bool labelled = shown <= most_labelled;
  html += std::string("<div class=\"table heat") + (labelled ? "" : " dense") + "\"><table>\n<tr><th>";
  for (std::size_t column = 0; column < shown; ++column)
    html += "<th><span>" + escape_markup(names[column]) + "</span>";
  for (std::size_t row = 0; row < shown; ++row) {
    html += "\n<tr><th>" + escape_markup(names[row]);
    for (std::size_t column = 0; column < shown; ++column)
      html += correlation_cell(values.at(row * names.size() + column), labelled);
  }
  html += "</table></div>\n<p class=\"note\">Correlation: orange is positive and blue negative.</p>\n" +
          cut_note(shown, names.size(), "variables");
}

} // namespace katachi
