#include "time_step.h"

#include <katachi/frame/newmark.h>

#include <Eigen/Eigenvalues>

namespace katachi::frame {

namespace {

constexpr int ground_case = -1, most_modes = 48;
/// Samples enough to see a short pulse in a load factor.
constexpr double least_samples = 1 << 15;

double greatest_translation(const Model& model, const Vector& u) {
  double greatest = 0;
  for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node)
    greatest = std::max(greatest, model.at_node(node, u).head<3>().squaredNorm());
  return std::sqrt(greatest);
}

/// The circular frequency of a sine whose slope is as steep, in the mean square, as the load factor's.
double pace_of(Dynamics dynamics) {
  dynamics.set_time_step(dynamics.end_time / least_samples);
  const Vector factors = sample_load_factor(dynamics);
  const Eigen::Index n = factors.size() - 1;
  return factors.isZero(0)
             ? 0
             : (factors.tail(n) - factors.head(n)).norm() / (dynamics.time_step * factors.norm());
}

/// The best approximations to modes within the shapes that a static shape, and in turn their inertia, give.
/// They are closest to the lowest modes that its load drives, and cost one solve each.
Modes ritz_modes(Solver& solver, Vector shape) {
  DenseMatrix basis(shape.size(), most_modes), momenta = basis;
  DenseMatrix flexibility = DenseMatrix::Zero(most_modes, most_modes);
  Eigen::Index count = 0;
  for (double before = 0; count < most_modes; ++count) {
    const Vector momentum = solver.mass().transpose() * shape;
    const double length = std::sqrt(shape.dot(momentum));
    if (!(length > 1e-8 * before))
      break;
    basis.col(count) = shape / length;
    momenta.col(count) = momentum / length;
    shape = solver.factor(solver.vibrating()).solve(momenta.col(count));
    for (int pass = 0; pass < 2; ++pass) {
      const Vector parts = momenta.leftCols(count + 1).transpose() * shape;
      shape -= basis.leftCols(count + 1) * parts;
      flexibility.row(count).head(count + 1) += parts;
    }
    before = flexibility(0, 0);
  }
  if (count == 0)
    return {Vector(0), DenseMatrix(shape.size(), 0)};
  const Eigen::SelfAdjointEigenSolver<DenseMatrix> eigen(
      DenseMatrix(flexibility.topLeftCorner(count, count)));
  return {eigen.eigenvalues().reverse().cwiseInverse(),
          basis.leftCols(count) * DenseMatrix(eigen.eigenvectors().rowwise().reverse())};
}

} // namespace

MotionStudy::MotionStudy(Solver& solver, int least_modes, bool accelerations)
    : dynamics(*solver.model.dynamics), with_accelerations(accelerations),
      hidden(solver.model.member_ids.size()) {
  const Model& model = solver.model;
  const int n_motions = dynamics.load_factor ? static_cast<int>(model.cases.size()) : 1;
  std::vector<Cause> causes;
  for (int k = dynamics.ground_motion ? ground_case : 0; k < (dynamics.load_factor ? n_motions : 0); ++k)
    causes.push_back(cause_of(solver, k));
  take_modes(solver, least_modes, causes);
  n_modes = static_cast<int>(modes.eigenvalues.size());
  const auto modal = [&](const Vector& force) -> Eigen::ArrayXd { return modes.shapes.transpose() * force; };
  const auto for_each_motion = [&](const Eigen::ArrayXd& values) -> Eigen::ArrayXd {
    return values.replicate(n_motions, 1);
  };
  eigenvalues = for_each_motion(modes.eigenvalues);
  damping = solver.c[model.mass_damping()] + solver.c[model.stiffness_damping()] * eigenvalues;
  ground_loads = applied_loads = sizes = 0 * eigenvalues;
  for (int j = 0; j < n_modes; ++j)
    sizes[j] = greatest_translation(model, modes.shapes.col(j));
  sizes = for_each_motion(sizes.head(n_modes));
  if (dynamics.ground_motion)
    ground_loads = for_each_motion(modal(causes[0].load));
  for (Eigen::Index k = 0; dynamics.load_factor && k < n_motions; ++k)
    applied_loads.segment(k * n_modes, n_modes) = modal(causes[causes.size() - n_motions + k].load);
  first_displacements =
      for_each_motion(modal(solver.mass() * model.to_vector(dynamics.initial_displacements)));
  first_velocities = for_each_motion(modal(solver.mass() * model.to_vector(dynamics.initial_velocities)));
}

MotionStudy::Cause MotionStudy::cause_of(Solver& solver, int load_case) {
  const Model& model = solver.model;
  Cause cause;
  cause.load = load_case == ground_case ? body_load(model, solver.c, -dynamics.direction)
                                        : load_of(model, solver.c, {load_case, 1, 0});
  cause.displacements = solver.factor(solver.vibrating()).solve(cause.load);
  cause.energy = cause.load.dot(cause.displacements);
  std::vector<double> within(hidden.size());
  double all = cause.energy;
  for (int m = 0; m < static_cast<int>(model.members.size()); ++m) {
    if (!has_mass(model, model.members[m]))
      continue;
    Piece<double> piece(model, solver.c, m);
    if (load_case == ground_case)
      piece.loads = body_loads(piece.element, dynamics.direction);
    else
      piece.load(model, {load_case, 1, 0});
    const double energy = piece.state(EndVector::Zero()).strain_work();
    within[model.members[m].given] += energy;
    all += energy;
  }
  for (std::size_t m = 0; m < hidden.size() && all > 0; ++m)
    hidden[m] = std::max(hidden[m], within[m] / all);
  return cause;
}

