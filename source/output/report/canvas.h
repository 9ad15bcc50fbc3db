#pragma once

/// Sketches as the attributes of a canvas, from which report.js draws.

#include <katachi/output/run.h>

#include "sketch.h"

namespace katachi {

/// Places are whole numbers from 0 to this along the longest side of the bounds.
inline constexpr double last_coordinate = 65535;

/// In base64, with 16 bits for each coordinate or index.
std::string packed_points(const Sketch& sketch, const Bounds& bounds);
std::string packed_cells(const Sketch& sketch);
/// The value must need no escaping.
std::string attribute(const std::string& name, const std::string& value);
/// `scene` describes the attributes.
std::string canvas_figure(const std::string& title, bool is_simplified, const Json& scene,
                          const std::string& attributes);

} // namespace katachi
