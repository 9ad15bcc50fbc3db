#pragma once

/// The `Variable NAME` subsections: the unknowns of a sizing problem or an inverse analysis.

#include <katachi/input/expression.h>
#include <katachi/input/parameters.h>
#include <katachi/input/schema.h>

#include <string>
#include <vector>

namespace katachi {

struct Variable {
  std::string name;
  /// lower <= start <= upper. A bound that is not given is infinite; equal bounds fix the variable.
  double start = 0, lower = 0, upper = 0;
};

/// Declares `Variable NAME` with Start, Lower bound and Upper bound. A problem may add keys of its own.
void declare_variables(Schema& schema);

/// In the order of parameters.sections("Variable"). Records errors in `parameters`, among them that there
/// is no variable. `reserved` are the names to which the problem's formulas give another meaning.
std::vector<Variable> read_variables(const Parameters& parameters, const std::vector<std::string>& reserved);

/// Each variable's Start, by its name.
std::map<std::string, double> starts_of(const std::vector<Variable>& variables);
/// Each variable's name, standing for the symbol of that name.
Scope symbols_of(const std::vector<Variable>& variables);

} // namespace katachi
