#include <katachi/base/text.h>

#include "envelope.h"
#include "reading.h"
#include "scenes.h"
#include "storeys.h"

#include <algorithm>
#include <numeric>

namespace katachi::frame {

namespace {

using namespace results;

constexpr std::size_t most_rows_shown = 12;
/// Arrows would hide a larger frame.
constexpr int most_members_with_loads = 3000;

/// One load case, member by member and node by node.
class StaticCase {
public:
  /// Also enters its results into the envelope, if there is one.
  StaticCase(Solver& solved, int load_case, Envelope* envelope)
      : solver(solved), model(solver.model), loads(model.cases[load_case]),
        u(solver.equilibrium({load_case}).displacements), load_case(load_case),
        components(components_in(model.dim)), reactions(model.nodes.size(), Vector6::Zero()), storeys(model) {
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      summary.displacement.offer({displacement(node).head<3>().norm(), node});
      for (int i = 0; i < 3; ++i)
        reactions[node][i] = -model.nodes[node].mass_in(i) * loads.permanent * model.gravity[i];
    }
    for (const NodalValue& load : loads.loads)
      reactions[load.node][load.component] -= load.value;
    for (int node = 0; node < model.n_given_nodes(); ++node)
      summary.energy += reactions[node].dot(model.at_node(node, u));
    end_forces.reserve(model.member_ids.size());
    for (int member = 0; member < model.n_given_members(); ++member)
      add_member(member, envelope);
    for (int node = 0; envelope && node < model.n_given_nodes(); ++node)
      envelope->add_node(node, load_case, displacement(node), reaction(node));
    for (int node = 0; node < model.n_given_nodes(); ++node)
      summary.reaction += reaction(node).head<3>();
    storeys.observe([&](int node) -> Vector3 { return displacement(node).head<3>(); });
    if (storeys.greatest_ratio() > 0)
      summary.drift_ratio.offer({storeys.greatest_ratio(), 0});
  }

  void add_rows(Files::Csv& displacements, Files::Csv& supports, Files::Csv& members) const {
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      displacements.add(node_row(node, displacement(node)));
      if (is_support(node))
        supports.add(node_row(node, reaction(node)));
    }
    for (int m = 0; m < model.n_given_members(); ++m) {
      std::vector<CsvCell> row = member_row(model, load_case, m, end_forces[m]);
      const Member& member = model.members[model.first_piece(m)];
      const bool known = model.sections[member.section].has_stress, bends = member.type == Member::Type::beam;
      row.push_back(member.is_spring() ? CsvCell("")
                                       : axial_forces[m] * solver.c[Model::offset(member) + inverse_area]);
      row.push_back(known ? CsvCell(stresses[m]) : "");
      row.push_back(known ? CsvCell(stress_places[m]) : "");
      row.push_back(bends ? CsvCell(deflections[m]) : "");
      members.add(row);
    }
  }

  void add_arrays(Fields& fields) const {
    const auto name = [&](const std::string& text) { return in_case(text, model, load_case); };
    for (const int first : {0, 3})
      add_settlements(
          loads,
          fields.point_data.emplace_back(node_array(name(first == 0 ? "displacement" : "rotation"), model, u,
                                                    model.n_given_nodes(), first)),
          first);
    Fields::Array supports{name("reaction"), 3, {}};
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      const Vector6 values = reaction(node);
      supports.values.insert(supports.values.end(), values.data(), values.data() + 3);
    }
    fields.point_data.push_back(std::move(supports));
    fields.cell_data.push_back({name("axial force"), 1, axial_forces});
    fields.cell_data.push_back({name("end moment"), 1, end_moments});
    if (has_all_stresses(model))
      fields.cell_data.push_back({name("stress"), 1, stresses});
  }

  void describe(Report& report) const {
    report.add_heading(
        in_case(model.second_order ? "Equilibrium to second order" : "Equilibrium", model, load_case));
    report.add_paragraph("The largest displacement is " + to_text(summary.displacement.value, 6) + ", " +
                         place_of(model, summary.displacement) + ". The total potential energy is " +
                         to_text(summary.energy, 9) + ".");
    std::vector<Scene> scenes = {
        supported(deformed_picture("Deformed shape", solver, u, Action{load_case}), model),
        {has_all_stresses(model)
             ? member_picture("Worst stress in each member", model, {"stress", 1, stresses})
             : member_picture("Axial forces", model, {"axial force", 1, axial_forces})}};
    if (model.n_given_members() <= most_members_with_loads)
      scenes.insert(scenes.begin(), loaded_frame(model, load_case));
    report.add_scenes(scenes);
    report.add_scenes(force_diagrams(solver, u, load_case));
    storeys.describe("Storey drifts", report);
    describe_members(report);
    describe_reactions(report);
  }

  bool is_loaded() const {
    return summary.displacement.value > 0 ||
           std::any_of(end_forces.begin(), end_forces.end(), [](const EndVector& f) { return !f.isZero(0); });
  }

  StaticSummary summary;

