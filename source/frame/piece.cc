#include "piece.h"

#include <type_traits>

namespace katachi::frame {

namespace {

template <typename T>
T lifted(const Lift<T>& lift, double value, int entry) {
  if constexpr (std::is_same_v<T, double>)
    return value;
  else
    return entry < 0 ? T(value) : lift(value, entry);
}

template <typename T>
Element<T> element_of(const Model& model, const Vector& c, const Member& member, const Lift<T>& lift) {
  typename Element<T>::Coefficients coefficients;
  for (int k = 0; k < n_coefficients; ++k)
    coefficients[k] = lifted(lift, c[Model::offset(member) + k], Model::offset(member) + k);
  if (std::is_same_v<T, double> || !model.moves(member.given) ||
      model.sections[member.section].direction >= 0)
    return {member, coefficients};
  const Node &first = model.nodes[model.end_node(member.given, 0)],
             &second = model.nodes[model.end_node(member.given, 1)];
  Triple<T> span;
  for (int i = 0; i < 3; ++i)
    span[i] = lifted(lift, second.point[i], second.point_entries[i]) -
              lifted(lift, first.point[i], first.point_entries[i]);
  using std::sqrt;
  const T length = sqrt(span[0] * span[0] + span[1] * span[1] + span[2] * span[2]);
  return {member, coefficients, length * (member.part[1] - member.part[0]),
          axes_along(span, member.roll, member.upright)};
}

/// Puts the part of a member's load that lies on one piece into that piece's terms.
template <typename T>
class Placer {
public:
  Placer(const Element<T>& of, const Lift<T>& lifter, Loads<T>& target)
      : element(of), part(element.member->part), lift(lifter), loads(target),
        whole(element.length / (part[1] - part[0])) {}

  void add(const MemberLoad& load, double share) {
    Ends<T> values = Ends<T>::Zero();
    for (int i = 0; i < 6; ++i)
      values[i] = share * load.factor * lifted(lift, load.values[i].value, load.values[i].entry);
    if (load.kind == MemberLoad::Kind::heat) {
      // The warmer side grows longer, and the member bends away from it.
      for (int i = 0; i < 3; ++i)
        loads.strains[i] += element.c[thermal_expansion] * (i == 0 ? values[i] : -values[i]);
      return;
    }
    if (!load.local)
      values = element.to_local(values);
    load.kind == MemberLoad::Kind::point ? add_point(place_of(load.from), values) : add_spread(load, values);
  }

private:
  /// From the piece's first end.
  T place_of(const Varying& distance) const {
    return (distance.value < value_of(whole) ? lifted(lift, distance.value, distance.entry) : whole) -
           whole * part[0];
  }

  void add_point(const T& at, const Ends<T>& v) {
    loads.terms.push_back({at, -1, {v[0], v[1], v[2], v[3]}});
    loads.terms.push_back({at, -2, {T(0), -v[5], v[4], T(0)}});
  }

  void add_spread(const MemberLoad& load, const Ends<T>& v) {
    const T from = place_of(load.from), to = place_of(load.to);
    const double length = value_of(element.length);
    if (value_of(from) >= length || value_of(to) <= 0 || value_of(to) <= value_of(from))
      return;
    const auto add_beyond = [&](const T& at, double sign) {
      typename Loads<T>::Term step{at, 0, {}}, ramp{at, 1, {}};
      for (int i = 0; i < 3; ++i) {
        ramp.size[i] = sign * (v[3 + i] - v[i]) / (to - from);
        step.size[i] = sign * v[i] + ramp.size[i] * (at - from);
      }
      loads.terms.push_back(step);
      loads.terms.push_back(ramp);
    };
    if (load.is_uniform())
      loads.uniform += v.template head<3>();
    else
      add_beyond(value_of(from) >= 0 ? from : T(0), 1);
    if (std::isfinite(load.to.value) && value_of(to) < length)
      add_beyond(to, -1);
  }

  const Element<T>& element;
  const std::array<double, 2> part;
  const Lift<T>& lift;
  Loads<T>& loads;
  const T whole;
};

} // namespace

template <typename T>
Piece<T>::Piece(const Model& model, const Vector& c, int index, const Lift<T>& lift)
    : element(element_of(model, c, model.members[index], lift)),
      turns(model.sections[model.members[index].section].direction < 0) {}

template <typename T>
void Piece<T>::load(const Model& model, const Action& action, const Lift<T>& lift) {
  const Member& member = *element.member;
  const LoadCase& load_case = model.cases[action.load_case];
  const Vector3 gravity = action.lasting * load_case.permanent * model.gravity;
  loads.terms.clear();
  loads.strains.setZero();
  for (int i = 0; i < 3; ++i)
    loads.uniform[i] =
        action.applied * load_case.permanent * member.load[i] +
        element.c[line_mass] * (element.axes(i, 0) * gravity[0] + element.axes(i, 1) * gravity[1] +
                                element.axes(i, 2) * gravity[2]);
  for (const MemberLoad& load : loads_on(load_case, member.given)) {
    // Neighbours compare the same fraction with their common end, so exactly one of them takes a point load.
    const double fraction = load.from.value / model.length_of(member.given);
    if (load.kind != MemberLoad::Kind::point ||
        (fraction >= member.part[0] && (fraction < member.part[1] || member.part[1] == 1)))
      Placer<T>(element, lift, loads)
          .add(load, load.kind == MemberLoad::Kind::heat ? action.lasting : action.applied);
  }
  loads.hold(element);
  settlement.setZero();
  if (load_case.settlements.empty())
    return;
  for (int end = 0; end < 2; ++end)
    for (const NodalValue& shift : settlements_of(load_case, member.nodes[end]))
      settlement[6 * end + shift.component] +=
          action.lasting * (shift.value + shift.factor * lifted(lift, 0.0, shift.entry));
  settlement = element.to_local(settlement);
}

template <typename T>
State<T> Piece<T>::state(const Ends<T>& ends, bool second_order) const {
  State<T> result(element, loads, ends + settlement);
  if (second_order)
    result.stiffen(preload(result));
  return result;
}

template struct Piece<double>;
template struct Piece<FirstOrder>;
template struct Piece<SecondOrder>;

bool has_mass(const Model& model, const Member& member) {
  return !model.coefficients[Model::offset(member) + line_mass].is_zero();
}

bool is_loaded(const Model& model, int index, int load_case) {
  const Member& member = model.members[index];
  const LoadCase& loads = model.cases[load_case];
  return !member.load.isZero(0) || (!model.gravity.isZero(0) && has_mass(model, member)) ||
         !loads_on(loads, member.given).empty() || !settlements_of(loads, member.nodes[0]).empty() ||
         !settlements_of(loads, member.nodes[1]).empty();
}

EndVector global_ends(const Model& model, const Member& member, const Eigen::Ref<const Vector>& u) {
  EndVector ends;
  for (int i = 0; i < 12; ++i) {
    const int unknown = unknown_of(model, member, i);
    ends[i] = unknown < 0 ? 0 : u[unknown];
  }
  return ends;
}

} // namespace katachi::frame
