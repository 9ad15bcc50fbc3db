#pragma once

/// Whether a shape is still one that an engineer would make, and that its mesh can judge.

#include "../skin.h"

#include <string>

namespace katachi::shape {

/// The worst that has become of a shape.
struct Flaw {
  enum class Kind { crease, knife_edge, fold, teeth, foil, cells, contact, stall };

  /// 0 at the start, and above 1 for an unsound shape.
  double degree = 0;
  Kind kind = Kind::crease;
  Vector3d place = Vector3d::Zero();

  bool operator<(const Flaw& other) const { return degree < other.degree; }
  bool is_of_hinge() const { return kind <= Kind::teeth; }
  /// "a fold near (1, 2)".
  std::string text(int dim) const;
  /// The restrictions that keep such a flaw away.
  std::string remedy() const;
};

/// The greatest turn that is sound for a hinge that started with `first`; both are magnitudes.
double sharpest_turn(const Skin& skin, const Skin::Hinge& hinge, double first);

/// These compare each hinge, or each wall, with the starting shape's. Nodes that a restriction presses on are
/// spared, as what it makes is the user's wish. They do not communicate.
Flaw worst_hinge(const Skin& skin, const Places& start, const Places& places,
                 const std::vector<bool>& is_pressed);
Flaw thinnest_wall(const Skin& skin, const Places& start, const Places& places,
                   const std::vector<bool>& is_pressed);

} // namespace katachi::shape
