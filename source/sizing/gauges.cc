#include "gauges.h"

#include <algorithm>
#include <set>

namespace katachi::sizing {

using frame::Gauge;
using frame::Member;
using frame::MemberLoad;
using frame::Vector3;

namespace {

/// What may act along one member, in any case and at any design.
struct Loaded {
  Loaded(const frame::Model& model, int index) {
    const Member& member = model.members[model.first_piece(index)];
    const bool has_weight = !model.coefficients[frame::Model::offset(member) + frame::line_mass].is_zero();
    const Vector3 load =
        member.load.cwiseAbs() + (has_weight ? 1 : 0) * (member.axes * model.gravity).cwiseAbs();
    const bool may_turn = model.moves(index) && !load.isZero(0);
    along = may_turn || load[0] > 1e-12 * load.sum();
    across = may_turn || load[1] + load[2] > 1e-12 * load.sum();
    std::set<double> places;
    for (const frame::LoadCase& load_case : model.cases) {
      const std::vector<MemberLoad>& loads = load_case.member_loads;
      for (auto own = std::partition_point(loads.begin(), loads.end(),
                                           [&](const MemberLoad& other) { return other.member < index; });
           own != loads.end() && own->member == index; ++own) {
        if (own->kind == MemberLoad::Kind::heat)
          continue;
        along = across = true;
        unevenly = unevenly || !own->is_uniform();
        if (own->kind == MemberLoad::Kind::point || std::isfinite(own->to.value) || !own->from.is_zero())
          places.insert(
              std::min(1.0, (own->from.value + (own->kind == MemberLoad::Kind::point
                                                    ? own->from.value
                                                    : std::min(own->to.value, model.length_of(index)))) /
                                (2 * model.length_of(index))));
      }
    }
    // Peaks under two loads may be equal at the best design, so each has its own gauge.
    for (auto place = places.begin(); place != places.end() && std::next(place) != places.end(); ++place)
      edges.push_back((*place + *std::next(place)) / 2);
    edges.push_back(1);
  }

  void add_between(Gauge gauge, std::vector<Gauge>& gauges) const {
    for (std::size_t k = 1; k < edges.size(); ++k) {
      gauge.from = edges[k - 1];
      gauge.to = edges[k];
      gauges.push_back(gauge);
    }
  }

  bool along, across, unevenly = false;
  std::vector<double> edges = {0};
};

void add_stress_gauges(const frame::Model& model, int index, const std::vector<Vector3>& corners,
                       std::vector<Gauge>& gauges) {
  const Loaded loaded(model, index);
  // Inertia, or the axial force on the deflection, then acts between its ends.
  const bool is_divided = model.first_piece(index + 1) > model.first_piece(index) + 1;
  for (const Vector3& signs : corners) {
    const bool bends = signs[1] != 0 || signs[2] != 0;
    const Gauge gauge{Gauge::Type::stress, index, 0, signs};
    gauges.push_back(gauge);
    if (bends || loaded.along || is_divided)
      gauges.push_back({gauge.type, index, 0, signs, 1, 1});
    if (is_divided || loaded.unevenly || (bends && (loaded.across || model.second_order)))
      loaded.add_between(gauge, gauges);
  }
}

std::vector<Vector3> corners_of(const frame::Model& model, const Member& member) {
  std::vector<Vector3> corners = {Vector3::UnitX(), -Vector3::UnitX()};
  // A plane frame bends about z only.
  for (int axis = 2; member.type == Member::Type::beam && axis > 3 - model.dim; --axis)
    for (std::size_t k = 0, count = corners.size(); k < count; ++k) {
      corners.emplace_back(corners[k] - Vector3::Unit(axis));
      corners[k][axis] = 1;
    }
  return corners;
}

void add_node_gauges(int node, int component, std::vector<Gauge>& gauges) {
  for (const double sign : {1, -1})
    gauges.push_back({Gauge::Type::node, node, component, sign * Vector3::UnitX()});
}

} // namespace

std::vector<int> bowing_axes(const frame::Model& model, int index, const std::vector<bool>& components) {
  const Member& member = model.members[model.first_piece(index)];
  std::vector<int> axes;
  if (member.is_spring())
    return axes;
  const bool swings =
      model.dynamics && !model.coefficients[frame::Model::offset(member) + frame::line_mass].is_zero();
  const bool stretches =
      Loaded(model, index).along || (swings && (member.type == Member::Type::beam || model.dim == 1));
  for (int axis = 0; axis < model.dim; ++axis) {
    const double along = std::abs(member.axes(0, axis));
    if (components[axis] && ((member.type == Member::Type::beam && (along < 1 || model.moves(index))) ||
                             (stretches && (along > 0 || model.moves(index)))))
      axes.push_back(axis);
  }
  return axes;
}

std::vector<Gauge> gauges_of(const frame::Model& model, const Quantity& quantity) {
  using Response = Quantity::Response;
  if (quantity.response == Response::compliance)
    return {Gauge()};
  std::vector<Gauge> gauges;
  for (const auto& [node, component] : quantity.components)
    add_node_gauges(node, component, gauges);
  for (const auto& [member, axis] : quantity.bows)
    if (quantity.response == Response::acceleration)
      for (int piece = model.first_piece(member) + 1; piece < model.first_piece(member + 1); ++piece)
        add_node_gauges(model.members[piece].nodes[0], axis, gauges);
    else
      for (const double sign : {1, -1})
        Loaded(model, member)
            .add_between({Gauge::Type::displacement, member, axis, sign * Vector3::Unit(axis)}, gauges);
  for (const int member : quantity.members)
    if (quantity.response == Response::stress)
      add_stress_gauges(model, member, corners_of(model, model.members[model.first_piece(member)]), gauges);
    else if (quantity.response == Response::axial_stress)
      add_stress_gauges(model, member, {Vector3::UnitX()}, gauges);
    else if (quantity.response == Response::elongation)
      for (const double sign : {1, -1})
        gauges.push_back({Gauge::Type::elongation, member, 0, sign * Vector3::UnitX()});
  return gauges;
}

} // namespace katachi::sizing
