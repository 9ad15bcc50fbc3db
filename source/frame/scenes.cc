#include "scenes.h"

#include <katachi/base/text.h>

#include "profile.h"
#include "reading.h"

#include <algorithm>

namespace katachi::frame {

namespace {

constexpr int most_named = 60, most_diagrammed = 200;
constexpr std::size_t most_marks = 300;

Point to_point(const Vector3& vector) {
  return {vector[0], vector[1], vector[2]};
}

/// Evenly picked.
void thin_out(std::vector<Mark>& marks) {
  if (marks.size() <= most_marks)
    return;
  for (std::size_t k = 1; k < most_marks; ++k)
    marks[k] = marks[k * marks.size() / most_marks];
  marks.resize(most_marks);
}

void add_support(const Node& node, int dim, std::vector<Mark>& marks) {
  const std::vector<int> components = components_in(dim);
  const auto is_held = [&](int i) { return node.fixed[i]; };
  const Point at = to_point(node.point);
  if (std::all_of(components.begin(), components.end(), is_held))
    marks.push_back({Mark::Kind::support, at});
  else if (std::all_of(components.begin(), components.begin() + dim, is_held))
    marks.push_back({Mark::Kind::pin, at});
  else
    for (int i = 0; i < dim; ++i)
      if (node.fixed[i])
        marks.push_back({Mark::Kind::support, at, to_point(Vector3::Unit(i))});
}

/// Forces, moments and loads per length, each kind scaled by its greatest.
class LoadMarks {
public:
  explicit LoadMarks(const Model& frame) : model(frame), is_small(model.n_given_members() <= most_named) {}

  void add_at_point(const Point& at, const Vector3& force, const Vector3& moment) {
    if (!force.isZero(0))
      concentrated.push_back({Mark::Kind::load, at, to_point(force), text_of(force)});
    if (!moment.isZero(0))
      others.push_back({Mark::Kind::moment, at, to_point(moment.normalized()), text_of(moment)});
  }

  /// Between fractions of the member's length.
  void add_spread(int member, double from, double to, const Vector3& first, const Vector3& last) {
    if (!first.isZero(0) || !last.isZero(0))
      stretches[member].push_back({from, to, first, last});
  }

  void add(const MemberLoad& load) {
    const double length = model.length_of(load.member), from = length > 0 ? load.from.value / length : 0;
    const auto vector = [&](int first) {
      const Vector3 given = load.factor * Vector3(load.values[first].value, load.values[first + 1].value,
                                                  load.values[first + 2].value);
      return load.local ? Vector3(model.members[model.first_piece(load.member)].axes.transpose() * given)
                        : given;
    };
    if (load.kind == MemberLoad::Kind::point)
      add_at_point(point_along(model, load.member, from), vector(0), vector(3));
    else if (load.kind == MemberLoad::Kind::spread)
      add_spread(load.member, from, std::min(1.0, load.to.value / length), vector(0), vector(3));
    else if (is_small)
      others.push_back({Mark::Kind::label, point_along(model, load.member, 0.3), {}, "heated"});
  }

  std::vector<Mark> all() {
    for (const auto& [member, own] : stretches)
      mark_sum(member, own);
    std::vector<Mark> marks = others;
    for (const auto& [kind, longest] : {std::pair(&concentrated, 1.0), std::pair(&spread, 0.4)}) {
      double greatest = 0;
      for (const Mark& mark : *kind)
        greatest = std::max(greatest, Vector3(mark.direction.data()).norm());
      for (Mark& mark : *kind) {
        const Vector3 load(mark.direction.data());
        mark.direction = to_point(load.normalized() * std::max(0.1, longest * load.norm() / greatest));
        marks.push_back(mark);
      }
    }
    thin_out(marks);
    return marks;
  }

private:
  struct Stretch {
    double from, to;
    Vector3 first, last;
  };

  /// The sum is linear between the stretches' ends, so it is greatest at one of them.
  void mark_sum(int member, const std::vector<Stretch>& own) {
    const auto sum_at = [&](double s) {
      Vector3 sum = Vector3::Zero();
      for (const auto& [from, to, first, last] : own)
        if (from < s && s < to)
          sum += first + (s - from) / (to - from) * (last - first);
      return sum;
    };
    constexpr double inside = 1e-9;
    const int count = is_small ? 7 : 2;
    std::vector<double> places;
    for (int k = 0; k < count; ++k)
      places.push_back((k + 0.5) / count);
    double least = HUGE_VAL, greatest = 0;
    for (const Stretch& stretch : own) {
      if (stretch.to - stretch.from <= 1.0 / count)
        places.push_back((stretch.from + stretch.to) / 2);
      for (const double end :
           {stretch.from - inside, stretch.from + inside, stretch.to - inside, stretch.to + inside})
        if (const double size = sum_at(end).norm(); end > 0 && end < 1) {
          least = std::min(least, size);
          greatest = std::max(greatest, size);
        }
    }
    const std::size_t first = spread.size();
    for (const double place : places)
      if (const Vector3 load = sum_at(place); !load.isZero(0))
        spread.push_back({Mark::Kind::load, point_along(model, member, place), to_point(load)});
    if (is_small && spread.size() > first)
      spread[(first + spread.size()) / 2].text =
          (greatest - least > 1e-6 * greatest ? "up to " : "") + to_text(greatest, 6) + " per length";
  }

