#include "smooth_eigenvalue.h"

#include <cmath>
#include <vector>

namespace katachi::shape {

namespace {

/// The sum of all products of `count` weights, without those at two places.
double products_of(const Vector& weights, int count, Eigen::Index left_out = -1, Eigen::Index also = -1) {
  if (count < 0)
    return 0;
  std::vector<double> sums(count + 1);
  sums[0] = 1;
  for (Eigen::Index i = 0; i < weights.size(); ++i)
    for (int k = count; k > 0 && i != left_out && i != also; --k)
      sums[k] += weights[i] * sums[k - 1];
  return sums[count];
}

/// log e_count and its derivatives by the weights' logarithms: the chances that a weight is in a product, and
/// their covariances.
struct LogSum {
  LogSum(const Vector& weights, int count)
      : chances(weights.size()), covariances(weights.size(), weights.size()) {
    const double sum = products_of(weights, count);
    value = std::log(sum);
    for (Eigen::Index i = 0; i < weights.size(); ++i) {
      covariances(i, i) = chances[i] = weights[i] * products_of(weights, count - 1, i) / sum;
      for (Eigen::Index j = 0; j < i; ++j)
        covariances(i, j) = covariances(j, i) =
            weights[i] * weights[j] * products_of(weights, count - 2, i, j) / sum;
    }
    covariances -= chances * chances.transpose();
  }

  double value;
  Vector chances;
  DenseMatrix covariances;
};

} // namespace

double SmoothEigenvalue::reach(double exponent) {
  return std::pow(1e10, 1 / exponent);
}

SmoothEigenvalue::SmoothEigenvalue(const Vector& eigenvalues, int n_usable, int index, double exponent)
    : slopes(Vector::Zero(eigenvalues.size())),
      curvatures(DenseMatrix::Zero(eigenvalues.size(), eigenvalues.size())) {
  // Thirty weights of 1e10 would overflow.
  constexpr int most_below = 25;
  const double own = eigenvalues[index];
  int first = index, last = index + 1;
  while (first > 0 && index - first < most_below && eigenvalues[first - 1] * reach(exponent) > own)
    --first;
  while (last < n_usable && eigenvalues[last] < own * reach(exponent))
    ++last;
  const Vector near = eigenvalues.segment(first, last - first), weights = (own / near.array()).pow(exponent);
  const LogSum with(weights, index - first + 1), without(weights, index - first);
  value = own * std::exp((without.value - with.value) / exponent);
  const Vector shares = with.chances - without.chances;
  const DenseMatrix by_logarithms = shares * shares.transpose() - DenseMatrix(shares.asDiagonal()) -
                                    exponent * (with.covariances - without.covariances);
  slopes.segment(first, near.size()) = value * shares.cwiseQuotient(near);
  curvatures.block(first, first, near.size(), near.size()) =
      value * by_logarithms.cwiseQuotient(near * near.transpose());
}

} // namespace katachi::shape
