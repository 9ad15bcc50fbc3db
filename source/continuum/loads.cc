#include <katachi/base/parallel.h>
#include <katachi/continuum/loads.h>

#include "total_loads.h"

#include <algorithm>
#include <utility>

namespace katachi {

namespace {

std::vector<Key> domain_keys() {
  return {{"Source", Key::Kind::field, "", "The right-hand side of a scalar equation."},
          {"Body force", Key::Kind::field, "", "Force per volume, with a component for each dimension."},
          {"Gravity", Key::Kind::point, "", "An acceleration that loads each material by its `Density`."}};
}

std::vector<Key> boundary_keys() {
  std::vector<Key> keys = {
      {"Flux", Key::Kind::field, "",
       "Neumann data of a scalar equation: k du/dn along the outward normal, which is the inflow. On a group "
       "of points, a source at each."},
      {"Traction", Key::Kind::field, "", "Force per area of the present shape."},
      {"Pressure", Key::Kind::field, "", "Positive pushes in. It follows the normal of a moving boundary."},
      {"Force", Key::Kind::field, "", "A force at each point of a group of points."}};
  for (const Key& key : total_load_keys())
    keys.push_back(key);
  return keys;
}

/// Each load of a scalar equation, and those of a vector equation that are like it.
const std::vector<std::pair<std::string, std::vector<std::string>>> counterparts = {
    {"Source", {"Body force", "Gravity"}},
    {"Flux", {"Traction", "Pressure", "Force"}},
    {"Total flux", {"Total force", "Total moment", "Bearing force"}}};

/// Reads the load keys of one subsection into a case.
class LoadReader {
public:
  LoadReader(const Section& keys, const Discretization& setting, DataChecks& data_checks, Loads& all,
             LoadCase& own)
      : section(keys), discretization(setting), checks(data_checks), loads(all), load_case(own),
        is_vector(setting.equation.is_vector), test(values_of(field::adjoint, setting.components)),
        scope(setting.with_state(setting.data_scope)) {
    for (const auto& [scalar_key, vector_keys] : counterparts)
      discretization.refuse_unless(false, section, is_vector ? std::vector{scalar_key} : vector_keys,
                                   "this load belongs to another Model/Equation, and this one takes '" +
                                       (is_vector ? vector_keys[0] : scalar_key) + "'");
  }

  void read_domain_loads(const std::vector<int>& cells, const std::vector<Region>& regions) {
    const std::string key = is_vector ? "Body force" : "Source";
    const auto sites_in = [&](const std::vector<int>& own) { return discretization.sites(own, test[0]); };
    if (section.has(key))
      add(key, sites_in(cells), read(key, scope), discretization.thickness);
    if (!is_vector || !section.has("Gravity"))
      return;
    const Point gravity = section.point("Gravity", discretization.dim);
    for (const Region& region : regions)
      if (region.density)
        add("Gravity", sites_in(region.among(cells)), {gravity.begin(), gravity.begin() + discretization.dim},
            *region.density * discretization.thickness);
      else
        section.error("Gravity", "a material has no Density. Give one to every material.");
  }

  /// The groups of points that go by these parts' names, as a node set has, where there are any.
  std::vector<Part> as_points(std::vector<Part> parts) const {
    const std::vector<Group>& groups = discretization.mesh.coarse().groups;
    for (Part& part : parts)
      for (int g = 0; part.dim > 0 && g < static_cast<int>(groups.size()); ++g)
        if (groups[g].dim == 0 && groups[g].name == part.name)
          part = {part.name, g, 0};
    return parts;
  }

  void read_boundary_loads(const std::vector<Part>& parts) {
    const auto all_have = [](const std::vector<Part>& some, int dim) {
      return std::all_of(some.begin(), some.end(), [&](const Part& part) { return part.dim == dim; });
    };
    const std::vector<Part> points = as_points(parts);
    const bool on_faces = all_have(parts, discretization.dim - 1), on_points = all_have(points, 0);
    for (const Key& key : boundary_keys()) {
      if (!section.has(key.name) || is_vector == (key.name == "Flux" || key.name == "Total flux"))
        continue;
      if (on_faces && key.name != "Force")
        read_face_load(key.name, faces_of(discretization.mesh, parts));
      else if (on_points && (key.name == "Force" || key.name == "Flux"))
        add(key.name,
            node_sites(discretization.space(), nodes_of(discretization.mesh, points, discretization.degree)),
            read(key.name, scope), 1);
      else if (on_faces)
        section.error(key.name, "this is a force at each of a group of points, and the group has faces. For "
                                "their whole force write 'set Total force = " +
                                    std::string(discretization.dim == 2 ? "Fx, Fy" : "Fx, Fy, Fz") +
                                    "', or give a 'Traction' for each unit of area.");
      else
        section.error(key.name,
                      "this load does not suit the group's dimension. Faces take Traction, Pressure, "
                      "Flux or a total load, points take Force or Flux, and edges in 3D take no load.");
    }
  }

private:
  void read_face_load(const std::string& key, const std::vector<CellFace>& faces) {
    const Scope on_face = discretization.with_normal(scope);
    const SitesPointer sites = discretization.sites(faces);
    std::vector<Expression> load;
    if (key == "Traction" || key == "Flux")
      load = read(key, on_face);
    else if (key == "Pressure")
      for (const Expression& normal : values_of(field::normal, discretization.dim))
        load.push_back(-section.expression(key, on_face) * normal);
    else
      load = add_total(key, sites);
    if (!field_symbols(dot(load, test), field::normal).empty() &&
        parallel::any(!interior_faces(discretization.mesh, faces).empty()))
      section.error(key,
                    "the group has faces between cells, which have no outward normal. Give the load by its "
                    "components instead.");
    if (key == "Traction" || key == "Flux" || key == "Pressure")
      add(key, sites, load, discretization.thickness);
  }