private:
  Vector6 displacement(int node) const { return model.at_node(node, u) + settlement_at(loads, node); }

  /// Of the member last added.
  const Profile& profile_of(Field field) {
    profile.clear();
    for (const State<double>& state : states)
      profile.add(0, state, field);
    return profile;
  }

  void add_piece(int index) {
    const Member& member = model.members[index];
    const Piece<double>& piece = pieces.emplace_back(model, solver.c, index, Action{load_case});
    const EndVector ends = model.gather(member, u);
    const State<double>& state = states.emplace_back(piece.state(ends, model.second_order));
    EndVector held = piece.loads.held;
    if (!piece.settlement.isZero(0))
      held += piece.element.elastic_forces(piece.settlement);
    summary.energy += ends.dot(state.forces + held) / 2;
    const EndVector global = piece.element.to_global(state.forces);
    reactions[member.nodes[0]] += global.head<6>();
    reactions[member.nodes[1]] += global.tail<6>();
  }

  void add_member(int member, Envelope* envelope) {
    const int first = model.first_piece(member), end = model.first_piece(member + 1);
    states.clear();
    pieces.clear();
    pieces.reserve(end - first);
    for (int index = first; index < end; ++index)
      add_piece(index);
    const Member& kind = model.members[first];
    EndVector f;
    f << states.front().forces.head<6>(), states.back().forces.tail<6>();
    end_forces.push_back(f = end_section_forces(kind, f));
    end_moments.push_back(std::max(f.segment<2>(4).norm(), f.segment<2>(10).norm()));
    double& axial = axial_forces.emplace_back(std::abs(f[0]) > std::abs(f[6]) ? f[0] : f[6]);
    for (int sign = -1; sign <= 1 && !loads_on(loads, member).empty(); sign += 2)
      if (const double peak = profile_of(Field::resultants).greatest(sign * Vector3::UnitX()).value;
          peak > std::abs(axial))
        axial = sign * peak;

    const bool has_stress = model.sections[kind.section].has_stress;
    const Peak worst = has_stress ? profile_of(Field::stress).greatest_sum() : Peak();
    if (has_stress)
      summary.stress.offer({worst.value, member});
    stresses.push_back(worst.value);
    stress_places.push_back(worst.distance);
    deflections.push_back(kind.is_spring() ? 0 : add_displacements(member));
    if (envelope)
      envelope->add_member(member, load_case, states, worst.value, deflections.back());
  }

  /// Returns the greatest distance from the chord.
  double add_displacements(int member) {
    const Vector3 first = displacement(model.end_node(member, 0)).head<3>(),
                  last = displacement(model.end_node(member, 1)).head<3>();
    profile_of(Field::displacement);
    // Most members are far from having the largest displacement, and are passed over.
    if (profile.bound() > summary.displacement.value)
      summary.displacement.offer(displacement_at(model, member, profile.longest()));
    profile.keep_beyond(first, last);
    profile.keep_across(model.members[model.first_piece(member)].axes.row(0));
    return profile.longest().value;
  }

  bool is_support(int node) const {
    return std::any_of(components.begin(), components.end(),
                       [&](int i) { return model.nodes[node].fixed[i]; });
  }

  Vector6 reaction(int node) const {
    Vector6 values;
    for (int i = 0; i < 6; ++i)
      values[i] = model.nodes[node].fixed[i] ? reactions[node][i] + 0.0 : 0;
    return values;
  }

  std::vector<CsvCell> node_row(int node, const Vector6& values) const {
    std::vector<CsvCell> row = {model.cases[load_case].name, model.nodes[node].id};
    row.reserve(2 + components.size());
    for (const int i : components)
      row.emplace_back(values[i]);
    return row;
  }

  void describe_members(Report& report) const {
    const bool by_stress = has_all_stresses(model);
    const auto rank = [&](int m) { return by_stress ? stresses[m] : std::abs(axial_forces[m]); };
    std::vector<int> order(model.member_ids.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return rank(a) > rank(b); });
    order.resize(std::min(order.size(), most_rows_shown));
    std::vector<std::vector<std::string>> rows;
    for (const int m : order) {
      const CrossSection& section = model.sections[model.members[model.first_piece(m)].section];
      rows.push_back({model.member_ids[m], section.name, to_text(axial_forces[m] + 0.0, 6),
                      to_text(end_moments[m], 6), section.has_stress ? to_text(stresses[m], 6) : ""});
    }
    report.add_paragraph(std::string("Members with the greatest ") + (by_stress ? "stress" : "axial force") +
                         "; member_forces.csv has them all.");
    report.add_table({"Member", "Section", "Axial force", "Larger end moment", "Worst stress"}, rows);
  }

  void describe_reactions(Report& report) const {
    std::vector<std::vector<std::string>> rows;
    const auto add_row = [&](const std::string& name, const Vector6& values, int n_shown) {
      rows.push_back({name});
      for (const int i : components)
        rows.back().push_back(i < n_shown ? to_text(values[i], 6) : "");
    };
    Vector6 sum = Vector6::Zero();
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      sum += reaction(node);
      if (is_support(node) && rows.size() < most_rows_shown)
        add_row(model.nodes[node].id, reaction(node), 6);
    }
    add_row("All supports", sum, 3);
    report.add_paragraph("Reactions; reactions.csv has them all.");
    report.add_table(headers({"Node"}, force_names, model.dim), rows);
  }

  Solver& solver;
  const Model& model;
  const LoadCase& loads;
  const Vector& u;
  const int load_case;
  const std::vector<int> components;
  /// Out of balance at each node: the reaction where it is fixed.
  std::vector<Vector6> reactions;
  Storeys storeys;
  std::vector<EndVector> end_forces;
  std::vector<double> axial_forces, end_moments, stresses, stress_places, deflections;
  /// Of one member at a time.
  std::vector<Piece<double>> pieces;
  std::vector<State<double>> states;
  Profile profile;
};

