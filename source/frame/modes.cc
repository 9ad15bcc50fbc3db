#include <katachi/frame/modes.h>

#include "submatrix.h"

#include <Eigen/Eigenvalues>
#include <Spectra/SymEigsSolver.h>

#include <algorithm>
#include <random>

namespace katachi::frame {

namespace {

/// The problem on the unknowns with mass: F M x = x / lambda, where F is their block of the inverse of K.
class Condensed {
public:
  Condensed(const Cholesky& stiffness, const SparseMatrix& full_mass)
      : stiffness(stiffness), n_unknowns(full_mass.rows()), unknowns(unknowns_by_mass(full_mass, true)),
        mass(submatrix(full_mass, unknowns)) {
    // Where skew beams are hinged, a turn about a skew axis may have no mass although each component has
    // some.
    mass.diagonal() *= 1 + 1e-13;
  }

  int size() const { return static_cast<int>(unknowns.size()); }
  Vector times_mass(const Vector& x) const { return mass.transpose() * x; }
  Vector apply(const Vector& x) const { return restricted(deflection(times_mass(x))); }
  Vector restricted(const Vector& full) const { return full(unknowns); }

  /// The displacements of all unknowns under forces on those with mass.
  Vector deflection(const Vector& force) const {
    Vector full = Vector::Zero(n_unknowns);
    full(unknowns) = force;
    return stiffness.solve(full);
  }

private:
  const Cholesky& stiffness;
  Eigen::Index n_unknowns;
  std::vector<int> unknowns;
  SparseMatrix mass;
};

struct Mode {
  double eigenvalue;
  /// On the unknowns with mass.
  Vector shape;
};

std::vector<Mode> dense_modes(const Condensed& problem, int count) {
  const int n = problem.size();
  DenseMatrix mass(n, n), reduced(n, n);
  for (int j = 0; j < n; ++j)
    mass.col(j) = problem.times_mass(Vector::Unit(n, j));
  // With M = L L', the symmetric L' F L has the eigenvectors L' x.
  const Eigen::LLT<DenseMatrix> factor(mass);
  const DenseMatrix lower = factor.matrixL();
  for (int j = 0; j < n; ++j)
    reduced.col(j) = lower.transpose() * problem.restricted(problem.deflection(lower.col(j)));
  const Eigen::SelfAdjointEigenSolver<DenseMatrix> solver(reduced);
  if (factor.info() != Eigen::Success || solver.info() != Eigen::Success)
    throw SolverError("The natural frequencies could not be computed. Check the units of the masses.");
  std::vector<Mode> modes;
  const double resolved = 1e-12 * solver.eigenvalues()[n - 1];
  for (int j = n - 1; j >= n - count && solver.eigenvalues()[j] > resolved; --j)
    modes.push_back({1 / solver.eigenvalues()[j], factor.matrixU().solve(solver.eigenvectors().col(j))});
  return modes;
}

/// A linear map, as Spectra wants it.
struct Operator {
  using Scalar = double;
  Eigen::Index size;
  std::function<Vector(const Vector&)> map;

  Eigen::Index rows() const { return size; }
  void perform_op(const double* x, double* y) const {
    Eigen::Map<Vector>(y, size) = map(Eigen::Map<const Vector>(x, size));
  }
};

// Spectra 1.1 has renamed the one class that takes an inner product of ours.
#if __has_include(<Spectra/HermEigsBase.h>)
using Lanczos = Spectra::HermEigsBase<Operator, Operator>;
#else
using Lanczos = Spectra::SymEigsBase<Operator, Operator>;
#endif

/// For the least eigenvalues of the inverse of a positive map, which is symmetric in the inner product of
/// `weight`.
class LanczosSearch {
public:
  /// Eigenvalues from `highest` on are of no interest.
  LanczosSearch(Operator positive_map, Operator inner_product, double highest_of_interest = HUGE_VAL)
      : map(std::move(positive_map)), weight(std::move(inner_product)), highest(highest_of_interest) {}

  /// With a finite `highest` there may be fewer, which also shows in a search that does not converge.
  std::vector<Mode> lowest(int count) {
    for (;;) {
      const int missing = count - static_cast<int>(found.size());
      const double before = missing > 0 ? highest : found[count - 1].eigenvalue * (1 - 1e-9);
      const std::optional<double> least = extend(std::max(missing, 1));
      if (!least && (found.empty() || std::isinf(highest)))
        throw SolverError("The search for modes did not converge. Ask for fewer.");
      if (!least || *least >= before)
        break;
    }
    while (!found.empty() && (static_cast<int>(found.size()) > count || found.back().eigenvalue >= highest))
      found.pop_back();
    return found;
  }

private:
  double norm(const Vector& x) const { return std::sqrt(x.dot(weight.map(x))); }

  /// Without its parts along the modes found.
  Vector deflated(Vector x) const {
    if (found.empty())
      return x;
    const Vector momentum = weight.map(x);
    for (const Mode& mode : found)
      x -= mode.shape.dot(momentum) * mode.shape;
    return x;
  }

  Vector apply(const Vector& x) const { return deflated(map.map(deflated(x))); }

