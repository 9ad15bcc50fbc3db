#include "equations/built_in.h"

#include <algorithm>

namespace katachi {

namespace {

std::vector<Equation>& registry() {
  static std::vector<Equation> known = [] {
    std::vector<Equation> all;
    for (const auto family : {conduction_equations, elasticity_equations, flow_equations})
      for (Equation& equation : family())
        all.push_back(std::move(equation));
    return all;
  }();
  return known;
}

} // namespace

bool register_equation(Equation equation) {
  const auto same = std::find_if(registry().begin(), registry().end(),
                                 [&](const Equation& known) { return known.name == equation.name; });
  (same == registry().end() ? registry().emplace_back() : *same) = std::move(equation);
  return true;
}

const std::vector<Equation>& equations() {
  return registry();
}

} // namespace katachi
