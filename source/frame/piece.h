#pragma once

/// A member of a model, or a piece of one, with what a load case puts on it.

#include <katachi/frame/assembly.h>

#include "element.h"

#include <algorithm>

namespace katachi::frame {

/// Gives the value of an entry of c its derivatives. Not called for double.
template <typename T>
using Lift = std::function<T(double value, int entry)>;

template <typename T>
struct Piece {
  /// Without loads. The model must be at c.
  Piece(const Model& model, const Vector& c, int index, const Lift<T>& lift = {});
  Piece(const Model& model, const Vector& c, int index, const Action& action, const Lift<T>& lift = {})
      : Piece(model, c, index, lift) {
    load(model, action, lift);
  }

  /// Replaces its loads.
  void load(const Model& model, const Action& action, const Lift<T>& lift = {});
  /// With the ends' local displacements through the unknowns; settlement is added. The piece must outlive it.
  State<T> state(const Ends<T>& ends, bool second_order = false) const;
  /// That of its axial forces. A spring with a Direction does not turn with its nodes, and has none.
  Preload<T> preload(const State<T>& state) const { return turns ? state.preload() : Preload<T>::Zero(); }

  Element<T> element;
  Loads<T> loads;
  Ends<T> settlement = Ends<T>::Zero();
  bool turns;
};

extern template struct Piece<double>;
extern template struct Piece<FirstOrder>;
extern template struct Piece<SecondOrder>;

/// The items of a sorted vector whose `key` has this value.
template <typename Item>
class ItemsOf {
public:
  ItemsOf(const std::vector<Item>& items, int Item::*key, int value)
      : first(std::partition_point(items.data(), items.data() + items.size(),
                                   [&](const Item& item) { return item.*key < value; })),
        last(std::partition_point(first, items.data() + items.size(),
                                  [&](const Item& item) { return item.*key == value; })) {}

  const Item* begin() const { return first; }
  const Item* end() const { return last; }
  bool empty() const { return first == last; }

private:
  const Item *first, *last;
};

inline ItemsOf<MemberLoad> loads_on(const LoadCase& load_case, int given_member) {
  return {load_case.member_loads, &MemberLoad::member, given_member};
}
inline ItemsOf<NodalValue> settlements_of(const LoadCase& load_case, int node) {
  return {load_case.settlements, &NodalValue::node, node};
}

/// Whether the case, at any design, puts something on the piece while the unknowns are held.
bool is_loaded(const Model& model, int index, int load_case);
bool has_mass(const Model& model, const Member& member);
/// The displacements of the piece's ends through the unknowns, in global axes.
EndVector global_ends(const Model& model, const Member& member, const Eigen::Ref<const Vector>& u);
/// The unknown of each of those, or -1.
inline int unknown_of(const Model& model, const Member& member, int end_component) {
  return model.nodes[member.nodes[end_component / 6]].unknowns[end_component % 6];
}

} // namespace katachi::frame
