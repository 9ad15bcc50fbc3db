#pragma once

#include "deal_ii/module.h"

namespace katachi {

/// deal.II's Chebyshev smoother, preconditioned by the nodes' diagonal blocks. All calls are collective.
///
/// It works on the matrix scaled to a unit diagonal. That lets the estimate of the largest eigenvalue weigh
/// stiff and soft parts alike, and the entries fit single precision, which halves the traffic with the
/// memory.
class Chebyshev {
public:
  /// Keeps references to both.
  Chebyshev(const NodeLayout& layout, const BlockMatrix& rows);
  Chebyshev(const Chebyshev&) = delete;

  /// The correction for this residual.
  Vector smooth(const Vector& residual) const;
  /// The product with the rounded matrix.
  Vector multiply(const Vector& x) const;

private:
  Vector scaled_product(const Vector& x) const;

  const NodeLayout& layout;
  const BlockMatrix& rows;
  BlockMatrix inverse_blocks;
  /// Of the diagonal.
  Vector roots;
  std::vector<float> scaled;
  deal_ii::Operator polynomial;
};

} // namespace katachi
