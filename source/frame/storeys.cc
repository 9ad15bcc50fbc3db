#include "storeys.h"

#include <katachi/base/text.h>

#include <algorithm>
#include <cmath>

namespace katachi::frame {

Storeys::Storeys(const Model& model)
    : up(model.gravity.isZero(0) ? Vector3(Vector3::Unit(model.dim - 1))
                                 : Vector3(-model.gravity.normalized())) {
  if (model.dim == 1)
    return;
  const auto height_of = [&](int node) { return up.dot(model.nodes[node].point); };
  std::vector<int> n_members(model.nodes.size()), n_upright(n_members);
  std::multimap<int, int> heads;
  for (int member = 0; member < model.n_given_members(); ++member) {
    const Member& first = model.members[model.first_piece(member)];
    int foot = model.end_node(member, 0), head = model.end_node(member, 1);
    if (height_of(foot) > height_of(head))
      std::swap(foot, head);
    const bool sways = first.type == Member::Type::beam ||
                       (first.type == Member::Type::spring && std::abs(up.dot(first.axes.row(0))) < 0.5);
    // As in is_upright(), a column may lean by 1 in 50.
    const bool is_column = sways && height_of(head) - height_of(foot) > 0.9998 * model.length_of(member);
    for (const int node : {foot, head}) {
      ++n_members[node];
      n_upright[node] += is_column;
    }
    if (is_column)
      heads.emplace(foot, head);
  }
  const auto is_within_column = [&](int node) {
    const Node& own = model.nodes[node];
    return n_members[node] == 2 && n_upright[node] == 2 && heads.count(node) == 1 && own.mass_in(0) == 0 &&
           own.mass_in(1) == 0 && !own.fixed[0] && !own.fixed[1];
  };
  for (auto [foot, head] : heads) {
    if (is_within_column(foot))
      continue;
    while (is_within_column(head))
      head = heads.find(head)->second;
    const double floor = height_of(foot), ceiling = height_of(head);
    auto storey = std::find_if(storeys.rbegin(), storeys.rend(), [&](const Storey& known) {
      return std::abs(known.floor - floor) + std::abs(known.ceiling - ceiling) < 1e-3 * (ceiling - floor);
    });
    (storey == storeys.rend() ? storeys.emplace_back(Storey{floor, ceiling, {}}) : *storey)
        .columns.push_back({foot, head});
  }
  std::sort(storeys.begin(), storeys.end(), [](const Storey& a, const Storey& b) {
    return std::pair(a.ceiling, a.floor) < std::pair(b.ceiling, b.floor);
  });
}

void Storeys::observe(const std::function<Vector3(int)>& translation) {
  for (Storey& storey : storeys)
    for (const auto& [foot, head] : storey.columns) {
      const Vector3 shift = translation(head) - translation(foot), sideways = shift - up.dot(shift) * up;
      if (sideways.norm() > 1e-9 * shift.norm())
        storey.drift = std::max(storey.drift, sideways.norm());
    }
}

double Storeys::greatest_ratio() const {
  double greatest = 0;
  for (const Storey& storey : storeys)
    greatest = std::max(greatest, storey.ratio());
  return greatest;
}

void Storeys::describe(const std::string& title, Report& report) const {
  if (greatest_ratio() == 0)
    return;
  std::vector<std::vector<std::string>> rows;
  Plot::Series ratios = {"drift ratio", {}, {}, Plot::Series::Style::bars};
  for (const Storey& storey : storeys) {
    ratios.x.push_back(double(rows.size() + 1));
    ratios.y.push_back(storey.ratio());
    rows.push_back({std::to_string(rows.size() + 1), to_text(storey.floor + 0.0, 6),
                    to_text(storey.ceiling + 0.0, 6), to_text(storey.drift, 6), to_text(storey.ratio(), 4),
                    storey.drift > 0 ? "1/" + to_text(1 / storey.ratio(), 4) : ""});
  }
  report.add_paragraph(title + ", each of the column that sways most.");
  report.add_table({"Storey", "From", "To", "Drift", "Drift ratio", ""}, rows);
  if (storeys.size() > 1)
    report.add_plot({title, "storey", "drift ratio", {ratios}});
}

} // namespace katachi::frame
