#pragma once

/// The shape Hessian of a weighted sum of quantities. With y the state, z the sum's adjoint, A their
/// operator and L the Lagrangian,
///
///     A y' + L_zV V = 0,     A' z' + L_yV V + L_yy y' = 0,     H V = L_VV V + L_Vy y' + L_Vz z'.
///
/// The blocks of L are assembled once, so a product costs two solves with the state's matrix.

#include <katachi/continuum/form_matrix.h>
#include <katachi/shape/derivative.h>

#include <vector>

namespace katachi {

/// A symmetric matrix of low rank, on owned vectors.
class OuterProducts {
public:
  /// Adds factor * (a b' + b a') / 2.
  void add(double factor, const Vector& a, const Vector& b);
  /// Collective: adds the product with `move`.
  void apply(const Vector& move, Vector& result) const;

private:
  std::vector<std::pair<Vector, Vector>> pairs;
};

/// All calls are collective.
class ShapeHessian {
public:
  /// The first and second derivatives of the whole by each quantity's sum.
  struct Weight {
    double slope, curvature;
  };

  /// With `local`, the forms must be localized(), and only L_VV is used.
  ShapeHessian(const ShapeForms& forms, bool local, const Solution& solution,
               const std::vector<ShapeDerivative>& derivatives, const std::vector<Weight>& weights);

  /// The solver must be prepared for the solution.
  Vector apply(const Vector& move, const StateSolver& solver) const;

  /// Terms of the whole's curvature by the sums. Those of the weights are here already.
  OuterProducts outer_products;

private:
  /// The blocks between the two parts of a Pair and V.
  struct Coupling {
    FormMatrix nodal, held;
  };

  struct CaseBlocks {
    int load_case;
    Coupling with_state, with_adjoint;
    FormMatrix state_with_state;
  };

  FormMatrix move_with_move;
  std::vector<CaseBlocks> cases;
};

} // namespace katachi
