#pragma once

/// A response is the largest reading of several gauges.

#include <katachi/frame/gauge.h>
#include <katachi/sizing/specification.h>

#include <vector>

namespace katachi::sizing {

/// The model may be divided. Those of one member or component are together.
std::vector<frame::Gauge> gauges_of(const frame::Model& model, const Quantity& quantity);

/// Whether two gauges are on one member or component.
inline bool are_beside(const frame::Gauge& a, const frame::Gauge& b) {
  return a.type == b.type && a.index == b.index && a.component == b.component;
}

/// The global axes among the first three `components` along which a member can move more than its ends do.
std::vector<int> bowing_axes(const frame::Model& model, int member, const std::vector<bool>& components);

} // namespace katachi::sizing
