#pragma once

/// What a report's page holds.

#include "program.h"

#include <nlohmann/json.hpp>

#include <cstring>

namespace katachi::testing {

/// The description of the first picture whose caption starts so. A mark is [kind, place, direction, text,
/// case].
inline nlohmann::json scene_of(const Result& result, const std::string& caption) {
  const std::string page = content_of(result.file("report.html")), start = "data-scene=\"";
  const std::size_t figure = page.find("<figcaption>" + caption);
  if (figure == std::string::npos)
    throw std::runtime_error("The report has no picture '" + caption + "'. " + result.errors);
  const std::size_t first = page.find(start, figure) + start.size();
  std::string text = page.substr(first, page.find('"', first) - first);
  for (std::size_t at = 0; (at = text.find("&quot;", at)) != std::string::npos;)
    text.replace(at, std::strlen("&quot;"), "\"");
  return nlohmann::json::parse(text);
}

/// Whether the text has all the parts, in this order.
inline bool has_in_order(const std::string& text, const std::vector<std::string>& parts) {
  std::size_t at = 0;
  for (const std::string& part : parts)
    at = text.find(part, at);
  return at != std::string::npos;
}

inline bool has_browser() {
  return Process({"sh", "-c", "command -v chromium"}).wait().exit_status == 0;
}

/// The title of a page after a script at its end has run in Chromium, without a network.
inline std::string title_in_browser(const std::string& page, const std::string& script) {
  const Scratch scratch;
  const Outcome browser =
      Process({"timeout", "300", "chromium", "--headless", "--no-sandbox", "--disable-gpu",
               "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
               "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + (scratch / "profile").string(),
               "--dump-dom",
               "file://" + scratch.write("probed.html", page + "<script>" + script + "</script>").string()})
          .wait();
  const std::size_t first = browser.output.find("<title>"), end = browser.output.find("</title>");
  return end == std::string::npos ? browser.errors : browser.output.substr(first + 7, end - first - 7);
}

} // namespace katachi::testing
