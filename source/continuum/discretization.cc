#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/body.h>
#include <katachi/continuum/discretization.h>

#include <algorithm>

namespace katachi {

namespace {

bool takes(const Equation& equation, const std::string& key) {
  const auto has_key = [&](const Equation::Constant& constant) { return constant.key == key; };
  return std::any_of(equation.constants.begin(), equation.constants.end(), has_key) ||
         std::any_of(equation.directional_constants.begin(), equation.directional_constants.end(), has_key);
}

/// A material of another equation than the default shows that the key was forgotten. That is one mistake,
/// however many keys it spoils.
void require_equation(const Parameters& parameters, int dim) {
  for (const Section& material : parameters.sections("Material"))
    for (const char* key : {"Young modulus", "Young modulus 1", "Viscosity"}) {
      std::vector<std::string> lines;
      for (const Equation& known : equations())
        if (material.has(key) && takes(known, key) && (known.dim == 0 || known.dim == dim))
          lines.push_back(known.name);
      if (lines.empty())
        continue;
      const std::string first = lines[0];
      lines.erase(lines.begin());
      material.error(
          key,
          "no Equation is given, and the default, 'poisson', has no such constant. Add 'set Equation = " +
              first + "' to 'subsection Model'" +
              (lines.empty() ? "." : ", or another of: " + join(lines, ", ") + "."));
      parameters.throw_if_errors();
    }
}

const Equation& read_equation(const Parameters& parameters, int dim) {
  const Section section = parameters.section("Model");
  if (!section.has("Equation"))
    require_equation(parameters, dim);
  const std::string name = section.choice("Equation");
  const Equation& equation = *std::find_if(equations().begin(), equations().end(),
                                           [&](const Equation& known) { return known.name == name; });
  if (equation.dim != 0 && equation.dim != dim) {
    std::vector<std::string> suitable;
    for (const Equation& known : equations())
      if (known.dim == 0 || known.dim == dim)
        suitable.push_back(known.name);
    section.error("Equation",
                  "the mesh is " + std::to_string(dim) + "D. Choose one of: " + join(suitable, ", ") + ".");
    parameters.throw_if_errors();
  }
  return equation;
}

int read_degree(const Section& section, const Mesh& mesh, const Equation& equation) {
  int least = 1;
  for (const Equation::Field& field : equation.fields)
    least = std::max(least, 1 + field.lower_degree);
  if (!section.has("Degree"))
    return std::max(mesh.order, least);
  const int degree = section.integer("Degree", 1, 100), highest = highest_degree(mesh.type);
  if (degree > highest)
    section.error("Degree",
                  "the highest degree on a " + name_of(mesh.type) + " is " + std::to_string(highest) + ".");
  if (degree < least)
    section.error("Degree", "the equation '" + equation.name + "' needs " + std::to_string(least) +
                                " or more, as one of its fields has a lower degree.");
  else if (degree < mesh.order)
    log::notice("Degree 1 on curved cells does not reproduce linear fields; prefer Degree = 2 or Order = 1.");
  return std::min(std::max(degree, least), highest);
}

/// Coordinates beyond the dimension are zero, so that one file can serve 2D and 3D.
Scope with_vector(Scope scope, const std::string& field, int dim, const std::string& prefix,
                  const std::string& suffix) {
  for (int i = 0; i < 3; ++i)
    scope[prefix + "xyz"[i] + suffix] = i < dim ? value_of(field, i) : 0;
  return scope;
}

Scope state_names(const Discretization& discretization) {
  const Equation& equation = discretization.equation;
  Scope scope, constants = {{"Temperature", Expression::symbol("Temperature")}};
  for (int c = 0; c < discretization.components; ++c)
    scope[discretization.component_name(c)] = value_of(field::state, c);
  FieldNames fields = {field::state};
  for (const Equation::Field& field : equation.fields)
    fields.push_back(field.name);
  // With symbols for its constants, the equation shows what is the same in every material.
  for (const Equation::Constant& constant : equation.constants)
    constants[constant.key] = Expression::symbol(constant.key);
  for (const auto& derived : equation.physics(discretization.dim, constants).derived) {
    const Expression& value = derived.second;
    if (!value.constant() && is_affine_in(value, fields) &&
        std::none_of(constants.begin(), constants.end(),
                     [&](const auto& c) { return value.depends_on(c.first); }))
      scope.insert(derived);
  }
  return scope;
}

std::string limits_text(double lower, double upper) {
  if (std::isinf(lower))
    return "finite";
  if (lower == -std::numeric_limits<double>::min())
    return "finite and not negative";
  return std::isinf(upper) ? "finite and above " + to_text(lower)
                           : "above " + to_text(lower) + " and below " + to_text(upper);
}

} // namespace

void Discretization::declare(Schema& schema) {
  std::vector<std::string> names, descriptions;
  for (const Equation& equation : equations()) {
    names.push_back(equation.name);
    descriptions.push_back("`" + equation.name + "`: " + equation.description + ".");
  }
  schema.declare(
      {"Model",
       Subsection::Kind::single,
       "The state equation, and loads on the whole domain that act in every load case.",
       {{"Equation", Key::Kind::choice, "", join(descriptions, " "), names},
        {"Degree", Key::Kind::integer, "",
         "The polynomial degree of the state: 1 or 2 on triangles and tetrahedra, higher too on "
         "quadrilaterals and hexahedra. By default the order of the mesh, and 2 for a fluid's velocity."},
        {"Thickness", Key::Kind::field, "1",
         "In 2D, a factor of the stiffness, of distributed loads and of the responses volume and mass."}}});
}

Discretization::Discretization(const Parameters& parameters, const DistributedMesh& cells,
                               const Scope& variables)
    : mesh(cells), equation(read_equation(parameters, cells.dim())), dim(cells.dim()),
      components(equation.is_vector ? dim : 1),
      degree(read_degree(parameters.section("Model"), cells.coarse(), equation)),
      data_scope(with_vector(with_vector(variables, field::position, dim, "", ""), field::starting_position,
                             dim, "", "0")),
      ring(equation.is_axisymmetric ? 2 * M_PI * value_of(field::position, 0) : 1),
      thickness(ring * parameters.section("Model").expression("Thickness", data_scope)),
      state_scope(state_names(*this)), user_constants(parameters.constants()) {
  const Section section = parameters.section("Model");
  refuse_unless(dim == 2, section, {"Thickness"}, "a 3D body has no thickness");
  refuse_unless(!equation.is_axisymmetric, section, {"Thickness"}, "a body of revolution has no thickness");
  if (!fits_in_memory(double(mesh.n_global_cells()),
                      components * Element::get(mesh.coarse().type, degree).n_nodes, section, "Degree"))
    parameters.throw_if_errors();
}

const Space& Discretization::constant_space() const {
  if (!constants_space) {
    // Linear shape functions sum to 1, so all their nodes share the one unknown.
    const bool is_owner =
        parallel::min(mesh.n_cells() > 0 ? parallel::rank() : parallel::size()) == parallel::rank();
    const Element& element = Element::get(mesh.coarse().type, 1);
    constants_space = {
        &element,
        std::make_shared<NodeLayout>(is_owner ? 1 : 0, std::vector<std::int64_t>(is_owner ? 0 : 1, 0)),
        std::vector<int>(std::size_t(mesh.n_cells()) * element.n_nodes, 0),
        {}};
  }
  return *constants_space;
}

std::string Discretization::component_name(int component) const {
  return equation.is_vector ? std::string{'u', "xyz"[component]} : "u";
}

Scope Discretization::with_normal(Scope scope) const {
  return with_vector(std::move(scope), field::normal, dim, "n", "");
}

Scope Discretization::with_state(Scope scope) const {
  for (const auto& entry : state_scope)
    if (!user_constants.count(entry.first))
      scope.insert(entry);
  return scope;
}

void Discretization::refuse_unless(bool allowed, const Section& section, const std::vector<std::string>& keys,
                                   const std::string& reason) const {
  for (const std::string& key : keys)
    if (!allowed && section.has(key))
      section.error(key, reason + ". Remove the key (the equation is '" + equation.name + "' in " +
                             std::to_string(dim) + "D).");
}

SitesPointer Discretization::sites(std::vector<int> cells, const Expression& density, bool quadratic) const {
  const Mesh& coarse = mesh.coarse();
  const std::vector<FieldSymbol> symbols = field_symbols(density);
  const bool gradients_only =
      std::all_of(symbols.begin(), symbols.end(), [](const auto& s) { return s.slot > 0; });
  int exactness = 2 * std::max(degree, coarse.order);
  if (is_simplex(coarse.type) && coarse.order == 1 && gradients_only) {
    if (degree == 1 || symbols.empty())
      exactness = 1;
    else if (quadratic)
      exactness = 2 * (degree - 1);
  }
  return cell_sites(coarse.type, std::move(cells), exactness);
}

SitesPointer Discretization::sites(const std::vector<CellFace>& faces) const {
  return face_sites(mesh.coarse().type, faces, 2 * std::max(degree, mesh.coarse().order));
}

void DataChecks::require(SitesPointer sites, const Expression& value, const std::string& where, double lower,
                         double upper) {
  if (const std::optional<double> number = value.constant(); number > lower && number < upper)
    return;
  // A value that depends on variables alone is the same in every cell.
  if (field_symbols(value).empty() && !sites->batches.empty()) {
    const Sites::Batch& first = sites->batches[0];
    sites = std::make_shared<Sites>(Sites{sites->kind, {{first.rule, {first.cells[0]}, first.face}}});
  }
  conditions.push_back({std::move(sites), value, where, lower, upper});
}

std::vector<std::string> DataChecks::faults(const FieldSet& fields, bool all) const {
  const int dim = fields.mesh().dim();
  std::vector<std::string> found;
  for (const Condition& condition : conditions) {
    const std::vector<FieldSymbol> symbols = field_symbols(condition.value);
    const auto has_no_values = [&](const FieldSymbol& symbol) {
      return symbol.field != field::normal && fields.field(symbol.field).serial == 0;
    };
    if ((!all && std::isinf(condition.lower)) || std::any_of(symbols.begin(), symbols.end(), has_no_values))
      continue;
    std::vector<Expression> expressions = values_of(field::position, dim);
    expressions.push_back(condition.value);
    std::string fault;
    sample(*condition.sites, expressions, fields, [&](const Sample& site) {
      const double value = site.values[dim];
      if (fault.empty() && !(value > condition.lower && value < condition.upper))
        fault = condition.where + ": the value is " +
                (std::isfinite(value) ? to_text(value, 6) : "not finite") +
                (symbols.empty() ? "" : " at " + point_text(site.values.data(), dim)) +
                ". Change it so that it is " + limits_text(condition.lower, condition.upper) + " everywhere.";
    });
    if (parallel::any(!fault.empty())) {
      const std::vector<std::string> by_rank = parallel::all_gather(fault);
      found.push_back(*std::max_element(by_rank.begin(), by_rank.end()));
    }
  }
  return found;
}

std::string point_text(const double* coordinates, int dim) {
  std::vector<std::string> numbers;
  for (int i = 0; i < dim; ++i)
    numbers.push_back(to_text(coordinates[i], 6));
  return "(" + join(numbers, ", ") + ")";
}

} // namespace katachi
