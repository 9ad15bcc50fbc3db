#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/output/scene.h>

#include "../results/encoding.h"
#include "canvas.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <map>

namespace katachi {

namespace {

/// report.js reads values as 8 bits, with the last for "not finite".
constexpr double last_shade = 254;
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

  void append_shades(const std::vector<double>& values, std::string& shades) const {
    for (const double value : values) {
      const double fraction = high > low ? (value - low) / (high - low) : 0.5;
      shades.push_back(std::isfinite(value + fraction)
                           ? static_cast<char>(std::lround(last_shade * std::clamp(fraction, 0.0, 1.0)))
                           : no_shade);
    }
  }
};

/// A name and a load case. Those alike in a row of pictures have one colour scale.
using Layer = std::pair<std::string, std::size_t>;
using Ranges = std::map<Layer, Range>;

/// A scene on its way into the page.
class Drawing {
public:
  explicit Drawing(const Scene& shown)
      : scene(shown), content(scene.picture.content, scene.deformation, scene.widths),
        outline(scene.picture.outline), inside(scene.inside, scene.deformation),
        n_point_layers(scene.picture.content.point_data.size()) {
    for (const auto* arrays : {&scene.picture.content.point_data, &scene.picture.content.cell_data})
      for (std::size_t k = 0; k < arrays->size(); ++k)
        layers.emplace_back((*arrays)[k].name + ((*arrays)[k].components > 1 ? " (magnitude)" : ""),
                            k * scene.cases.size() / arrays->size());
  }

  void widen(Bounds& bounds, Ranges& ranges) const {
    bounds.include(content.points);
    bounds.include(outline.points);
    for (std::size_t k = 0; k < layers.size(); ++k) {
      ranges[layers[k]].include(k < n_point_layers ? content.at_points[k]
                                                   : content.at_cells[k - n_point_layers]);
      if (k < scene.extents.size())
        ranges[layers[k]].include({scene.extents[k].low, scene.extents[k].high});
    }
  }

  /// A surface gets twice the room of an outline or an inside.
  void simplify(std::size_t room, bool shared) {
    const auto any = [&](const Sketch& sketch) {
      return shared ? parallel::any(!sketch.cells.empty()) : !sketch.cells.empty();
    };
    const double share = double(room) / (2 + any(outline) + any(inside));
    for (Sketch* sketch : {&content, &outline, &inside}) {
      const double points_per_cell = sketch->is_solid ? 0.25 : sketch->corners == 3 ? 0.55 : 1.1;
      const double bytes = 2.0 * double(sketch->corners) + double(sketch->at_cells.size()) +
                           points_per_cell * double(6 + sketch->at_points.size());
      constexpr double fewest = 500, most = 30000, base64_factor = 4.0 / 3;
      sketch->simplify(std::size_t(std::clamp((sketch == &content ? 2 : 1) * share / (base64_factor * bytes),
                                              fewest, most)),
                       shared);
    }
  }

  std::string figure(const Bounds& bounds, const Ranges& ranges) const {
    const std::vector<double> reaches = greatest_moves();
    std::string attributes = attributes_of("", content, bounds, ranges, reaches);
    if (!outline.cells.empty())
      attributes += geometry_of("outline-", outline, bounds);
    if (!inside.cells.empty())
      attributes += attributes_of("inside-", inside, bounds, ranges, reaches);
    return canvas_figure(scene.picture.title, content.simplified, description(bounds, ranges, reaches),
                         attributes);
  }

private:
  /// For each load case, the greatest component of the deformation.
  std::vector<double> greatest_moves() const {
    std::vector<double> reaches((content.at_points.size() - n_point_layers) / 3);
    for (std::size_t k = 0; k < 3 * reaches.size(); ++k)
      for (const double move : content.at_points[n_point_layers + k])
        reaches[k / 3] = std::max(reaches[k / 3], std::abs(move));
    return reaches;
  }

  static std::string geometry_of(const std::string& prefix, const Sketch& sketch, const Bounds& bounds) {
    return attribute(prefix + "corners", std::to_string(sketch.corners)) +
           attribute(prefix + "points", packed_points(sketch, bounds)) +
           attribute(prefix + "cells", packed_cells(sketch));
  }

