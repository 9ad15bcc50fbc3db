// Nodes that look joined in a drawing, and are not.

#include <katachi/base/log.h>

#include "../mesh/serial/disjoint_sets.h"
#include "reading.h"

#include <algorithm>
#include <numeric>

namespace katachi::frame {

namespace {

/// Of a member's length: what typing a coordinate to a few digits may miss by.
constexpr double closeness = 1e-3;
constexpr int most_named = 5;

/// For each node, the first of those that members of next to no length tie it to.
std::vector<int> ties_of(const Model& model) {
  std::vector<double> longest(model.nodes.size());
  for (const Member& member : model.members)
    for (const int node : member.nodes)
      longest[node] = std::max(longest[node], member.length);
  meshing::DisjointSets ties(model.nodes.size());
  for (const Member& member : model.members)
    if (member.length <= 2 * closeness * std::max(longest[member.nodes[0]], longest[member.nodes[1]]))
      ties.join(member.nodes[0], member.nodes[1]);
  std::vector<int> leaders(model.nodes.size());
  for (int node = 0; node < static_cast<int>(leaders.size()); ++node)
    leaders[node] = ties.find(node);
  return leaders;
}

bool is_held(const Model& model, int node) {
  return std::all_of(model.nodes[node].fixed.begin(), model.nodes[node].fixed.begin() + model.dim,
                     [](bool fixed) { return fixed; });
}

} // namespace

void warn_of_loose_nodes(const Model& model) {
  // Sorted along a direction that no grid follows, the nodes near a member are few and consecutive.
  const Vector3 skew = Vector3(0.7, 0.55, 0.45).normalized();
  std::vector<std::pair<double, int>> order;
  for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node)
    order.emplace_back(skew.dot(model.nodes[node].point), node);
  std::sort(order.begin(), order.end());
  const std::vector<int> ties = ties_of(model);
  std::vector<bool> named(model.nodes.size());
  int count = 0;
  for (const Member& member : model.members) {
    if (member.is_spring())
      continue;
    const Vector3 first = model.nodes[member.nodes[0]].point, along = member.axes.row(0);
    const double reach = closeness * member.length, start = skew.dot(first),
                 run = member.length * skew.dot(along);
    for (auto near =
             std::lower_bound(order.begin(), order.end(), std::pair(start + std::min(run, 0.0) - reach, 0));
         near != order.end() && near->first <= start + std::max(run, 0.0) + reach; ++near) {
      const int node = near->second;
      const Vector3 arm = model.nodes[node].point - first;
      const double x = std::clamp(arm.dot(along), 0.0, member.length);
      if ((arm - x * along).squaredNorm() > reach * reach || named[node] ||
          ties[node] == ties[member.nodes[0]] || ties[node] == ties[member.nodes[1]])
        continue;
      const int end = x <= reach ? member.nodes[0] : x >= member.length - reach ? member.nodes[1] : -1;
      // Two supports may share a place, and in 1D all members share a line.
      if (end >= 0 ? is_held(model, node) && is_held(model, end) : model.dim == 1)
        continue;
      named[node] = named[end < 0 ? node : end] = true;
      const std::string subject = "Node '" + model.nodes[node].id + "' lies on ";
      if (++count <= most_named)
        log::notice(end >= 0
                        ? subject + "node '" + model.nodes[end].id +
                              "', but they are not joined. To join them, use one of them for all members."
                        : subject + "member '" + model.member_ids[member.given] +
                              "', but is not joined to it. To join them, split the member at that node.");
    }
  }
  if (count > most_named)
    log::notice(std::to_string(count - most_named) +
                " more nodes lie on members or nodes without being joined.");
}

void warn_of_leaning_columns(const Model& model) {
  // Up to a lean of 1 in 5, few would not call it a column.
  for (const Member& member : model.members) {
    const Vector3 along = member.axes.row(0);
    const int offset = Model::offset(member);
    if (member.type != Member::Type::beam || member.upright ||
        5 * along.head<2>().norm() > std::abs(along[2]) || std::abs(along[1]) < 0.1 * std::abs(along[0]) ||
        model.coefficients[offset + bending_stiffness_y].id() ==
            model.coefficients[offset + bending_stiffness_z].id())
      continue;
    return log::notice(
        "Member '" + model.member_ids[member.given] +
        "' leans by more than 1 in 50, so its local y is level and across the lean, and not global y "
        "as in an upright column. Check the way that its section faces, and turn it with 'roll'.");
  }
}

} // namespace katachi::frame
