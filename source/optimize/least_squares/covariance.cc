#include <katachi/optimize/covariance.h>

#include <Eigen/Cholesky>

namespace katachi {

namespace {

Eigen::Map<const Eigen::ArrayXi> indices(const std::vector<int>& entries) {
  return {entries.data(), Eigen::Index(entries.size())};
}

} // namespace

bool Covariance::correlate(const std::vector<int>& entries, const DenseMatrix& covariance) {
  // Below this, an entry is a combination of the others up to rounding.
  constexpr double least_pivot = 1e-7;
  const Vector own = covariance.diagonal().cwiseSqrt();
  const Eigen::LLT<DenseMatrix> cholesky(covariance.cwiseQuotient(own * own.transpose()));
  if (cholesky.info() != Eigen::Success || !(cholesky.matrixLLT().diagonal().array() > least_pivot).all())
    return false;
  correlated = entries;
  sigma(indices(correlated)) = own;
  factor = cholesky.matrixL();
  return true;
}

DenseMatrix Covariance::whiten(DenseMatrix columns) const {
  columns.array().colwise() /= sigma.array();
  if (!correlated.empty()) {
    DenseMatrix part = columns(indices(correlated), Eigen::all);
    factor.triangularView<Eigen::Lower>().solveInPlace(part);
    columns(indices(correlated), Eigen::all) = part;
  }
  return columns;
}

DenseMatrix Covariance::weigh(const DenseMatrix& columns) const {
  DenseMatrix result = whiten(columns);
  if (!correlated.empty()) {
    DenseMatrix part = result(indices(correlated), Eigen::all);
    factor.transpose().triangularView<Eigen::Upper>().solveInPlace(part);
    result(indices(correlated), Eigen::all) = part;
  }
  result.array().colwise() /= sigma.array();
  return result;
}

Vector Covariance::weights() const {
  Vector result = sigma.cwiseAbs2().cwiseInverse();
  if (!correlated.empty()) {
    DenseMatrix inverse = DenseMatrix::Identity(factor.rows(), factor.cols());
    factor.triangularView<Eigen::Lower>().solveInPlace(inverse);
    for (Eigen::Index k = 0; k < inverse.cols(); ++k)
      result[correlated[k]] *= inverse.col(k).squaredNorm();
  }
  return result;
}

Vector Covariance::colour(Vector white) const {
  const Vector part = white(indices(correlated));
  white(indices(correlated)) = Vector(factor * part);
  return white.cwiseProduct(sigma);
}

} // namespace katachi
