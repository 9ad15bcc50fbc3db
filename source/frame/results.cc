#include "results.h"

#include <katachi/base/text.h>

#include "reading.h"

namespace katachi::frame {

double total_mass(const Model& model, const Vector& c) {
  double mass = 0;
  for (const Node& node : model.nodes)
    mass += node.mass;
  for (const Member& member : model.members)
    mass += c[Model::offset(member) + line_mass] * member.length;
  return mass;
}

namespace results {

namespace {

/// Each member as `n_lines` lines, or as one if it is no beam, with the displacements of their ends.
Fields bent_lines(const Solver& solver, const Vector& u, const std::optional<Action>& action, int n_lines) {
  const Model& model = solver.model;
  Fields lines;
  lines.shape = Fields::Shape::line;
  std::vector<double>& displacements =
      lines.point_data.emplace_back(Fields::Array{"displacement", 3, {}}).values;
  Profile profile;
  for (int member = 0; member < model.n_given_members(); ++member) {
    profile.clear();
    for (int m = model.first_piece(member); m < model.first_piece(member + 1); ++m) {
      const Piece<double> piece =
          action ? Piece<double>(model, solver.c, m, *action) : Piece<double>(model, solver.c, m);
      profile.add(m, piece.state(model.gather(model.members[m], u)), Field::displacement);
    }
    const Vector3 &first = model.nodes[model.end_node(member, 0)].point,
                  &last = model.nodes[model.end_node(member, 1)].point;
    const int count =
        model.members[model.first_piece(member)].type == Member::Type::beam || model.dim == 1 ? n_lines : 1;
    for (int k = 0; k <= count; ++k) {
      const double s = static_cast<double>(k) / count;
      const Vector3 point = (1 - s) * first + s * last, moved = profile.vector_at(s);
      if (const int index = static_cast<int>(lines.points.size()); k > 0)
        lines.cells.insert(lines.cells.end(), {index - 1, index});
      lines.points.push_back({point[0], point[1], point[2]});
      displacements.insert(displacements.end(), moved.begin(), moved.end());
    }
  }
  return lines;
}

} // namespace

std::vector<std::string> headers(std::vector<std::string> first, const std::array<const char*, 6>& names,
                                 int dim) {
  for (const int i : components_in(dim))
    first.emplace_back(names[i]);
  return first;
}

std::vector<std::string> member_headers(int dim, const std::vector<std::string>& last) {
  auto all = headers({"case", "member", "section"}, {"N1", "Vy1", "Vz1", "T1", "My1", "Mz1"}, dim);
  all = headers(all, {"N2", "Vy2", "Vz2", "T2", "My2", "Mz2"}, dim);
  all.insert(all.end(), last.begin(), last.end());
  return all;
}

std::vector<CsvCell> member_row(const Model& model, int load_case, int member, const EndVector& forces) {
  std::vector<CsvCell> row;
  row.reserve(18);
  row.emplace_back(model.cases[load_case].name);
  row.emplace_back(model.member_ids[member]);
  const Member& first = model.members[model.first_piece(member)];
  row.emplace_back(model.sections[first.section].name);
  // A plane frame has no column T: its rotational springs turn about z.
  const bool turns_about_z = model.dim == 2 && first.type == Member::Type::rotational_spring;
  const std::vector<int> components = components_in(model.dim);
  for (const int end : {0, 6})
    for (const int i : components)
      row.emplace_back(forces[end + (turns_about_z && i == 5 ? 3 : i)] + 0.0);
  return row;
}

std::string in_case(const std::string& name, const Model& model, int load_case) {
  return model.cases.size() == 1 ? name : name + " (" + model.cases[load_case].name + ")";
}

Fields::Array node_array(const std::string& name, const Model& model, const Vector& u, int n_nodes,
                         int first) {
  Fields::Array array{name, 3, {}};
  for (int node = 0; node < n_nodes; ++node) {
    const Vector6 values = model.at_node(node, u);
    array.values.insert(array.values.end(), values.data() + first, values.data() + first + 3);
  }
  return array;
}

void add_settlements(const LoadCase& load_case, Fields::Array& array, int first) {
  for (const NodalValue& shift : load_case.settlements)
    if (shift.component / 3 == first / 3)
      array.values[3 * shift.node + shift.component % 3] += shift.value;
}

Vector6 settlement_at(const LoadCase& load_case, int node) {
  Vector6 values = Vector6::Zero();
  for (const NodalValue& shift : settlements_of(load_case, node))
    values[shift.component] += shift.value;
  return values;
}

bool has_all_stresses(const Model& model) {
  bool any = false;
  for (const Member& member : model.members) {
    if (!member.is_spring() && !model.sections[member.section].has_stress)
      return false;
    any = any || !member.is_spring();
  }
  return any;
}

EndVector end_section_forces(const Member& member, EndVector forces) {
  forces.head<6>() *= -1;
  if (member.type != Member::Type::beam)
    forces[1] = forces[2] = forces[7] = forces[8] = 0;
  return forces;
}

Extreme displacement_at(const Model& model, int member, const Peak& peak, double time) {
  const double fraction = peak.distance / model.length_of(member);
  const bool is_within = fraction > 1e-6 && fraction < 1 - 1e-6;
  return {peak.value, model.end_node(member, fraction > 0.5 + 1e-9), time, is_within ? member : -1,
          peak.distance};
}

std::string place_of(const Model& model, const Extreme& displacement) {
  return displacement.member < 0 ? "at node " + model.nodes[displacement.index].id
                                 : "in member " + model.member_ids[displacement.member] + ", " +
                                       to_text(displacement.distance, 4) + " from its first node";
}

Picture deformed_picture(const std::string& title, const Solver& solver, const Vector& u,
                         const std::optional<Action>& action) {
  const Model& model = solver.model;
  Picture picture{title, {}};
  // In a larger frame the bends are too small to see, and the outline would hide the rest.
  if (model.n_given_members() <= 400) {
    picture.outline = member_lines(model);
    picture.content = bent_lines(solver, u, action, model.n_given_members() <= 50 ? 24 : 8);
  } else {
    picture.content = piece_lines(model);
    picture.content.point_data = {node_array("displacement", model, u, static_cast<int>(model.nodes.size()))};
    if (action)
      add_settlements(model.cases[action->load_case], picture.content.point_data[0]);
  }
  std::vector<Point>& points = picture.content.points;
  const auto displacement = [&](std::size_t i) {
    return Vector3(&picture.content.point_data[0].values[3 * i]);
  };
  Vector3 low = model.nodes[0].point, high = low;
  double longest = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    low = low.cwiseMin(Vector3(points[i].data()));
    high = high.cwiseMax(Vector3(points[i].data()));
    longest = std::max(longest, displacement(i).norm());
  }
  const double scale = to_number(to_text(0.06 * (high - low).norm() / longest, 2)).value_or(1);
  for (std::size_t i = 0; i < points.size(); ++i)
    Eigen::Map<Vector3>(points[i].data()) += scale * displacement(i);
  if (action)
    picture.title += ", displacements times " + to_text(scale);
  return picture;
}

Picture member_picture(const std::string& title, const Model& model, const Fields::Array& values) {
  Picture picture{title, member_lines(model)};
  picture.content.cell_data = {values};
  return picture;
}

} // namespace results

} // namespace katachi::frame