  std::string attributes_of(const std::string& prefix, const Sketch& sketch, const Bounds& bounds,
                            const Ranges& ranges, const std::vector<double>& reaches) const {
    std::string at_points, at_cells;
    for (std::size_t k = 0; k < sketch.at_points.size(); ++k) {
      const double reach = k < n_point_layers ? 0 : reaches[(k - n_point_layers) / 3];
      (k < n_point_layers ? ranges.at(layers[k]) : Range{-reach, reach})
          .append_shades(sketch.at_points[k], at_points);
    }
    for (std::size_t k = 0; k < sketch.at_cells.size(); ++k)
      (n_point_layers + k < layers.size() ? ranges.at(layers[n_point_layers + k]) : Range{0, 1})
          .append_shades(sketch.at_cells[k], at_cells);
    return geometry_of(prefix, sketch, bounds) + attribute(prefix + "point-shades", base64(at_points)) +
           attribute(prefix + "cell-shades", base64(at_cells));
  }

  Json description(const Bounds& bounds, const Ranges& ranges, const std::vector<double>& reaches) const {
    const double unit = bounds.longest_side() / last_coordinate;
    const auto rounded = [](double value, int digits) {
      return to_number(to_text(value, digits)).value_or(0);
    };
    const auto place = [&](const Point& point) {
      Json coordinates;
      for (int d = 0; d < 3; ++d)
        coordinates.push_back(
            std::lround(std::clamp(rounded((point[d] - bounds.low[d]) / unit, 6), -1e6, 1e6)));
      return coordinates;
    };
    Json all = {{"unit", unit},
                {"cases", scene.cases},
                {"reaches", reaches},
                {"pointLayers", n_point_layers},
                {"hasWidths", !scene.widths.empty()},
                {"isCompared", scene.is_compared}};
    for (std::size_t k = 0; k < layers.size(); ++k) {
      const Range& range = ranges.at(layers[k]);
      Json layer = {{"name", layers[k].first},
                    {"loadCase", layers[k].second},
                    {"low", rounded(range.low, 8)},
                    {"high", rounded(range.high, 8)}};
      if (k < scene.extents.size() && scene.extents[k].low < scene.extents[k].high) {
        const Extent& extent = scene.extents[k];
        layer["peak"] = place(extent.peak);
        layer["peakText"] = to_text(rounded(-extent.low > extent.high ? extent.low : extent.high, 4), 6);
      }
      all["layers"].push_back(layer);
    }
    for (const Mark& mark : scene.marks) {
      Json direction;
      for (const double component : mark.direction)
        direction.push_back(rounded(std::round(100 * component), 3) / 100);
      all["marks"].push_back(Json::array({mark.kind, place(mark.at), direction, mark.text, mark.load_case}));
    }
    return all;
  }

  const Scene& scene;
  Sketch content, outline, inside;
  const std::size_t n_point_layers;
  std::vector<Layer> layers;
};

std::vector<Scene> scenes_of(const std::vector<Picture>& pictures) {
  std::vector<Scene> scenes;
  for (const Picture& picture : pictures)
    scenes.push_back({picture});
  return scenes;
}

} // namespace

void Report::add_pictures(const std::vector<Picture>& pictures) {
  add_scenes(scenes_of(pictures));
}

void Report::add_shared_pictures(const std::vector<Picture>& parts) {
  add_shared_scenes(scenes_of(parts));
}

void Report::add_scenes(const std::vector<Scene>& scenes) {
  if (parallel::is_root() && !scenes.empty())
    draw(scenes, false);
}

void Report::add_shared_scenes(const std::vector<Scene>& parts) {
  draw(parts, parallel::size() > 1);
}

void Report::draw(const std::vector<Scene>& scenes, bool shared) {
  std::vector<Drawing> drawings;
  drawings.reserve(scenes.size());
  Bounds bounds;
  Ranges ranges;
  for (const Scene& scene : scenes)
    drawings.emplace_back(scene).widen(bounds, ranges);
  // A solid is the main picture of its report.
  const bool has_inside = std::any_of(scenes.begin(), scenes.end(),
                                      [](const Scene& scene) { return !scene.inside.point_data.empty(); });
  std::size_t room = allowance() * (has_inside ? 3 : 2) / 2;
  if (shared) {
    bounds.include_all_ranks();
    for (auto& [layer, range] : ranges)
      range = {parallel::min(range.low), parallel::max(range.high)};
    room = static_cast<std::size_t>(parallel::min(double(room)));
  }
  std::string figures;
  for (Drawing& drawing : drawings) {
    drawing.simplify(room / drawings.size(), shared);
    figures += drawing.figure(bounds, ranges);
  }
  html += "<div class=\"pictures\">\n" + figures + "</div>\n";
}

} // namespace katachi
