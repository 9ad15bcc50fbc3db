#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "reading.h"

#include <algorithm>

namespace katachi::frame {

namespace {

/// A formula must use a name, or a date or a range such as 1-2 would be read as a number.
bool uses_no_name(const std::string& text) {
  try {
    parse_expression(text);
  } catch (const InputError&) {
    return false;
  }
  return true;
}

} // namespace

Varying Cells::enter(const Expression& formula) {
  if (const auto number = formula.constant())
    return {*number};
  std::map<std::string, double> values;
  for (const std::string& name : formula.symbols())
    values[name] = start.count(name) ? start.at(name) : NAN;
  const auto [entry, is_new] = entry_of_formula.emplace(formula.id(), first_entry + entries.size());
  if (is_new)
    entries.push_back(formula);
  return {formula.evaluate(values), entry->second};
}

Varying Cells::read(const Table& table, std::size_t row, const std::string& column, bool required) {
  const std::string text = table.text(row, column);
  if (text.empty() || table.is_number(row, column) || (variables.empty() && constants.empty()) ||
      uses_no_name(text))
    return {required ? table.number(row, column) : table.number(row, column, 0)};
  const std::string subject = excerpt(text) + " in the column '" + column + "' ";
  try {
    if (const Varying number = enter(parse_expression(text, variables, constants));
        std::isfinite(number.value))
      return number;
    table.error(row, subject + "is not a finite number at the start. Correct the formula.");
  } catch (const InputError& error) {
    table.error(row, subject + "is not a finite number, and as a formula: " + error.what());
  }
  return {};
}

std::vector<NodalValue> Cells::read(const Table& table, std::size_t row, int node, const Names& columns,
                                    int dim) {
  const std::vector<int> allowed = components_in(dim);
  std::vector<NodalValue> values;
  for (int i = 0; i < static_cast<int>(columns.size()); ++i) {
    const Varying number = read(table, row, columns[i]);
    if (number.is_zero())
      continue;
    if (std::count(allowed.begin(), allowed.end(), i))
      values.push_back({node, i, number.value, number.entry});
    else
      table.error(row, columns[i] + " = " + table.text(row, columns[i]) + " has no meaning in a " +
                           std::to_string(dim) + "D frame. Remove it, or give the nodes more coordinates.");
  }
  return values;
}

} // namespace katachi::frame
