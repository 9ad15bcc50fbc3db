// Problem = frame analysis.

#include <katachi/base/timer.h>
#include <katachi/output/problem.h>

#include "analysis.h"
#include "reading.h"

#include <algorithm>

namespace katachi::frame {

namespace {

constexpr int modes_with_dynamics = 6;

void declare(Schema& schema) {
  using Kind = Key::Kind;
  declare_model(schema);
  schema.declare({"Frame",
                  Subsection::Kind::single,
                  "",
                  {{"Modes", Kind::integer, "",
                    "How many of the lowest natural frequencies and modes to compute. By default six with "
                    "Dynamics, and none without."},
                   {"Buckling modes", Kind::integer, "0",
                    "How many of the least buckling factors to compute for each case."}}});
  schema.declare(
      {"Dynamics",
       Subsection::Kind::single,
       "",
       {{"Watch", Kind::text, "",
         "The ids of the nodes whose histories are written, separated by commas. By default the node "
         "that the cause of the motion would move most if it were static."},
        {"Snapshots", Kind::integer, "0",
         "Writes the whole frame for ParaView at the start and at this many evenly spaced times."}}});
  schema.declare(
      {"Equilibrium",
       Subsection::Kind::single,
       "How the static load cases are solved.",
       {{"Method", Kind::choice, "",
         "Sparse Cholesky on one rank, or minimization of the total potential energy on all ranks.",
         method_names},
        {"Step", Kind::choice, "",
         "The step of an iterative method: by golden section, by Armijo's backtracking, the inverse of "
         "Gershgorin's bound on the eigenvalues, or the exact minimum along the line.",
         step_names},
        {"Tolerance", Kind::number, "1e-8",
         "An iterative method stops at this norm of K u - p over that of p."},
        {"Maximum iterations", Kind::integer, "1000000", "For each load case."},
        {"Diagonal scaling", Kind::boolean, "false",
         "Divides each component of the gradient by its own stiffness, which usually saves iterations and "
         "makes them independent of the units."}}});
}

int position(const std::vector<std::string>& names, const std::string& name) {
  return static_cast<int>(std::find(names.begin(), names.end(), name) - names.begin());
}

class FrameAnalysis : public Problem {
public:
  explicit FrameAnalysis(const Parameters& parameters) {
    const Timer timer("reading the frame");
    parallel::together([&] {
      read_options(parameters);
      model = read_model(parameters, {}, options.demands.modes > 0);
      c = CoefficientEvaluator(model)();
      if (const std::string fault = coefficient_fault(model, c); !fault.empty())
        parameters.error(fault);
      check_against_model(parameters);
      parameters.throw_if_errors();
    });
  }

  Verdict run(Run& run) override { return analyse(std::move(model), c, options, run); }

private:
  void read_options(const Parameters& parameters) {
    const Section input = parameters.section("Equilibrium"), frame = parameters.section("Frame");
    const Section dynamics = parameters.section("Dynamics");
    EnergyOptions iteration;
    iteration.step = static_cast<EnergyOptions::Step>(position(step_names, input.choice("Step")));
    iteration.tolerance = input.positive_number("Tolerance");
    iteration.maximum_iterations = input.integer("Maximum iterations", 0, 2000000000);
    options.diagonal_scaling = input.boolean("Diagonal scaling");
    if (const int method = position(method_names, input.choice("Method")); method > 0) {
      iteration.method = static_cast<EnergyOptions::Method>(method - 1);
      options.iteration = iteration;
    }
    options.demands.modes = frame.has("Modes")  ? frame.integer("Modes", 0, 1000)
                            : dynamics.exists() ? modes_with_dynamics
                                                : 0;
    options.needs_modes = frame.has("Modes");
    options.demands.buckling_modes = frame.integer("Buckling modes", 0, 100);
    options.demands.motion = dynamics.exists();
    options.transient.snapshots = dynamics.integer("Snapshots", 0, 10000);
  }

  void check_against_model(const Parameters& parameters) {
    const Section dynamics = parameters.section("Dynamics");
    if (dynamics.has("Watch")) {
      const NodeIndex nodes = index_nodes(model);
      for (const std::string& id : dynamics.names("Watch"))
        if (const auto node = nodes.find(id); node != nodes.end())
          options.transient.watched.push_back(node->second);
        else
          dynamics.error("Watch", "unknown node '" + id + "'. Use ids of nodes, separated by commas.");
    }
    // These are held in memory until the last step.
    const double watched =
        static_cast<double>(std::max<std::size_t>(1, options.transient.watched.size()) * model.dim);
    options.demands.most_steps = static_cast<int>(std::min<double>(most_time_steps, 5e6 / watched));
    if (model.dynamics && model.dynamics->n_steps > options.demands.most_steps)
      dynamics.error("Watch",
                     "these histories pass the limit of five million displacements. Watch fewer nodes.");
    if (1.0 * options.transient.snapshots * model.nodes.size() * model.cases.size() > 2e7)
      dynamics.error("Snapshots", "these pass the limit of twenty million nodes in all. Ask for fewer.");
    if (model.second_order && options.iteration)
      parameters.section("Frame").error("Second order", "this needs Equilibrium/Method = direct.");
    for (int k = 0; options.demands.buckling_modes > 0 && k < static_cast<int>(model.cases.size()); ++k)
      options.demands.buckling_cases.push_back(k);
    if (options.demands.modes > 0 && !has_mass(model))
      parameters.section("Frame").error(
          "Modes", "the frame has no mass. Give a section a Density, or the nodes a column 'mass'.");
  }

  Model model;
  Vector c;
  AnalysisOptions options;
};

const bool registered = register_problem(
    {"frame analysis",
     "Equilibrium, buckling, natural vibration and response in time of beams, truss bars and springs.",
     declare, [](const Parameters& parameters) { return std::make_unique<FrameAnalysis>(parameters); }});

} // namespace

} // namespace katachi::frame
