#include <katachi/base/text.h>
#include <katachi/output/answer.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace katachi {

namespace {

constexpr int shown_digits = 6;

/// In characters of UTF-8.
std::size_t width_of(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

} // namespace

std::string change_text(double before, double after) {
  const double percent = 100 * (after - before) / std::abs(before);
  if (!std::isfinite(percent))
    return "";
  if (std::abs(percent) < 0.05)
    return "0.0%";
  char text[40];
  std::snprintf(text, sizeof text, std::abs(percent) < 1e5 ? "%+.1f%%" : "%+.2g%%", percent);
  return text;
}

std::string limit_text(int side, double bound) {
  return (side > 0 ? "at most " : side < 0 ? "at least " : "equal to ") + to_text(bound, shown_digits);
}

Answer::Rows without_empty_columns(Answer::Rows rows) {
  for (std::vector<std::string>& row : rows)
    row.resize(rows[0].size());
  for (std::size_t k = rows.empty() ? 0 : rows[0].size(); k-- > 0;)
    if (std::all_of(rows.begin() + 1, rows.end(), [&](const auto& row) { return row[k].empty(); }))
      for (std::vector<std::string>& row : rows)
        row.erase(row.begin() + std::ptrdiff_t(k));
  return rows;
}

std::vector<std::string> aligned_lines(const Answer::Rows& all) {
  const Answer::Rows rows = without_empty_columns(all);
  std::vector<std::string> lines(rows.size());
  for (std::size_t k = 0; !rows.empty() && k < rows[0].size(); ++k) {
    std::size_t width = 0;
    bool has_numbers = false;
    for (const std::vector<std::string>& row : rows) {
      width = std::max(width, width_of(row[k]));
      has_numbers = has_numbers || to_number(row[k]) || (!row[k].empty() && row[k].back() == '%');
    }
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const std::string& cell = rows[row][k];
      const std::string blanks(width - width_of(cell), ' ');
      lines[row] += (k > 0 ? "  " : "") + (has_numbers && k > 0 ? blanks + cell : cell + blanks);
    }
  }
  for (std::string& line : lines)
    line.erase(line.find_last_not_of(' ') + 1);
  return lines;
}

std::optional<double> Answer::before(const std::string& name) const {
  const auto found = starting_values.find(name);
  return found == starting_values.end() ? std::nullopt : std::optional(found->second);
}

void Answer::add_constraint(const std::string& name, double value, const std::string& limit,
                            const std::string& state, const std::string& place) {
  const std::string title = "Constraints";
  auto table = std::find_if(tables.begin(), tables.end(), [&](const Table& t) { return t.title == title; });
  if (table == tables.end())
    table = tables.insert(tables.begin(),
                          {title, {"Constraint", "Before", "Value", "Limit", "State", "Worst at"}, {}});
  const std::optional<double> first = before("constraint " + name);
  table->rows.push_back(
      {name, first ? to_text(*first, shown_digits) : "", to_text(value, shown_digits), limit, state, place});
}

std::vector<std::string> Answer::lines() const {
  constexpr std::size_t most_rows = 12;
  std::vector<std::string> all;
  const auto add = [&](const std::vector<std::string>& headers, const Rows& rows) {
    if (rows.empty())
      return;
    Rows shown = {headers};
    shown.insert(shown.end(), rows.begin(), rows.begin() + std::ptrdiff_t(std::min(rows.size(), most_rows)));
    all.emplace_back();
    for (const std::string& line : aligned_lines(shown))
      all.push_back(line);
    if (rows.size() > most_rows)
      all.push_back("... and " + std::to_string(rows.size() - most_rows) + " more");
  };
  Rows rows;
  for (const Figure& figure : figures) {
    const std::optional<double> first = before(figure.name);
    rows.push_back({figure.name, first ? to_text(*first, shown_digits) : "",
                    to_text(figure.value, shown_digits), first ? change_text(*first, figure.value) : "",
                    figure.remark});
  }
  add({"Result", "Before", starting_values.empty() ? "Value" : "After", "Change", ""}, rows);
  if (!note.empty())
    all.push_back(note);
  for (const Table& table : tables)
    add(table.headers, table.rows);
  if (!all.empty())
    all.emplace_back();
  return all;
}

} // namespace katachi
