#include <katachi/deal_ii/simulation.h>
#include <katachi/study/study.h>

#include "../../mesh/deal_ii/copy_mesh.h"
#include "../../mesh/deal_ii/generator.h"
#include "../../mesh/deal_ii/unknowns.h"
#include "../../mesh/distributed/state.h"

#include <deal.II/fe/mapping_fe_field.h>

#include <deque>

namespace katachi {

namespace {

void start_session() {
  static int argc = 0;
  static char** argv = nullptr;
  static const parallel::Session session(argc, argv);
}

/// While it lives, `Mesh/Generator` may name a triangulation.
template <int dim>
struct Offer {
  explicit Offer(const dealii::Triangulation<dim>& triangulation) {
    start_session();
    for (int count = 2; deal_ii::own_generators().count(name) > 0; ++count)
      name = "triangulation " + std::to_string(count);
    deal_ii::own_generators()[name] = [&triangulation](int order) {
      return deal_ii::copy_mesh<dim>({std::shared_ptr<void>(), &triangulation}, order);
    };
  }
  Offer(const Offer&) = delete;
  ~Offer() { deal_ii::own_generators().erase(name); }

  std::string name = "triangulation";
};

template <int dim>
struct Result {
  explicit Result(const Task& task) : figures(task.figures()) {
    add(task.solution()[0], field::position);
    for (const FieldSet& load_case : task.solution())
      add(load_case, field::state);
    mapping.emplace(fields[0].handler, fields[0].values);
  }

  void add(const FieldSet& all, const std::string& name) {
    const FieldSet::Field& field = all.field(name);
    const auto& cells = dynamic_cast<const deal_ii::Cells<dim>&>(*all.mesh().state().grid);
    fields.emplace_back(cells, *field.space, field.components).assign(field.at_cell_nodes);
    fields.back().values.update_ghost_values();
  }

  Figures figures;
  /// The positions, and then the states.
  std::deque<deal_ii::NodalField<dim>> fields;
  std::optional<dealii::MappingFEField<dim, dim, deal_ii::DistributedVector>> mapping;
};

} // namespace

template <int dim>
struct Simulation<dim>::Implementation {
  Implementation(const dealii::Triangulation<dim>& triangulation, const std::string& text)
      : offer(triangulation),
        parameters(Parameters::parse(text, "parameters", {"Mesh/Generator=" + offer.name})),
        name(parameters.problem({"analysis", "shape optimization"})) {
    const ProblemType& type = *std::find_if(problem_types().begin(), problem_types().end(),
                                            [&](const ProblemType& known) { return known.name == name; });
    Schema schema;
    type.declare(schema);
    parameters.bind(schema);
    problem = type.create(parameters);
    parameters.throw_if_errors();
  }

  const Result<dim>& last() const {
    if (!result)
      throw SolverError("The simulation has no result: run() has not been called, or has failed.");
    return *result;
  }

  Offer<dim> offer;
  Parameters parameters;
  std::string name;
  std::unique_ptr<Problem> problem;
  bool has_run = false;
  std::optional<Result<dim>> result;
};

template <int dim>
Simulation<dim>::Simulation(const dealii::Triangulation<dim>& triangulation, const std::string& parameters)
    : implementation(std::make_unique<Implementation>(triangulation, parameters)) {}

template <int dim>
Simulation<dim>::~Simulation() = default;

template <int dim>
Verdict Simulation<dim>::run(const std::filesystem::path& folder) {
  Implementation& self = *implementation;
  if (std::exchange(self.has_run, true))
    throw InputError("A simulation runs once. Make another for a second run.");
  Run results(self.parameters, self.name, folder, false);
  Verdict verdict;
  try {
    verdict = self.problem->run(results);
  } catch (const SolverError& error) {
    verdict = {Status::failed, error.what()};
  }
  results.finish(verdict);
  if (const Task& task = task_of(*self.problem); !task.solution().empty())
    self.result.emplace(task);
  return verdict;
}

template <int dim>
const dealii::DoFHandler<dim>& Simulation<dim>::dof_handler() const {
  return implementation->last().fields[1].handler;
}

template <int dim>
const dealii::Mapping<dim>& Simulation<dim>::mapping() const {
  return *implementation->last().mapping;
}

template <int dim>
const typename Simulation<dim>::VectorType& Simulation<dim>::solution(int load_case) const {
  const auto& fields = implementation->last().fields;
  if (load_case < 0 || load_case + 1 >= static_cast<int>(fields.size()))
    throw InputError("There is no load case " + std::to_string(load_case) + ". They count from 0 to " +
                     std::to_string(fields.size() - 2) + ".");
  return fields[load_case + 1].values;
}

template <int dim>
double Simulation<dim>::figure(const std::string& name) const {
  std::vector<std::string> names;
  for (const auto& [known, value] : implementation->last().figures) {
    if (known == name)
      return value;
    names.push_back(known);
  }
  throw InputError("The result has no figure '" + name + "'. " + suggest(name, names));
}

template class Simulation<2>;
template class Simulation<3>;

} // namespace katachi
