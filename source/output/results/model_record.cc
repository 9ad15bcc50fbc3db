#include "model_record.h"

#include <katachi/base/text.h>
#include <katachi/input/text_file.h>
#include <katachi/output/problem.h>

#include "../../input/statements.h"
#include "files.h"

#include <algorithm>
#include <cctype>
#include <sstream>
#include <utility>

namespace katachi {

namespace {

using Names = std::vector<std::string>;

const std::string block_name = "katachi/model";

/// What the fingerprint leaves out. Checkpoints without a record are recognized by it, so it cannot change.
const Names limits = {"Solver",
                      "Output",
                      "Optimizer/Maximum iterations",
                      "Optimizer/Tolerance",
                      "Optimizer/Recheck",
                      "Optimizer/Constraint tolerance",
                      "Inverse/Maximum iterations",
                      "Inverse/Tolerance",
                      "Equilibrium/Maximum iterations",
                      "Equilibrium/Tolerance"};
/// These have no effect on an iteration either.
const Names only_reported = {"Probe", "Study/Levels", "Study/Exact solution"};
/// These have none but through another value that names them, so they may come and go.
const Names definitions = {"Constants", "Quantity"};

bool is_among(const std::string& name, const Names& names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

/// The subsection's kind in "Kind NAME/Key", if that kind is one word.
std::string first_word(const std::string& name) {
  return name.substr(0, name.find_first_of(" /"));
}

/// Its value if it is a number, and otherwise its text without blanks and with each number spelt one way.
std::string essence_of_formula(const std::string& formula, const Scope& constants) {
  try {
    if (const std::optional<double> value = parse_expression(formula, {}, constants).constant())
      return to_text(*value + 0.0, 15);
  } catch (const InputError&) {
    // It has coordinates or variables.
  }
  const auto is_of_word = [](unsigned char c) { return std::isalnum(c) || c == '_' || c == '.' || c > 127; };
  std::string essence;
  for (std::size_t first = 0, end = 0; first < formula.size(); first = end) {
    const bool is_number = std::isdigit(static_cast<unsigned char>(formula[first])) || formula[first] == '.';
    const auto is_exponents_sign = [&](std::size_t k) {
      return is_number && (formula[k] == '-' || formula[k] == '+') &&
             (formula[k - 1] == 'e' || formula[k - 1] == 'E');
    };
    for (end = first + 1; is_of_word(formula[first]) && end < formula.size() &&
                          (is_of_word(formula[end]) || is_exponents_sign(end));)
      ++end;
    const std::string token = trim(formula.substr(first, end - first));
    const std::optional<double> number = is_number ? to_number(token) : std::nullopt;
    essence += number ? to_text(*number) : token;
  }
  return essence;
}

std::string essence_of(const std::string& value, Key::Kind kind, const Scope& constants) {
  const std::string word = normalized(value);
  if (kind == Key::Kind::path)
    return std::to_string(checksum_of(value));
  if (kind == Key::Kind::choice)
    return word;
  if (kind == Key::Kind::boolean)
    return word == "true" || word == "yes" || word == "on" ? "true" : "false";
  // A text may be a formula, or a list of names.
  if (kind == Key::Kind::text && value.find_first_of("*+(") == std::string::npos && !to_number(value))
    return join(split(value, ','), ",");
  std::string essence, piece;
  int depth = 0;
  for (const char c : plain_characters(value) + ';') {
    depth += (c == '(') - (c == ')');
    if (c == ';' || (c == ',' && depth == 0))
      essence += essence_of_formula(std::exchange(piece, {}), constants) + c;
    else
      piece += c;
  }
  return essence;
}

const Subsection* declaration_of(const std::string& title, const Schema& schema) {
  const Subsection* found = nullptr;
  for (const Subsection& known : schema.subsections())
    if ((title + ' ').rfind(known.name + ' ', 0) == 0 && (!found || known.name.size() > found->name.size()))
      found = &known;
  return found;
}

Key::Kind kind_of(const Statement& statement, const Subsection* subsection) {
  if (subsection && subsection->kind == Subsection::Kind::any_keys)
    return Key::Kind::number;
  for (std::size_t k = 0; subsection && k < subsection->keys.size(); ++k)
    if (subsection->keys[k].name == statement.key)
      return subsection->keys[k].kind;
  std::error_code ignored;
  return std::filesystem::is_regular_file(statement.value, ignored) ? Key::Kind::path : Key::Kind::text;
}

} // namespace

ModelRecord::ModelRecord(const Parameters& parameters, const std::string& problem)
    : hash(parameters.fingerprint(limits)) {
  Schema schema;
  for (const ProblemType& type : problem_types())
    if (type.name == problem)
      type.declare(schema);
  values["Problem"] = {problem, problem};
  ErrorList none;
  for (const Statement& statement : parse_statements(parameters.resolved(), parameters.file(), {}, none)) {
    const Subsection* const subsection = declaration_of(statement.subsection, schema);
    const std::string kind = subsection ? subsection->name : statement.subsection;
    const auto is_in = [&](const Names& names) {
      return is_among(kind, names) || is_among(kind + '/' + statement.key, names);
    };
    if (kind.empty() || is_in(limits) || is_in(only_reported))
      continue;
    if (!statement.key.empty())
      values[statement.subsection + '/' + statement.key] = {
          abridged(statement.value),
          essence_of(statement.value, kind_of(statement, subsection), parameters.constants())};
    else if (kind != statement.subsection && !is_in(definitions)) {
      Value& order = values["the list of " + kind + " subsections"];
      order.essence += statement.subsection.substr(kind.size()) + ',';
      order.shown = abridged(trim(order.essence.substr(0, order.essence.size() - 1)));
    }
  }
}

void ModelRecord::save_to(Checkpoint& checkpoint) const {
  std::string& block = checkpoint.blocks[block_name];
  for (const auto& [name, value] : values)
    block += name + '\n' + value.shown + '\n' + value.essence + '\n';
}

void ModelRecord::remove_from(Checkpoint& checkpoint) {
  checkpoint.blocks.erase(block_name);
}

std::string ModelRecord::difference(const Checkpoint& checkpoint, const std::string& its_fingerprint) const {
  const auto block = checkpoint.blocks.find(block_name);
  if (its_fingerprint == hash)
    return "";
  if (block == checkpoint.blocks.end())
    return "a parameter or an input file has changed";
  std::map<std::string, Value> earlier;
  std::istringstream lines(block->second);
  for (std::string name; std::getline(lines, name);)
    std::getline(std::getline(lines, earlier[name].shown), earlier[name].essence);

  Names changes;
  for (const auto& [name, value] : values)
    if (const auto then = earlier.find(name); then == earlier.end()) {
      if (!is_among(first_word(name), definitions))
        changes.push_back(name + " = " + value.shown + " is new");
    } else if (then->second.essence != value.essence)
      changes.push_back(then->second.shown == value.shown
                            ? name + " = " + value.shown + " has another content or value"
                            : name + " was " + then->second.shown + " and is " + value.shown);
  for (const auto& [name, value] : earlier)
    if (!values.count(name) && !is_among(first_word(name), definitions))
      changes.push_back(name + " = " + value.shown + " is gone");
  constexpr std::size_t most_named = 5;
  if (const std::size_t count = changes.size(); count > most_named) {
    changes.resize(most_named);
    changes.push_back("and " + std::to_string(count - most_named) + " more");
  }
  return join(changes, "; ");
}

} // namespace katachi
