#pragma once

/// Orders of convergence and Richardson's extrapolation. Sequences run from the coarsest level to the
/// finest; `sizes` are proportional to the cell size.

#include <cmath>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// The least-squares slope of log error against log size over the last `count` levels. Nothing if there are
/// fewer, or if an error is not positive.
std::optional<double> fitted_order(const std::vector<double>& sizes, const std::vector<double>& errors,
                                   int count);

struct Extrapolation {
  /// Absent if the values do not change, or do not approach a limit from one side.
  std::optional<double> order;
  /// Absent unless the levels are asymptotic.
  std::optional<double> limit;
  /// The finest value and `limit` are both within this of the true limit.
  double band = 0;
  /// Why there is no limit.
  std::string doubt;
};

/// Fits value = limit + C size^order to the finest level and those `stride` and 2 `stride` before it. The
/// levels count as asymptotic if that order is plausible, at most `highest_order`, and agrees with the one
/// found a level earlier where there are enough levels. Changes below `noise` are rounding error.
///
/// An order above `formal_order`, which the method has for a smooth problem, is taken for an accident: the
/// formal one is used, and the band is what the change before the last predicts.
Extrapolation extrapolate(const std::vector<double>& sizes, const std::vector<double>& values, int stride,
                          double highest_order, double noise, double formal_order = HUGE_VAL);

} // namespace katachi
