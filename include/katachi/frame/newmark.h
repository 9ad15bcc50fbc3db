#pragma once

/// Transient response relative to the ground. Nothing here communicates.
///
/// The displacement is a static part plus a motion z. The static part bears the lasting loads, and the
/// applied ones too unless there is a load factor. With C = a M + b K, the motion obeys
///
///     M z'' + C z' + K z = f(t) = load_factor(t) applied_load() - ground(t) body_load(direction).
///
/// Newmark's average acceleration method (beta = 1/4, gamma = 1/2) is written without accelerations, so that
/// M may be singular. With A = K + (2/h) C + (4/h^2) M and v = z',
///
///     A (z[n+1] - z[n]) = f[n] + f[n+1] - 2 K z[n] + (4/h) M v[n],
///     v[n+1] = (2/h) (z[n+1] - z[n]) - v[n].
///
/// Unknowns without mass start in equilibrium. With R the inverse of their block of K, and zero elsewhere,
/// the given initial values z0 and v0 become z[0] = z0 + R (f[0] - K z0) and v[0] = v0 - R K v0. Where such
/// unknowns bear a varying load, the recurrence makes their velocities ring, so that part of them is reported
/// from differences of their displacements.

#include <katachi/algebra/cholesky.h>
#include <katachi/frame/assembly.h>

#include <functional>

namespace katachi::frame {

/// The load that the static part bears. The model must have dynamics.
Vector permanent_load(const Model& model, const Vector& c, int load_case);

class Newmark {
public:
  /// Called for step = 0 to n_steps, at the time step * time_step, with z and v.
  using Observer = std::function<void(int step, const Vector& motion, const Vector& velocity)>;

  /// The model must have dynamics, and outlive this.
  explicit Newmark(const Model& model, int block_size = 1);

  /// Factorizes A for these coefficients and their matrices, reusing the ordering.
  void prepare(const Vector& c, const SparseMatrix& stiffness, const SparseMatrix& mass);
  /// Without a load factor, all cases have the same motion.
  void integrate(int load_case, const Observer& observer) const;
  /// z, with one column for each step from 0 to n_steps.
  DenseMatrix history(int load_case) const;

  /// At each step from 0 to n_steps; zero where the model has none.
  const Vector& ground_accelerations() const { return ground; }
  const Vector& load_factors() const { return factors; }
  /// The inverse of A times a force.
  Vector solve(const Vector& force) const { return effective.solve(force); }
  /// The relative error that rounding in A makes in the stiffness of a shape, given with K times it.
  double rounding_error(const Vector& shape, const Vector& force) const;
  /// R times a force.
  Vector relax(const Vector& force) const;

private:
  Vector ringing() const;

  const Model& model;
  Vector coefficients, ground, factors, ground_load;
  SparseMatrix stiffness, mass;
  /// A = stiffness_factor K + mass_factor M.
  double stiffness_factor = 1, mass_factor = 0;
  Cholesky effective;
  std::vector<int> massless;
  /// Factorized on first use: most runs start from rest.
  mutable Cholesky massless_block;
  mutable bool massless_block_is_current = false;
};

/// The load factor at each step from 0 to n_steps, or zeros if there is none.
Vector sample_load_factor(const Dynamics& dynamics);
/// The same for the ground's acceleration.
Vector sample_ground(const Dynamics& dynamics);

} // namespace katachi::frame