  std::string text_of(const Vector3& load) const { return is_small ? to_text(load.norm(), 6) : ""; }

  const Model& model;
  const bool is_small;
  std::map<int, std::vector<Stretch>> stretches;
  std::vector<Mark> concentrated, spread, others;
};

struct SectionForce {
  const char *name, *title;
  Field field;
  int index;
  /// The local axis along which positive values are drawn, and its sign.
  int axis;
  double sign;
  int least_dim;
};

const std::array<SectionForce, 6> section_forces_drawn = {
    {{"N", "Axial force", Field::resultants, 0, 1, 1, 1},
     {"Vy", "Shear force", Field::shears, 1, 1, 1, 2},
     {"Mz", "Bending moment", Field::resultants, 2, 1, -1, 2},
     {"T", "Torque", Field::shears, 0, 2, 1, 3},
     {"Vz", "Shear force", Field::shears, 2, 2, 1, 3},
     {"My", "Bending moment", Field::resultants, 1, 2, 1, 3}}};

/// Fractions of a member's length with the values there, in order. A change of sign has a zero of its own.
using Ordinates = std::vector<std::pair<double, double>>;

Ordinates ordinates_of(const Solver& solver, const Vector& u, int load_case, int member,
                       const SectionForce& force) {
  const Model& model = solver.model;
  const Member& kind = model.members[model.first_piece(member)];
  if (kind.is_spring() || (kind.type != Member::Type::beam && &force != section_forces_drawn.data()))
    return {};
  Profile profile;
  for (int m = model.first_piece(member); m < model.first_piece(member + 1); ++m) {
    const Piece<double> piece(model, solver.c, m, Action{load_case});
    profile.add(m, piece.state(model.gather(model.members[m], u), model.second_order), force.field);
  }
  const Vector3 weights = Vector3::Unit(force.index);
  const double length = model.length_of(member), beside = 1e-7;
  const int count = model.n_given_members() <= most_named ? 12 : 4;
  std::vector<double> fractions = {profile.greatest(weights).distance / length,
                                   profile.greatest(-weights).distance / length};
  for (int k = 0; k <= count; ++k)
    fractions.push_back(double(k) / count);
  for (const MemberLoad& load : loads_on(model.cases[load_case], member))
    if (load.kind == MemberLoad::Kind::point)
      fractions.insert(fractions.end(),
                       {load.from.value / length - beside, load.from.value / length + beside});
  std::sort(fractions.begin(), fractions.end());
  Ordinates ordinates;
  for (const double fraction : fractions) {
    if (fraction < 0 || fraction > 1 ||
        (!ordinates.empty() && fraction - ordinates.back().first < beside / 2))
      continue;
    const double value = profile.at(weights, fraction).value;
    if (const auto [place, before] = ordinates.empty() ? std::pair(0.0, 0.0) : ordinates.back();
        before * value < 0)
      ordinates.emplace_back(place + (fraction - place) * before / (before - value), 0);
    ordinates.emplace_back(fraction, value);
  }
  return ordinates;
}

/// `scale` turns values into lengths.
Scene diagram_of(const Model& model, const SectionForce& force, const std::vector<Ordinates>& members,
                 double scale, double greatest) {
  Fields bands = {Fields::Shape::quadrilateral, {}, {}, {{force.name, 1, {}}}, {}};
  std::vector<std::pair<double, Mark>> labels;
  for (int member = 0; member < model.n_given_members(); ++member) {
    const Ordinates& ordinates = members[member];
    const Vector3 across = force.sign * scale * model.members[model.first_piece(member)].axes.row(force.axis);
    const auto label = [&](double fraction, double value) {
      if (const Vector3 tip = Vector3(point_along(model, member, fraction).data()) + value * across;
          std::abs(value) > greatest / 50)
        labels.push_back(
            {std::abs(value),
             {Mark::Kind::label, to_point(tip), {}, to_text(to_number(to_text(value, 4)).value_or(0), 7)}});
    };
    for (const auto& [fraction, value] : ordinates) {
      const Point foot = point_along(model, member, fraction);
      if (const int next = static_cast<int>(bands.points.size()); fraction != ordinates[0].first)
        bands.cells.insert(bands.cells.end(), {next - 2, next, next + 1, next - 1});
      bands.points.insert(bands.points.end(), {foot, to_point(Vector3(foot.data()) + value * across)});
      bands.point_data[0].values.insert(bands.point_data[0].values.end(), 2, value);
    }
    if (ordinates.empty())
      continue;
    const auto [low, high] = std::minmax_element(
        ordinates.begin(), ordinates.end(), [](const auto& a, const auto& b) { return a.second < b.second; });
    if (high->second - low->second <= 1e-4 * greatest)
      label(0.5, high->second);
    else
      for (const auto& extreme : {low, high})
        label(extreme->first, extreme->second);
  }
  // Where labels collide, the first is shown.
  std::stable_sort(labels.begin(), labels.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  Scene scene = {{std::string(force.title) + ' ' + force.name, std::move(bands), member_lines(model)}};
  for (std::size_t k = 0; k < std::min<std::size_t>(labels.size(), most_named); ++k)
    scene.marks.push_back(labels[k].second);
  return scene;
}

} // namespace

Point point_along(const Model& model, int member, double fraction) {
  return to_point((1 - fraction) * model.nodes[model.end_node(member, 0)].point +
                  fraction * model.nodes[model.end_node(member, 1)].point);
}

Scene supported(Picture picture, const Model& model, bool named) {
  Scene scene = {std::move(picture)};
  for (int node = 0; node < model.n_given_nodes(); ++node)
    add_support(model.nodes[node], model.dim, scene.marks);
  thin_out(scene.marks);
  if (!named || model.n_given_members() > most_named)
    return scene;
  for (int node = 0; node < model.n_given_nodes(); ++node)
    scene.marks.push_back({Mark::Kind::name, to_point(model.nodes[node].point), {}, model.nodes[node].id});
  for (int member = 0; member < model.n_given_members(); ++member)
    scene.marks.push_back(
        {Mark::Kind::name, point_along(model, member, 0.42), {}, '[' + model.member_ids[member] + ']'});
  return scene;
}

Scene loaded_frame(const Model& model, int load_case) {
  const LoadCase& loads = model.cases[load_case];
  LoadMarks marks(model);
  std::map<int, Vector6> at_nodes;
  for (const NodalValue& load : loads.loads)
    at_nodes.try_emplace(load.node, Vector6::Zero()).first->second[load.component] += load.value;
  for (const auto& [node, load] : at_nodes)
    marks.add_at_point(to_point(model.nodes[node].point), load.head<3>(), load.tail<3>());
  for (const MemberLoad& load : loads.member_loads)
    marks.add(load);
  for (int member = 0; member < model.n_given_members(); ++member) {
    const Member& first = model.members[model.first_piece(member)];
    const Vector3 load = loads.permanent * first.axes.transpose() * first.load;
    marks.add_spread(member, 0, 1, load, load);
  }
  const bool has_weight = loads.permanent != 0 && !model.gravity.isZero(0);
  Scene scene = supported(
      {has_weight ? "Supports, and loads besides the weight" : "Supports and loads", member_lines(model)},
      model, true);
  const std::vector<Mark> arrows = marks.all();
  scene.marks.insert(scene.marks.begin(), arrows.begin(), arrows.end());
  return scene;
}

std::vector<Scene> force_diagrams(const Solver& solver, const Vector& u, int load_case) {
  const Model& model = solver.model;
  if (model.n_given_members() > most_diagrammed)
    return {};
  double mean_length = 0;
  for (int member = 0; member < model.n_given_members(); ++member)
    mean_length += model.length_of(member) / model.n_given_members();
  std::vector<std::vector<Ordinates>> all(section_forces_drawn.size());
  std::vector<double> greatest(all.size()), as_forces(all.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    const SectionForce& force = section_forces_drawn[k];
    for (int member = 0; model.dim >= force.least_dim && member < model.n_given_members(); ++member)
      for (const auto& ordinate : all[k].emplace_back(ordinates_of(solver, u, load_case, member, force)))
        greatest[k] = std::max(greatest[k], std::abs(ordinate.second));
    const bool is_moment = (force.field == Field::resultants) == (force.index > 0);
    as_forces[k] = is_moment && greatest[k] > 0 ? greatest[k] / mean_length : greatest[k];
  }
  std::vector<Scene> scenes;
  for (std::size_t k = 0; k < all.size(); ++k)
    if (as_forces[k] > 1e-8 * *std::max_element(as_forces.begin(), as_forces.end()))
      scenes.push_back(
          diagram_of(model, section_forces_drawn[k], all[k], 0.22 * mean_length / greatest[k], greatest[k]));
  return scenes;
}

} // namespace katachi::frame
