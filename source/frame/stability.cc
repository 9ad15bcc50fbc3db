// Which components are unknowns, and whether the members hold them all.

#include <katachi/algebra/cholesky.h>
#include <katachi/base/log.h>
#include <katachi/frame/assembly.h>

#include "../mesh/serial/disjoint_sets.h"
#include "reading.h"

#include <random>

namespace katachi::frame {

namespace {

using ComponentFlags = std::vector<std::array<bool, 6>>;

/// The moments about each local axis pass from this end of a beam to its node.
bool holds_rotation(const Member& beam, int end, int axis) {
  return axis == 0 ? !beam.released[0] && !beam.released[3] : !beam.released[3 * end + axis];
}

bool is_hinged(const Member& member) {
  return member.released != std::array<bool, 6>{};
}

/// A joint where skew beams are hinged may turn about a skew axis without straining any. Nothing depends on
/// that turn, so as many components are left out as stop it.
void leave_out_idle_turns(const Model& model, const std::vector<Eigen::Matrix3d>& resistances,
                          ComponentFlags& stiffened) {
  std::vector<bool> chosen(model.nodes.size());
  for (const Member& member : model.members)
    if (is_hinged(member))
      chosen[member.nodes[0]] = chosen[member.nodes[1]] = true;
  for (const LoadCase& load_case : model.cases)
    for (const NodalValue& load : load_case.loads)
      chosen[load.node] = chosen[load.node] && load.component < 3;
  for (std::size_t node = 0; node < chosen.size(); ++node) {
    Eigen::Matrix3d rest = resistances[node];
    for (int i = 0; chosen[node] && i < 3; ++i) {
      if (model.nodes[node].fixed[3 + i])
        continue;
      if (rest(i, i) > 1e-12 * resistances[node].trace())
        rest -= Eigen::Matrix3d(rest.col(i) * rest.row(i) / rest(i, i));
      else
        stiffened[node][3 + i] = false;
    }
  }
}

ComponentFlags stiffened_components(const Model& model) {
  ComponentFlags stiffened(model.nodes.size());
  std::vector<Eigen::Matrix3d> resistances(model.nodes.size(), Eigen::Matrix3d::Zero());
  for (const Member& member : model.members)
    for (int end = 0; end < 2; ++end) {
      const int node = member.nodes[end];
      const bool is_beam = member.type == Member::Type::beam,
                 turns = member.type == Member::Type::rotational_spring;
      for (int i = 0; i < 3; ++i) {
        // A bar may come to point wherever the design can move its ends.
        const bool may_point =
            model.sections[member.section].direction < 0 &&
            (model.nodes[member.nodes[0]].point_entries[i] != model.nodes[member.nodes[1]].point_entries[i]);
        stiffened[node][i] =
            stiffened[node][i] || is_beam || (!turns && (member.axes(0, i) != 0 || may_point));
        if (is_beam ? holds_rotation(member, end, i) : turns && i == 0)
          resistances[node] += member.axes.row(i).transpose() * member.axes.row(i);
      }
    }
  for (std::size_t node = 0; node < stiffened.size(); ++node)
    for (int i = 0; i < 3; ++i)
      stiffened[node][3 + i] = resistances[node](i, i) > 1e-24;
  leave_out_idle_turns(model, resistances, stiffened);
  return stiffened;
}

using Visitor = std::function<void(int node, int component, const char* action)>;

/// A force or a moment in global axes on an end of a member.
void visit_vector(const Vector3& vector, int node, int first_component, const Visitor& visit) {
  for (int i = 0; i < 3; ++i)
    if (std::abs(vector[i]) > 1e-12 * vector.norm())
      visit(node, first_component + i, "a member's load");
}

void visit_member_load(const Member& member, const MemberLoad& load, const Visitor& visit) {
  for (int half = 0; half < 2 && load.kind != MemberLoad::Kind::heat; ++half) {
    Vector3 vector;
    for (int i = 0; i < 3; ++i) {
      const Varying& number = load.values[3 * half + i];
      vector[i] = number.entry >= 0 && number.value == 0 ? 1 : number.value;
    }
    vector = load.local ? Vector3(member.axes.transpose() * vector) : vector;
    const Vector3 along = member.axes.row(0);
    for (int end = 0; end < 2; ++end)
      if (half == 0 || load.kind == MemberLoad::Kind::spread)
        visit_vector(vector, member.nodes[end], 0, visit);
      else if (!holds_rotation(member, end, 0) && !member.released[3 * end] &&
               std::abs(along.dot(vector)) > 1e-12 * vector.norm())
        visit_vector(along, member.nodes[end], 3, visit);
  }
}

void visit_actions(const Model& model, bool vibrates, const Visitor& visit) {
  for (const LoadCase& load_case : model.cases) {
    for (const NodalValue& load : load_case.loads)
      visit(load.node, load.component, "a load");
    for (const MemberLoad& load : load_case.member_loads)
      visit_member_load(model.members[load.member], load, visit);
  }
  for (const Member& member : model.members)
    for (const int node : member.nodes)
      visit_vector(member.axes.transpose() * member.load, node, 0, visit);
  const std::vector<bool> massive = nodes_with_mass(model);
  for (int node = 0; node < static_cast<int>(massive.size()); ++node)
    for (int i = 0; i < 6; ++i)
      if (((massive[node] && i < model.dim) || !model.nodes[node].added_mass[i].is_zero()) &&
          (vibrates || (i < 3 && model.gravity[i] != 0)))
        visit(node, i, vibrates ? "mass" : "weight");
  if (model.dynamics)
    for (const auto* values : {&model.dynamics->initial_displacements, &model.dynamics->initial_velocities})
      for (const NodalValue& value : *values)
        visit(value.node, value.component, "an initial condition");
}

/// The motions that strain no unhinged beam. Nodes joined by such beams form a rigid body with the parameters
/// of its first node, and other nodes keep their unknowns, so a frame of beams has six parameters however
/// large it is. Rotations are multiplied by the frame's size, to be comparable with translations.
class RigidMotions {
public:
  /// A linear function of the parameters.
  using Terms = std::vector<std::pair<int, double>>;

