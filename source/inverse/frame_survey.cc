#include "frame_survey.h"

#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include <algorithm>

namespace katachi {

namespace {

using frame::Vector3;
using Type = frame::Gauge::Type;

/// Of a member's length: how far a point may miss it, and how far off its axis a strain gauge may lie.
constexpr double closeness = 1e-3, widest_offset = 0.25;

std::string component_of(const Table& table, std::size_t row) {
  return to_lower(plain_characters(table.text(row, "component")));
}

/// A node, or a point of a member with its offset from the axis, in local axes.
struct Site {
  int node = -1, member = -1;
  double fraction = 0;
  Vector3 offset = Vector3::Zero();
};

/// Throws InputError with a complaint about the row.
class RowReader {
public:
  RowReader(const Table& survey, std::size_t index, const frame::Model& frame)
      : table(survey), row(index), model(frame) {}

  FrameReading read() const {
    const std::string name = component_of(table, row);
    if (name == "frequency")
      return {{}, 0, read_mode()};
    if (has("mode"))
      throw InputError("a mode belongs to the component 'frequency'. Leave it empty.");
    FrameReading reading{{}, read_case()};
    const bool is_strain = name == "strain" || name == "exx";
    for (const auto& [prefix, sign] : {std::pair("", 1.0), std::pair("reference ", -1.0)})
      if (const std::optional<Site> site = find_site(prefix, is_strain))
        is_strain ? add_strain(*site, sign, reading)
                  : add_displacement(*site, component_named(name), sign, reading);
      else if (sign > 0)
        throw InputError(
            "the row does not say where it measures. Give a node, a member with 'at', or coordinates.");
    return reading;
  }

private:
  bool has(const std::string& column) const { return !table.text(row, column).empty(); }

  int index_of(const std::string& column, const std::vector<std::string>& names) const {
    const std::string name = table.text(row, column);
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
      throw InputError("unknown " + column + " " + excerpt(name) + ". " + suggest(name, names));
    return static_cast<int>(found - names.begin());
  }

  int read_mode() const {
    const double mode = table.number(row, "mode", 0);
    if (mode < 1 || mode > 1000 || mode != std::round(mode))
      throw InputError(
          "a frequency needs the number of its mode, from 1 to 1000. Give it in the column 'mode'.");
    return static_cast<int>(mode) - 1;
  }

  int read_case() const {
    std::vector<std::string> names;
    for (const frame::LoadCase& load_case : model.cases)
      names.push_back(load_case.name);
    if (!has("case") && names.size() > 1)
      throw InputError("the frame has several load cases. Name one in the column 'case'.");
    return has("case") ? index_of("case", names) : 0;
  }

  int component_named(const std::string& name) const {
    std::vector<std::string> valid;
    for (int i = 0; i < 6; ++i) {
      if (i >= model.dim && model.dim < 3 && !(model.dim == 2 && i == 5))
        continue;
      if (const std::string known = valid.emplace_back(frame::component_names[i]);
          name == known || (i < 3 && name == "u" + known))
        return i;
    }
    throw InputError("the component " + excerpt(table.text(row, "component")) +
                     " cannot be measured on this frame. Give one of: " + join(valid, ", ") +
                     ", strain, frequency.");
  }

  std::optional<Site> find_site(const std::string& prefix, bool is_strain) const {
    if (has(prefix + "node")) {
      std::vector<std::string> ids;
      for (const frame::Node& node : model.nodes)
        ids.push_back(node.id);
      return Site{index_of(prefix + "node", ids)};
    }
    const int member = prefix.empty() && has("member") ? index_of("member", model.member_ids) : -1;
    if (has(prefix + "x") && (member < 0 || !has("at"))) {
      Vector3 point = Vector3::Zero();
      for (int i = 0; i < 3; ++i)
        point[i] =
            i < model.dim ? table.number(row, prefix + "xyz"[i]) : table.number(row, prefix + "xyz"[i], 0);
      return site_at(point, member, is_strain);
    }
    if (member < 0)
      return std::nullopt;
    const double length = model.length_of(member), at = table.number(row, "at", length / 2);
    if (!has("at") && !(is_strain && model.members[member].type == frame::Member::Type::truss))
      throw InputError("a member needs the distance from its first node. Give it in the column 'at'.");
    if (at < 0 || at > length * (1 + closeness) || model.members[member].is_spring())
      throw InputError("at = " + to_text(at) + " is not on a beam or bar: member '" +
                       model.member_ids[member] +
                       (model.members[member].is_spring() ? "' is a spring. Name a node."
                                                          : "' has the length " + to_text(length, 7) + "."));
    return Site{-1, member, std::min(1.0, at / length)};
  }

