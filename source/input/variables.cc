#include <katachi/base/text.h>
#include <katachi/input/variables.h>

#include <algorithm>
#include <limits>

namespace katachi {

namespace {

void check_name(const Section& section, const Scope& constants, const std::vector<std::string>& reserved) {
  const std::string& name = section.name();
  if (name == "pi" || std::count(reserved.begin(), reserved.end(), name))
    section.error("", "'" + name + "' already has a meaning in formulas. Give the variable another name.");
  else if (constants.count(name))
    section.error("", "'" + name + "' is also a constant. Rename one of them.");
  else if (!is_valid_name(name))
    section.error("", "'" + name +
                          "' cannot be used in a formula. Name a variable with letters, digits and '_', "
                          "beginning with a letter, and not as a function.");
}

Variable read_variable(const Section& section) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  Variable variable{section.name(), section.number("Start"), -infinity, infinity};
  if (section.has("Lower bound"))
    variable.lower = section.number("Lower bound");
  if (section.has("Upper bound"))
    variable.upper = section.number("Upper bound");
  if (variable.lower > variable.upper)
    section.error("Lower bound", "It is above the upper bound, " + to_text(variable.upper) + ".");
  else if (section.has("Start") && variable.start < variable.lower)
    section.error("Start", "It must be at least the lower bound, " + to_text(variable.lower) + ".");
  else if (section.has("Start") && variable.start > variable.upper)
    section.error("Start", "It must be at most the upper bound, " + to_text(variable.upper) + ".");
  return variable;
}

} // namespace

void declare_variables(Schema& schema) {
  schema.declare({"Variable",
                  Subsection::Kind::named,
                  "An unknown of the problem. Formulas use it by its name.",
                  {{"Start", Key::Kind::number, "", "The first guess, within the bounds."},
                   {"Lower bound", Key::Kind::number, "", "The least value allowed."},
                   {"Upper bound", Key::Kind::number, "", "The greatest value allowed."}}});
}

std::vector<Variable> read_variables(const Parameters& parameters, const std::vector<std::string>& reserved) {
  std::vector<Variable> variables;
  for (const Section& section : parameters.sections("Variable")) {
    check_name(section, parameters.constants(), reserved);
    variables.push_back(read_variable(section));
  }
  if (variables.empty())
    parameters.error("There is nothing to vary. Add 'subsection Variable NAME' with a Start.");
  return variables;
}

std::map<std::string, double> starts_of(const std::vector<Variable>& variables) {
  std::map<std::string, double> starts;
  for (const Variable& variable : variables)
    starts[variable.name] = variable.start;
  return starts;
}

Scope symbols_of(const std::vector<Variable>& variables) {
  Scope scope;
  for (const Variable& variable : variables)
    scope[variable.name] = Expression::symbol(variable.name);
  return scope;
}

} // namespace katachi
