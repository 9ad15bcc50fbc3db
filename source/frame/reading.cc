// The parameter file's part of a frame.

#include "reading.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/frame/newmark.h>

#include <algorithm>
#include <cmath>

namespace katachi::frame {

namespace {

/// A property that is a number is checked here. One that varies is checked by coefficient_fault().
Expression property(const Section& section, const std::string& key, const Scope& variables,
                    bool may_vanish = false) {
  if (!may_vanish && !section.has(key))
    return section.positive_number(key);
  const Expression value = section.expression(key, variables);
  if (const auto number = value.constant(); number && !(std::isfinite(*number) && *number > 0)) {
    if (!may_vanish)
      return section.positive_number(key);
    if (*number != 0)
      section.error(key, "the value must be finite and not negative.");
  }
  return value;
}

using Coefficients = std::array<Expression, n_coefficients>;

void read_spring(const Section& input, const Scope& variables, int dim, CrossSection& section,
                 Coefficients& c) {
  const std::string direction = input.choice("Direction");
  for (const int component : components_in(dim))
    if (direction == component_names[component])
      section.direction = component;
  if (section.direction < 0 && direction != "along")
    input.error("Direction", "a " + std::to_string(dim) + "D frame has no such direction. Choose another.");
  const bool rotational = section.direction >= 3;
  section.type = rotational ? Member::Type::rotational_spring : Member::Type::spring;
  c[rotational ? torsional_stiffness : axial_stiffness] = property(input, "Stiffness", variables);
  if (input.has("Density"))
    log::notice(input.where("Density") + ": springs have no mass, so this is not used.");
}

Expression shear_modulus(const Section& input, const Scope& variables, const Expression& young) {
  const Expression poisson = input.expression("Poisson ratio", variables);
  if (const auto ratio = poisson.constant();
      ratio && input.has("Poisson ratio") && !(*ratio > -1 && *ratio <= 0.5))
    input.error("Poisson ratio", "the value must be above -1 and at most 0.5.");
  return young / (2 * (1 + poisson));
}

void read_shear_areas(const Section& input, const Scope& variables, int dim, const Expression& young,
                      Coefficients& c) {
  for (const auto& [key, coefficient] :
       {std::pair("Shear area y", shear_flexibility_y), std::pair("Shear area z", shear_flexibility_z)})
    if (input.has(key) && (dim == 3 || coefficient == shear_flexibility_y))
      c[coefficient] = 1 / (shear_modulus(input, variables, young) * property(input, key, variables));
  if (dim == 2 && input.has("Shear area z") && !input.has("Shear area y"))
    input.error("Shear area z", "a plane frame shears along local y. Give Shear area y.");
}

/// Returns whether the section has the moduli that its bending stress needs.
bool read_section_moduli(const Section& input, const Scope& variables, int dim, Coefficients& c) {
  const auto key_for = [&](const std::string& axis) {
    return input.has("Section modulus " + axis) ? "Section modulus " + axis : "Section modulus";
  };
  const bool has_y = dim == 3 && input.has(key_for("y")), has_z = input.has(key_for("z"));
  if (dim == 3 && has_y != has_z)
    input.error(key_for(has_y ? "y" : "z"), "give the section modulus about the other axis too.");
  if (has_y)
    c[inverse_modulus_y] = 1 / property(input, key_for("y"), variables);
  if (has_z)
    c[inverse_modulus_z] = 1 / property(input, key_for("z"), variables);
  return has_z;
}

void read_bar(const Section& input, const Scope& variables, int dim, CrossSection& section, Coefficients& c) {
  const Expression young = property(input, "Young modulus", variables);
  const Expression density = property(input, "Density", variables, true);
  c[area] = property(input, "Area", variables);
  c[inverse_area] = 1 / c[area];
  c[axial_stiffness] = young * c[area];
  c[line_mass] = density * c[area];
  c[thermal_expansion] = input.expression("Thermal expansion", variables);
  if (input.has("Stiffness") || input.choice("Direction") != "along")
    input.error(input.has("Stiffness") ? "Stiffness" : "Direction",
                "this belongs to springs. Set Type = spring, or remove it.");
  if (input.choice("Type") == "truss" || dim == 1) {
    section.type = Member::Type::truss;
    section.has_stress = true;
    return;
  }

  section.has_stress = read_section_moduli(input, variables, dim, c);
  const Expression inertia_z = property(input, "Inertia z", variables);
  c[bending_stiffness_z] = young * inertia_z;
  read_shear_areas(input, variables, dim, young, c);
  if (dim == 2)
    return;
  const Expression inertia_y = property(input, "Inertia y", variables);
  c[bending_stiffness_y] = young * inertia_y;
  c[torsional_stiffness] =
      shear_modulus(input, variables, young) * property(input, "Torsion constant", variables);
  c[polar_mass] = density * (inertia_y + inertia_z);
}

void read_sections(const Parameters& parameters, const Scope& variables, Model& model) {
  for (const Section& input : parameters.sections("Section")) {
    CrossSection& section = model.sections.emplace_back();
    section.name = input.name();
    Coefficients c;
    if (input.choice("Type") == "spring")
      read_spring(input, variables, model.dim, section, c);
    else
      read_bar(input, variables, model.dim, section, c);
    model.coefficients.insert(model.coefficients.end(), c.begin(), c.end());
  }
  for (const char* key : {"Mass damping", "Stiffness damping"})
    model.coefficients.push_back(property(parameters.section("Dynamics"), key, variables, true));
}

/// Runs `read` on the key's file, unless the key itself is at fault. Returns whether all went well.
bool read_file(const Parameters& parameters, const Section& section, const std::string& key,
               const std::function<void(const std::filesystem::path&)>& read) {
  const std::filesystem::path file = section.path(key);
  std::error_code ignored;
  return std::filesystem::is_regular_file(file, ignored) && parameters.attempt([&] { read(file); });
}

void read_gravity(const Section& frame, Model& model) {
  if (!frame.has("Gravity"))
    return;
  const auto rows = frame.number_rows("Gravity");
  const bool has_three = rows.size() == 1 && rows[0].size() == 3;
  const Point gravity = frame.point("Gravity", has_three ? 3 : model.dim);
  model.gravity = {gravity[0], gravity[1], gravity[2]};
  if (!model.gravity.tail(3 - model.dim).isZero(0))
    frame.error("Gravity", "this points out of the " + std::to_string(model.dim) +
                               "D frame. Give one number for each coordinate of the nodes.");
}

void read_ground(const Parameters& parameters, const Section& input, int dim, Dynamics& dynamics) {
  const int axis = input.choice("Direction")[0] - 'x';
  if (axis >= dim)
    input.error("Direction", "a " + std::to_string(dim) + "D frame has no such direction. Choose another.");
  dynamics.direction = Vector3::Unit(axis);
  const double scale = input.number("Scale");
  const RecordOptions options = {input.has("Unit") ? input.text("Unit") : "",
                                 input.has("Component") ? input.text("Component") : "",
                                 input.has("Record step") ? input.positive_number("Record step") : 0};
  read_file(parameters, input, "Ground motion", [&](const auto& file) {
    dynamics.ground_motion = read_record(file, options);
    for (double& acceleration : dynamics.ground_motion->accelerations)
      acceleration *= scale;
  });
}

void read_time_steps(const Section& input, Dynamics& dynamics) {
  const auto& record = dynamics.ground_motion;
  dynamics.end_time =
      record && !input.has("End time") ? record->times.back() : input.positive_number("End time");
  dynamics.chooses_step = !input.has("Time step");
  constexpr int least_steps = 200;
  const double step = !dynamics.chooses_step ? input.positive_number("Time step")
                      : record               ? record->interval()
                                             : dynamics.end_time / least_steps;
  if (const double n_steps = dynamics.end_time / step; !(n_steps <= most_time_steps + 1e-6))
    return input.error("Time step", "this makes " + to_text(n_steps, 3) + " steps, and the limit is " +
                                        std::to_string(most_time_steps) +
                                        ". Lengthen it, or lower End time.");
  dynamics.set_time_step(step);
  if (record && dynamics.time_step > record->interval() * (1 + 1e-6))
    log::notice("The time step of " + to_text(dynamics.time_step, 6) + " s is coarser than the record's " +
                to_text(record->interval(), 6) + " s, so samples are skipped and peaks may be missed.");
}

void read_dynamics(const Parameters& parameters, Scope scope, Cells& cells, Model& model) {
  const Section input = parameters.section("Dynamics");
  Dynamics& dynamics = model.dynamics.emplace();
  if (!input.has("Ground motion") && !input.has("Load factor") && !input.has("Initial conditions"))
    return input.error(
        "", "nothing sets the frame moving. Give Ground motion, Load factor or Initial conditions.");
  if (input.has("Ground motion"))
    read_ground(parameters, input, model.dim, dynamics);
  if (dynamics.ground_motion || !input.has("Ground motion"))
    read_time_steps(input, dynamics);
  if (!input.has("Load factor"))
    return;
  scope["t"] = Expression::symbol("t");
  dynamics.load_factor = input.expression("Load factor", scope);
  for (const std::string& name : dynamics.load_factor->symbols())
    if (name != "t")
      dynamics.variables[name] = cells.enter(Expression::symbol(name));
  const Vector factors = sample_load_factor(dynamics);
  const auto bad = std::find_if(factors.begin(), factors.end(), [](double f) { return !std::isfinite(f); });
  if (bad != factors.end())
    input.error("Load factor",
                "this is not a finite number at t = " +
                    to_text(static_cast<double>(bad - factors.begin()) * dynamics.time_step, 6) + ".");
}

void read_tables(const Parameters& parameters, bool is_generated, Cells& cells, Model& model) {
  const Section frame = parameters.section("Frame"), dynamics = parameters.section("Dynamics");
  const NodeIndex nodes = index_nodes(model);
  std::vector<MemberLoad> permanent;
  const bool has_members = is_generated || read_file(parameters, frame, "Members", [&](const auto& file) {
                             read_members(file, nodes, cells, model, permanent);
                           });
  if (!frame.has("Loads") || read_file(parameters, frame, "Loads", [&](const auto& file) {
        read_loads(file, nodes, has_members, cells, model);
      }))
    complete_cases(parameters, permanent, model);
  if (dynamics.has("Initial conditions"))
    read_file(parameters, dynamics, "Initial conditions",
              [&](const auto& file) { read_initial_conditions(file, nodes, model); });
}

/// Refuses input that would have no effect, and so an answer of zero.
void check_causes(const Parameters& parameters, const Model& model) {
  if (!has_mass(model) && !model.gravity.isZero(0))
    log::notice("Gravity has no effect: no section has a Density and no node a mass.");
  if (!model.dynamics)
    return;
  const Section input = parameters.section("Dynamics");
  if (!has_mass(model))
    input.error("", "the frame has no mass. Give a section a Density, or the nodes a column 'mass'.");
  if (model.dynamics->load_factor && !has_applied_loads(model))
    input.error("Load factor", "there is no load to multiply; self-weight stays constant. Give Frame/Loads.");
}

} // namespace

Model read_model(const Parameters& parameters, const Scope& variables, bool vibrates,
                 const std::map<std::string, double>& start) {
  const Section frame = parameters.section("Frame"), shell = parameters.section("Lattice shell");
  Model model;
  Cells cells(variables, parameters.constants(), start);
  cells.first_entry = static_cast<int>(parameters.sections("Section").size()) * n_coefficients + 2;
  if (shell.exists() && (frame.has("Nodes") || frame.has("Members")))
    shell.error("", "this generates the nodes and members. Remove it, or Frame/Nodes and Frame/Members.");
  const bool has_nodes = shell.exists() || read_file(parameters, frame, "Nodes", [&](const auto& file) {
                           read_nodes(file, cells, model);
                         });
  // What else is required depends on the dimension, which is known once a row has been read.
  if (!has_nodes && model.nodes.empty())
    parameters.throw_if_errors();

  read_sections(parameters, variables, model);
  read_gravity(frame, model);
  model.second_order = frame.boolean("Second order");
  if (parameters.section("Dynamics").exists())
    read_dynamics(parameters, variables, cells, model);
  if (shell.exists())
    generate_lattice_shell(shell, model);
  if (!model.nodes.empty())
    read_tables(parameters, shell.exists(), cells, model);
  model.coefficients.insert(model.coefficients.end(), cells.entries.begin(), cells.entries.end());
  parameters.throw_if_errors();
  check_causes(parameters, model);
  parameters.throw_if_errors();

  if (!shell.exists()) {
    warn_of_loose_nodes(model);
    warn_of_leaning_columns(model);
  }
  vibrates = vibrates || model.dynamics;
  if (model.second_order && vibrates && model.cases.size() > 1)
    log::notice("The modes are those under the axial forces of case '" +
                model.cases[model.preload_case].name + "': the Permanent case, or else the first.");
  number_unknowns(model, vibrates);
  refuse_mechanism(model, vibrates && !model.dynamics);
  return model;
}

} // namespace katachi::frame