  explicit RigidMotions(const Model& model) : model(model), leader(model.nodes.size()) {
    meshing::DisjointSets bodies(leader.size());
    std::vector<bool> in_body(leader.size());
    for (const Member& member : model.members)
      if (member.type == Member::Type::beam && !is_hinged(member)) {
        bodies.join(member.nodes[0], member.nodes[1]);
        in_body[member.nodes[0]] = in_body[member.nodes[1]] = true;
      } else if (is_hinged(member))
        size = std::max(size, member.length);
    const std::vector<int> components = components_in(model.dim);
    parameters.assign(leader.size(), {-1, -1, -1, -1, -1, -1});
    for (int node = 0; node < static_cast<int>(leader.size()); ++node) {
      leader[node] = bodies.find(node);
      size = std::max(size, (model.nodes[node].point - model.nodes[leader[node]].point).norm());
      for (const int i : components)
        if (leader[node] == node && (in_body[node] || model.nodes[node].unknowns[i] >= 0))
          parameters[node][i] = count++;
    }
  }

  int n_parameters() const { return count; }
  double unit_of_rotations() const { return size; }

  /// Appends `weight` times a node's component.
  void add(int node, int component, double weight, Terms& terms) const {
    const auto append = [&](int i, double factor) {
      if (const int parameter = parameters[leader[node]][i]; parameter >= 0 && weight * factor != 0)
        terms.emplace_back(parameter, weight * factor);
    };
    append(component, 1);
    if (component < 3 && leader[node] != node) {
      const Vector3 arm = (model.nodes[node].point - model.nodes[leader[node]].point) / size;
      const int next = (component + 1) % 3, last = (component + 2) % 3;
      append(3 + next, arm[last]);
      append(3 + last, -arm[next]);
    }
  }

private:
  const Model& model;
  std::vector<int> leader;
  std::vector<std::array<int, 6>> parameters;
  double size = 0;
  int count = 0;
};

using Terms = RigidMotions::Terms;

/// What must stay zero: the movement of each support, and the deformations of the members outside the bodies.
std::vector<Terms> restraints(const Model& model, const RigidMotions& motions) {
  std::vector<Terms> rows;
  for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node)
    for (int i = 0; i < 6; ++i)
      if (model.nodes[node].fixed[i])
        motions.add(node, i, 1, rows.emplace_back());
  for (const Member& member : model.members) {
    if (member.type == Member::Type::beam && !is_hinged(member))
      continue;
    const auto add = [&](int end, int first_component, int axis, double weight) {
      for (int i = 0; i < 3; ++i)
        motions.add(member.nodes[end], first_component + i, weight * member.axes(axis, i), rows.back());
    };
    const auto add_difference = [&](int first_component, int axis) {
      rows.emplace_back();
      add(0, first_component, axis, -1);
      add(1, first_component, axis, 1);
    };
    add_difference(member.type == Member::Type::rotational_spring ? 3 : 0, 0);
    if (member.type == Member::Type::beam && holds_rotation(member, 0, 0))
      add_difference(3, 0);
    for (int k = 0; member.type == Member::Type::beam && k < 4; ++k)
      if (const int end = k / 2, axis = 1 + k % 2; holds_rotation(member, end, axis)) {
        add_difference(0, 3 - axis);
        add(end, 3, axis, (axis == 1 ? 1 : -1) * member.length / motions.unit_of_rotations());
      }
  }
  return rows;
}

double evaluate(const Terms& terms, const Vector& parameters) {
  double sum = 0;
  for (const auto& [parameter, weight] : terms)
    sum += weight * parameters[parameter];
  return sum;
}

struct SoftestMotion {
  /// Of unit length.
  Vector parameters;
  /// The sum of the squared restraints, as the factorization sees it.
  double energy;
};

/// By inverse iteration with the restraints as unit springs, and a spring of `shift` on each parameter.
SoftestMotion softest_motion(const std::vector<Terms>& rows, int size, double shift) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < size; ++i)
    entries.emplace_back(i, i, shift);
  for (const Terms& row : rows)
    for (const auto& [i, a] : row)
      for (const auto& [j, b] : row)
        if (i >= j)
          entries.emplace_back(i, j, a * b * (i == j ? 1 + shift : 1));
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  Cholesky factor;
  factor.factorize(matrix);

  std::mt19937 random;
  SoftestMotion motion{Vector(size), 0};
  for (double& entry : motion.parameters)
    entry = static_cast<double>(random()) / std::mt19937::max() - 0.5;
  for (int iteration = 0; iteration < 4; ++iteration) {
    const Vector next = factor.solve(motion.parameters);
    motion = {next.normalized(), next.dot(motion.parameters) / next.squaredNorm()};
  }
  return motion;
}

