#include "doubts.h"

#include <algorithm>
#include <cmath>

namespace katachi::programming {

bool fades_without_end(ScaledProgram& program, const Design& design, double first_slope, double tolerance) {
  if (std::abs(design.objective) > 1e-9 * first_slope)
    return false;
  Vector y = design.y;
  const std::vector<int>& free = program.free_variables();
  for (int k = 0; k < static_cast<int>(free.size()); ++k) {
    const double typical = std::abs(program.original().typical[free[k]]);
    if (std::abs(design.x[free[k]]) > 10 * (typical > 0 ? typical : 1) &&
        std::isinf(y[k] > 0 ? program.upper[k] : program.lower[k]))
      y[k] *= 1e6;
  }
  const std::optional<Design> further = program.analyse(y);
  return further && further->violation <= tolerance &&
         further->objective < design.objective - 0.1 * std::abs(design.objective);
}

bool enlarge_sizes(ScaledProgram& program, const Linearization& model, const Vector& multipliers,
                   double tolerance) {
  const Design& here = model.design;
  const Vector slopes = model.gradient + model.normals * multipliers, sizes = program.sizes(here);
  const Vector terms = model.gradient.cwiseAbs() + model.normals.cwiseAbs() * multipliers.cwiseAbs();
  const double least_gain = 10 * tolerance * program.reference_slope(model);
  const auto lagrangian = [&](const Design& design) {
    return design.values[0] + multipliers.dot(model.values_at(design));
  };
  constexpr int most_failures = 20, most_growths = 20;
  constexpr double growth = 10, balanced = 0.01;
  bool enlarged = false;
  for (int k = 0, failures = 0;
       k < static_cast<int>(program.free_variables().size()) && failures < most_failures; ++k) {
    const double slope = std::abs(slopes[k]);
    const double room = program.room(here, k, slopes[k]);
    if (slope <= balanced * terms[k] || room < growth * sizes[k] || slope * room < least_gain)
      continue;
    const auto falls = [&](double length) {
      const std::optional<Design> there =
          program.analyse(here.y - std::copysign(length, slopes[k]) * Vector::Unit(program.size(), k));
      const double ratio = there ? (lagrangian(here) - lagrangian(*there)) / (slope * length) : 0;
      return ratio > 0.5 && ratio < 2;
    };
    double length = std::max(growth * sizes[k], least_gain / slope);
    if (!falls(length)) {
      ++failures;
      continue;
    }
    for (int n = 0; n < most_growths && growth * length < room &&
                    slope * length * growth * tolerance < least_gain && falls(growth * length);
         ++n)
      length *= growth;
    program.enlarge(k, length);
    enlarged = true;
  }
  return enlarged;
}

bool forget_steep_start(const ScaledProgram& program, const Linearization& model, double& first_slope,
                        double tolerance) {
  const double value = std::abs(model.design.objective);
  const double slope =
      model.gradient.cwiseProduct(program.sizes(model.design)).norm() * program.objective_unit();
  const double harmless = std::max(value, slope) / ScaledProgram::share_of_first_slope(tolerance);
  if (value <= 1e-3 * slope || first_slope < 10 * harmless)
    return false;
  first_slope = harmless;
  return true;
}

} // namespace katachi::programming