  /// Keeps x if it is a new mode, and then returns its eigenvalue.
  std::optional<double> accept(Vector x, double tolerance) {
    x = deflated(x);
    x /= norm(x);
    const Vector image = apply(x);
    const double inverse = image.dot(weight.map(x));
    if (!(norm(image - inverse * x) < tolerance * inverse))
      return std::nullopt;
    const auto later = std::find_if(found.begin(), found.end(),
                                    [&](const Mode& mode) { return mode.eigenvalue > 1 / inverse; });
    found.insert(later, {1 / inverse, x});
    return 1 / inverse;
  }

  /// Finds up to `count` of the lowest modes that are not yet known, and returns the lowest eigenvalue.
  std::optional<double> extend(int count) {
    const Eigen::Index n = map.size;
    Vector start(n);
    for (double& entry : start)
      entry = static_cast<double>(random()) / std::mt19937::max() - 0.5;
    start = apply(start);
    // Lanczos breaks down when it starts from a mode, as when all that remain have one frequency.
    if (const auto eigenvalue = accept(start, 1e-10))
      return *eigenvalue;

    // Spectra's thresholds are absolute, so it gets operators of about unit size.
    const double length = norm(start), mass_scale = start.squaredNorm() / (length * length);
    const double scale = length / norm(apply(start));
    Operator flexibility{n, [&](const Vector& x) -> Vector { return scale * apply(x); }};
    const Operator mass{n, [&](const Vector& x) -> Vector { return mass_scale * weight.map(x); }};
    Lanczos solver(flexibility, mass, count, 2 * count + 15);
    start.normalize();
    solver.init(start.data());
    solver.compute(Spectra::SortRule::LargestAlge, std::isinf(highest) ? 500 : 100, 1e-10);

    const DenseMatrix shapes = solver.eigenvectors();
    std::optional<double> least;
    for (int j = 0; j < shapes.cols(); ++j)
      if (const auto eigenvalue = accept(shapes.col(j), 1e-5); eigenvalue && !least)
        least = eigenvalue;
    return least;
  }

  const Operator map, weight;
  const double highest;
  /// Ascending.
  std::vector<Mode> found;
  std::mt19937 random;
};

bool is_small(Eigen::Index size, int count) {
  return size <= 4 * count + 60;
}

/// With its largest entry positive.
Vector upright(const Vector& shape) {
  Eigen::Index largest = 0;
  shape.cwiseAbs().maxCoeff(&largest);
  return shape[largest] < 0 ? (-shape).eval() : shape;
}

} // namespace

Modes lowest_modes(const Cholesky& stiffness, const SparseMatrix& mass, int count) {
  const Condensed problem(stiffness, mass);
  count = std::min(count, problem.size());
  if (count == 0)
    return {Vector(0), DenseMatrix(mass.rows(), 0)};
  const std::vector<Mode> found =
      is_small(problem.size(), count)
          ? dense_modes(problem, count)
          : LanczosSearch({problem.size(), [&](const Vector& x) { return problem.apply(x); }},
                          {problem.size(), [&](const Vector& x) { return problem.times_mass(x); }})
                .lowest(count);
  count = static_cast<int>(found.size());
  Modes modes{Vector(count), DenseMatrix(mass.rows(), count)};
  const std::vector<int> with_mass = unknowns_by_mass(mass, true);
  for (int j = 0; j < count; ++j) {
    Vector shape = found[j].eigenvalue * problem.deflection(problem.times_mass(found[j].shape));
    // The solve serves only the massless unknowns: it magnifies what a high mode holds of the low ones.
    shape(with_mass) = found[j].shape;
    modes.eigenvalues[j] = found[j].eigenvalue;
    modes.shapes.col(j) = upright(shape);
  }
  return modes;
}

// The eigenvalues of shift (K - shift G)^-1 G are shift / (lambda - shift). They are above -1, and positive
// for the factors sought.
Modes least_factors(const Cholesky& factor, const SparseMatrix& shifted, const SparseMatrix& geometric,
                    double shift, int count) {
  constexpr double resolved = 1e-7;
  const Eigen::Index n = shifted.rows();
  std::vector<Vector> shapes;
  if (is_small(n, count)) {
    const Eigen::LLT<DenseMatrix> dense{DenseMatrix(shifted)};
    const DenseMatrix half = dense.matrixL().solve(DenseMatrix(geometric)).transpose();
    const Eigen::SelfAdjointEigenSolver<DenseMatrix> solver(DenseMatrix(dense.matrixL().solve(half)));
    for (Eigen::Index j = n - 1; j >= 0 && j >= n - count && shift * solver.eigenvalues()[j] > resolved; --j)
      shapes.emplace_back(dense.matrixU().solve(solver.eigenvectors().col(j)));
  } else {
    LanczosSearch search(
        {n, [&](const Vector& x) -> Vector { return x + shift * factor.solve(geometric.transpose() * x); }},
        {n, [&](const Vector& x) -> Vector { return shifted.transpose() * x; }}, 1 / (1 + resolved));
    for (const Mode& mode : search.lowest(count))
      shapes.push_back(mode.shape);
  }
  Modes modes{Vector(shapes.size()), DenseMatrix(n, shapes.size())};
  for (int j = 0; j < modes.eigenvalues.size(); ++j) {
    const double square = shapes[j].dot(geometric.transpose() * shapes[j]);
    modes.eigenvalues[j] = shift + 1 / square;
    modes.shapes.col(j) = upright(shapes[j]) / std::sqrt(square);
  }
  return modes;
}

} // namespace katachi::frame