/// A motion that no restraint resists, if there is one.
std::optional<Vector> free_motion(const std::vector<Terms>& rows, int size) {
  try {
    // Rounding can give a singular matrix a positive pivot. Squaring the restraints themselves exposes it.
    const SoftestMotion motion = softest_motion(rows, size, 0);
    double energy = 0;
    for (const Terms& row : rows)
      energy += std::pow(evaluate(row, motion.parameters), 2);
    if (energy > motion.energy / 10 && energy > 1e-20)
      return std::nullopt;
    return motion.parameters;
  } catch (const NotPositiveDefinite&) {
    return softest_motion(rows, size, 1e-9).parameters;
  }
}

std::string mechanism_at(const Node& node, int component) {
  return "The frame is a mechanism: node '" + node.id + "' can " + (component < 3 ? "move" : "turn") +
         " freely in direction " + component_names[component];
}

} // namespace

std::vector<bool> nodes_with_mass(const Model& model) {
  std::vector<bool> massive;
  for (const Node& node : model.nodes)
    massive.push_back(node.mass > 0 || node.mass_entry >= 0);
  for (const Member& member : model.members)
    if (!model.coefficients[Model::offset(member) + line_mass].is_zero())
      massive[member.nodes[0]] = massive[member.nodes[1]] = true;
  return massive;
}

