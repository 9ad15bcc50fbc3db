#pragma once

/// Smooth readings of a frame's state.

#include <katachi/frame/member.h>

#include <utility>
#include <vector>

namespace katachi::frame {

struct Gauge {
  enum class Type {
    compliance,   ///< The work of the loads
    node,         ///< One component of a node, which must be an unknown
    elongation,   ///< Of a member
    displacement, ///< Along a member: the components in global axes
    stress,       ///< N / A, My / Zy, Mz / Zz
    strain        ///< N / EA, My / EIy, Mz / EIz
  };

  Type type = Type::compliance;
  /// The given member, or the node and its component.
  int index = -1, component = 0;
  /// Of the three values along a member. The other types use only the first.
  Vector3 weights = Vector3::UnitX();
  /// Fractions of the member's length. If they differ, the gauge follows the highest local maximum between
  /// them. Where there is none, it reads the higher of the two places if the curve is concave, so that it
  /// does not jump when a maximum comes in, and otherwise the middle.
  double from = 0, to = 0;

  bool is_on_member() const { return type != Type::compliance && type != Type::node; }
};

/// One load case.
struct Loading {
  enum class Kind {
    at_rest,     ///< To the model's order
    first_order, ///< At rest, as buckling factors take it
    in_time
  };

  int load_case = 0;
  Kind kind = Kind::at_rest;

  bool operator<(const Loading& other) const {
    return std::pair(load_case, kind) < std::pair(other.load_case, other.kind);
  }
  bool operator==(const Loading& other) const { return load_case == other.load_case && kind == other.kind; }
};

/// A weighted sum of readings and of eigenvalues under one loading.
struct Readings {
  struct Term {
    const Gauge* gauge;
    int step;
    double weight;
  };
  /// The Rayleigh quotient of a fixed shape: a mode of vibration or of buckling, or a blend of close ones.
  struct Quotient {
    Vector shape;
    double value, weight;
    bool is_buckling = false;
  };

  Loading loading;
  std::vector<Term> terms = {};
  std::vector<Quotient> quotients = {};
};

} // namespace katachi::frame