  /// On the nearest member, or on the one given.
  Site site_at(const Vector3& point, int given, bool is_strain) const {
    std::vector<std::pair<double, Site>> near;
    std::vector<int> nodes;
    for (int m = std::max(given, 0); m < (given < 0 ? model.n_given_members() : given + 1); ++m) {
      const frame::Member& member = model.members[m];
      const double reach = closeness * member.length;
      for (const int node : member.nodes)
        if ((model.nodes[node].point - point).norm() <= reach &&
            !std::count(nodes.begin(), nodes.end(), node))
          nodes.push_back(node);
      const Vector3 local = member.axes * (point - model.nodes[member.nodes[0]].point);
      if (const double distance = local.tail<2>().norm();
          !member.is_spring() && local[0] >= -reach && local[0] <= member.length + reach &&
          distance <= (is_strain ? widest_offset * member.length : reach))
        near.push_back({std::max(distance, reach),
                        {-1, m, std::clamp(local[0] / member.length, 0.0, 1.0), {0, local[1], local[2]}}});
    }
    if (!is_strain && nodes.size() == 1)
      return {nodes[0]};
    if (near.empty() && (is_strain || nodes.empty()))
      throw InputError("the point lies on no member. Correct it, or name a node or a member.");
    std::sort(near.begin(), near.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    if ((!is_strain && nodes.size() > 1) || (near.size() > 1 && near[1].first < 2 * near[0].first) ||
        (is_strain && given < 0 && near.size() > 1 && !nodes.empty()))
      throw InputError("several nodes or members are about as near to the point. Name one in the column "
                       "'node' or 'member'.");
    return near[0].second;
  }

  void add_strain(const Site& site, double sign, FrameReading& reading) const {
    if (site.member < 0)
      throw InputError("a strain belongs to a member. Give 'member' and 'at' in place of the node.");
    const double y = table.number(row, "offset y", site.offset[1]),
                 z = table.number(row, "offset z", site.offset[2]);
    reading.gauges.push_back(
        {Type::strain, site.member, 0, sign * Vector3(1, z, -y), site.fraction, site.fraction});
  }

  void add_displacement(Site site, int component, double sign, FrameReading& reading) const {
    if (has("offset y") || has("offset z"))
      throw InputError("an offset belongs to a strain. Leave it empty.");
    if (site.node < 0 && (site.fraction == 0 || site.fraction == 1) && component < 3)
      site.node = model.end_node(site.member, site.fraction == 1);
    if (site.node >= 0 && model.nodes[site.node].unknowns[component] >= 0)
      return reading.gauges.push_back({Type::node, site.node, component, sign * Vector3::UnitX()});
    if (component >= 3)
      throw InputError("a rotation is measured at a node that is free to turn. Name one.");
    // A support moves only by its settlement, which the end of a member shows.
    for (int m = 0; site.member < 0 && m < model.n_given_members(); ++m)
      for (int end = 0; end < 2; ++end)
        if (model.members[m].nodes[end] == site.node && (model.members[m].length > 0 || end == 0))
          site = {site.node, m, static_cast<double>(end)};
    if (site.member >= 0)
      reading.gauges.push_back({Type::displacement, site.member, component, sign * Vector3::Unit(component),
                                site.fraction, site.fraction});
  }

  const Table& table;
  const std::size_t row;
  const frame::Model& model;
};

} // namespace

Table::Columns frame_survey_columns() {
  return {{"component"},
          {"node", "member", "at", "x", "y", "z", "offset y", "offset z", "mode", "reference node",
           "reference x", "reference y", "reference z"}};
}

bool measures_frequency(const Table& table, std::size_t row) {
  return component_of(table, row) == "frequency";
}

FrameReading read_frame_reading(const Table& table, std::size_t row, const frame::Model& model) {
  try {
    return RowReader(table, row, model).read();
  } catch (const InputError& error) {
    table.error(row, error.what());
  }
  return {};
}

} // namespace katachi
