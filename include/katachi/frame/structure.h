#pragma once

/// A frame that depends on variables: its readings at one design, and their exact derivatives. Nothing here
/// communicates.
///
/// With the residual R(x, u) = 0, a reading r(x, u) changes by r_x dx + r_u du, where R_u du = -R_x dx. That
/// is solved once for each variable (directly) or once for each function (by its adjoint), whichever is
/// fewer.

#include <katachi/frame/gauge.h>
#include <katachi/frame/modes.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace katachi::frame {

class Structure {
public:
  /// `names` are the variables' symbols. A model of second order must have no dynamics.
  Structure(Model model, const std::vector<std::string>& names);
  ~Structure();

  /// Moves to a design. States are computed when first asked for. Any call may throw SolverError.
  void move_to(const Vector& x);
  const Model& model() const;
  const Vector& coefficients() const;

  /// Each gauge's readings at every step, gauge after gauge. Those of one member should follow each other.
  void read(const std::vector<Gauge>& gauges, const Loading& loading, double* values);
  /// How far from its member's first node a gauge reads.
  double distance_of(const Gauge& gauge, const Loading& loading, int step);

  /// Make modes() and buckling() look for at least this many.
  void require_modes(int count);
  void require_buckling_modes(int count);
  const Modes& modes();
  /// The loading of Readings that hold quotients of modes().
  Loading vibrating() const;
  /// May hold fewer. The loading of their quotients is the case to first order.
  const Modes& buckling(int load_case);

  /// One column for each function. `by_adjoints` overrules the choice for static parts.
  DenseMatrix gradients(const std::vector<Readings>& functions, std::optional<bool> by_adjoints = {});
  /// Of the terms under a static loading.
  void add_hessian(const Readings& function, DenseMatrix& hessian);
  /// For vibration to first order: of the quotient's square root, times twice that root. Approximate: the
  /// modes beyond modes() respond statically, and those close to the quotient hardly at all.
  void add_hessian(const Readings::Quotient& quotient, DenseMatrix& hessian);

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi::frame
