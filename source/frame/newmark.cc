#include <katachi/frame/newmark.h>

#include "submatrix.h"

#include <algorithm>

namespace katachi::frame {

Vector sample_load_factor(const Dynamics& dynamics) {
  Vector factors = Vector::Zero(dynamics.n_steps + 1);
  if (!dynamics.load_factor)
    return factors;
  Tape tape({*dynamics.load_factor});
  for (int first = 0; first < factors.size(); first += Tape::lanes) {
    for (int i = 0; i < static_cast<int>(tape.inputs().size()); ++i)
      if (const std::string& name = tape.inputs()[i]; name != "t")
        std::fill_n(tape.input(i), Tape::lanes, dynamics.variables.at(name).value);
      else
        for (int lane = 0; lane < Tape::lanes; ++lane)
          tape.input(i)[lane] = (first + lane) * dynamics.time_step;
    tape.run();
    std::copy_n(tape.output(0), std::min<Eigen::Index>(Tape::lanes, factors.size() - first), &factors[first]);
  }
  return factors;
}

Vector sample_ground(const Dynamics& dynamics) {
  Vector ground = Vector::Zero(dynamics.n_steps + 1);
  for (int step = 0; dynamics.ground_motion && step < ground.size(); ++step)
    ground[step] = dynamics.ground_motion->at(step * dynamics.time_step);
  return ground;
}

Vector permanent_load(const Model& model, const Vector& c, int load_case) {
  return load_of(model, c, {load_case, model.dynamics->load_factor ? 0.0 : 1.0});
}

Newmark::Newmark(const Model& model, int block_size)
    : model(model), ground(sample_ground(*model.dynamics)), factors(sample_load_factor(*model.dynamics)),
      effective(block_size) {}

void Newmark::prepare(const Vector& c, const SparseMatrix& new_stiffness, const SparseMatrix& new_mass) {
  const double h = model.dynamics->time_step;
  stiffness_factor = 1 + 2 / h * c[model.stiffness_damping()];
  mass_factor = 4 / (h * h) + 2 / h * c[model.mass_damping()];
  effective.factorize(stiffness_factor * new_stiffness + mass_factor * new_mass);
  coefficients = c;
  if (!model.dynamics->variables.empty())
    factors = sample_load_factor(*model.dynamics);
  stiffness = new_stiffness;
  mass = new_mass;
  mass.prune([](Eigen::Index, Eigen::Index, double value) { return value != 0; });
  ground_load = -body_load(model, c, model.dynamics->direction);
  massless = unknowns_by_mass(mass, false);
  massless_block_is_current = false;
}

Vector Newmark::relax(const Vector& force) const {
  Vector result = Vector::Zero(force.size());
  const Vector part = force(massless);
  if (part.isZero(0))
    return result;
  if (!massless_block_is_current)
    massless_block.factorize(submatrix(stiffness, massless));
  massless_block_is_current = true;
  result(massless) = massless_block.solve(part);
  return result;
}

double Newmark::rounding_error(const Vector& shape, const Vector& force) const {
  const Vector image = stiffness_factor * force + mass_factor * (mass * shape);
  return std::abs(image.dot(effective.solve(image) - shape)) / (stiffness_factor * shape.dot(force));
}

/// At each step, the error of v as a multiple of R times the applied load.
Vector Newmark::ringing() const {
  const double h = model.dynamics->time_step;
  const int last = model.dynamics->n_steps;
  Vector z = factors, v = Vector::Zero(last + 1);
  for (int n = 0; n < last; ++n) {
    z[n + 1] = (factors[n] + factors[n + 1] + (stiffness_factor - 2) * z[n]) / stiffness_factor;
    v[n + 1] = 2 / h * (z[n + 1] - z[n]) - v[n];
  }
  for (int n = 1; n < last; ++n)
    v[n] -= (z[n + 1] - z[n - 1]) / (2 * h);
  for (const auto& [end, inward] : {std::pair(0, 1), std::pair(last, -1)})
    v[end] -= inward *
              (last == 1 ? z[end + inward] - z[end]
                         : 2 * z[end + inward] - 1.5 * z[end] - 0.5 * z[end + 2 * inward]) /
              h;
  return v;
}

void Newmark::integrate(int load_case, const Observer& observer) const {
  const Dynamics& dynamics = *model.dynamics;
  const double h = dynamics.time_step;
  const Vector applied = load_of(model, coefficients, {load_case, 1, 0});
  Vector z = model.to_vector(dynamics.initial_displacements);
  Vector v = model.to_vector(dynamics.initial_velocities);
  z += relax(factors[0] * applied + ground[0] * ground_load - stiffness * z);
  v -= relax(stiffness * v);
  const Vector yielding = dynamics.load_factor ? relax(applied) : Vector();
  const Vector errors = yielding.isZero(0) ? Vector() : ringing();
  const auto observe = [&](int step) {
    errors.size() == 0 ? observer(step, z, v) : observer(step, z, v - errors[step] * yielding);
  };
  observe(0);

  // K z = (A z - mass_factor M z) / stiffness_factor, which leaves one product and one solve a step.
  const double share = 2 / stiffness_factor;
  Vector work(z.size()), force(z.size());
  for (int step = 1; step <= dynamics.n_steps; ++step) {
    work = share * mass_factor * z + 4 / h * v;
    force = (factors[step - 1] + factors[step]) * applied + (ground[step - 1] + ground[step]) * ground_load;
    // The transpose of the symmetric matrix is the faster to multiply by: it gathers and does not scatter.
    force.noalias() += mass.transpose() * work;
    work = effective.solve(force) - share * z;
    z += work;
    v = 2 / h * work - v;
    observe(step);
  }
}

DenseMatrix Newmark::history(int load_case) const {
  DenseMatrix motions(model.n_unknowns, model.dynamics->n_steps + 1);
  integrate(load_case, [&](int step, const Vector& motion, const Vector&) { motions.col(step) = motion; });
  return motions;
}

} // namespace katachi::frame
