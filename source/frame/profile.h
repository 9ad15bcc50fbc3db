#pragma once

/// A field along a whole member, through its pieces and past its loads, and the places where it peaks.

#include "element.h"

#include <optional>

namespace katachi::frame {

/// A point of a member, described so that it can follow a change of the design.
struct Place {
  int piece = 0;
  /// From the piece's first end: the point, and one that tells on which side of a load it is read.
  double x = 0, inside = 0;
  /// The term of the piece's loads that it moves with, or -1.
  int term = -1;
  /// Whether it moves with the top of a smooth curve.
  bool is_stationary = false;

  bool operator==(const Place& other) const {
    return piece == other.piece && x == other.x && inside == other.inside;
  }
};

struct Peak {
  double value = 0;
  /// From the member's first node.
  double distance = 0;
  Place place = {};
  /// The second derivative at a stationary place, and otherwise zero.
  double curvature = 0;
};

/// `weights` combine the field's three components. Fractions are of the member's length.
class Profile {
public:
  void clear() { segments.clear(); }
  /// Appends the next piece.
  void add(int piece, const State<double>& state, Field field);

  Peak at(const Vector3& weights, double fraction) const;
  Vector3 vector_at(double fraction) const;
  Peak greatest(const Vector3& weights) const;
  /// The highest local maximum from one fraction to before the other, not counting the member's ends.
  std::optional<Peak> hump(const Vector3& weights, double from, double to) const;
  /// The greatest sum of the components' magnitudes, and the signs that give it.
  Peak greatest_sum(Vector3* signs = nullptr) const;
  /// The greatest length of the field's vector.
  Peak longest() const;
  /// An upper bound on that, which costs far less.
  double bound() const;
  /// Subtracts the straight line between these values at the ends.
  void keep_beyond(const Vector3& first, const Vector3& last);
  /// Removes the part along a unit vector.
  void keep_across(const Vector3& direction);

private:
  /// Where the curves are smooth.
  struct Segment {
    Curves<double> curves;
    int piece, last_term;
    /// The piece's distance from the member's first node, and the range within the piece.
    double offset, from, to;
  };

  Peak peak(std::size_t segment, double x, double value) const;
  /// The segment, and the distance from its piece's first end.
  std::pair<std::size_t, double> locate(double fraction) const;
  double length() const { return segments.back().offset + segments.back().to; }

  std::vector<Segment> segments;
};

/// The same value as the profile's at that place, with derivatives up to the second.
template <typename T>
T read_at(const State<T>& state, Field field, const Vector3& weights, const Place& place) {
  const Curves<T> curves = state.curves(field, place.inside);
  std::array<T, 6> p;
  for (int k = 0; k < 6; ++k)
    p[k] = curves(k, 0) * weights[0] + curves(k, 1) * weights[1] + curves(k, 2) * weights[2];
  const double length = value_of(state.element.length);
  const T x = place.term >= 0 ? state.loads.terms[place.term].at
                              : state.element.length * (length > 0 ? place.x / length : 0.0);
  T value = p[5], slope = 0, half_curvature = 0;
  for (int k = 4; k >= 0; --k) {
    half_curvature = half_curvature * x + slope;
    slope = slope * x + value;
    value = value * x + p[k];
  }
  // The top of the parabola through the place.
  return place.is_stationary && value_of(half_curvature) < 0 ? value - slope * slope / (4 * half_curvature)
                                                             : value;
}

} // namespace katachi::frame
