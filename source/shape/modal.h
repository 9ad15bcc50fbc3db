#pragma once

/// The shape derivatives of a symmetric function F of a model's eigenvalues. With modes x of unit mass, and
/// c_ij = x_j (K' - lambda_i M') x_i along a move, a simple eigenvalue has lambda_i' = c_ii and
///
///     lambda_i'' = x_i (K'' - lambda_i M'') x_i - 2 c_ii x_i M' x_i + 2 sum over j of c_ij^2 / (lambda_i -
///     lambda_j).
///
/// In F, the terms of two modes that meet join to a divided difference of F's slopes, which stays finite. The
/// sum over the modes that were not computed is one solve. All calls are collective.

#include <katachi/continuum/spectrum.h>
#include <katachi/shape/hessian.h>

namespace katachi::shape {

class ModalDerivatives {
public:
  explicit ModalDerivatives(const Model& model);

  Vector gradient(const Spectrum& spectrum, const Vector& slopes) const;
  /// From F's first and second derivatives by the eigenvalues.
  void prepare_hessian(std::shared_ptr<const Spectrum> spectrum, const Vector& slopes,
                       const DenseMatrix& curvatures);
  /// Adds the product; solves may leave this relative residual.
  void apply(const Vector& move, double residual, Vector& result) const;
  /// Frees the Hessian.
  void forget() { hessian.reset(); }

private:
  /// A mode on which F depends.
  struct Active {
    int mode;
    double slope;
    /// From a move to (K' - lambda M') x.
    FormMatrix coupling;
  };

  struct Hessian {
    std::shared_ptr<const Spectrum> spectrum;
    FormMatrix move_with_move;
    std::vector<Active> active = {};
    OuterProducts products = {};
  };

  void add_pairs(const Active& own, const Vector& slopes, const DenseMatrix& curvatures);

  const Form pencil, mass;
  std::optional<Hessian> hessian;
};

} // namespace katachi::shape
