#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/locate.h>
#include <katachi/continuum/mode_report.h>
#include <katachi/continuum/state_answer.h>

#include <nlohmann/json.hpp>

namespace katachi {

namespace {

constexpr int shown_digits = 8;

} // namespace

void StateReport::declare(Schema& schema) {
  schema.declare({"Probe",
                  Subsection::Kind::named,
                  "A point at which the state and the recovered gradients or stresses are reported.",
                  {{"Point", Key::Kind::point, "", "Its coordinates, fixed in space."}}});
  schema.declare({"Output",
                  Subsection::Kind::single,
                  "Which optional results are written.",
                  {{"Fields", Key::Kind::boolean, "true", "Whether to write the files for ParaView."}}});
}

StateReport::StateReport(const Parameters& parameters, const Model& state_problem, const Goals* quantities)
    : writes_fields(parameters.section("Output").boolean("Fields")), model(state_problem), goals(quantities) {
  for (const Section& section : parameters.sections("Probe"))
    probes.push_back({section, section.point("Point", model.discretization.dim)});
}

void StateReport::verify(const FieldSet& fields) const {
  ErrorList errors;
  for (const Probe& probe : probes)
    if (!locate(probe.point, fields))
      errors.add(probe.section.where("Point") +
                 ": the point lies outside the mesh. 'katachi mesh FILE' shows its extent.");
  errors.throw_if_any();
}

Figures StateReport::quantities(const Solution& solution, Json& summary) const {
  Figures figures;
  if (!goals)
    return figures;
  const auto add = [&](const std::string& name, const Quantity& quantity, Json& entry) {
    figures.emplace_back(name, quantity.finite_value(solution));
    entry = figures.back().second;
  };
  if (goals->objective)
    add("objective", *goals->objective, summary["objective"]);
  for (const Goals::Named& constraint : goals->constraints)
    add("constraint " + constraint.name, constraint.quantity,
        summary["constraints"][constraint.name]["value"]);
  for (const Goals::Named& observed : goals->observed)
    add("quantity " + observed.name, observed.quantity, summary["quantities"][observed.name]["value"]);
  return figures;
}

Figures StateReport::figures(const Solution& solution) const {
  Json unused;
  Figures figures = quantities(solution, unused);
  for (const auto& figure : mode_figures(model, solution))
    figures.push_back(figure);
  if (probes.empty())
    return figures;
  const NodalValues nodal(model, solution, {});
  for (const Probe& probe : probes)
    if (const SitesPointer site = locate(probe.point, solution[0]))
      for (const auto& [name, value] : nodal.at(*site, 0))
        figures.emplace_back("probe " + probe.section.name() + " " + name, value);
  return figures;
}

void StateReport::publish_boundaries(const FieldSet& fields, Json& summary) const {
  const DistributedMesh& mesh = model.body.mesh();
  const int dim = mesh.dim();
  std::vector<Part> parts;
  for (const PartSection& boundary : model.boundaries)
    parts.push_back(boundary.part);
  for (std::size_t group = 0; group < mesh.coarse().groups.size(); ++group)
    if (const Group& own = mesh.coarse().groups[group]; own.dim == dim - 1)
      parts.push_back({own.label(), static_cast<int>(group), own.dim});

  const Vector& positions = fields.field(field::position).at_cell_nodes;
  for (const Part& part : parts) {
    if (summary["boundaries"].contains(part.name))
      continue;
    std::vector<double> lowest(dim, HUGE_VAL), highest(dim, -HUGE_VAL);
    const std::vector<bool> nodes = nodes_of(mesh, {part}, mesh.coarse().order);
    for (Eigen::Index k = 0; k < positions.size(); ++k)
      if (nodes[k / dim]) {
        lowest[k % dim] = std::min(lowest[k % dim], positions[k]);
        highest[k % dim] = std::max(highest[k % dim], positions[k]);
      }
    parallel::min(lowest.data(), dim);
    parallel::max(highest.data(), dim);
    Json& entry = summary["boundaries"][part.name];
    if (part.dim == dim - 1)
      entry["measure"] = integral_over(model.discretization.sites(faces_of(mesh, {part})), 1, fields);
    entry["min"] = lowest;
    entry["max"] = highest;
  }
}

void StateReport::publish_case(const Solution& solution, int load_case, const NodalValues& nodal,
                               Json& summary, Report& report) const {
  const std::string suffix = model.n_cases() > 1 ? " in load case " + model.cases[load_case].name : "";
  for (const Probe& probe : probes) {
    const std::string& name = probe.section.name();
    const SitesPointer site = locate(probe.point, solution[0]);
    if (!site)
      log::notice("Probe " + name + " lies outside the final shape.");
    for (const auto& [component, value] : site ? nodal.at(*site, load_case) : Figures())
      summary["probes"][name][component] = value;
  }
  const bool is_vector = model.discretization.equation.is_vector;
  for (const Supports::Support& support : model.supports.all()) {
    const double sum = integral_over(support.nodes, support.force, solution[load_case]);
    const std::string component = is_vector ? std::string(1, "xyz"[support.component]) : "flux";
    Json& entry = summary["reactions"][support.part.name][component];
    entry = entry.is_null() ? sum : entry.get<double>() + sum;
  }
  std::vector<std::vector<std::string>> rows;
  for (const auto& [name, range] : nodal.ranges(load_case)) {
    summary["fields"][name] = {{"min", range[0]}, {"max", range[1]}};
    rows.push_back({name, to_text(range[0], shown_digits), to_text(range[1], shown_digits)});
  }
  report.add_heading("Extremes at the nodes" + suffix);
  report.add_table({"Field", "Least", "Greatest"}, rows);
}

void StateReport::publish(const Solution& solution, const NodalValues& nodal, Run& run) const {
  Json& summary = run.summary();
  quantities(solution, summary);
  summary["unknowns"] = model.n_unknowns();
  summary["cells"] = model.body.mesh().n_global_cells();
  summary["volume"] = volume_of(model, solution[0]);
  summary["min_cell_quality"] = model.body.least_quality();
  publish_boundaries(solution[0], summary);
  for (int k = 0; k < model.n_cases(); ++k) {
    Json own;
    publish_case(solution, k, nodal, own, run.report());
    if (k == 0)
      summary.update(own);
    if (!model.cases[k].name.empty())
      summary["cases"][model.cases[k].name] = own;
  }
  add_probes_and_reactions(summary, run.answer());
  publish_modes(model, solution, writes_fields, run);
  if (writes_fields)
    run.write_fields("solution", nodal.paraview_fields());
}

double volume_of(const Model& model, const FieldSet& fields) {
  const Discretization& discretization = model.discretization;
  const std::vector<int> cells = all_cells(discretization.mesh);
  return integral_over(discretization.sites(cells, discretization.thickness), discretization.thickness,
                       fields);
}

std::string size_text(const Model& model) {
  const DistributedMesh& mesh = model.body.mesh();
  return model.discretization.equation.name + " on " + std::to_string(mesh.n_global_cells()) + " " +
         name_of(mesh.coarse().type) + " cells of degree " + std::to_string(model.discretization.degree) +
         ", " + std::to_string(model.n_unknowns()) + " unknowns, " + std::to_string(parallel::size()) +
         (parallel::size() == 1 ? " rank" : " ranks");
}

} // namespace katachi
