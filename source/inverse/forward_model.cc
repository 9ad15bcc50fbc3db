#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/locate.h>
#include <katachi/inverse/forward_model.h>
#include <katachi/mesh/boundary_margin.h>

#include <algorithm>
#include <tuple>

namespace katachi {

namespace {

/// Right-hand sides that are solved together, which bounds the memory.
constexpr std::size_t batch_size = 32;

/// Whether an expression is a combination of the state's values and gradients with constant weights.
bool is_linear_in_state(const Expression& expression) {
  const std::set<std::string> symbols = expression.symbols();
  return !symbols.empty() && field_symbols(expression, field::state).size() == symbols.size() &&
         std::all_of(symbols.begin(), symbols.end(),
                     [&](const std::string& name) { return expression.derivative(name).constant(); });
}

} // namespace

Scope measurable(const Model& model) {
  const Discretization& discretization = model.discretization;
  Scope scope, constants;
  for (int c = 0; c < discretization.components; ++c)
    scope[discretization.component_name(c)] = value_of(field::state, c);
  // With symbols for its constants, the equation shows what is the same in every material.
  for (const Equation::Constant& constant : discretization.equation.constants)
    constants[constant.key] = Expression::symbol(constant.key);
  for (const auto& [name, value] : discretization.equation.physics(discretization.dim, constants).derived)
    if (is_linear_in_state(value))
      scope[name] = value;
  return scope;
}

ForwardModel::ForwardModel(const Model& state_problem, std::vector<std::string> variables,
                           const std::vector<Gauge>& gauges, Differentiation differentiation,
                           const std::set<std::string>& fixed)
    : model(state_problem), names(std::move(variables)), bare_fields(model.fields()),
      n_readings(Eigen::Index(gauges.size())), readings_by_case(model.n_cases()) {
  place(gauges);
  for (int k = 0; k < model.n_cases(); ++k)
    for (int i = 0; i < static_cast<int>(names.size()) && !readings_by_case[k].empty(); ++i) {
      if (fixed.count(names[i]))
        continue;
      Form form = model.residual(k).transformed(
          [&](const Expression& density, Sites::Kind) { return density.derivative(names[i]); });
      if (form.depends_on(field::adjoint) || form.depends_on(field::adjoint_reaction))
        sensitivities.push_back({i, k, std::move(form)});
    }
  by_adjoints = differentiation == Differentiation::automatic ? weights.size() < sensitivities.size()
                                                              : differentiation == Differentiation::adjoint;
  constexpr int typical_trials = 8;
  const int n_derivatives = static_cast<int>(by_adjoints ? weights.size() : sensitivities.size());
  solver.emplace(model, Workload{typical_trials, model.n_cases() + n_derivatives});
}

void ForwardModel::place(const std::vector<Gauge>& gauges) {
  const Timer timer("placing gauges");
  const Scope components = measurable(model);
  ErrorList errors;
  std::map<Point, SitesPointer> sites;
  std::optional<BoundaryMargin> margin;
  std::map<std::tuple<std::string, Point, std::optional<Point>>, int> known;
  for (int row = 0; row < n_readings; ++row) {
    const Gauge& gauge = gauges[row];
    Form reading;
    const auto add = [&](const Point& point, double sign, const std::string& kind) {
      const auto [site, is_new] = sites.try_emplace(point);
      if (is_new)
        site->second = locate(point, bare_fields, [&] {
          // The mesh as given is judged, since refining a polygon makes it flat between its corners.
          if (!margin)
            margin.emplace(model.body.mesh().coarse());
          return margin->holds(point);
        });
      if (site->second)
        reading.add(site->second, sign * components.at(gauge.component));
      else
        errors.add(
            gauge.where + ": the " + kind + " " + point_text(point.data(), model.discretization.dim) +
            " lies outside the mesh. Correct it or remove the row; 'katachi mesh FILE' shows the extent.");
    };
    add(gauge.point, 1, "point");
    if (gauge.reference)
      add(*gauge.reference, -1, "reference point");
    const auto [entry, is_new] =
        known.try_emplace({gauge.component, gauge.point, gauge.reference}, weights.size());
    readings_by_case.at(gauge.load_case).push_back({row, entry->second});
    if (!is_new)
      continue;
    const Vector dense = reading.derivative(field::state, bare_fields);
    Weights& sparse = weights.emplace_back();
    for (Eigen::Index k = 0; k < dense.size(); ++k)
      if (dense[k] != 0)
        sparse.emplace_back(k, dense[k]);
  }
  errors.throw_if_any();
}

FieldSet ForwardModel::fields_at(const Vector& x) const {
  FieldSet fields = bare_fields;
  for (std::size_t i = 0; i < names.size(); ++i)
    fields.set_scalar(names[i], x[Eigen::Index(i)]);
  return fields;
}

void ForwardModel::read(int load_case, const Vector& state, Eigen::Ref<Vector> readings) const {
  for (const Reading& reading : readings_by_case[load_case])
    for (const auto& [index, weight] : weights[reading.weights])
      readings[reading.row] += weight * state[index];
}

Vector ForwardModel::predict(const Vector& x) {
  latest = solver->solve_states(fields_at(x));
  Vector readings = Vector::Zero(n_readings);
  for (int k = 0; k < model.n_cases(); ++k)
    read(k, latest[k].owned(field::state), readings);
  parallel::sum(readings.data(), readings.size());
  return readings;
}

StateSolver::Pair ForwardModel::right_hand_side(const Sensitivity& sensitivity) const {
  StateSolver::Pair b = StateSolver::by_adjoint(sensitivity.form, latest[sensitivity.load_case]);
  if (parallel::any(!b.nodal.allFinite() || !b.held.allFinite()))
    throw SolverError("A formula has no finite derivative by " + names[sensitivity.variable] +
                      " at its present "
                      "value. Change the variable's Start or its bounds.");
  return b;
}

DenseMatrix ForwardModel::direct_jacobian() const {
  DenseMatrix result = DenseMatrix::Zero(n_readings, Eigen::Index(names.size()));
  for (std::size_t first = 0; first < sensitivities.size(); first += batch_size) {
    std::vector<StateSolver::Pair> batch;
    for (std::size_t k = first; k < std::min(first + batch_size, sensitivities.size()); ++k)
      batch.push_back(right_hand_side(sensitivities[k]));
    const Sensitivity* sensitivity = &sensitivities[first];
    for (const StateSolver::Pair& tangent : solver->solve(batch, false)) {
      read(sensitivity->load_case, tangent.nodal, result.col(sensitivity->variable));
      ++sensitivity;
    }
  }
  parallel::sum(result.data(), result.size());
  return result;
}

DenseMatrix ForwardModel::adjoint_jacobian() const {
  const Discretization& discretization = model.discretization;
  const Vector zero =
      Vector::Zero(Eigen::Index(discretization.space().layout->n_owned()) * discretization.components);
  std::vector<StateSolver::Pair> adjoints;
  while (adjoints.size() < weights.size()) {
    std::vector<StateSolver::Pair> batch(std::min(batch_size, weights.size() - adjoints.size()),
                                         {zero, zero});
    for (std::size_t k = 0; k < batch.size(); ++k)
      for (const auto& [index, weight] : weights[adjoints.size() + k])
        batch[k].nodal[index] = weight;
    for (StateSolver::Pair& adjoint : solver->solve(batch))
      adjoints.push_back(std::move(adjoint));
  }
  DenseMatrix result = DenseMatrix::Zero(n_readings, Eigen::Index(names.size()));
  for (const Sensitivity& sensitivity : sensitivities) {
    const StateSolver::Pair b = right_hand_side(sensitivity);
    for (const Reading& reading : readings_by_case[sensitivity.load_case])
      result(reading.row, sensitivity.variable) =
          adjoints[reading.weights].nodal.dot(b.nodal) + adjoints[reading.weights].held.dot(b.held);
  }
  parallel::sum(result.data(), result.size());
  return result;
}

} // namespace katachi
