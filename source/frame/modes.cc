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
        mass(submatrix(full_mass, unknowns)) {}

  int size() const { return static_cast<int>(unknowns.size()); }
  Vector times_mass(const Vector& x) const { return mass.transpose() * x; }
  double norm(const Vector& x) const { return std::sqrt(x.dot(times_mass(x))); }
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

class LanczosSearch {
public:
  explicit LanczosSearch(const Condensed& problem) : problem(problem) {}

  std::vector<Mode> lowest(int count) {
    while (static_cast<int>(found.size()) < count)
      extend(count - static_cast<int>(found.size()));
    for (double before = found[count - 1].eigenvalue; extend(1) < before * (1 - 1e-9);)
      before = found[count - 1].eigenvalue;
    found.resize(count);
    return found;
  }

private:
  /// Without its parts along the modes found.
  Vector deflated(Vector x) const {
    if (found.empty())
      return x;
    const Vector momentum = problem.times_mass(x);
    for (const Mode& mode : found)
      x -= mode.shape.dot(momentum) * mode.shape;
    return x;
  }

  Vector apply(const Vector& x) const {
    return deflated(problem.restricted(problem.deflection(problem.times_mass(deflated(x)))));
  }

  /// Keeps x if it is a new mode, and then returns its eigenvalue.
  std::optional<double> accept(Vector x, double tolerance) {
    x = deflated(x);
    x /= problem.norm(x);
    const Vector image = apply(x);
    const double inverse = image.dot(problem.times_mass(x));
    if (!(problem.norm(image - inverse * x) < tolerance * inverse))
      return std::nullopt;
    const auto later = std::find_if(found.begin(), found.end(),
                                    [&](const Mode& mode) { return mode.eigenvalue > 1 / inverse; });
    found.insert(later, {1 / inverse, x});
    return 1 / inverse;
  }

  /// Finds up to `count` of the lowest modes that are not yet known, and returns the lowest eigenvalue.
  double extend(int count) {
    const int n = problem.size();
    Vector start(n);
    for (double& entry : start)
      entry = static_cast<double>(random()) / std::mt19937::max() - 0.5;
    start = apply(start);
    // Lanczos breaks down when it starts from a mode, as when all that remain have one frequency.
    if (const auto eigenvalue = accept(start, 1e-10))
      return *eigenvalue;

    // Spectra's thresholds are absolute, so it gets operators of about unit size.
    const double length = problem.norm(start), mass_scale = start.squaredNorm() / (length * length);
    const double scale = length / problem.norm(apply(start));
    Operator flexibility{n, [&](const Vector& x) -> Vector { return scale * apply(x); }};
    const Operator mass{n, [&](const Vector& x) -> Vector { return mass_scale * problem.times_mass(x); }};
    Lanczos solver(flexibility, mass, count, 2 * count + 15);
    start.normalize();
    solver.init(start.data());
    solver.compute(Spectra::SortRule::LargestAlge, 500, 1e-10);

    const DenseMatrix shapes = solver.eigenvectors();
    std::optional<double> least;
    for (int j = 0; j < shapes.cols(); ++j)
      if (const auto eigenvalue = accept(shapes.col(j), 1e-5); eigenvalue && !least)
        least = eigenvalue;
    if (!least)
      throw SolverError("The search for natural frequencies did not converge. Ask for fewer modes.");
    return *least;
  }

  const Condensed& problem;
  /// Ascending.
  std::vector<Mode> found;
  std::mt19937 random;
};

} // namespace

Modes lowest_modes(const Cholesky& stiffness, const SparseMatrix& mass, int count) {
  const Condensed problem(stiffness, mass);
  count = std::min(count, problem.size());
  if (count == 0)
    return {Vector(0), DenseMatrix(mass.rows(), 0)};
  const std::vector<Mode> found =
      problem.size() <= 4 * count + 60 ? dense_modes(problem, count) : LanczosSearch(problem).lowest(count);
  count = static_cast<int>(found.size());
  Modes modes{Vector(count), DenseMatrix(mass.rows(), count)};
  const std::vector<int> with_mass = unknowns_by_mass(mass, true);
  for (int j = 0; j < count; ++j) {
    Vector shape = found[j].eigenvalue * problem.deflection(problem.times_mass(found[j].shape));
    // The solve serves only the massless unknowns: it magnifies what a high mode holds of the low ones.
    shape(with_mass) = found[j].shape;
    Eigen::Index largest = 0;
    shape.cwiseAbs().maxCoeff(&largest);
    modes.eigenvalues[j] = found[j].eigenvalue;
    modes.shapes.col(j) = shape[largest] < 0 ? (-shape).eval() : shape;
  }
  return modes;
}

} // namespace katachi::frame
