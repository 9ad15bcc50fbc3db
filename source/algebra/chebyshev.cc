#include "chebyshev.h"

#include "block_product.h"
#include "row_operations.h"

namespace katachi {

Chebyshev::Chebyshev(const NodeLayout& nodes, const BlockMatrix& matrix)
    : layout(nodes), rows(matrix), inverse_blocks(inverse_diagonal(matrix)),
      roots(diagonal_of(matrix).cwiseSqrt()), scaled(rows.values.size()) {
  const Sparsity& pattern = *rows.sparsity;
  const int size = rows.block_rows;
  const Vector factors = layout.with_ghosts(roots, size).cwiseInverse();
  std::size_t k = 0;
  for (int node = 0; node < pattern.n_rows; ++node)
    for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry)
      for (int r = 0; r < size; ++r)
        for (int c = 0; c < size; ++c, ++k)
          scaled[k] =
              float(factors[node * size + r] * rows.values[k] * factors[pattern.columns[entry] * size + c]);
  const auto scaling = [this](const Vector& residual) {
    Vector result = Vector::Zero(residual.size());
    inverse_blocks.multiply_add(roots.cwiseProduct(residual), result);
    return Vector(roots.cwiseProduct(result));
  };
  polynomial = deal_ii::solvers().chebyshev([this](const Vector& x) { return scaled_product(x); }, scaling,
                                            static_cast<int>(roots.size()));
}

Vector Chebyshev::scaled_product(const Vector& x) const {
  Vector product = Vector::Zero(x.size());
  add_product<false>(rows, scaled, layout.with_ghosts(x, rows.block_columns), product);
  return product;
}

Vector Chebyshev::multiply(const Vector& x) const {
  return roots.cwiseProduct(scaled_product(roots.cwiseProduct(x)));
}

Vector Chebyshev::smooth(const Vector& residual) const {
  return polynomial(residual.cwiseQuotient(roots)).cwiseQuotient(roots);
}

} // namespace katachi
