#include "curvature.h"

#include "projection.h"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include <cmath>
#include <utility>

namespace katachi::programming {

namespace {

/// Fixed and irregular, with entries between `offset` - 1 and `offset` + 1.
Vector irregular(Eigen::Index size, double phase, double offset = 0) {
  Vector values(size);
  for (int i = 0; i < size; ++i)
    values[i] = offset + std::sin(phase * (i + 1) * (i + 2));
  return values;
}

/// The limits that hold a design, and the moves that keep to them.
class Face {
public:
  /// A limit that is reached holds if it pushes on the design with more than `least_force`.
  Face(ScaledProgram& scaled, const Linearization& tested, const Vector& tested_multipliers,
       double least_force)
      : program(scaled), model(tested), multipliers(tested_multipliers), here(model.design),
        sizes(program.step_sizes(here)) {
    const Vector slopes = model.gradient + model.normals * multipliers;
    for (int i = 0; i < program.size(); ++i) {
      const double room = std::min(program.room(here, i, 1), program.room(here, i, -1)) / sizes[i];
      if (room < test_margin && std::abs(slopes[i]) * sizes[i] > least_force)
        widest_gap = std::max(widest_gap, room);
      else
        free.push_back(i);
    }
    std::vector<int> holding;
    for (int j = 0; j < multipliers.size(); ++j)
      if (const double value = here.values[model.rows[j]];
          model.equality[j] ||
          (value > -test_margin &&
           multipliers[j] * model.normals.col(j).cwiseProduct(sizes).norm() > least_force)) {
        holding.push_back(j);
        widest_gap = std::max(widest_gap, std::abs(value));
      }
    n_limits = static_cast<int>(holding.size() + program.size() - free.size());
    factorize(holding);
  }

  /// The moves that keep to the limits, one a column, orthonormal in the variables' sizes.
  const DenseMatrix& moves() const { return basis; }

  /// The Lagrangian's second derivatives along moves(). Without a Hessian these become a few in which
  /// differences of gradients find the extreme curvatures.
  std::optional<DenseMatrix> curvatures() {
    if (!program.has_hessian())
      return sampled_curvatures();
    const std::optional<DenseMatrix> hessian = program.hessian(model, multipliers);
    return hessian ? std::optional<DenseMatrix>(basis.transpose() * (*hessian * basis)) : std::nullopt;
  }

  /// The nearest move that no limit of `wider` stops to first order.
  Vector turned_inward(Linearization wider, const Vector& move) const {
    Vector weights = Vector::Zero(sizes.size()), values = wider.values().cwiseMin(0);
    weights(free) = sizes(free);
    for (std::size_t j = 0; j < wider.rows.size(); ++j)
      if (wider.equality[j] || std::count(rows.begin(), rows.end(), wider.rows[j])) {
        wider.equality[j] = true;
        values[static_cast<Eigen::Index>(j)] = 0;
      }
    const std::optional<Step> step =
        project(program, wider, -move.cwiseQuotient(sizes.cwiseAbs2()), values, weight_of_sizes(weights));
    return step ? step->move : move;
  }

  /// The design after a move, led back onto the limits with the normals that they have here.
  std::optional<Design> follow(const Vector& move, double tolerance) const {
    std::optional<Design> trial = program.analyse(here.y + move);
    const auto rank = static_cast<Eigen::Index>(rows.size());
    for (double last = HUGE_VAL; trial && rank > 0;) {
      const Vector gaps = trial->values(rows) - here.values(rows);
      const double gap = gaps.lpNorm<Eigen::Infinity>();
      if (gap < tolerance || gap > last / 2)
        break;
      last = gap;
      Vector turned = Vector::Zero(qr.rows());
      turned.head(rank) =
          qr.matrixQR().topLeftCorner(rank, rank).triangularView<Eigen::Upper>().transpose().solve(gaps);
      trial = program.analyse(trial->y - moves_of(qr.householderQ() * turned));
    }
    return trial;
  }

