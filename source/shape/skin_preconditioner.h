#pragma once

/// An approximate inverse of k S + B. S is the metric among the normal moves of the skin's nodes, which is
/// dense and has only its inverse at hand, and B is the sparse Hessian of stiff terms on the skin. With a
/// diagonal stand-in D for S, and X = k D + B,
///
///     X^-1 (k D S^-1 D + B) X^-1
///
/// is exact where B vanishes and where it dominates. Between those it errs by a quarter of the ratio of D to
/// S. So neither a stiff restriction nor a price on bending slows Newton's inner iteration much.

#include <katachi/algebra/cholesky.h>
#include <katachi/shape/metric.h>

#include "skin.h"
#include "skin_rows.h"

namespace katachi::shape {

/// All calls are collective.
class SkinPreconditioner {
public:
  /// B is the sum of the squares of the rows of `always`, and of those of `limits` that press.
  SkinPreconditioner(const Skin& skin, const Metric& metric, const SkinMatrix& always,
                     const SkinMatrix& limits);

  /// As DesignProblem::precondition.
  Vector apply(const Vector& force, double curvature, const Vector& pressing);

private:
  using Sparse = Eigen::SparseMatrix<double>;

  Vector normal_parts(const Vector& owned) const { return directions * skin.gather(owned).reshaped(); }
  Vector along_normals(const Vector& parts) const;

  const Skin& skin;
  const Metric& metric;
  /// A row for each direction in which a node takes normal forces.
  SkinMatrix directions;
  Vector stand_in;
  Sparse lasting, limit_rows, stiff;
  /// What the factor was made for.
  double factored_curvature = 0;
  Vector factored_pressing;
  Cholesky factor;
};

} // namespace katachi::shape