void compare_cases(const Model& model, const std::vector<StaticSummary>& summaries, Report& report) {
  std::vector<std::vector<std::string>> rows;
  for (std::size_t k = 0; k < summaries.size(); ++k) {
    const Extreme& stress = summaries[k].stress;
    rows.push_back({model.cases[k].name, model.cases[k].is_combination ? "combination" : "case",
                    to_text(summaries[k].displacement.value, 6), place_of(model, summaries[k].displacement),
                    has_all_stresses(model) ? to_text(stress.value, 6) : "",
                    has_all_stresses(model) ? model.member_ids[stress.index] : ""});
  }
  report.add_heading("All cases");
  report.add_table({"Name", "Kind", "Largest displacement", "Where", "Worst stress", "In member"}, rows);
}

} // namespace

StaticSummary summarize_equilibrium(Solver& solver, int load_case) {
  return StaticCase(solver, load_case, nullptr).summary;
}

std::vector<StaticSummary> show_equilibrium(Solver& solver, Files& files, Report& report) {
  const Model& model = solver.model;
  Files::Csv nodes{"displacements.csv", headers({"case", "node"}, displacement_names, model.dim)};
  Files::Csv supports{"reactions.csv", headers({"case", "node"}, force_names, model.dim)};
  Files::Csv members{"member_forces.csv",
                     member_headers(model.dim, {"axial_stress", "stress", "stress_at", "deflection"})};
  Fields fields = member_lines(model);
  std::optional<Envelope> envelope;
  if (model.cases.size() > 1)
    envelope.emplace(model);
  std::vector<StaticSummary> summaries;
  std::size_t n_drawn = 0;
  for (int k = 0; k < static_cast<int>(model.cases.size()); ++k) {
    // Where there are combinations, they are what the frame must bear.
    const bool counts = model.cases[k].is_combination == model.cases.back().is_combination;
    const StaticCase results(solver, k, envelope && counts ? &*envelope : nullptr);
    results.add_rows(nodes, supports, members);
    results.add_arrays(fields);
    if (counts && results.is_loaded() && n_drawn++ < most_cases_drawn)
      results.describe(report);
    summaries.push_back(results.summary);
    summaries.back().is_loaded = results.is_loaded();
  }
  if (envelope) {
    compare_cases(model, summaries, report);
    envelope->show(files, fields, report);
  }
  for (Files::Csv* table : {&nodes, &supports, &members})
    files.tables.push_back(std::move(*table));
  files.fields.push_back({"frame", std::move(fields)});
  return summaries;
}

} // namespace katachi::frame
