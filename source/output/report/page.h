#pragma once

#include <katachi/output/run.h>

#include <string>

namespace katachi {

/// The text of report.css and report.js, which the build embeds.
extern const char* const report_style;
extern const char* const report_script;

struct Page {
  const std::string& title;
  /// The content of summary.json, and the problem's part of it.
  const Json &summary, &figures;
  const Answer& answer;
  const Report &report, &solver_report;
  const std::string& input;
};

/// The whole of report.html.
std::string report_page(const Page& content);

} // namespace katachi
