#pragma once

/// What gauges read on members: where, and how much for any scalar.

#include <katachi/frame/gauge.h>

#include "piece.h"
#include "profile.h"

namespace katachi::frame {

inline Field field_of(const Gauge& gauge) {
  return gauge.type == Gauge::Type::stress   ? Field::stress
         : gauge.type == Gauge::Type::strain ? Field::strain
                                             : Field::displacement;
}

/// One piece's part of a reading. That of the compliance leaves out the nodal loads.
template <typename T>
T part_of(const Gauge& gauge, const Place& place, const State<T>& state) {
  if (gauge.type == Gauge::Type::elongation)
    return gauge.weights[0] * (state.ends[6] - state.ends[0]);
  if (gauge.type == Gauge::Type::compliance)
    return State<T>(state.element, state.loads, Ends<T>::Zero()).strain_work() -
           work(state.loads.held, state.ends);
  return read_at(state, field_of(gauge), gauge.weights, place);
}

/// One given member in one load case, through a series of states.
class Reader {
public:
  /// The model must be at c, and outlive this.
  Reader(const Model& model, const Vector& c, int member, const Action& action, bool second_order);

  /// `ends(piece)` gives its ends' global displacements.
  template <typename Displacements>
  void move_to(double load_factor, const Displacements& ends) {
    const bool reloads = load_factor != action.applied && is_loaded;
    action.applied = load_factor;
    states.clear();
    field.reset();
    for (Piece<double>& piece : pieces) {
      if (reloads)
        piece.load(model, action);
      states.push_back(piece.state(piece.element.to_local(ends(*piece.element.member)), second_order));
    }
  }

  double value(const Gauge& gauge);
  /// For a gauge of a field.
  Peak peak(const Gauge& gauge);

private:
  const Model& model;
  Action action;
  int first_piece;
  bool second_order, is_loaded;
  std::vector<Piece<double>> pieces;
  std::vector<State<double>> states;
  /// That which the profile shows.
  std::optional<Field> field;
  Profile profile;
};

} // namespace katachi::frame
