#include "transient.h"

#include <algorithm>

namespace katachi::frame {

namespace {

/// weights += a b', on the pattern of `weights`.
void add_outer_product(const Vector& a, const Vector& b, SparseMatrix& weights) {
  const int *const starts = weights.outerIndexPtr(), *const rows = weights.innerIndexPtr();
  double* const values = weights.valuePtr();
  for (int column = 0; column < b.size(); ++column)
    for (int k = starts[column]; k < starts[column + 1]; ++k)
      values[k] += a[rows[k]] * b[column];
}

double contract(const Entries& entries, const SparseMatrix& weights) {
  double sum = 0;
  for (const Eigen::Triplet<double>& entry : entries)
    sum += entry.value() * weights.coeff(entry.row(), entry.col());
  return sum;
}

void add_slopes(const Model& model, const Member& member, const Eigen::Matrix<FirstOrder, 12, 12>& matrix,
                Entries& entries) {
  for (int j = 0; j < 12; ++j)
    for (int i = 0, column = unknown_of(model, member, j); i < 12 && column >= 0; ++i)
      if (const int row = unknown_of(model, member, i); row >= 0 && matrix(i, j).slope != 0)
        entries.emplace_back(row, column, matrix(i, j).slope);
}

} // namespace

Transient::Transient(Solver& solved, Dependence& of_design)
    : solver(solved), dependence(of_design), model(solver.model),
      newmark(model, solver.assembler.block_size()), time_step(model.dynamics->time_step) {}

void Transient::prepare() {
  histories.clear();
  known_changes.reset();
  stiffness_factor = 1 + 2 / time_step * solver.c[model.stiffness_damping()];
  mass_factor = 2 / time_step * (2 / time_step + solver.c[model.mass_damping()]);
  newmark.prepare(solver.c, solver.stiffness(), solver.mass());
}

double Transient::load_factor(int step) const {
  return model.dynamics->load_factor ? newmark.load_factors()[step] : 1.0;
}

Transient::History& Transient::history(int load_case) {
  const int key = motion_of(load_case);
  if (!histories.count(key)) {
    History result;
    result.applied = load_of(model, solver.c, {key, 1, 0});
    result.motion.resize(model.n_unknowns, model.dynamics->n_steps + 1);
    result.velocity.resizeLike(result.motion);
    newmark.integrate(key, [&](int step, const Vector& motion, const Vector& velocity) {
      result.motion.col(step) = motion;
      result.velocity.col(step) = velocity;
    });
    histories[key] = std::move(result);
  }
  return histories[key];
}

const SparseMatrix& Transient::applied_slopes(int load_case) {
  std::optional<SparseMatrix>& slopes = history(load_case).applied_slopes;
  const Action action{load_case, model.dynamics->load_factor ? 1.0 : 0.0, 0};
  if (!slopes)
    slopes = dependence.by_variables(dependence.nodal_slopes(action)) -
             dependence.sum_slopes(
                 [&](int index, int k) { return dependence.piece(index, k, action).loads.held; });
  return *slopes;
}

const Transient::Changes& Transient::changes() {
  if (known_changes)
    return *known_changes;
  Changes& result = known_changes.emplace();
  result.stiffness.resize(dependence.design().size());
  result.mass = result.stiffness;
  for (int index = 0; index < static_cast<int>(model.members.size()); ++index)
    for (int k = 0; k < static_cast<int>(dependence.variables_of(index).size()); ++k) {
      const Element<FirstOrder>& element = dependence.piece(index, k).element;
      const Member& member = model.members[index];
      const int variable = dependence.variables_of(index)[k];
      add_slopes(model, member,
                 element.matrix([&](const auto& ends) { return element.elastic_forces(ends); }),
                 result.stiffness[variable]);
      if (has_mass(model, member))
        add_slopes(model, member,
                   element.matrix([&](const auto& ends) { return element.inertia_forces(ends); }),
                   result.mass[variable]);
    }
  const SparseMatrix masses = dependence.by_variables(dependence.mass_slopes([](int, int) { return 1.0; }));
  for (int variable = 0; variable < masses.cols(); ++variable)
    for (SparseMatrix::InnerIterator entry(masses, variable); entry; ++entry)
      result.mass[variable].emplace_back(entry.row(), entry.row(), entry.value());

  const Dynamics& dynamics = *model.dynamics;
  result.ground_load = dependence.sum_slopes([&](int index, int k) {
    return body_loads(dependence.piece(index, k).element, dynamics.direction).held;
  }) - dependence.by_variables(dependence.mass_slopes([&](int, int i) {
    return i < 3 ? dynamics.direction[i] : 0;
  }));
  for (const auto& [name, symbol] : dynamics.variables) {
    Dynamics changed = dynamics;
    changed.load_factor = dynamics.load_factor->derivative(name);
    const SparseMatrix::InnerIterator variable(dependence.slopes(), symbol.entry);
    result.load_factors[static_cast<int>(variable.row())] = sample_load_factor(changed);
  }
  return result;
}

DenseMatrix Transient::tangent(int load_case, int variable) {
  const History& known = history(load_case);
  const DenseMatrix &z = known.motion, &v = known.velocity;
  const Vector &ground = newmark.ground_accelerations(), &factors = newmark.load_factors();
  const double h = time_step;
  // The pattern of whole blocks holds many zeros.
  const SparseMatrix k = solver.stiffness().pruned(0, 0), m = solver.mass().pruned(0, 0);
  const SparseMatrix stiffness_change = sparse_matrix(z.rows(), z.rows(), changes().stiffness[variable]);
  const SparseMatrix mass_change = sparse_matrix(z.rows(), z.rows(), changes().mass[variable]);
  const Vector ground_change = changes().ground_load.col(variable),
               applied_change = applied_slopes(load_case).col(variable);
  const Vector factor_changes =
      changes().load_factors.count(variable) ? changes().load_factors.at(variable) : 0 * factors;
  const auto load_change = [&](int first, int count) {
    return ground.segment(first, count).sum() * ground_change +
           factors.segment(first, count).sum() * applied_change +
           factor_changes.segment(first, count).sum() * known.applied;
  };
  const double stiffness_damping_change = dependence.slopes().coeff(variable, model.stiffness_damping());
  const double mass_damping_change = dependence.slopes().coeff(variable, model.mass_damping());

  DenseMatrix result(z.rows(), z.cols());
  Vector motion = newmark.relax(load_change(0, 1) - stiffness_change * Vector(z.col(0)));
  Vector velocity = -newmark.relax(stiffness_change * Vector(v.col(0)));
  result.col(0) = motion;
  Vector advance, operand, force;
  const auto subtract = [&](const SparseMatrix& matrix) { force.noalias() -= matrix.transpose() * operand; };
  for (int n = 0; n + 1 < z.cols(); ++n) {
    advance = z.col(n + 1) - z.col(n);
    force = load_change(n, 2);
    operand = stiffness_factor * advance + 2 * z.col(n);
    subtract(stiffness_change);
    operand = mass_factor * advance - 4 / h * v.col(n);
    subtract(mass_change);
    operand = 2 * motion + 2 / h * stiffness_damping_change * advance;
    subtract(k);
    operand = 2 / h * mass_damping_change * advance - 4 / h * velocity;
    subtract(m);
    advance = newmark.solve(force);
    motion += advance;
    velocity = 2 / h * advance - velocity;
    result.col(n + 1) = motion;
  }
  return result;
}

Vector Transient::adjoint(int load_case, std::vector<StateSlope> slopes) {
  const History& known = history(load_case);
  const DenseMatrix &z = known.motion, &v = known.velocity;
  const SparseMatrix &stiffness = solver.stiffness(), &mass = solver.mass();
  const Vector &ground = newmark.ground_accelerations(), &factors = newmark.load_factors();
  const double h = time_step;
  const auto is_earlier = [](const StateSlope& a, const StateSlope& b) { return a.step < b.step; };
  if (!std::is_sorted(slopes.begin(), slopes.end(), is_earlier))
    std::stable_sort(slopes.begin(), slopes.end(), is_earlier);

  // The function's derivatives by z[n], v[n], the entries of K and M, the loads, their factor and the
  // damping. Summing over time before turning to the members keeps a step's cost near that of a forward one.
  Vector by_motion = Vector::Zero(z.rows()), by_velocity = by_motion, by_ground = by_motion,
         by_applied = by_motion;
  Vector by_factors = 0 * factors;
  const auto add_loads = [&](const Vector& multiplier, int first, int count) {
    by_ground += ground.segment(first, count).sum() * multiplier;
    if (!model.dynamics->load_factor)
      return;
    by_applied += factors.segment(first, count).sum() * multiplier;
    by_factors.segment(first, count).array() += known.applied.dot(multiplier);
  };
  SparseMatrix by_stiffness = stiffness, by_mass = mass;
  by_stiffness.coeffs() = 0;
  by_mass.coeffs() = 0;
  double by_stiffness_damping = 0, by_mass_damping = 0;
  Vector advance, operand, force;
  for (int n = slopes.empty() ? 0 : slopes.back().step;; --n) {
    for (; !slopes.empty() && slopes.back().step == n; slopes.pop_back())
      by_motion[slopes.back().unknown] += slopes.back().value;
    if (n == 0)
      break;
    operand = by_motion + 2 / h * by_velocity;
    const Vector multiplier = newmark.solve(operand);
    advance = z.col(n) - z.col(n - 1);
    operand = -stiffness_factor * advance - 2 * z.col(n - 1);
    add_outer_product(multiplier, operand, by_stiffness);
    operand = 4 / h * v.col(n - 1) - mass_factor * advance;
    add_outer_product(multiplier, operand, by_mass);
    add_loads(multiplier, n - 1, 2);
    force.noalias() = stiffness * multiplier;
    by_stiffness_damping -= 2 / h * force.dot(advance);
    by_motion -= 2 * force;
    force.noalias() = mass * multiplier;
    by_mass_damping -= 2 / h * force.dot(advance);
    by_velocity = 4 / h * force - by_velocity;
  }
  // Unknowns without mass start in equilibrium, which depends on the design.
  const Vector relaxed = newmark.relax(by_motion);
  add_outer_product(-relaxed, z.col(0), by_stiffness);
  add_outer_product(-newmark.relax(by_velocity), v.col(0), by_stiffness);
  add_loads(relaxed, 0, 1);

  Vector gradient =
      changes().ground_load.transpose() * by_ground + applied_slopes(load_case).transpose() * by_applied;
  gradient += by_stiffness_damping * dependence.slopes().col(model.stiffness_damping());
  gradient += by_mass_damping * dependence.slopes().col(model.mass_damping());
  for (int variable = 0; variable < gradient.size(); ++variable)
    gradient[variable] +=
        contract(changes().stiffness[variable], by_stiffness) + contract(changes().mass[variable], by_mass);
  for (const auto& [variable, slopes_in_time] : changes().load_factors)
    gradient[variable] += by_factors.dot(slopes_in_time);
  return gradient;
}

} // namespace katachi::frame
