#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/output/scene.h>

#include "../results/encoding.h"
#include "sketch.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace katachi {

namespace {

/// report.js reads coordinates and indices as 16 bits, and values as 8 with the last for "not finite".
constexpr double last_coordinate = 65535, last_shade = 254;
constexpr char no_shade = '\xFF';

struct Range {
  double low = INFINITY, high = -INFINITY;

  void include(const std::vector<double>& values) {
    for (const double value : values)
      if (std::isfinite(value)) {
        low = std::min(low, value);
        high = std::max(high, value);
      }
  }
};

void put_short(std::string& bytes, long value) {
  bytes.push_back(static_cast<char>(value));
  bytes.push_back(static_cast<char>(value >> 8));
}

std::string attribute(const std::string& name, const std::string& value) {
  return " data-" + name + "=\"" + value + '"';
}

std::string geometry_attributes(const std::string& prefix, const Sketch& sketch, const Bounds& bounds) {
  const double side = bounds.longest_side();
  std::string points, cells;
  for (const Point& point : sketch.points)
    for (int d = 0; d < 3; ++d)
      put_short(points,
                std::lround(last_coordinate * std::clamp((point[d] - bounds.low[d]) / side, 0.0, 1.0)));
  for (const int index : sketch.cells)
    put_short(cells, index);
  return attribute(prefix + "corners", std::to_string(sketch.corners)) +
         attribute(prefix + "points", base64(points)) + attribute(prefix + "cells", base64(cells));
}

std::string shade_attribute(const Sketch& sketch, const Range& range) {
  std::string shades;
  for (const double value : sketch.values) {
    const double fraction = range.high > range.low ? (value - range.low) / (range.high - range.low) : 0.5;
    shades.push_back(std::isfinite(value + fraction)
                         ? static_cast<char>(std::lround(last_shade * std::clamp(fraction, 0.0, 1.0)))
                         : no_shade);
  }
  return attribute(sketch.values_on_cells ? "cell-shades" : "point-shades", base64(shades));
}

std::string colour_bar(const std::string& quantity, const Range& range) {
  if (range.low > range.high)
    return {};
  return "<div class=\"scale\"><canvas></canvas><span>" + to_text(range.low, 4) + "</span><span>" +
         escape_markup(quantity) + "</span><span>" + to_text(range.high, 4) + "</span></div>";
}

std::vector<Scene> scenes_of(const std::vector<Picture>& pictures) {
  std::vector<Scene> scenes;
  for (const Picture& picture : pictures)
    scenes.push_back({picture});
  return scenes;
}

} // namespace

void Report::add_pictures(const std::vector<Picture>& pictures) {
  if (parallel::is_root() && !pictures.empty())
    draw(scenes_of(pictures), false);
}

void Report::add_shared_pictures(const std::vector<Picture>& parts) {
  draw(scenes_of(parts), parallel::size() > 1);
}

void Report::draw(const std::vector<Scene>& scenes, bool shared) {
  std::vector<Sketch> contents, outlines;
  Bounds bounds;
  std::map<std::string, Range> ranges;
  std::size_t n_sketches = 0;
  for (const Scene& scene : scenes) {
    const Picture& picture = scene.picture;
    const Sketch& content = contents.emplace_back(picture.content);
    bounds.include(content.points);
    bounds.include(outlines.emplace_back(picture.outline).points);
    ranges[content.quantity].include(content.values);
    n_sketches += outlines.back().cells.empty() ? 1 : 2;
  }
  std::size_t room = allowance();
  if (shared) {
    bounds.include_all_ranks();
    for (auto& [quantity, range] : ranges)
      range = {parallel::min(range.low), parallel::max(range.high)};
    room = static_cast<std::size_t>(parallel::min(double(room)));
  }
  // A triangle takes 13 bytes of base64 with its half a point, and a line or quadrilateral 20 at most.
  constexpr std::size_t fewest = 500, most = 30000;
  const auto limit = [&](const Sketch& sketch) {
    return std::clamp(room / n_sketches / (sketch.corners == 3 ? 13 : 20), fewest, most);
  };

  std::string figures;
  for (std::size_t i = 0; i < scenes.size(); ++i) {
    Sketch &content = contents[i], &outline = outlines[i];
    content.simplify(limit(content), shared);
    outline.simplify(limit(outline));
    const Range& range = ranges[content.quantity];
    figures += "<figure><figcaption>" + escape_markup(scenes[i].picture.title) +
               (content.simplified ? " <small>simplified</small>" : "") +
               "</figcaption><canvas class=\"view\"" + geometry_attributes("", content, bounds) +
               geometry_attributes("outline-", outline, bounds) + shade_attribute(content, range) +
               (content.simplified ? attribute("simplified", "") : "") + "></canvas>" +
               colour_bar(content.quantity, range) + "</figure>\n";
  }
  html += "<div class=\"pictures\">\n" + figures + "</div>\n";
}

} // namespace katachi
