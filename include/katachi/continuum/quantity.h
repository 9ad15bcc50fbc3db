#pragma once

/// Objectives and constraints on a continuum: a power of a sum of domain integrals, boundary integrals,
/// weighted flux through supports, and named responses (Azegami's eq. 31, extended). Or else a Peak, an
/// eigenvalue or frequency, or a formula in other quantities.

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
  /// Whether its sites are points in space, at which the mesh must then stay.
  bool is_anchored = false;
};

/// Returns true, so that `const bool registered = register_response({...});` registers at start-up.
bool register_response(Response response);
/// The built-in responses, and then those registered.
const std::vector<Response>& responses();

/// The integral over the subsection's `Domains`, or over its `Boundaries`, of a density given region by
/// region. In a body of revolution it runs all round.
Form domain_integral(const Model& model, const Section& section,
                     const std::function<Expression(const Region&)>& density);
Form boundary_integral(const Model& model, const Section& section,
                       const std::function<Expression(const Region&, const Scope&)>& density);

class Quantity {
public:
  /// By name.
  using Known = std::map<std::string, std::shared_ptr<const Quantity>>;

  /// The keys of a subsection that describes a quantity.
  static std::vector<Key> keys();
  /// Records errors in the section. Fields that the model gives out afterwards can evaluate the quantity.
  /// An `Expression` may use the `known` ones.
  Quantity(const Section& section, Model& model, const Known& known = {});

  /// One for each load case. Terms without the state are in the first.
  const std::vector<Form>& forms() const { return by_case; }
  /// Collective: the sum of the forms.
  double sum(const Solution& solution) const;
  /// The quantity as a function of that sum, or that function's first or second derivative.
  double outer(double sum, int derivative = 0) const;
  double value(const Solution& solution) const;
  /// If there is one, the forms need its norm, whose outer() replaces the one here.
  const std::optional<Peak>& peak() const { return greatest; }
  /// Whether this is an eigenvalue or a frequency. It then has no forms, and outer() takes the eigenvalue.
  bool is_modal() const { return vibrating != nullptr; }
  /// The key `Mode`, or 0 for the first that is not rigid.
  int mode_number() const { return mode; }
  /// That mode's index. Throws InputError if there is none, or if it is rigid and must not be.
  int mode_in(const Spectrum& spectrum, bool may_be_rigid = true) const;
  /// If there is one, the quantity has no forms. Its symbols are the names of ingredients(), none of which
  /// has a formula.
  const std::optional<Expression>& formula() const { return combination; }
  const Known& ingredients() const { return used; }
  /// The sites of its anchored response, if it has one.
  const std::vector<SitesPointer>& anchors() const { return anchored; }
  /// Like value(), but throws InputError if it is not finite.
  double finite_value(const Solution& solution) const;
  /// Collective: a size that does not vanish by cancellation.
  double magnitude(const Solution& solution) const;

private:
  void read_formula(const Section& section, const Known& known);
  void read_sum(const Section& section, Model& model, const std::vector<int>& cases);
  std::map<std::string, double> ingredient_values(const Solution& solution) const;
  void add(const std::vector<int>& cases, bool depends_on_state, const std::function<Form(int)>& form);

  std::string where;
  std::vector<Form> by_case;
  double power, factor = 1;
  std::optional<Peak> greatest;
  const Model* vibrating = nullptr;
  int mode = 0;
  std::optional<Expression> combination;
  Known used;
  std::vector<SitesPointer> anchored;
};

} // namespace katachi
