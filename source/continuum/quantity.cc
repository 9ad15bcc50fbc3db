#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/continuum/quantity.h>
#include <katachi/continuum/spectrum.h>

#include "weighted_flux.h"

#include <algorithm>
#include <numeric>

namespace katachi {

namespace {

std::vector<int> listed_cases(const Section& section, const Model& model) {
  std::vector<int> cases;
  if (!section.has("Cases")) {
    cases.resize(model.n_cases());
    std::iota(cases.begin(), cases.end(), 0);
    return cases;
  }
  for (const std::string& name : section.names("Cases"))
    try {
      cases.push_back(model.find_case(name));
    } catch (const InputError& error) {
      section.error("Cases", error.what());
    }
  return cases;
}

bool uses_state(const Expression& integrand, const Model& model) {
  const std::vector<Equation::Field>& others = model.discretization.equation.fields;
  return !field_symbols(integrand, field::state).empty() ||
         std::any_of(others.begin(), others.end(),
                     [&](const auto& other) { return !field_symbols(integrand, other.name).empty(); });
}

/// The responses that are no plain sum of a model's forms.
const std::vector<std::pair<std::string, std::string>> special_responses = {
    {"force", "the force of a solid or a fluid on the supports or walls in `Boundaries`, along `Direction`"},
    {"eigenvalue", "that of a `Mode`"},
    {"frequency", "its root over 2 pi"}};

/// Words that users try for a response, and what they mean.
const std::map<std::string, std::string> other_words = {{"stress", "peak stress"},
                                                        {"mises", "peak stress"},
                                                        {"von mises", "peak stress"},
                                                        {"max stress", "peak stress"},
                                                        {"displacement", "peak displacement"},
                                                        {"deflection", "peak displacement"},
                                                        {"weight", "mass"},
                                                        {"stiffness", "compliance"},
                                                        {"area", "volume"},
                                                        {"drag", "force"},
                                                        {"lift", "force"}};

/// A program's own response comes before a special one of the same name.
bool is_registered(const std::string& name) {
  return std::any_of(responses().begin(), responses().end(),
                     [&](const Response& response) { return response.name == name; });
}

std::string read_response(const Section& section) {
  const auto other = other_words.find(to_lower(section.text("Response")));
  if (other == other_words.end() || is_registered(other->first))
    return section.choice("Response");
  section.error("Response", "there is no such response. Write 'set Response = " + other->second +
                                "', or an integrand such as 'Domain integrand' with 'Power'.");
  return "volume";
}

void refuse_other_terms(const Section& section, const std::string& what, const std::string& own_key) {
  for (const std::string key :
       {"Domain integrand", "Boundary integrand", "Flux weight", "Flux boundaries", "Response", "Power"})
    if (section.has(key) && key != own_key)
      section.error(key, what + " stands alone, in its own units. Remove this key, or the " + own_key + ".");
}

} // namespace

std::vector<Key> Quantity::keys() {
  std::vector<std::string> names = {"none"}, descriptions;
  for (const Response& response : responses()) {
    names.push_back(response.name);
    descriptions.push_back("`" + response.name + "`: " + response.description + ".");
  }
  for (const auto* list : {&Peak::responses(), &special_responses})
    for (const auto& [name, description] : *list) {
      names.push_back(name);
      descriptions.push_back("`" + name + "`: " + description + ".");
    }
  return {
      {"Domain integrand", Key::Kind::field, "",
       "Integrated over `Domains`. It sees `u`, `dudx`..., or `ux`..., `exx`..., `sxx`... and `mises`, or a "
       "fluid's `p`."},
      {"Domains", Key::Kind::text, "all", "Groups of cells."},
      {"Boundary integrand", Key::Kind::field, "",
       "Integrated over `Boundaries`. It also sees the outward normal `nx`, `ny`, `nz`."},
      {"Boundaries", Key::Kind::text, "all", "Groups of faces."},
      {"Flux weight", Key::Kind::field, "",
       "Multiplies the outward flux -k du/dn, or in elasticity the force on the supports, over `Flux "
       "boundaries`. It has a component for each of the state's, and is 1 if only those are given."},
      {"Flux boundaries", Key::Kind::text, "all", "Groups on which the state is prescribed."},
      {"Response", Key::Kind::choice, "", join(descriptions, " "), names},
      {"Direction", Key::Kind::field, "", "Of a `force`: a component for each dimension."},
      {"Mode", Key::Kind::integer, "",
       "Of an `eigenvalue` or a `frequency`, counted from 1 with the rigid motions; by default the first "
       "that is not rigid."},
      {"Measurements", Key::Kind::path, "",
       "Of a `misfit`: a table as for an inverse analysis, without reference points."},
      {"Expression", Key::Kind::text, "",
       "In place of all terms, a formula in the names of `Quantity` subsections, with `_` for a space. A "
       "`Quantity` may use those before it."},
      {"Cases", Key::Kind::text, "",
       "The load cases over which terms with the state are summed; all by default. Other terms count once."},
      {"Power", Key::Kind::number, "1",
       "The quantity is the sum of its terms to this power; 1/p makes a p-norm."}};
}

Quantity::Quantity(const Section& section, Model& model, const Known& known)
    : where(section.where()), by_case(model.n_cases()), power(section.number("Power")) {
  const std::vector<int> cases = listed_cases(section, model);
  const std::string response = read_response(section);
  const bool is_modal = (response == "eigenvalue" || response == "frequency") && !is_registered(response);
  for (const auto& [key, fits, owner] :
       {std::tuple("Mode", is_modal, "frequency"), std::tuple("Direction", response == "force", "force"),
        std::tuple("Measurements", response == "misfit", "misfit")})
    if (section.has(key) && !fits)
      section.error(key,
                    std::string("this belongs to 'Response = ") + owner + "'. Add that, or remove the key.");

  if (section.has("Expression"))
    read_formula(section, known);
  else if (std::any_of(Peak::responses().begin(), Peak::responses().end(),
                       [&](const auto& peak) { return peak.first == response; })) {
    refuse_other_terms(section, "a peak", "Response");
    add(cases, true, [form = greatest.emplace(section, model, cases).form()](int) { return form; });
  } else if (is_modal) {
    refuse_other_terms(section, "a mode's figure", "Response");
    model.require_modes(section, "Response");
    vibrating = &model;
    mode = section.has("Mode") ? section.integer("Mode", 1, 1000) : 0;
    power = response == "frequency" ? 0.5 : 1;
    factor = response == "frequency" ? frequency_of(1) : 1;
  } else
    read_sum(section, model, cases);
}

void Quantity::read_formula(const Section& section, const Known& known) {
  refuse_other_terms(section, "a formula", "Expression");
  if (section.has("Cases"))
    section.error("Cases", "a formula has the cases of its quantities. Give the key to those.");
  Scope scope;
  for (const auto& [name, quantity] : known) {
    std::string typed = name;
    std::replace(typed.begin(), typed.end(), ' ', '_');
    scope[typed] = quantity->formula().value_or(Expression::symbol(name));
  }
  combination = section.expression("Expression", scope);
  for (const std::string& name : combination->symbols())
    used[name] = known.at(name);
}

void Quantity::read_sum(const Section& section, Model& model, const std::vector<int>& cases) {
  const std::string response_name = read_response(section);
  const bool has_flux = section.has("Flux weight") || section.has("Flux boundaries");
  if (!section.has("Domain integrand") && !section.has("Boundary integrand") && !has_flux &&
      response_name == "none")
    section.error("", "it has no term. Give a Domain integrand, a Boundary integrand, a Flux weight or a "
                      "Response, or an Expression.");
  if (section.has("Domain integrand")) {
    bool with_state = false;
    const Form form = domain_integral(model, section, [&](const Region& region) {
      const Expression integrand = section.expression("Domain integrand", region.scope);
      with_state = with_state || uses_state(integrand, model);
      return integrand;
    });
    add(cases, with_state, [&](int) { return form; });
  }
  if (section.has("Boundary integrand")) {
    bool with_state = false;
    const Form form = boundary_integral(model, section, [&](const Region&, const Scope& scope) {
      const Expression integrand = section.expression("Boundary integrand", scope);
      with_state = with_state || uses_state(integrand, model);
      return integrand;
    });
    add(cases, with_state, [&](int) { return form; });
  }
  if (has_flux)
    add(cases, true,
        [form = weighted_flux(section, "Flux weight", "Flux boundaries", model)](int) { return form; });
  const bool is_force = response_name == "force" && !is_registered(response_name);
  if (is_force && !(model.discretization.equation.is_vector && section.has("Direction")))
    section.error("Response", model.discretization.equation.is_vector
                                  ? "a force needs a 'Direction', such as 1; 0. Add one."
                                  : "a scalar equation has no force. Give 'Flux boundaries' instead.");
  else if (is_force)
    add(cases, true, [form = weighted_flux(section, "Direction", "Boundaries", model)](int) { return form; });
  for (const Response& response : responses())
    if (response.name == response_name)
      add(cases, response.depends_on_state, [&](int k) {
        Form form = response.form(model, section, k);
        if (response.is_anchored)
          form.for_each_term(
              [&](const SitesPointer& sites, const Expression&) { anchored.push_back(sites); });
        return form;
      });
}

void Quantity::add(const std::vector<int>& cases, bool depends_on_state,
                   const std::function<Form(int)>& form) {
  for (const int k : depends_on_state ? cases : std::vector<int>{0})
    by_case[k].add(form(k));
}

double Quantity::sum(const Solution& solution) const {
  double total = 0;
  for (std::size_t k = 0; k < by_case.size(); ++k)
    total += by_case[k].value(solution[k]);
  return total;
}

double Quantity::outer(double sum, int derivative) const {
  return factor * power_derivative(sum, power, derivative);
}

int Quantity::mode_in(const Spectrum& spectrum, bool may_be_rigid) const {
  const int index = mode > 0 ? mode - 1 : spectrum.n_rigid();
  if (index >= spectrum.size())
    throw InputError(where + ": the mesh has only " + std::to_string(spectrum.size()) +
                     " modes. Refine it, or choose a lower Mode.");
  if (index < spectrum.n_rigid() && !may_be_rigid)
    throw InputError(where + ": Mode " + std::to_string(mode) +
                     " is a rigid motion, whose frequency is always 0. The first other Mode is " +
                     std::to_string(spectrum.n_rigid() + 1) + ".");
  return index;
}

std::map<std::string, double> Quantity::ingredient_values(const Solution& solution) const {
  std::map<std::string, double> values;
  for (const auto& [name, quantity] : used)
    values[name] = quantity->value(solution);
  return values;
}

double Quantity::value(const Solution& solution) const {
  if (combination)
    return combination->evaluate(ingredient_values(solution));
  if (is_modal()) {
    const Spectrum& spectrum = spectrum_of(*vibrating, solution[0], mode);
    return outer(spectrum.eigenvalues()[mode_in(spectrum)]);
  }
  return peak() ? peak()->value(solution) : outer(sum(solution));
}

double Quantity::finite_value(const Solution& solution) const {
  const double result = value(solution);
  if (!std::isfinite(result))
    throw InputError(where +
                     ": the quantity is not finite. Look for a division by zero, an overflow, or a root, "
                     "power or logarithm of a negative number in its expressions.");
  return result;
}

double Quantity::magnitude(const Solution& solution) const {
  if (peak() || is_modal())
    return value(solution);
  double total = 0;
  if (combination) {
    // Each ingredient's share in a change is the size that a difference loses.
    const std::map<std::string, double> values = ingredient_values(solution);
    for (const auto& [name, quantity] : used)
      total = std::fmax(total, std::abs(combination->derivative(name).evaluate(values)) *
                                   quantity->magnitude(solution) / 2);
    return std::max(total, std::abs(combination->evaluate(values)));
  }
  for (std::size_t k = 0; k < by_case.size(); ++k)
    total += by_case[k].magnitude(solution[k]);
  return outer(total);
}

} // namespace katachi
