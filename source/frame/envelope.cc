#include "envelope.h"

#include "reading.h"

namespace katachi::frame {

void Envelope::Range::offer(double value, int load_case) {
  if (value < least)
    std::tie(least, least_case) = std::pair(value, load_case);
  if (value > greatest)
    std::tie(greatest, greatest_case) = std::pair(value, load_case);
}

Envelope::Envelope(const Model& frame)
    : model(frame), nodes(model.n_given_nodes()), members(model.n_given_members()) {}

void Envelope::add_node(int node, int load_case, const Vector6& displacement, const Vector6& reaction) {
  for (int i = 0; i < 6; ++i) {
    nodes[node][i].offer(displacement[i], load_case);
    nodes[node][6 + i].offer(reaction[i], load_case);
  }
}

void Envelope::add_member(int member, int load_case, const std::vector<State<double>>& states, double stress,
                          double deflection) {
  for (const auto& [field, components] :
       {std::pair(Field::resultants, std::array{0, 4, 5}), std::pair(Field::shears, std::array{3, 1, 2})}) {
    Profile profile;
    for (const State<double>& state : states)
      profile.add(0, state, field);
    for (int i = 0; i < 3; ++i)
      for (const double sign : {1, -1})
        members[member][components[i]].offer(sign * profile.greatest(sign * Vector3::Unit(i)).value,
                                             load_case);
  }
  members[member][6].offer(stress, load_case);
  members[member][7].offer(deflection, load_case);
}

void Envelope::show(Files& files, Fields& fields, Report& report) const {
  constexpr std::array<const char*, 6> section_names = {"N", "Vy", "Vz", "T", "My", "Mz"};
  Files::Csv table("envelope.csv", {"kind", "id", "quantity", "min", "min_case", "max", "max_case"});
  const auto add = [&](const char* kind, const std::string& id, const char* quantity, const Range& range) {
    table.add({kind, id, quantity, range.least + 0.0, model.cases[range.least_case].name,
               range.greatest + 0.0, model.cases[range.greatest_case].name});
  };
  const std::vector<int> components = components_in(model.dim);
  Fields::Array stresses{"envelope of stress", 1, {}};
  for (int m = 0; m < model.n_given_members(); ++m) {
    const Member& member = model.members[model.first_piece(m)];
    const bool turns_about_z = model.dim == 2 && member.type == Member::Type::rotational_spring;
    for (const int i : components)
      add("member", model.member_ids[m], section_names[i], members[m][turns_about_z && i == 5 ? 3 : i]);
    if (model.sections[member.section].has_stress)
      add("member", model.member_ids[m], "stress", members[m][6]);
    if (member.type == Member::Type::beam)
      add("member", model.member_ids[m], "deflection", members[m][7]);
    stresses.values.push_back(members[m][6].greatest);
  }
  for (int node = 0; node < model.n_given_nodes(); ++node)
    for (const int i : components) {
      add("node", model.nodes[node].id, results::displacement_names[i], nodes[node][i]);
      if (model.nodes[node].fixed[i])
        add("support", model.nodes[node].id, results::force_names[i], nodes[node][6 + i]);
    }
  files.tables.push_back(std::move(table));
  report.add_paragraph(std::string("envelope.csv has the least and the greatest of each result over all ") +
                       (model.cases.back().is_combination ? "combinations." : "cases."));
  if (!results::has_all_stresses(model))
    return;
  report.add_pictures({results::member_picture("The envelope of the worst stress", model, stresses)});
  fields.cell_data.push_back(std::move(stresses));
}

} // namespace katachi::frame
