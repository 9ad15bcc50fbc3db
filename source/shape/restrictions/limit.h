#pragma once

/// A key of a `Restriction` as conditions on the places of the skin's nodes. Each is linearized, and is
/// written as an excess with the unit of length, which must not be positive, or must vanish.

#include "../skin.h"
#include "../skin_rows.h"

#include <string>

namespace katachi::shape {

struct Condition {
  double excess;
  /// The area of the skin that it stands for.
  double area;
  /// The first is the node that it is about.
  std::vector<SkinRows::Term> terms;
  /// Where all terms are along one direction, so that they describe one point or the offset between two: the
  /// excess's second derivative by that.
  Eigen::Matrix3d curvature = Eigen::Matrix3d::Zero();
  /// The excess and the terms are those of a function that has been divided by this, to give a length.
  double divisor = 1;
};

using Conditions = std::vector<Condition>;

/// With the nodes at these places. Does not communicate.
using ConditionsAt = std::function<Conditions(const Places&)>;

struct Limit {
  /// The subsection's name; empty for the program's own limits.
  std::string restriction;
  /// For messages.
  std::string where;
  bool is_two_sided;
  /// The excess that counts as none.
  double tolerance;
  ConditionsAt conditions;
  /// Otherwise they leave out how a smooth surface's normals and bulges change, which is of the order of the
  /// turn between two facets.
  bool has_exact_slopes = true;
};

/// The terms of a point of a facet that moves in this direction, after the given ones.
inline std::vector<SkinRows::Term> with_point(std::vector<SkinRows::Term> terms, const Facet& facet,
                                              const Vector3d& weights, const Vector3d& direction) {
  for (int k = 0; k < 3; ++k)
    if (weights[k] != 0)
      terms.push_back({facet[k], weights[k] * direction});
  return terms;
}

} // namespace katachi::shape
