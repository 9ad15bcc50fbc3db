#pragma once

/// Objectives and constraints on a continuum: a power of a sum of domain integrals, boundary integrals,
/// weighted flux through supports, and named responses (Azegami's eq. 31, extended). Or else a Peak.

#include <katachi/continuum/peak.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// A value of the key `Response`.
struct Response {
  std::string name;
  std::string description;
  /// The response in one load case, from the model and the quantity's subsection.
  std::function<Form(const Model&, const Section&, int)> form;
  /// If not, it counts once however many load cases there are.
  bool depends_on_state = true;
};

/// Returns true, so that `const bool registered = register_response({...});` registers at start-up.
bool register_response(Response response);
/// The built-in responses, and then those registered.
const std::vector<Response>& responses();

/// The integral over the subsection's `Domains`, or over its `Boundaries`, of a density given region by
/// region.
Form domain_integral(const Model& model, const Section& section,
                     const std::function<Expression(const Region&)>& density);
Form boundary_integral(const Model& model, const Section& section,
                       const std::function<Expression(const Region&, const Scope&)>& density);

class Quantity {
public:
  /// The keys of a subsection that describes a quantity.
  static std::vector<Key> keys();
  /// Records errors in the section. Fields that the model gives out afterwards can evaluate the quantity.
  Quantity(const Section& section, Model& model);

  /// One for each load case. Terms without the state are in the first.
  const std::vector<Form>& forms() const { return by_case; }
  /// Collective: the sum of the forms.
  double sum(const Solution& solution) const;
  /// The quantity as a function of that sum, or that function's first or second derivative.
  double outer(double sum, int derivative = 0) const;
  double value(const Solution& solution) const {
    return peak() ? peak()->value(solution) : outer(sum(solution));
  }
  /// If there is one, the forms need its norm, whose outer() replaces the one here.
  const std::optional<Peak>& peak() const { return greatest; }
  /// Like value(), but throws InputError if it is not finite.
  double finite_value(const Solution& solution) const;
  /// Collective: a size that does not vanish by cancellation.
  double magnitude(const Solution& solution) const;

private:
  void add(const std::vector<int>& cases, bool depends_on_state, const std::function<Form(int)>& form);

  std::string where;
  std::vector<Form> by_case;
  double power;
  std::optional<Peak> greatest;
};

} // namespace katachi