bool has_mass(const Model& model) {
  const std::vector<bool> massive = nodes_with_mass(model);
  return std::count(massive.begin(), massive.end(), true) > 0 ||
         std::any_of(model.nodes.begin(), model.nodes.end(), [](const Node& node) {
           return !std::all_of(node.added_mass.begin(), node.added_mass.end(),
                               [](const Varying& mass) { return mass.is_zero(); });
         });
}

bool has_applied_loads(const Model& model) {
  const auto is_force = [](const MemberLoad& load) { return load.kind != MemberLoad::Kind::heat; };
  return std::any_of(model.members.begin(), model.members.end(),
                     [](const Member& m) { return !m.load.isZero(0); }) ||
         std::any_of(model.cases.begin(), model.cases.end(), [&](const LoadCase& c) {
           return !c.loads.empty() || std::any_of(c.member_loads.begin(), c.member_loads.end(), is_force);
         });
}

void number_unknowns(Model& model, bool vibrates) {
  const ComponentFlags stiffened = stiffened_components(model);
  ErrorList errors;
  visit_actions(model, vibrates, [&](int node, int i, const char* action) {
    if (!stiffened[node][i] && !model.nodes[node].fixed[i])
      errors.add(mechanism_at(model.nodes[node], i) + ", in which it has " + action +
                 " but no stiffness. Add that direction to its 'fix', or add a member.");
  });
  errors.throw_if_any();

  const std::vector<int> components = components_in(model.dim);
  std::string first_left_out;
  int n_left_out = 0;
  for (std::size_t index = 0; index < model.nodes.size(); ++index) {
    Node& node = model.nodes[index];
    for (const int i : components)
      if (!node.fixed[i] && stiffened[index][i])
        node.unknowns[i] = model.n_unknowns++;
      else if (!node.fixed[i] && i < 3 && n_left_out++ == 0)
        first_left_out = "node '" + node.id + "' in direction " + component_names[i];
  }
  if (n_left_out > 0)
    log::notice("Translations with neither stiffness nor load are held at zero: " + first_left_out +
                (n_left_out > 1 ? ", and " + std::to_string(n_left_out - 1) + " more." : "."));
}

void refuse_mechanism(Model& model, bool may_float) {
  if (model.n_unknowns == 0)
    return;
  const RigidMotions motions(model);
  const auto motion = free_motion(restraints(model, motions), motions.n_parameters());
  if (!motion)
    return;
  // A translation is easier to picture, so a rotation is named only if next to nothing else moves.
  double largest = -1;
  std::string message;
  for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node)
    for (int i = 0; i < 6; ++i) {
      Terms terms;
      motions.add(node, i, i < 3 ? 1 : 1e-3, terms);
      const double size = std::abs(evaluate(terms, *motion));
      if (model.nodes[node].unknowns[i] >= 0 && (message.empty() || size > largest * (1 + 1e-6))) {
        largest = size;
        message = mechanism_at(model.nodes[node], i);
      }
    }
  model.floats = may_float && model.gravity.isZero(0) && !has_applied_loads(model) &&
                 std::all_of(model.cases.begin(), model.cases.end(), [](const LoadCase& c) {
                   return c.member_loads.empty() && c.settlements.empty();
                 });
  if (!model.floats)
    throw InputError(message + ". Add a support in the column 'fix', or a member that resists this." +
                     (may_float ? " Only a frame without loads and gravity may float." : ""));
  model.second_order = false;
  log::notice(
      message +
      ". As it has no loads, it is taken to float, and each free motion is a mode of frequency zero.");
}

} // namespace katachi::frame
