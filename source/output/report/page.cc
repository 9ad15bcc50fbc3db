#include "page.h"

#include <katachi/base/text.h>
#include <katachi/output/answer.h>

#include "../results/encoding.h"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace katachi {

namespace {

std::string capitalized(std::string text) {
  if (!text.empty() && text[0] >= 'a' && text[0] <= 'z')
    text[0] = static_cast<char>(text[0] - 'a' + 'A');
  return text;
}

std::string figure_text(const Json& value) {
  if (value.is_string())
    return value.get<std::string>();
  if (value.is_boolean())
    return value.get<bool>() ? "yes" : "no";
  return value.is_number_float() ? to_text(value.get<double>(), 7) : value.dump();
}

/// The plain values among the figures and in a group's first level, such as study.l2_order.
void add_cards(const Json& figures, bool top_level, std::vector<std::string>& cards) {
  for (auto entry = figures.begin(); entry != figures.end(); ++entry) {
    if (entry->is_object() && top_level && (entry.key() == "study" || entry.key() == "taylor"))
      add_cards(*entry, false, cards);
    if (entry->is_structured() || entry->is_null())
      continue;
    std::string name = capitalized(entry.key());
    std::replace(name.begin(), name.end(), '_', ' ');
    const bool leads = entry.key() == "objective";
    cards.insert(leads ? cards.begin() : cards.end(), "<div><dt>" + escape_markup(name) + "<dd>" +
                                                          escape_markup(figure_text(*entry)) + "</div>\n");
  }
}

std::string key_figures(const Json& figures) {
  std::vector<std::string> cards;
  add_cards(figures, true, cards);
  return cards.empty() ? "" : "<dl class=\"figures\">\n" + join(cards, "") + "</dl>\n";
}

std::string answer_cards(const Answer& answer) {
  // Five digits, without an exponent below ten million.
  const auto text_of = [](double value) { return to_text(to_number(to_text(value, 5)).value_or(value), 7); };
  std::string cards;
  for (const Answer::Figure& figure : answer.figures) {
    const std::optional<double> before = answer.before(figure.name);
    cards += "<div><dt>" + escape_markup(capitalized(figure.name)) +
             (before ? " <b>" + change_text(*before, figure.value) + "</b>" : "") + "<dd>" +
             (before ? "<span>" + text_of(*before) + " →</span> " : "") + "<strong>" + text_of(figure.value) +
             "</strong>" +
             (figure.remark.empty() ? "" : "<dd class=\"note\">" + escape_markup(figure.remark)) + "</div>\n";
  }
  return "<dl class=\"figures answer\">\n" + cards + "</dl>\n" +
         (answer.note.empty() ? "" : "<p class=\"note\">" + escape_markup(answer.note) + "</p>\n");
}

std::string answer_tables(const Answer& answer) {
  std::string html;
  for (const Answer::Table& table : answer.tables) {
    if (table.rows.empty())
      continue;
    Answer::Rows rows = table.rows;
    rows.insert(rows.begin(), table.headers);
    rows = without_empty_columns(rows);
    Report block;
    block.add_table(rows[0], {rows.begin() + 1, rows.end()});
    html += "<section><h3>" + escape_markup(table.title) + "</h3>\n" + block.body() + "</section>\n";
  }
  return html.empty() ? "" : "<div class=\"tables\">\n" + html + "</div>\n";
}

std::string notices(const Json& summary) {
  std::string items;
  for (const Json& notice : summary["notices"])
    items += "<li>" + escape_markup(notice.get<std::string>()) + '\n';
  return items.empty() ? "" : "<ul class=\"notices\">\n" + items + "</ul>\n";
}

std::string timing_table(const Json& timing) {
  std::vector<std::vector<std::string>> rows;
  for (auto phase = timing.begin(); phase != timing.end(); ++phase)
    rows.push_back({phase.key(), to_text(phase->at("seconds").get<double>(), 3), phase->at("calls").dump()});
  Report table;
  table.add_table({"Phase", "Seconds", "Calls"}, rows);
  return table.body();
}

std::string folded(const std::string& title, const std::string& content) {
  return "<details><summary>" + title + "</summary>\n" + content + "</details>\n";
}

} // namespace

std::string report_page(const Page& content) {
  const Json& summary = content.summary;
  const std::string &title = content.title, &input = content.input;
  constexpr std::size_t longest_input = 100'000;
  const auto text = [&](const char* key) { return escape_markup(summary[key].get<std::string>()); };
  const int ranks = summary["ranks"];
  std::string status_class = text("status");
  std::replace(status_class.begin(), status_class.end(), ' ', '-');

  std::string page = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
)";
  page += "<title>" + escape_markup(title) + ": " + text("status") + "</title>\n<style>" + report_style +
          "</style></head><body>\n";
  page += "<header class=\"" + status_class + "\"><h1>" + escape_markup(title) + " <b>" +
          capitalized(text("status")) + "</b></h1>\n<p class=\"note\">" + capitalized(text("problem")) +
          "</p>";
  // Why a run has converged is the solver's business; why it has not is the user's.
  const bool has_answer = !content.answer.figures.empty();
  const bool leads_with_reason = !has_answer || summary["status"] != name_of(Status::converged);
  const std::string reason = "<p>" + text("reason") + "</p>\n", cards = key_figures(content.figures);
  page += (leads_with_reason ? reason : "") + "</header>\n" +
          (has_answer ? answer_cards(content.answer) : cards) + notices(summary) +
          answer_tables(content.answer) + "<main>\n" + content.report.body();
  page += "<h2>The solver</h2>\n" + (leads_with_reason ? "" : reason) + "<p class=\"note\">" +
          to_text(summary["seconds"].get<double>(), 4) + " s on " + std::to_string(ranks) +
          (ranks == 1 ? " rank" : " ranks") + " · " + std::to_string(summary["peak_memory_mb"].get<long>()) +
          " MB · Katachi " + text("program_version") + "</p>\n" + (has_answer ? cards : "") +
          content.solver_report.body() + "</main>\n";
  page +=
      folded("Input, with every default",
             "<pre>" + escape_markup(input.substr(0, longest_input)) +
                 (input.size() > longest_input ? "\n... (the rest is in parameters.prm)" : "") + "</pre>");
  page += folded("Where the time went", timing_table(summary["timing"]));
  return page + "<script>" + report_script + "</script></body></html>\n";
}

} // namespace katachi