  /// Returns the traction.
  std::vector<Expression> add_total(const std::string& key, const SitesPointer& sites) {
    const std::string amplitudes = "amplitudes " + std::to_string(loads.totals.size());
    const TotalLoad load = read_total_load(section, key, sites, amplitudes, discretization);
    const int count = static_cast<int>(load.targets.size());
    const std::vector<Expression> multipliers = values_of(test_of(amplitudes), count);
    const Expression work = discretization.thickness * dot(load.traction, test);
    loads.totals.push_back({amplitudes, count});
    loads.feedback.add(sites, discretization.thickness * dot(load.resultants, multipliers) - work);
    load_case.forcing.add(node_sites(discretization.constant_space(), {true}),
                          -dot(load.targets, multipliers));
    load_case.work.add(sites, work);
    return load.traction;
  }

  std::vector<Expression> read(const std::string& key, const Scope& names) const {
    return section.field(key, discretization.components, names);
  }

  void add(const std::string& key, const SitesPointer& sites, const std::vector<Expression>& load,
           const Expression& factor) {
    for (const Expression& component : load)
      checks.require(sites, component, section.where(key));
    FieldNames unknowns = {field::state};
    for (const Equation::Field& field : discretization.equation.fields)
      unknowns.push_back(field.name);
    const Expression work = factor * dot(load, test);
    Expression given = work;
    for (const std::string& name : unknowns)
      given = with_field(given, name, "");
    if (given.id() == work.id()) {
      if (sites->kind != Sites::Kind::points) {
        loads.spread.push_back({section.where(key), key, sites, {}});
        for (const Expression& component : load)
          loads.spread.back().density.push_back(factor * component);
      }
    } else {
      const bool is_linear = is_affine_in(work, unknowns);
      if (!is_linear) {
        given = 0;
        load_case.work.add(sites, work);
      }
      loads.follows_state = true;
      load_case.feedback.add(sites, given - work);
    }
    load_case.work.add(sites, given);
    load_case.forcing.add(sites, -given);
  }

  const Section& section;
  const Discretization& discretization;
  DataChecks& checks;
  Loads& loads;
  LoadCase& load_case;
  const bool is_vector;
  const std::vector<Expression> test;
  const Scope scope;
};

bool has_any(const Section& section, const std::vector<Key>& keys) {
  return std::any_of(keys.begin(), keys.end(), [&](const Key& key) { return section.has(key.name); });
}

} // namespace

void declare_loads(Schema& schema) {
  schema.declare({"Model", Subsection::Kind::single, "", domain_keys()});
  schema.declare({"Boundary", Subsection::Kind::named, "", boundary_keys()});
  std::vector<Key> keys = {
      {"Case", Key::Kind::text, "",
       "The load case; by default the subsection's name. Loads of one case add up."},
      {"Boundaries", Key::Kind::text, "", "The groups on which the loads on faces or points act."},
      {"Domains", Key::Kind::text, "all", "The groups in which Source, Body force or Gravity acts."}};
  for (const std::vector<Key>& loads : {domain_keys(), boundary_keys()})
    keys.insert(keys.end(), loads.begin(), loads.end());
  schema.declare({"Load", Subsection::Kind::named,
                  "Loads of one load case. All cases share the supports and, unless their own loads depend "
                  "on the state, one factorization.",
                  keys});
}

Loads::Loads(const Parameters& parameters, const std::vector<PartSection>& boundaries,
             const Discretization& discretization, const std::vector<Region>& regions, DataChecks& checks) {
  const DistributedMesh& mesh = discretization.mesh;
  const int dim = mesh.dim();
  LoadCase common;
  const Section model = parameters.section("Model");
  LoadReader(model, discretization, checks, *this, common).read_domain_loads(all_cells(mesh), regions);
  for (const PartSection& boundary : boundaries)
    LoadReader(boundary.section, discretization, checks, *this, common).read_boundary_loads({boundary.part});
  feedback.add(std::exchange(common.feedback, {}));

  for (const Section& section : parameters.sections("Load")) {
    common.name = section.has("Case") ? section.text("Case") : section.name();
    auto own = std::find_if(cases.begin(), cases.end(),
                            [&](const LoadCase& known) { return known.name == common.name; });
    if (own == cases.end())
      own = cases.insert(own, common);
    if (has_any(section, boundary_keys()) != section.has("Boundaries"))
      section.error(
          "", "give 'Boundaries' together with one of Flux, Traction, Pressure and Force, or a total load.");
    LoadReader reader(section, discretization, checks, *this, *own);
    reader.read_domain_loads(cells_of(mesh, listed_parts(section, "Domains", mesh, dim, dim)), regions);
    if (section.has("Boundaries"))
      reader.read_boundary_loads(listed_parts(section, "Boundaries", mesh, 0, dim - 1));
  }
  if (cases.empty())
    cases.push_back(common);
  if (cases.size() == 1)
    feedback.add(std::exchange(cases[0].feedback, {}));
}

} // namespace katachi
