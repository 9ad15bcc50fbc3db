#include "reader.h"

namespace katachi::frame {

Reader::Reader(const Model& frame, const Vector& c, int member, const Action& acting, bool is_second_order)
    : model(frame), action(acting), first_piece(model.first_piece(member)), second_order(is_second_order),
      is_loaded(frame::is_loaded(model, first_piece, action.load_case)) {
  for (int index = first_piece; index < model.first_piece(member + 1); ++index)
    pieces.emplace_back(model, c, index, action);
}

double Reader::value(const Gauge& gauge) {
  if (gauge.type != Gauge::Type::elongation && gauge.type != Gauge::Type::compliance)
    return peak(gauge).value;
  double sum = 0;
  for (const State<double>& state : states)
    sum += part_of(gauge, {}, state);
  return sum;
}

Peak Reader::peak(const Gauge& gauge) {
  if (field != field_of(gauge)) {
    field = field_of(gauge);
    profile.clear();
    for (std::size_t k = 0; k < states.size(); ++k)
      profile.add(first_piece + static_cast<int>(k), states[k], *field);
  }
  if (gauge.from == gauge.to)
    return profile.at(gauge.weights, gauge.from);
  if (const std::optional<Peak> hump = profile.hump(gauge.weights, gauge.from, gauge.to))
    return *hump;
  const Peak first = profile.at(gauge.weights, gauge.from), last = profile.at(gauge.weights, gauge.to);
  const Peak middle = profile.at(gauge.weights, (gauge.from + gauge.to) / 2);
  // A straight line must not be taken for concave by its rounding errors.
  const double noise = 1e-10 * (std::abs(first.value) + std::abs(last.value));
  return 2 * middle.value <= first.value + last.value + noise ? middle
         : first.value > last.value                           ? first
                                                              : last;
}

} // namespace katachi::frame
