#pragma once

#include <katachi/optimize/descent.h>
#include <katachi/shape/shape_design.h>

namespace katachi {

/// The subsection Optimizer of a shape optimization.
struct ShapeOptions {
  static void declare(Schema& schema);
  explicit ShapeOptions(const Parameters& parameters);

  Descent::Options descent;
  ShapeDesign::Options design;
  int most_iterations;
  /// 0 for never.
  double remesh_below;
  bool remeshes_when_restrained;
  /// Nothing for `automatic`.
  std::optional<double> restraint;
  std::optional<bool> recheck;
  double smoothing_radius = 0;
};

} // namespace katachi
