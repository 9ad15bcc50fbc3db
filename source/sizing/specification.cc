#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/frame/assembly.h>
#include <katachi/input/formulas.h>
#include <katachi/optimize/libraries.h>
#include <katachi/sizing/specification.h>

#include "gauges.h"
#include "measure.h"

#include <algorithm>
#include <cmath>

namespace katachi::sizing {

namespace {

using Response = Quantity::Response;

/// Every method holds dense matrices of the variables' size, and a dynamic problem all of its histories.
constexpr std::size_t most_variables = 10000, most_for_sqp = 100;
constexpr double most_numbers = 5e7;

/// Which of `names` the key lists; all if it is not given.
std::vector<bool> read_selection(const Section& section, const std::string& key,
                                 const std::vector<std::string>& names) {
  std::vector<bool> chosen(names.size(), !section.has(key));
  if (section.has(key))
    for (const std::string& name : section.names(key)) {
      auto found = std::find(names.begin(), names.end(), name);
      if (found == names.end())
        found = std::find_if(names.begin(), names.end(),
                             [&](const std::string& known) { return to_lower(known) == to_lower(name); });
      if (found == names.end())
        section.error(key, "There is no '" + name + "'. " + suggest(name, names));
      else
        chosen[found - names.begin()] = true;
    }
  return chosen;
}

template <typename Item>
std::vector<std::string> names_in(const std::vector<Item>& items, std::string Item::*name) {
  std::vector<std::string> names;
  for (const Item& item : items)
    names.push_back(item.*name);
  return names;
}

std::vector<int> chosen_members(const Section& section, const frame::Model& model,
                                const std::vector<bool>& nodes) {
  const std::vector<bool> sections =
      read_selection(section, "Sections", names_in(model.sections, &frame::CrossSection::name));
  const std::vector<bool> listed = read_selection(section, "Members", model.member_ids);
  std::vector<int> members;
  for (std::size_t m = 0; m < model.members.size(); ++m)
    if (const frame::Member& member = model.members[m];
        listed[m] && sections[member.section] && (nodes[member.nodes[0]] || nodes[member.nodes[1]]))
      members.push_back(static_cast<int>(m));
  return members;
}

void choose_components(const Section& section, const frame::Model& model, const std::vector<int>& members,
                       const std::vector<bool>& nodes, Quantity& quantity) {
  std::vector<bool> components = {true, true, true, false, false, false}, reached(nodes.size());
  if (section.has("Components")) {
    components.assign(6, false);
    const std::vector<std::string> valid(frame::component_names.begin(), frame::component_names.end());
    // The table of nodes separates its components by spaces, so that is allowed here too.
    for (const std::string& piece : section.names("Components"))
      for (const std::string& name : split(to_lower(piece), ' '))
        if (const auto found = std::find(valid.begin(), valid.end(), name); found != valid.end())
          components[found - valid.begin()] = true;
        else if (!name.empty())
          section.error("Components", "There is no '" + name + "'. " + suggest(name, valid));
  }
  for (const int m : members)
    reached[model.members[m].nodes[0]] = reached[model.members[m].nodes[1]] = true;
  for (int node = 0; node < static_cast<int>(nodes.size()); ++node)
    for (int k = 0; k < 6; ++k)
      if (nodes[node] && reached[node] && components[k] && model.nodes[node].unknowns[k] >= 0)
        quantity.components.emplace_back(node, k);
  // An integral is a sum over the nodes.
  for (const int m : section.has("Nodes") || section.has("Time integrand") ? std::vector<int>() : members)
    for (const int axis : bowing_axes(model, m, components))
      quantity.bows.emplace_back(m, axis);
  if (quantity.components.empty() && quantity.bows.empty())
    section.error("Response", "None of the chosen components can move. Choose other nodes or components.");
}

void choose_members(const Section& section, const frame::Model& model, const std::vector<int>& members,
                    Quantity& quantity) {
  for (const int m : members) {
    const frame::Member& member = model.members[m];
    if (quantity.response == Response::elongation ? member.type == frame::Member::Type::rotational_spring
                                                  : member.is_spring())
      continue;
    quantity.members.push_back(m);
    if (const frame::CrossSection& used = model.sections[member.section];
        quantity.response == Response::stress && !used.has_stress)
      section.error("Response", "Section '" + used.name +
                                    "' has no stress without a Section modulus. Give it one, or leave it out "
                                    "with Sections.");
  }
  if (quantity.members.empty())
    section.error("Response", "None of the chosen members has this response. Springs have no stress, and "
                              "rotational ones no elongation.");
}

Expression length_of(const frame::Model& model, int member) {
  if (!model.moves(member))
    return model.members[member].length;
  Expression square;
  for (int i = 0; i < 3; ++i) {
    const auto coordinate = [&](int end) {
      const frame::Node& node = model.nodes[model.end_node(member, end)];
      return node.point_entries[i] < 0 ? Expression(node.point[i])
                                       : model.coefficients[node.point_entries[i]];
    };
    square += (coordinate(1) - coordinate(0)) * (coordinate(1) - coordinate(0));
  }
  return sqrt(square);
}

void add_amount(const Section& section, const frame::Model& model, const std::vector<int>& members,
                frame::Coefficient per_length, Quantity& quantity) {
  std::map<int, Expression> lengths;
  for (const int m : members)
    lengths[frame::Model::offset(model.members[m]) + per_length] += length_of(model, m);
  Expression amount;
  for (const auto& [coefficient, length] : lengths)
    amount += length * model.coefficients[coefficient];
  if (amount.is_zero())
    section.error("Response", std::string("It is zero: none of the chosen members has ") +
                                  (per_length == frame::area ? "an Area." : "a Density."));
  quantity.expression += amount;
}

void refuse_idle_keys(const Section& section, const std::string& response) {
  const bool is_amount = response == "mass" || response == "volume";
  const bool is_eigenvalue = response == "frequency" || response == "buckling factor";
  const bool is_local = !is_amount && !is_eigenvalue && response != "none" && response != "compliance";
  const std::vector<std::pair<std::string, bool>> uses = {
      {"Sections", is_amount || is_local},
      {"Members", is_amount || is_local},
      {"Nodes", is_amount || is_local},
      {"Components", response == "displacement" || response == "acceleration"},
      {"Cases", is_local || response == "compliance" || response == "buckling factor"},
      {"Time integrand", is_local}};
  const std::string reason =
      response == "none" ? "It needs a Response." : "It does not apply to " + response + ".";
  for (const auto& [key, is_used] : uses)
    if (section.has(key) && !is_used)
      section.error(key, reason);
  if (!is_eigenvalue && section.integer("Mode", 1, 1000) != 1)
    section.error("Mode", reason);
}

bool has_static_loads(const frame::Model& model, const std::vector<int>& cases) {
  const auto acts = [&](const frame::NodalValue& load) {
    return model.nodes[load.node].unknowns[load.component] >= 0;
  };
  return !model.gravity.isZero(0) || std::any_of(cases.begin(), cases.end(), [&](int k) {
    const frame::LoadCase& loads = model.cases[k];
    return std::any_of(loads.loads.begin(), loads.loads.end(), acts) || !loads.member_loads.empty() ||
           !loads.settlements.empty();
  }) || std::any_of(model.members.begin(), model.members.end(), [](const frame::Member& member) {
    return !member.load.isZero(0);
  });
}

bool is_strained_without_force(const frame::LoadCase& load_case) {
  return !load_case.settlements.empty() ||
         std::any_of(
             load_case.member_loads.begin(), load_case.member_loads.end(),
             [](const frame::MemberLoad& load) { return load.kind == frame::MemberLoad::Kind::heat; });
}

void read_loading(const Section& section, const frame::Model& model, Scope scope, Quantity& quantity) {
  const std::vector<bool> cases =
      read_selection(section, "Cases", names_in(model.cases, &frame::LoadCase::name));
  for (std::size_t k = 0; k < cases.size(); ++k)
    if (cases[k])
      quantity.cases.push_back(static_cast<int>(k));
  quantity.in_time = model.dynamics && !section.boolean("Static") &&
                     quantity.response != Response::compliance &&
                     quantity.response != Response::buckling_factor;
  for (const int k : quantity.cases)
    if (quantity.response == Response::compliance && is_strained_without_force(model.cases[k]))
      section.error(
          "Response",
          "The work of the loads does not measure stiffness under temperature or settlement, which case '" +
              model.cases[k].name + "' has. Leave it out with Cases.");
  if (quantity.response == Response::acceleration && (!quantity.in_time || model.dynamics->n_steps < 3))
    section.error("Response",
                  "It needs a Dynamics subsection with at least three steps, and Static = false.");
  else if (!quantity.in_time && !quantity.cases.empty() && !has_static_loads(model, quantity.cases))
    section.error("Response", "The frame has no static loads for it. Give Frame/Loads or Frame/Gravity.");
  if (section.has("Time integrand") && quantity.response != Response::compliance) {
    for (const std::string& name : {response_symbol, time_symbol})
      scope[name] = Expression::symbol(name);
    quantity.time_integrand = section.expression("Time integrand", scope);
    if (!quantity.in_time)
      section.error("Time integrand", "It needs a Dynamics subsection, and Static = false.");
  }
}

bool gains_modes_by_division(const frame::Model& model) {
  return std::any_of(model.members.begin(), model.members.end(), [&](const frame::Member& member) {
    return member.is_divisible(model.dim) &&
           !model.coefficients[frame::Model::offset(member) + frame::line_mass].is_zero();
  });
}

Quantity read_quantity(const Section& section, const Specification& specification, const Scope& scope) {
  Quantity quantity;
  const std::string response = section.choice("Response");
  refuse_idle_keys(section, response);
  if (section.has("Expression"))
    quantity.expression = section.expression("Expression", scope);
  else if (!section.has("Response") || response == "none")
    section.error("", "Give an Expression or a Response.");
  if (response == "none")
    return quantity;
  if (!specification.model) {
    section.error("Response", "It needs a Frame or a Lattice shell subsection.");
    return quantity;
  }
  const frame::Model& model = *specification.model;
  const std::vector<bool> nodes = read_selection(section, "Nodes", names_in(model.nodes, &frame::Node::id));
  const std::vector<int> members = chosen_members(section, model, nodes);
  if (response == "mass" || response == "volume") {
    add_amount(section, model, members, response == "mass" ? frame::line_mass : frame::area, quantity);
    return quantity;
  }
  quantity.response = std::map<std::string, Response>{{"compliance", Response::compliance},
                                                      {"frequency", Response::frequency},
                                                      {"stress", Response::stress},
                                                      {"displacement", Response::displacement},
                                                      {"elongation", Response::elongation},
                                                      {"axial stress", Response::axial_stress},
                                                      {"acceleration", Response::acceleration},
                                                      {"buckling factor", Response::buckling_factor}}
                          .at(response);
  quantity.mode = section.integer("Mode", 1, 1000) - 1;
  if (quantity.response == Response::frequency) {
    if (quantity.mode >= specification.n_modes && !gains_modes_by_division(model))
      section.error("Response",
                    "The frame has " + std::to_string(specification.n_modes) +
                        " modes, one for each unknown with mass. Lower Mode, or give a Density or "
                        "nodal masses.");
    return quantity;
  }
  if (quantity.response == Response::displacement || quantity.response == Response::acceleration)
    choose_components(section, model, members, nodes, quantity);
  else if (quantity.response != Response::compliance && quantity.response != Response::buckling_factor)
    choose_members(section, model, members, quantity);
  read_loading(section, model, scope, quantity);
  return quantity;
}

Constraint read_constraint(const Section& section, const Specification& specification, Scope scope) {
  Constraint constraint;
  constraint.name = section.name();
  constraint.where = section.where();
  const Quantity& quantity = constraint.quantity = read_quantity(section, specification, scope);
  scope[initial_symbol] = Expression::symbol(initial_symbol);
  const auto bound = [&](const std::string& key) {
    return section.has(key) ? std::optional(section.expression(key, scope)) : std::nullopt;
  };
  constraint.lower = bound("Lower bound");
  constraint.upper = bound("Upper bound");
  constraint.equal = bound("Equal to");
  if (constraint.equal.has_value() == (constraint.lower || constraint.upper))
    section.error("", "Give a Lower bound, an Upper bound or both, or else Equal to.");
  if (constraint.lower && constraint.upper && constraint.lower->constant() && constraint.upper->constant() &&
      *constraint.lower->constant() > *constraint.upper->constant())
    section.error("Lower bound",
                  "It is above the upper bound, " + to_text(*constraint.upper->constant()) + ".");
  const bool is_instantaneous = quantity.in_time && !quantity.time_integrand;
  if (constraint.equal && is_instantaneous && quantity.response == Response::axial_stress)
    section.error("Equal to", "A signed stress cannot keep one value through time. Give bounds.");

  const std::string form = section.choice("Form");
  if (form != "peaks") {
    constraint.form = form == "violation integral" ? Constraint::Form::violation_integral
                                                   : Constraint::Form::squared_violation_integral;
    constraint.integral_margin = section.positive_number("Integral margin");
    if (constraint.integral_margin >= 1)
      section.error("Integral margin", "It is a share of the bound, and must be below 1.");
    if (!is_instantaneous || constraint.equal)
      section.error("Form", "It applies only to bounds on a response that varies in time.");
  }
  return constraint;
}

void read_metric(const Parameters& parameters, MinimizeOptions& options) {
  const std::vector<Section> variables = parameters.sections("Variable");
  for (std::size_t i = 0; i < variables.size(); ++i)
    if (variables[i].has("Weight")) {
      if (options.weights.size() == 0)
        options.weights.setOnes(static_cast<Eigen::Index>(variables.size()));
      options.weights[static_cast<Eigen::Index>(i)] = variables[i].positive_number("Weight");
    }
  if (const Section section = parameters.section("Optimizer"); section.has("Step length"))
    options.step_length = section.positive_number("Step length");
  if ((options.weights.size() > 0 || options.step_length > 0) &&
      options.method != ProgramMethod::gradient_projection)
    log::notice("Weight and Step length are for Method = gradient projection, and are not used.");
}

void read_optimizer(const Section& section, Specification& specification) {
  const std::vector<Variable>& variables = specification.variables;
  MinimizeOptions& options = specification.optimizer;
  for (int k = 0; k <= static_cast<int>(ProgramMethod::interior_point); ++k)
    if (section.choice("Method") == name_of(static_cast<ProgramMethod>(k)))
      options.method = static_cast<ProgramMethod>(k);
  if (variables.size() > most_for_sqp && options.method == ProgramMethod::sqp) {
    options.method = ProgramMethod::interior_point;
    log::notice("With more than 100 variables, Method = interior point takes the place of sqp.");
  } else if (variables.size() > most_for_sqp && options.method != ProgramMethod::interior_point)
    log::notice("With more than 100 variables, Method = interior point is usually far faster.");
  if (const std::string lack = lack_of_library(options.method); !lack.empty())
    section.error("Method", lack);
  options.tolerance = section.positive_number("Tolerance");
  options.maximum_iterations = section.integer("Maximum iterations", 0, 1000000);
  const std::string from = section.choice("Start from");
  specification.start_from = from == "all"     ? Specification::StartFrom::all
                             : from == "given" ? Specification::StartFrom::given
                                               : Specification::StartFrom::improved;
  if (section.has("Start penalty"))
    specification.start_penalty = section.positive_number("Start penalty");

  if (section.has("Starts"))
    for (const std::vector<double>& row : section.number_rows("Starts")) {
      if (row.size() != variables.size()) {
        section.error("Starts", "Each guess needs one number for each variable, " +
                                    std::to_string(variables.size()) +
                                    " in all. Separate numbers by ',' and guesses by ';'.");
        continue;
      }
      for (std::size_t i = 0; i < row.size(); ++i)
        if (row[i] < variables[i].lower || row[i] > variables[i].upper)
          section.error("Starts", to_text(row[i]) + " is outside the bounds of " + variables[i].name + ".");
      specification.guesses.emplace_back(Eigen::Map<const Vector>(row.data(), static_cast<int>(row.size())));
    }
  if (specification.guesses.empty())
    specification.guesses = {specification.start()};
}

/// No method can converge to a bound at which the frame cannot be analysed, such as an area of zero.
void keep_off_zero(Specification& specification) {
  frame::CoefficientEvaluator coefficients(*specification.model, specification.names());
  std::vector<std::string> raised;
  for (int i = 0; i < static_cast<int>(specification.variables.size()); ++i) {
    Variable& variable = specification.variables[i];
    if (variable.lower > 0 || variable.start <= 0)
      continue;
    Vector x = specification.start();
    x[i] = 0;
    if (frame::coefficient_fault(*specification.model, coefficients(x)).empty())
      continue;
    variable.lower = 1e-6 * variable.start;
    for (Vector& guess : specification.guesses)
      guess[i] = std::max(guess[i], variable.lower);
    raised.push_back(variable.name);
  }
  if (!raised.empty())
    log::notice("A section would vanish at zero, so the lower bound is a millionth of Start for " +
                raised[0] +
                (raised.size() > 1 ? " and " + std::to_string(raised.size() - 1) + " more." : "."));
}

void read_frame(const Parameters& parameters, const std::vector<Section>& quantities, const Scope& scope,
                Specification& specification) {
  const bool vibrates = std::any_of(quantities.begin(), quantities.end(), [](const Section& section) {
    return section.choice("Response") == "frequency";
  });
  const frame::Model& model = specification.model.emplace(
      frame::read_model(parameters, scope, vibrates, starts_of(specification.variables)));
  if (model.second_order && model.dynamics)
    parameters.section("Frame").error("Second order", "Sizing takes it without Dynamics only. Remove one, "
                                                      "and check the design by a frame analysis with both.");
  const Vector c = frame::CoefficientEvaluator(model, specification.names())(specification.start());
  if (const std::string fault = frame::coefficient_fault(model, c); !fault.empty()) {
    parameters.error(fault + " This is at the variables' Start.");
    return;
  }
  keep_off_zero(specification);
  if (vibrates)
    specification.n_modes = count_modes(model, c);
}

std::vector<const Quantity*> quantities_of(const Specification& specification) {
  std::vector<const Quantity*> quantities = {&specification.objective};
  for (const Constraint& constraint : specification.constraints)
    quantities.push_back(&constraint.quantity);
  return quantities;
}

void gather_demands(Specification& specification) {
  frame::Demands& demands = specification.demands;
  std::set<int> cases;
  for (const Quantity* quantity : quantities_of(specification)) {
    if (quantity->response == Response::frequency)
      demands.modes = std::max(demands.modes, quantity->mode + 1);
    if (quantity->response == Response::buckling_factor) {
      demands.buckling_modes = std::max(demands.buckling_modes, quantity->mode + 1);
      cases.insert(quantity->cases.begin(), quantity->cases.end());
    }
    demands.motion = demands.motion || quantity->in_time;
    demands.accelerations = demands.accelerations || quantity->response == Response::acceleration;
  }
  demands.buckling_cases.assign(cases.begin(), cases.end());
}

double numbers_per_step(const Specification& specification, const frame::Model& model) {
  double numbers = 1;
  for (const Quantity* quantity : quantities_of(specification))
    if (quantity->in_time)
      numbers += (static_cast<double>(gauges_of(model, *quantity).size()) + model.n_unknowns) *
                 static_cast<double>(quantity->cases.size());
  return numbers;
}

/// A complaint, or nothing.
std::string excess_of_size(const Specification& specification, const frame::Model& model) {
  const double numbers = numbers_per_step(specification, model) * (model.dynamics->n_steps + 1.0);
  return numbers <= most_numbers
             ? ""
             : "The responses in time take " + to_text(numbers, 2) + " numbers; the limit is " +
                   to_text(most_numbers, 2) +
                   ". Narrow them with Sections, Members or Nodes, or use fewer time steps.";
}

/// Each expression must be usable at the start, and each variable should appear in one.
void check_expressions(const std::vector<Section>& sections, const Specification& specification,
                       const std::vector<const Quantity*>& quantities) {
  std::vector<Expression> expressions;
  for (const Quantity* quantity : quantities)
    expressions.push_back(quantity->expression);
  const Vector values = Formulas(expressions, specification.names()).values(specification.start());
  for (int k = 0; k < values.size(); ++k)
    if (!std::isfinite(values[k]))
      sections[k].error("Expression", "It is not a finite number at the variables' Start.");

  for (const Quantity* quantity : quantities)
    expressions.push_back(quantity->time_integrand.value_or(0));
  for (const Constraint& constraint : specification.constraints)
    for (const std::optional<Expression>& bound : {constraint.lower, constraint.upper, constraint.equal})
      expressions.push_back(bound.value_or(0));
  if (specification.model)
    expressions.insert(expressions.end(), specification.model->coefficients.begin(),
                       specification.model->coefficients.end());
  std::set<std::string> used;
  for (const Expression& expression : expressions)
    used.merge(expression.symbols());
  for (const Variable& variable : specification.variables)
    if (!used.count(variable.name))
      log::notice("Nothing depends on the variable " + variable.name + ".");
}

} // namespace

std::vector<std::string> Specification::names() const {
  return names_in(variables, &Variable::name);
}

Vector Specification::start() const {
  Vector x(variables.size());
  for (int i = 0; i < x.size(); ++i)
    x[i] = variables[i].start;
  return x;
}

Specification read_specification(const Parameters& parameters) {
  std::vector<Section> sections = parameters.sections("Constraint");
  sections.insert(sections.begin(), parameters.section("Objective"));
  std::vector<std::string> reserved = {initial_symbol};
  if (std::any_of(sections.begin(), sections.end(), [](const Section& s) { return s.has("Time integrand"); }))
    reserved.insert(reserved.end(), {response_symbol, time_symbol});

  Specification specification;
  specification.variables = read_variables(parameters, reserved);
  if (specification.variables.size() > most_variables)
    parameters.error("There are " + std::to_string(specification.variables.size()) +
                     " variables; the limit is " + std::to_string(most_variables) +
                     ". Let members share sections.");
  const Scope scope = symbols_of(specification.variables);
  read_optimizer(parameters.section("Optimizer"), specification);
  read_metric(parameters, specification.optimizer);
  if (parameters.section("Frame").exists() || parameters.section("Lattice shell").exists())
    read_frame(parameters, sections, scope, specification);
  else if (parameters.section("Dynamics").exists() || !parameters.sections("Section").empty() ||
           !parameters.sections("Combination").empty())
    parameters.error("Section, Combination and Dynamics need a Frame or a Lattice shell subsection.");

  specification.maximize = sections[0].choice("Goal") == "maximize";
  specification.objective = read_quantity(sections[0], specification, scope);
  for (std::size_t k = 1; k < sections.size(); ++k)
    specification.constraints.push_back(read_constraint(sections[k], specification, scope));
  parameters.throw_if_errors();

  const std::vector<const Quantity*> quantities = quantities_of(specification);
  gather_demands(specification);
  if (specification.demands.motion)
    if (const std::string excess = excess_of_size(specification, *specification.model); !excess.empty())
      parameters.error(excess);
  check_expressions(sections, specification, quantities);
  parameters.throw_if_errors();
  return specification;
}

bool refine(Specification& specification, const Vector& x) {
  frame::Demands& demands = specification.demands;
  if (!specification.model || (demands.modes == 0 && demands.buckling_modes == 0 && !demands.motion &&
                               !specification.model->second_order))
    return false;
  const frame::Model& model = *specification.model;
  const Vector c = frame::CoefficientEvaluator(model, specification.names())(x);
  if (const std::string fault = frame::coefficient_fault(model, c); !fault.empty())
    throw SolverError(fault);
  frame::Resolution finer = specification.resolution;
  bool has_changed = frame::refine(model, c, demands, finer);
  if (demands.motion) {
    // How many steps fit is known only once the members are divided.
    const frame::Model divided = frame::resolved(model, c, finer);
    demands.most_steps = static_cast<int>(std::min<double>(
        frame::most_time_steps, most_numbers / numbers_per_step(specification, divided) - 2));
    if (divided.dynamics->n_steps > demands.most_steps) {
      finer.time_step = specification.resolution.time_step;
      frame::refine(model, c, demands, finer);
      has_changed = finer.pieces != specification.resolution.pieces ||
                    finer.time_step != specification.resolution.time_step;
    }
    if (const std::string excess = excess_of_size(specification, frame::resolved(model, c, finer));
        !excess.empty())
      throw SolverError(excess);
  }
  specification.resolution = finer;
  return has_changed;
}

} // namespace katachi::sizing
