#pragma once

#include <katachi/output/run.h>

#include <string>

namespace katachi {

/// The text of report.css and report.js, which the build embeds.
extern const char* const report_style;
extern const char* const report_script;

/// The whole of report.html. `summary` is the content of summary.json, and `figures` the problem's part.
std::string report_page(const std::string& title, const Json& summary, const Json& figures,
                        const Report& report, const std::string& input);

} // namespace katachi
