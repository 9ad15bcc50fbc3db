#pragma once

#include <string>
#include <vector>

namespace katachi {

/// One axis of a plot: its range, rounded outwards, and ticks at round values.
class Axis {
public:
  struct Tick {
    /// From 0 to 1.
    double position;
    std::string label;
  };

  explicit Axis(bool logarithmic_) : logarithmic(logarithmic_) {}

  /// Whether the value has a place: it is finite, and positive on a logarithmic axis.
  bool admits(double value) const;
  /// Widens the range to a value, if it is admitted.
  void include(double value);
  /// Call one of these after including all values.
  std::vector<Tick> round_ticks(bool whole_numbers);
  std::vector<Tick> named_ticks(const std::vector<std::string>& names);
  /// From 0 to 1. A value that is too low for a logarithmic axis is at 0.
  double position(double value) const;

private:
  std::vector<Tick> linear_ticks(bool whole_numbers);
  std::vector<Tick> logarithmic_ticks();

  bool logarithmic;
  bool empty = true;
  /// Logarithms, on a logarithmic axis.
  double low = 0, high = 0;
};

} // namespace katachi
