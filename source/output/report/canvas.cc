#include "canvas.h"

#include "../results/encoding.h"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace katachi {

namespace {

void put_short(std::string& bytes, long value) {
  bytes.push_back(static_cast<char>(value));
  bytes.push_back(static_cast<char>(value >> 8));
}

} // namespace

std::string packed_points(const Sketch& sketch, const Bounds& bounds) {
  const double side = bounds.longest_side();
  std::string bytes;
  for (const Point& point : sketch.points)
    for (int d = 0; d < 3; ++d)
      put_short(bytes,
                std::lround(last_coordinate * std::clamp((point[d] - bounds.low[d]) / side, 0.0, 1.0)));
  return base64(bytes);
}

std::string packed_cells(const Sketch& sketch) {
  std::string bytes;
  for (const int index : sketch.cells)
    put_short(bytes, index);
  return base64(bytes);
}

std::string attribute(const std::string& name, const std::string& value) {
  return " data-" + name + "=\"" + value + '"';
}

std::string canvas_figure(const std::string& title, bool is_simplified, const Json& scene,
                          const std::string& attributes) {
  return "<figure><figcaption>" + escape_markup(title) + (is_simplified ? " <small>simplified</small>" : "") +
         "</figcaption><canvas class=\"view\"" + attributes +
         (is_simplified ? attribute("simplified", "") : "") +
         attribute("scene", escape_markup(scene.dump(-1, ' ', false, Json::error_handler_t::replace))) +
         "></canvas></figure>\n";
}

} // namespace katachi
