#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/frame/model.h>

#include "element.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace katachi::frame {

namespace {

void follow(Varying& number, const Vector& c) {
  if (number.entry >= 0)
    number.value = c[number.entry];
}

void move_nodes(Model& model, const Vector& c) {
  for (Node& node : model.nodes) {
    for (int i = 0; i < 3; ++i)
      if (node.point_entries[i] >= 0)
        node.point[i] = c[node.point_entries[i]];
    if (node.mass_entry >= 0)
      node.mass = c[node.mass_entry];
    for (int i = 0; i < 6; ++i) {
      follow(node.added_mass[i], c);
      if (node.mass_in(i) < 0)
        throw SolverError("The mass of node '" + node.id + "' is negative.");
    }
  }
  for (Member& piece : model.members) {
    if (!model.moves(piece.given))
      continue;
    const Vector3 first = model.nodes[model.end_node(piece.given, 0)].point;
    const Vector3 span = model.nodes[model.end_node(piece.given, 1)].point - first;
    piece.length = span.norm() * (piece.part[1] - piece.part[0]);
    if (piece.part[0] > 0)
      model.nodes[piece.nodes[0]].point = first + piece.part[0] * span;
    if (model.sections[piece.section].direction >= 0)
      continue;
    piece.axes = axes_along<double>(span, piece.roll, piece.upright);
    if (!(piece.length > 1e-12 * first.norm()) || !piece.axes.allFinite())
      throw SolverError("Member '" + model.member_ids[piece.given] + "' has lost its length or its axes.");
  }
}

void move_loads(const Model& model, const Vector& c, LoadCase& load_case) {
  for (auto* values : {&load_case.loads, &load_case.settlements})
    for (NodalValue& value : *values)
      if (value.entry >= 0)
        value.value = value.factor * c[value.entry];
  for (MemberLoad& load : load_case.member_loads) {
    for (Varying& value : load.values)
      follow(value, c);
    follow(load.from, c);
    follow(load.to, c);
    if (!load.lies_within(model.length_of(load.member)))
      throw SolverError("A load lies beyond the ends of member '" + model.member_ids[load.member] + "'.");
  }
}

Fields lines_through(const Model& model, int n_nodes) {
  Fields lines;
  lines.shape = Fields::Shape::line;
  for (int node = 0; node < n_nodes; ++node) {
    const Vector3& point = model.nodes[node].point;
    lines.points.push_back({point[0], point[1], point[2]});
  }
  return lines;
}

} // namespace

bool MemberLoad::lies_within(double length) const {
  // The length of a skew member is typed to a few digits.
  const double end = length * (1 + 1e-4);
  return from.value >= 0 && from.value <= std::min(end, to.value) &&
         (to.value <= end || std::isinf(to.value));
}

bool MemberLoad::is_uniform() const {
  const auto is_same = [](const Varying& a, const Varying& b) {
    return a.value == b.value && a.entry == b.entry;
  };
  return kind == Kind::spread && from.is_zero() && std::isinf(to.value) &&
         std::equal(values.begin(), values.begin() + 3, values.begin() + 3, is_same);
}

void Dynamics::set_time_step(double step) {
  time_step = step;
  n_steps = static_cast<int>(std::max(1.0, std::ceil(end_time / step - 1e-6)));
}

bool Model::moves(int member) const {
  constexpr std::array<int, 3> none = {-1, -1, -1};
  return nodes[end_node(member, 0)].point_entries != none || nodes[end_node(member, 1)].point_entries != none;
}

void Model::move_to(const Vector& c) {
  if (c.size() == stiffness_damping() + 1)
    return;
  move_nodes(*this, c);
  for (LoadCase& load_case : cases)
    move_loads(*this, c, load_case);
  if (dynamics)
    for (auto& [name, variable] : dynamics->variables)
      follow(variable, c);
}

Vector6 Model::at_node(int node, const Vector& unknowns) const {
  Vector6 values;
  for (int i = 0; i < 6; ++i) {
    const int unknown = nodes[node].unknowns[i];
    values[i] = unknown < 0 ? 0 : unknowns[unknown];
  }
  return values;
}

