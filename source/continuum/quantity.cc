#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/quantity.h>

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

/// The flux is taken from the reactions, which is more accurate than the state's gradient and gives the
/// adjoint the weight as its boundary value. The reaction at a node where another support adjoins holds some
/// of that one's flux too, which is taken out again by the gradient.
Form weighted_flux(const Section& section, Model& model) {
  const Discretization& discretization = model.discretization;
  const DistributedMesh& mesh = discretization.mesh;
  const std::vector<Expression> weight =
      section.has("Flux weight")
          ? section.field("Flux weight", discretization.components, discretization.data_scope)
          : std::vector<Expression>(discretization.components, 1);
  const std::vector<Part> parts = listed_parts(section, "Flux boundaries", mesh, 0, mesh.dim() - 1);
  const std::vector<bool> nodes = nodes_of(mesh, parts, discretization.degree);
  Vector indicator(discretization.space().layout->n_owned());
  for (int node = 0; node < indicator.size(); ++node)
    indicator[node] = nodes[node];
  const Expression near = value_of(model.add_scalar_field(indicator));

  Form form;
  form.add(node_sites(discretization.space(), nodes),
           -dot(weight, values_of(field::reaction, discretization.components)));
  for (int c = 0; c < discretization.components; ++c) {
    if (weight[c].is_zero())
      continue;
    bool is_held = true;
    for (int node = 0; node < indicator.size(); ++node)
      is_held = is_held && (!nodes[node] || model.supports.holds(node, c));
    if (parallel::any(!is_held))
      section.error(section.has("Flux boundaries") ? "Flux boundaries" : "Flux weight",
                    discretization.component_name(c) +
                        " is not prescribed on all of the flux boundaries. List only "
                        "supports in 'Flux boundaries', or use a Boundary integrand.");
    std::vector<Part> supports;
    for (const Supports::Support& support : model.supports.all())
      if (support.component == c)
        supports.push_back(support.part);
    const std::vector<CellFace> others = without(faces_of(mesh, supports), faces_of(mesh, parts));
    for (const Region& region : model.regions)
      form.add(discretization.sites(region.among(without(others, interior_faces(mesh, others)))),
               near * weight[c] * discretization.thickness * region.normal_flux(c, mesh.dim()));
  }
  return form;
}

bool uses_state(const Expression& integrand) {
  return !field_symbols(integrand, field::state).empty();
}

} // namespace

std::vector<Key> Quantity::keys() {
  std::vector<std::string> names = {"none"}, descriptions;
  for (const Response& response : responses()) {
    names.push_back(response.name);
    descriptions.push_back("`" + response.name + "`: " + response.description + ".");
  }
  for (const auto& [name, description] : Peak::responses()) {
    names.push_back(name);
    descriptions.push_back("`" + name + "`: " + description + ".");
  }
  return {
      {"Domain integrand", Key::Kind::field, "",
       "Integrated over `Domains`. It sees `u`, `dudx`..., or `ux`..., `exx`..., `sxx`... and `mises`."},
      {"Domains", Key::Kind::text, "all", "Groups of cells."},
      {"Boundary integrand", Key::Kind::field, "",
       "Integrated over `Boundaries`. It also sees the outward normal `nx`, `ny`, `nz`."},
      {"Boundaries", Key::Kind::text, "all", "Groups of faces."},
      {"Flux weight", Key::Kind::field, "",
       "Multiplies the outward flux -k du/dn, or in elasticity the force on the supports, over `Flux "
       "boundaries`. It has a component for each of the state's, and is 1 if only those are given."},
      {"Flux boundaries", Key::Kind::text, "all", "Groups on which the state is prescribed."},
      {"Response", Key::Kind::choice, "", join(descriptions, " "), names},
      {"Cases", Key::Kind::text, "",
       "The load cases over which terms with the state are summed; all by default. Other terms count once."},
      {"Power", Key::Kind::number, "1",
       "The quantity is the sum of its terms to this power; 1/p makes a p-norm."}};
}

Quantity::Quantity(const Section& section, Model& model)
    : where(section.where()), by_case(model.n_cases()), power(section.number("Power")) {
  const std::vector<int> cases = listed_cases(section, model);
  const std::string response_name = section.choice("Response");
  const bool has_flux = section.has("Flux weight") || section.has("Flux boundaries");
  if (!section.has("Domain integrand") && !section.has("Boundary integrand") && !has_flux &&
      response_name == "none")
    section.error(
        "", "it has no term. Give a Domain integrand, a Boundary integrand, a Flux weight or a Response.");

  for (const auto& known : Peak::responses())
    if (known.first == response_name) {
      for (const char* key :
           {"Domain integrand", "Boundary integrand", "Flux weight", "Flux boundaries", "Power"})
        if (section.has(key))
          section.error(key, "a peak stands alone, in its own units. Remove this key, or the Response.");
      add(cases, true, [form = greatest.emplace(section, model, cases).form()](int) { return form; });
      return;
    }
  if (section.has("Domain integrand")) {
    bool with_state = false;
    const Form form = domain_integral(model, section, [&](const Region& region) {
      const Expression integrand = section.expression("Domain integrand", region.scope);
      with_state = with_state || uses_state(integrand);
      return integrand;
    });
    add(cases, with_state, [&](int) { return form; });
  }
  if (section.has("Boundary integrand")) {
    bool with_state = false;
    const Form form = boundary_integral(model, section, [&](const Region&, const Scope& scope) {
      const Expression integrand = section.expression("Boundary integrand", scope);
      with_state = with_state || uses_state(integrand);
      return integrand;
    });
    add(cases, with_state, [&](int) { return form; });
  }
  if (has_flux) {
    const Form form = weighted_flux(section, model);
    add(cases, true, [&](int) { return form; });
  }
  for (const Response& response : responses())
    if (response.name == response_name)
      add(cases, response.depends_on_state, [&](int k) { return response.form(model, section, k); });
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
  return power_derivative(sum, power, derivative);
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
  if (peak())
    return value(solution);
  double total = 0;
  for (std::size_t k = 0; k < by_case.size(); ++k)
    total += by_case[k].magnitude(solution[k]);
  return outer(total);
}

} // namespace katachi
