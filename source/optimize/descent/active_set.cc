#include <katachi/optimize/active_set.h>

#include <Eigen/Cholesky>

#include <algorithm>

namespace katachi {

namespace {

/// Added to the unit diagonal of the scaled Gram matrix, so that dependent constraints can be factorized.
constexpr double regularization = 1e-12;

/// The minimum over the entries in `active`, with the others zero.
Vector solve_on(const DenseMatrix& gram, const Vector& linear, const std::vector<int>& active) {
  const Eigen::Map<const Eigen::ArrayXi> indices(active.data(), Eigen::Index(active.size()));
  const DenseMatrix part = gram(indices, indices);
  const Vector right = linear(indices);
  const Eigen::LLT<DenseMatrix> factor(part +
                                       regularization * DenseMatrix::Identity(part.rows(), part.cols()));
  Vector solution = factor.solve(right);
  // One refinement removes the regularization's bias wherever the matrix is regular.
  solution += factor.solve(Vector(right - part * solution));
  Vector x = Vector::Zero(linear.size());
  x(indices) = solution;
  return x;
}

/// Moves x towards the minimum on `active`, dropping each entry that would turn negative on the way.
void descend(const DenseMatrix& gram, const Vector& linear, const std::vector<bool>& is_free,
             std::vector<int>& active, Vector& x) {
  for (;;) {
    const Vector target = solve_on(gram, linear, active);
    double fraction = 1;
    int blocking = -1;
    for (const int i : active)
      if (!is_free[i] && target[i] < 0 && x[i] / (x[i] - target[i]) < fraction) {
        fraction = x[i] / (x[i] - target[i]);
        blocking = i;
      }
    x += fraction * (target - x);
    if (blocking < 0)
      return;
    x[blocking] = 0;
    active.erase(std::find(active.begin(), active.end(), blocking));
  }
}

} // namespace

Vector solve_dual(const DenseMatrix& gram, const Vector& linear, const std::vector<bool>& is_free) {
  const int n = static_cast<int>(linear.size());
  Vector scale = Vector::Zero(n);
  std::vector<int> active;
  for (int i = 0; i < n; ++i)
    if (gram(i, i) > 0) {
      scale[i] = 1 / std::sqrt(gram(i, i));
      if (is_free[i])
        active.push_back(i);
    }
  const DenseMatrix scaled_gram = scale.asDiagonal() * gram * scale.asDiagonal();
  const Vector scaled_linear = scale.cwiseProduct(linear);

  // Lawson and Hanson's method. The bound on its rounds only guards against cycling by rounding error.
  Vector x = Vector::Zero(n);
  for (int round = 0; n > 0 && round <= 3 * n; ++round) {
    descend(scaled_gram, scaled_linear, is_free, active, x);
    Vector gain = scaled_linear - scaled_gram * x;
    for (const int i : active)
      gain[i] = 0;
    int best = 0;
    if (gain.maxCoeff(&best) <= 1e-14 * x.cwiseAbs().sum())
      break;
    active.push_back(best);
  }
  return scale.cwiseProduct(x);
}

Vector solve_gram(const DenseMatrix& gram, const Vector& linear) {
  return solve_dual(gram, linear, std::vector<bool>(linear.size(), true));
}

} // namespace katachi
