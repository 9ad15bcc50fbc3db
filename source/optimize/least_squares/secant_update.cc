#include "secant_update.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace katachi {

namespace {

/// The factors of the columns, by least squares with the prior that a step changes each by about its length.
Vector stretches(const DenseMatrix& jacobian, const Vector& step, const Vector& change,
                 const Covariance& noise) {
  constexpr double least_length = 0.1, most_stretch = 3;
  const Vector miss = noise.whiten(change - jacobian * step);
  const double size = miss.stableNorm();
  if (!(size > 0))
    return Vector::Ones(step.size());
  const double spread = std::max(step.lpNorm<Eigen::Infinity>(), least_length);
  const DenseMatrix parts = noise.whiten(jacobian) * (step * (spread / size)).asDiagonal();
  DenseMatrix normal = parts.transpose() * parts;
  normal.diagonal().array() += 1;
  const Vector gains = normal.ldlt().solve(parts.transpose() * miss) * (spread / size);
  if (!gains.allFinite())
    return Vector::Ones(step.size());
  return (1 + gains.array()).max(1 / most_stretch).min(most_stretch);
}

} // namespace

void correct_by_secants(DenseMatrix& jacobian, const DenseMatrix& steps, const DenseMatrix& changes,
                        const Covariance& noise, bool is_tangent) {
  const Eigen::Index latest = steps.cols() - 1;
  const Vector factors = stretches(jacobian, steps.col(latest), changes.col(latest), noise);
  jacobian *= factors.asDiagonal();

  const Vector lengths = steps.colwise().norm();
  const DenseMatrix directions = steps * lengths.cwiseInverse().asDiagonal();
  DenseMatrix overlaps = directions.transpose() * directions;
  overlaps.diagonal().head(latest) += (lengths.head(latest) / lengths.maxCoeff()).cwiseAbs2();
  jacobian += (changes * lengths.cwiseInverse().asDiagonal() - jacobian * directions) *
              overlaps.ldlt().solve(directions.transpose());
  // A secant is the Jacobian halfway along its step.
  if (is_tangent)
    jacobian *= factors.asDiagonal();
}

} // namespace katachi
