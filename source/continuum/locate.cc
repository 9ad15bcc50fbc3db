#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/continuum/discretization.h>
#include <katachi/continuum/locate.h>

#include <Eigen/LU>

namespace katachi {

namespace {

/// How far a reference point lies outside the reference cell.
double excess(const Element& element, const Point& reference) {
  double largest = 0, sum = 0;
  for (int k = 0; k < element.dim; ++k) {
    largest = std::max({largest, -reference[k], reference[k] - 1});
    sum += reference[k];
  }
  return is_simplex(element.type) ? std::max(largest, sum - 1) : largest;
}

/// Inverts a cell's mapping by Newton's method. The nodes are given relative to the point sought.
std::optional<Point> reference_point(const Element& element, const Eigen::Matrix3Xd& nodes) {
  constexpr int most_iterations = 20;
  Point reference = {};
  std::fill_n(reference.begin(), element.dim, is_simplex(element.type) ? 0.25 : 0.5);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const std::vector<double> values = element.values(reference);
    const std::vector<Point> gradients = element.gradients(reference);
    Eigen::Vector3d miss = Eigen::Vector3d::Zero();
    Eigen::Matrix3d jacobian = Eigen::Matrix3d::Zero();
    jacobian(2, 2) = element.dim == 2 ? 1 : 0;
    for (int node = 0; node < element.n_nodes; ++node) {
      miss += values[node] * nodes.col(node);
      jacobian += nodes.col(node) * Eigen::RowVector3d(gradients[node].data());
    }
    const Eigen::Vector3d correction = jacobian.inverse() * miss;
    Eigen::Map<Eigen::Vector3d>(reference.data()) -= correction;
    if (correction.norm() < 1e-12)
      return reference;
  }
  return std::nullopt;
}

} // namespace

SitesPointer locate(const Point& point, const FieldSet& fields, const std::function<bool()>& may_miss) {
  constexpr double tolerance = 0.05, unremarkable = 0.005, rounding = 1e-4;
  const FieldSet::Field& position = fields.field(field::position);
  const Element& element = *position.space->element;
  Eigen::Matrix3Xd nodes = Eigen::Matrix3Xd::Zero(3, element.n_nodes);
  double least_excess = HUGE_VAL;
  Sites::Batch best;
  for (int cell = 0; cell < fields.mesh().n_cells() && least_excess > 0; ++cell) {
    const int* const indices = &position.space->cell_nodes[std::size_t(cell) * element.n_nodes];
    for (int k = 0; k < element.n_nodes; ++k)
      for (int i = 0; i < element.dim; ++i)
        nodes(i, k) = position.at_cell_nodes[Eigen::Index(indices[k]) * element.dim + i] - point[i];
    const Eigen::Vector3d lowest = nodes.rowwise().minCoeff(), highest = nodes.rowwise().maxCoeff();
    if (std::max(lowest.maxCoeff(), -highest.minCoeff()) > 0.2 * (highest - lowest).maxCoeff())
      continue;
    // A nudge decides between cells that meet at the point, which rounding would do differently on each mesh.
    const Eigen::Vector3d nudge =
        (highest - lowest).maxCoeff() * Eigen::Vector3d(1e-5, 3e-7, element.dim == 3 ? 1e-8 : 0);
    const auto nudged = reference_point(element, nodes.colwise() - nudge);
    if (!nudged || !(excess(element, *nudged) < least_excess))
      continue;
    if (const auto reference = reference_point(element, nodes)) {
      least_excess = excess(element, *nudged);
      best = {{{*reference}, {1.0}}, {cell}};
    }
  }
  const double least_of_all = parallel::min(least_excess);
  if (least_of_all > tolerance || (least_of_all > rounding && may_miss && !may_miss()))
    return nullptr;
  if (least_of_all > unremarkable)
    log::notice(
        "The point " + point_text(point.data(), element.dim) +
        " lies just outside the mesh, so its values are extrapolated. Unless it is on a curved boundary, "
        "check its coordinates.");
  Sites sites{Sites::Kind::points, {}};
  if (parallel::min(least_excess == least_of_all ? parallel::rank() : parallel::size()) == parallel::rank())
    sites.batches.push_back(std::move(best));
  return std::make_shared<const Sites>(std::move(sites));
}

} // namespace katachi