EndVector Model::gather(const Member& member, const Vector& unknowns) const {
  EndVector local;
  for (int block = 0; block < 4; ++block) {
    const int* const index = &nodes[member.nodes[block / 2]].unknowns[block % 2 * 3];
    const auto value = [&](int i) { return index[i] < 0 ? 0 : unknowns[index[i]]; };
    const double x = value(0), y = value(1), z = value(2);
    for (int i = 0; i < 3; ++i)
      local[3 * block + i] = member.axes(i, 0) * x + member.axes(i, 1) * y + member.axes(i, 2) * z;
  }
  return local;
}

void Model::scatter(const Member& member, const EndVector& local, Vector& forces) const {
  for (int i = 0; i < 12; ++i)
    if (const int unknown = nodes[member.nodes[i / 6]].unknowns[i % 6]; unknown >= 0)
      forces[unknown] += member.axes.col(i % 3).dot(local.segment<3>(i / 3 * 3));
}

Vector Model::to_vector(const std::vector<NodalValue>& values) const {
  Vector vector = Vector::Zero(n_unknowns);
  for (const NodalValue& entry : values)
    if (const int unknown = nodes[entry.node].unknowns[entry.component]; unknown >= 0)
      vector[unknown] += entry.value;
  return vector;
}

CoefficientEvaluator::CoefficientEvaluator(const Model& model, const std::vector<std::string>& names)
    : tape(model.coefficients), n_outputs(static_cast<int>(model.coefficients.size())) {
  std::unordered_map<std::string, int> index;
  for (std::size_t i = 0; i < names.size(); ++i)
    index[names[i]] = static_cast<int>(i);
  for (const std::string& input : tape.inputs())
    variable_of_input.push_back(index.at(input));
}

Vector CoefficientEvaluator::operator()(const Vector& values) {
  for (std::size_t i = 0; i < variable_of_input.size(); ++i)
    std::fill_n(tape.input(static_cast<int>(i)), Tape::lanes, values[variable_of_input[i]]);
  tape.run();
  Vector c(n_outputs);
  for (int k = 0; k < n_outputs; ++k)
    c[k] = *tape.output(k);
  return c;
}

std::string coefficient_fault(const Model& model, const Vector& c) {
  static const std::array<const char*, n_coefficients> names = {"axial stiffness",
                                                                "torsional stiffness",
                                                                "bending stiffness about y",
                                                                "bending stiffness about z",
                                                                "mass per length",
                                                                "polar mass per length",
                                                                "area",
                                                                "inverse area",
                                                                "inverse section modulus about y",
                                                                "inverse section modulus about z",
                                                                "shear flexibility along y",
                                                                "shear flexibility along z",
                                                                "thermal expansion"};
  for (int i = 0; i < model.mass_damping(); ++i) {
    const int k = i % n_coefficients;
    const bool may_vanish = k == line_mass || k == polar_mass || model.coefficients[i].is_zero();
    if (!std::isfinite(c[i]) || (k != thermal_expansion && (c[i] < 0 || (c[i] == 0 && !may_vanish))))
      return std::string("The ") + names[k] + " of section '" + model.sections[i / n_coefficients].name +
             "' is " + to_text(c[i], 6) + ", but must be positive and finite.";
  }
  for (const int i : {model.mass_damping(), model.stiffness_damping()})
    if (!std::isfinite(c[i]) || c[i] < 0)
      return "A damping coefficient is " + to_text(c[i], 6) + ", but must be finite and not negative.";
  if (!c.allFinite())
    return "A formula for a coordinate, a mass or a load is not a finite number.";
  return {};
}

Fields member_lines(const Model& model) {
  Fields lines = lines_through(model, model.n_given_nodes());
  for (int member = 0; member < model.n_given_members(); ++member)
    lines.cells.insert(lines.cells.end(), {model.end_node(member, 0), model.end_node(member, 1)});
  return lines;
}

Fields piece_lines(const Model& model) {
  Fields lines = lines_through(model, static_cast<int>(model.nodes.size()));
  for (const Member& piece : model.members)
    lines.cells.insert(lines.cells.end(), piece.nodes.begin(), piece.nodes.end());
  return lines;
}

} // namespace katachi::frame
