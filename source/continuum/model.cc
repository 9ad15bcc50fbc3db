#include <katachi/base/error.h>
#include <katachi/continuum/model.h>
#include <katachi/continuum/morph.h>

#include "enclosure.h"
#include "equations/built_in.h"

#include <algorithm>

namespace katachi {

namespace {

std::vector<Expression> read_initial_state(const Section& section, const Discretization& discretization) {
  const std::string key = "Initial state";
  return section.has(key) ? section.field(key, discretization.components, discretization.data_scope)
                          : std::vector<Expression>();
}

} // namespace

void Model::declare(Schema& schema) {
  Body::declare(schema);
  Discretization::declare(schema);
  declare_materials(schema);
  Supports::declare(schema);
  declare_loads(schema);
  declare_morph(schema);
  schema.declare(
      {"Model",
       Subsection::Kind::single,
       "",
       {{"Modes", Key::Kind::integer, "0",
         "How many of the lowest natural frequencies and modes to find, those of rigid motions included."},
        {"Initial state", Key::Kind::field, "",
         "Where Newton's method starts on a nonlinear equation. By default a vector is zero, and a scalar "
         "the mean of its prescribed values, or else the constant that balances the fluxes."}}});
  SolverOptions::declare(schema);
}

Model::Model(const Parameters& parameters, const Body& material_body, const Scope& variables)
    : body(material_body), discretization(parameters, body.mesh(), variables),
      boundaries(part_sections(parameters, "Boundary", body.mesh(), 0, body.mesh().dim() - 1)),
      regions(read_materials(parameters, discretization, checks)),
      supports(boundaries, discretization, checks),
      loads(parameters, boundaries, discretization, regions, checks), cases(loads.cases),
      solver_options(SolverOptions::read(parameters)),
      initial_state(read_initial_state(parameters.section("Model"), discretization)),
      n_reported_modes(parameters.section("Model").integer("Modes", 0, 1000)),
      file_name(parameters.file().string()), fixed_fields(body.mesh()) {
  fixed_fields.declare(field::starting_position, body.mesh().geometry_space(), discretization.dim);
  fixed_fields.set(field::starting_position, body.starting_positions());
  if (discretization.equation.is_axisymmetric)
    fixed_fields.set_scalar(axis_width, width_of_axis(body.mesh()));
  supports.orient(fixed_fields);
  if (discretization.equation.is_fluid)
    enclosure = std::make_shared<Enclosure>(discretization, boundaries, supports);
  declare_state();

  for (const LoadCase& load_case : cases) {
    forcings.push_back(load_case.forcing);
    forcings.back().add(supports.values());
  }
  add_regions(parameters.section("Model"));
  if (enclosure)
    enclosure->add_terms(regions, stiffness_form, preconditioner_form);
  stiffness_form.add(loads.feedback);
  for (int k = 0; k < n_cases(); ++k)
    stiffness(k).for_each_term([&](const SitesPointer&, const Expression& density) {
      linear = linear && is_affine_in(density, fixed_fields.names(Role::state));
    });
  if (n_reported_modes > 0)
    require_modes(parameters.section("Model"), "Modes");
}

void Model::declare_state() {
  fixed_fields.declare_state(field::state, discretization.space(), discretization.components);
  for (const Equation::Field& field : discretization.equation.fields)
    fixed_fields.declare_state(field.name, body.mesh().space(discretization.degree - field.lower_degree), 1);
  for (const std::string& name : enclosure ? enclosure->multipliers() : FieldNames())
    fixed_fields.declare_state(name, discretization.constant_space(), 1);
  for (const Loads::Total& total : loads.totals)
    fixed_fields.declare_state(total.amplitudes, discretization.constant_space(), total.count);
}

void Model::add_regions(const Section& section) {
  const Expression& thickness = discretization.thickness;
  const FieldNames unknowns = fixed_fields.names(Role::state);
  for (const Region& region : regions) {
    const Expression density = thickness * region.weak_form;
    const bool is_affine = is_affine_in(density, unknowns);
    const SitesPointer sites = discretization.sites(region.cells, density, is_affine);
    if (discretization.equation.is_axisymmetric)
      checks.require(sites, value_of(field::position, 0), section.where("Equation") + ", the mesh's radius x",
                     0);
    else
      checks.require(sites, thickness, section.where("Thickness"), 0);
    // What is left without a state, such as a thermal stress, is a load.
    Expression load = is_affine ? density : 0;
    for (const std::string& name : unknowns)
      load = with_field(load, name, "");
    stiffness_form.add(sites, density - load);
    for (Form& forcing : forcings)
      forcing.add(sites, load);
    preconditioner_form.add(sites, thickness * region.physics.preconditioner);
  }
}

FieldSet Model::fields() const {
  FieldSet fields = fixed_fields;
  fields.set(field::position, body.mesh().positions());
  return fields;
}

std::string Model::add_scalar_field(const Vector& owned) {
  std::string name = "added" + std::to_string(n_added_fields++);
  fixed_fields.declare(name, discretization.space(), 1);
  fixed_fields.set(name, owned);
  return name;
}

void Model::verify(const FieldSet& fields) const {
  ErrorList errors;
  for (const std::string& fault : checks.faults(fields, true))
    errors.add(fault);
  // A body without loads rests, and may vibrate freely.
  for (int k = 0; k < (shares_matrix() ? 1 : n_cases()) && (is_loaded() || !needs_modes); ++k)
    for (const std::string& motion : supports.free_motions(fields, stiffness(k)))
      errors.add(file_name + ": " + motion);
  for (const std::string& imbalance : enclosure ? enclosure->imbalances(fields) : std::vector<std::string>())
    errors.add(file_name + ": " + imbalance);
  errors.throw_if_any();
}

Form Model::stiffness(int load_case) const {
  Form sum = stiffness_form;
  sum.add(cases[load_case].feedback);
  return sum;
}

Form Model::residual(int load_case) const {
  Form sum = stiffness(load_case);
  sum.add(forcings[load_case]);
  return sum;
}

Form Model::lagrangian(int load_case) const {
  Form sum = residual(load_case);
  sum.add(supports.turning());
  return sum;
}

Form Model::mass() const {
  const int n = discretization.components;
  Form form;
  for (const Region& region : regions) {
    const Expression density = discretization.thickness * region.density.value_or(1) *
                               dot(values_of(field::state, n), values_of(field::adjoint, n));
    form.add(discretization.sites(region.cells, density), density);
  }
  return form;
}

bool Model::is_definite() const {
  return linear && !loads.follows_state &&
         std::all_of(regions.begin(), regions.end(), [](const Region& region) { return region.has_energy; });
}

bool Model::shares_matrix() const {
  return linear &&
         std::all_of(cases.begin(), cases.end(), [](const LoadCase& own) { return own.feedback.empty(); });
}

bool Model::is_loaded() const {
  return !linear ||
         std::any_of(forcings.begin(), forcings.end(), [](const Form& form) { return !form.empty(); });
}

void Model::require_modes(const Section& section, const std::string& key) {
  const Equation& equation = discretization.equation;
  if (!equation.fields.empty() || !shares_matrix())
    section.error(key, "modes need a linear equation of one field, with the same springs in all load cases. "
                       "Remove the key, or what depends on the state.");
  else if (equation.is_vector &&
           std::any_of(regions.begin(), regions.end(), [](const Region& region) { return !region.density; }))
    section.error(key, "a material has no Density. Give one to every material.");
  needs_modes = true;
}

std::int64_t Model::n_unknowns() const {
  std::int64_t count = discretization.space().layout->n_global() * discretization.components;
  for (const Equation::Field& field : discretization.equation.fields)
    count += fixed_fields.field(field.name).space->layout->n_global();
  return count;
}

int Model::find_case(const std::string& name) const {
  std::vector<std::string> names;
  for (int k = 0; k < n_cases(); ++k) {
    if (cases[k].name == name)
      return k;
    if (!cases[k].name.empty())
      names.push_back(cases[k].name);
  }
  throw InputError("there is no load case '" + name + "'. " +
                   (names.empty() ? "Define cases with 'Load' subsections." : suggest(name, names)));
}

} // namespace katachi
