#pragma once

/// The k-th eigenvalue has a kink where it meets another. With e_k the sum of all products of k of the
/// numbers lambda_i^-p,
///
///     (e_k / e_(k-1))^(-1/p)
///
/// is smooth and symmetric in all eigenvalues, and so smooth in the shape. It differs from the k-th by the
/// p-th power of its neighbours' ratios to it, and by at most a factor n^(1/p) where n coincide.

#include <katachi/base/vector.h>

namespace katachi::shape {

struct SmoothEigenvalue {
  /// Of ascending eigenvalues, of which the first `n_usable` count. `index` counts from 0.
  SmoothEigenvalue(const Vector& eigenvalues, int n_usable, int index, double exponent);

  /// The ratio beyond which a neighbour changes nothing but rounding.
  static double reach(double exponent);

  double value;
  /// By all the eigenvalues.
  Vector slopes;
  DenseMatrix curvatures;
};

} // namespace katachi::shape
