#include "page.h"

#include <katachi/base/text.h>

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

std::string report_page(const std::string& title, const Json& summary, const Json& figures,
                        const Report& report, const std::string& input) {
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
          capitalized(text("status")) + "</b></h1>\n<p>" + text("reason") + "</p>\n<p class=\"note\">" +
          capitalized(text("problem")) + " · " + to_text(summary["seconds"].get<double>(), 4) + " s on " +
          std::to_string(ranks) + (ranks == 1 ? " rank" : " ranks") + " · " +
          std::to_string(summary["peak_memory_mb"].get<long>()) + " MB · Katachi " + text("program_version") +
          "</p></header>\n";
  page += key_figures(figures) + notices(summary) + "<main>\n" + report.body() + "</main>\n";
  page +=
      folded("Input, with every default",
             "<pre>" + escape_markup(input.substr(0, longest_input)) +
                 (input.size() > longest_input ? "\n... (the rest is in parameters.prm)" : "") + "</pre>");
  page += folded("Where the time went", timing_table(summary["timing"]));
  return page + "<script>" + report_script + "</script></body></html>\n";
}

} // namespace katachi