  int n_limits = 0;
  /// The greatest distance to a limit that holds.
  double widest_gap = 0;

private:
  DenseMatrix moves_of(const DenseMatrix& of_free) const {
    DenseMatrix result = DenseMatrix::Zero(sizes.size(), of_free.cols());
    result(free, Eigen::all) = sizes(free).asDiagonal() * of_free;
    return result;
  }

  void factorize(const std::vector<int>& holding) {
    const auto n = static_cast<Eigen::Index>(free.size());
    if (holding.empty() || n == 0) {
      basis = moves_of(DenseMatrix::Identity(n, n));
      return;
    }
    // Rows that a symmetric design makes equal differ by about as much as the design is unsymmetric.
    qr.setThreshold(1e-5);
    qr.compute(sizes(free).asDiagonal() * model.normals(free, holding));
    for (int k = 0; k < qr.rank(); ++k)
      rows.push_back(model.rows[holding[qr.colsPermutation().indices()[k]]]);
    basis = moves_of(qr.householderQ() * DenseMatrix(DenseMatrix::Identity(n, n).rightCols(n - qr.rank())));
  }

  std::optional<Vector> slopes_at(const Vector& y) const {
    const std::optional<Design> there = program.analyse(y);
    const std::optional<Linearization> moved = there ? program.linearize(*there, model.rows) : std::nullopt;
    if (!moved)
      return std::nullopt;
    return basis.transpose() * (moved->gradient + moved->normals * multipliers);
  }

  /// By Lanczos's method.
  std::optional<DenseMatrix> sampled_curvatures() {
    constexpr Eigen::Index most_samples = 20;
    constexpr double step = 1e-5;
    // The differences need room on both sides.
    Vector base = here.y;
    for (const int i : free)
      base[i] =
          std::min(std::max(base[i], program.lower[i] + step * sizes[i]), program.upper[i] - step * sizes[i]);
    const std::optional<Vector> at_base = slopes_at(base);
    const Eigen::Index n = basis.cols(), count = std::min(n, most_samples);
    DenseMatrix directions = DenseMatrix::Zero(n, count), images = directions;
    for (Eigen::Index k = 0; k < count; ++k) {
      // The irregular part carries on where the images repeat themselves.
      Vector next = 1e-3 * irregular(n, 0.7 + static_cast<double>(k));
      if (k > 0)
        next += images.col(k - 1).normalized();
      for (int pass = 0; pass < 2; ++pass)
        next -= directions * (directions.transpose() * next);
      directions.col(k) = next.normalized();
      const std::optional<Vector> moved = slopes_at(base + step * (basis * directions.col(k)));
      if (!at_base || !moved)
        return std::nullopt;
      images.col(k) = (*moved - *at_base) / step;
    }
    basis = basis * directions;
    const DenseMatrix products = directions.transpose() * images;
    return DenseMatrix((products + products.transpose()) / 2);
  }