void MotionStudy::take_modes(Solver& solver, int least_modes, const std::vector<Cause>& causes) {
  // On a large frame, a search for modes that nobody asked for would cost as much as hundreds of time steps.
  const bool approximates = least_modes == 0 && solver.model.n_unknowns > 1000 && !dynamics.load_factor &&
                            dynamics.initial_displacements.empty() && dynamics.initial_velocities.empty();
  const Modes ritz = approximates ? ritz_modes(solver, causes[0].displacements) : Modes();
  for (int count = std::max(least_modes, 6);; count *= 2) {
    const Eigen::Index taken = std::min<Eigen::Index>(count, ritz.eigenvalues.size());
    modes =
        approximates ? Modes{ritz.eigenvalues.head(taken), ritz.shapes.leftCols(taken)} : solver.modes(count);
    if (count >= most_modes || modes.eigenvalues.size() < count || suffice(solver, causes))
      return;
  }
}

bool MotionStudy::suffice(Solver& solver, const std::vector<Cause>& causes) const {
  // A light part may move far with little energy, so both are looked at.
  for (const Cause& cause : causes) {
    const Vector rest =
        cause.displacements -
        modes.shapes * (modes.shapes.transpose() * cause.load).cwiseQuotient(modes.eigenvalues);
    if (rest.dot(cause.load) > 0.01 * cause.energy ||
        greatest_translation(solver.model, rest) >
            0.03 * greatest_translation(solver.model, cause.displacements))
      return false;
  }
  for (const auto* values : {&dynamics.initial_displacements, &dynamics.initial_velocities}) {
    const Vector start = solver.model.to_vector(*values), momentum = solver.mass() * start;
    if ((modes.shapes.transpose() * momentum).squaredNorm() < 0.999 * start.dot(momentum))
      return false;
  }
  // A load in resonance drives a mode of however little static response.
  return !dynamics.load_factor || !(std::sqrt(modes.eigenvalues.maxCoeff()) < 2 * pace_of(dynamics));
}

const MotionStudy::Peaks& MotionStudy::peaks(double step) {
  if (const auto found = known.find(step); found != known.end())
    return found->second;
  Dynamics sampled = dynamics;
  sampled.set_time_step(step);
  const Vector ground = sample_ground(sampled), factors = sample_load_factor(sampled);
  const Eigen::ArrayXd flexibility = 1 / (eigenvalues + 2 / step * damping + 4 / (step * step));
  Eigen::ArrayXd z = first_displacements, v = first_velocities, advance = 0 * z, last = advance;
  Peaks result{z.abs(), 0 * z};
  for (int n = 0; n < sampled.n_steps; ++n) {
    advance.swap(last);
    advance =
        flexibility * ((ground[n] + ground[n + 1]) * ground_loads +
                       (factors[n] + factors[n + 1]) * applied_loads - 2 * eigenvalues * z + 4 / step * v);
    z += advance;
    v = 2 / step * advance - v;
    result.displacements = result.displacements.max(z.abs());
    if (with_accelerations && n > 0)
      result.accelerations =
          result.accelerations.max(((advance - last) / (step * step) -
                                    (ground[n - 1] + 2 * ground[n] + ground[n + 1]) / 4 * ground_loads)
                                       .abs());
  }
  return known[step] = std::move(result);
}

const MotionStudy::Peaks& MotionStudy::reference_for(double step) {
  double fine = step / 8;
  while (dynamics.load_factor && fine * least_samples > dynamics.end_time)
    fine /= 2;
  return peaks(std::max(fine, std::min(step / 2, dynamics.end_time / most_time_steps)));
}

double MotionStudy::error(double step) {
  const Peaks &exact = reference_for(step), &found = peaks(step);
  double worst = 0;
  const auto compare = [&](const Eigen::ArrayXd& weights, Eigen::ArrayXd Peaks::*values) {
    const Vector errors = weights * (found.*values - exact.*values), all = weights * exact.*values;
    for (Eigen::Index first = 0; first < all.size(); first += n_modes)
      if (const double size = all.segment(first, n_modes).norm(); size > 0)
        worst = std::max(worst, errors.segment(first, n_modes).norm() / size);
  };
  compare(sizes, &Peaks::displacements);
  // The root of the strain energy stands for forces and stresses.
  compare(eigenvalues.sqrt(), &Peaks::displacements);
  compare(sizes, &Peaks::accelerations);
  return worst;
}

double MotionStudy::accurate_step(double first, int most_steps) {
  constexpr double tolerance = 0.005;
  // A step may hit a peak by luck, and its half is unlikely to as well.
  for (double parts = 1, stride = 1;; parts += stride) {
    stride *= parts == 4 * stride ? 2 : 1;
    if (dynamics.end_time * (parts + stride) > most_steps * first ||
        (!(error(first / parts) > tolerance) && !(error(first / parts / 2) > tolerance)))
      return first / parts;
  }
}

double MotionStudy::telling_frequency(double step) {
  const Peaks& exact = reference_for(step);
  double square = 0;
  // The error of a cubic grows with the square of the frequency, and counts by the mode's share.
  for (const Vector& all :
       {Vector(sizes * exact.displacements), Vector(eigenvalues.sqrt() * exact.displacements),
        Vector(sizes * exact.accelerations)})
    for (Eigen::Index first = 0; first < all.size(); first += n_modes)
      if (const double size = all.segment(first, n_modes).norm(); size > 0)
        square = std::max(square, (eigenvalues * all.array()).segment(first, n_modes).maxCoeff() / size);
  return std::sqrt(square);
}

} // namespace katachi::frame