  ScaledProgram& program;
  const Linearization& model;
  const Vector& multipliers;
  const Design& here;
  const Vector sizes;
  /// The variables that no bound holds, and independent rows among those that hold.
  std::vector<int> free, rows;
  Eigen::ColPivHouseholderQR<DenseMatrix> qr;
  DenseMatrix basis;
};

struct Suspect {
  Vector move;
  bool curves_down;
};

/// The moves along which the curvature does not show a rise, the most doubtful first.
std::vector<Suspect> suspects_of(Face& face, const Vector& inward, double flat) {
  std::optional<DenseMatrix> curvatures = face.moves().cols() > 0 ? face.curvatures() : DenseMatrix();
  // Where a second derivative does not exist, every direction is in doubt.
  if (!curvatures)
    curvatures = DenseMatrix::Zero(face.moves().cols(), face.moves().cols());
  curvatures->diagonal().array() -= flat;
  if (curvatures->size() == 0 || Eigen::LLT<DenseMatrix>(*curvatures).info() == Eigen::Success)
    return {};
  const Eigen::SelfAdjointEigenSolver<DenseMatrix> eigen(*curvatures);
  const Eigen::Index count = (eigen.eigenvalues().array() <= 0).count();
  const DenseMatrix moves = face.moves() * eigen.eigenvectors().leftCols(count);
  std::vector<Suspect> suspects;
  for (Eigen::Index k = 0; k < std::min<Eigen::Index>(count, 3); ++k)
    suspects.push_back({moves.col(k), eigen.eigenvalues()[k] < -2 * flat});
  // A product of several variables falls only if they all move.
  if (count > 1)
    for (const Vector& mixture : {Vector(moves.transpose() * inward), irregular(count, 1.3)})
      suspects.push_back({moves * mixture, false});
  return suspects;
}

} // namespace

std::optional<Design> lower_neighbour(ScaledProgram& program, const Linearization& model,
                                      const Vector& multipliers, double tolerance) {
  const Design& here = model.design;
  const Vector sizes = program.step_sizes(here);
  const double reference = program.reference_slope(model), least_gain = 10 * tolerance * reference;
  const double penalty = reference + 2 * multipliers.lpNorm<1>();
  const auto is_lower = [&](const Design& there) {
    const double excess = std::max(0.0, there.violation - here.violation);
    return excess < test_margin &&
           (here.objective - there.objective) / program.objective_unit() > least_gain + penalty * excess;
  };
  Vector inward = irregular(program.size(), 0.9, 3).cwiseQuotient(sizes);
  for (int i = 0; i < inward.size(); ++i)
    inward[i] *= program.room(here, i, 1) <= program.room(here, i, -1) ? 1 : -1;

  const bool is_small = program.size() <= Program::many_variables;
  std::optional<Linearization> wider;
  int n_limits = -1;
  // A limit without force may be left or kept, and a fall may need either.
  for (const double least_force : {least_gain, -1.0}) {
    Face face(program, model, multipliers, least_force);
    if (std::exchange(n_limits, face.n_limits) == face.n_limits)
      break;
    std::vector<Suspect> suspects = suspects_of(face, inward, 1e-3 * reference);
    // Among many variables some direction is nearly always flat, and looking along it costs too much.
    while (!is_small && !suspects.empty() && !suspects.back().curves_down)
      suspects.pop_back();
    if (suspects.empty())
      break;
    if (is_small && !wider)
      wider = program.linearize(here, program.near_rows(here, 1));
    for (const Suspect& suspect : suspects)
      for (double length = 0.3; length > (suspect.curves_down ? 2e-3 : 0.05); length /= 3)
        for (const double sign : {1, -1}) {
          const Vector move =
              sign * length / suspect.move.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>() * suspect.move;
          if (std::optional<Design> there =
                  face.follow(wider ? face.turned_inward(*wider, move) : move, tolerance);
              there && is_lower(*there))
            return there;
        }
  }
  return std::nullopt;
}

std::optional<double> distance_to_minimum(ScaledProgram& program, const Linearization& model,
                                          const Vector& multipliers, double tolerance) {
  if (!program.has_hessian())
    return std::nullopt;
  Face face(program, model, multipliers, tolerance * program.reference_slope(model));
  const Vector slopes = model.gradient + model.normals * multipliers,
               sizes = program.step_sizes(model.design);
  // A bound that holds must push the right way; the rows' multipliers do.
  for (int i = 0; i < slopes.size(); ++i)
    if (face.moves().row(i).isZero(0) && program.room(model.design, i, slopes[i]) > tolerance * sizes[i] &&
        std::abs(slopes[i]) * sizes[i] > tolerance * program.reference_slope(model))
      return std::nullopt;
  const std::optional<DenseMatrix> curvatures = face.moves().cols() > 0 ? face.curvatures() : std::nullopt;
  if (!curvatures)
    return std::nullopt;
  const Eigen::LLT<DenseMatrix> factors(*curvatures);
  if (factors.info() != Eigen::Success)
    return std::nullopt;
  return std::max(face.widest_gap, factors.solve(face.moves().transpose() * slopes).norm());
}

} // namespace katachi::programming
