#include "lanczos.h"

#include <katachi/algebra/node_layout.h>
#include <katachi/base/error.h>
#include <katachi/base/parallel.h>

#include <mpi.h>
#include <parpack.h>

#include <array>

namespace katachi {

std::vector<Vector> lanczos(const std::function<Vector(const Vector&)>& inverse,
                            const std::function<Vector(const Vector&)>& mass, const Vector& start, int count,
                            double tolerance) {
  constexpr int most_restarts = 300, shift_and_invert = 3, start_is_given = 1, finished = 99;
  parallel::require_mpi();
  const MPI_Fint world = MPI_Comm_c2f(MPI_COMM_WORLD);
  // PARPACK takes no rank with few unknowns, so there are more, which stay zero.
  const a_int n_own = static_cast<a_int>(start.size()), n_vectors = lanczos_vectors(count),
              n = std::max(n_own, 2 * n_vectors);
  // Its thresholds suit eigenvalues near 1.
  const Vector momentum = mass(start), first = inverse(momentum);
  const double scale = dot(start, momentum) / dot(first, momentum);

  Vector residual = Vector::Zero(n), work = Vector::Zero(3 * Eigen::Index(n)),
         small(n_vectors * (n_vectors + 8));
  residual.head(n_own) = scale * first;
  DenseMatrix basis = DenseMatrix::Zero(n, n_vectors);
  std::array<a_int, 11> settings = {1, 0, most_restarts, 1, 0, 0, shift_and_invert}, places = {};
  const auto n_small = static_cast<a_int>(small.size());
  a_int request = 0, status = start_is_given;
  for (;;) {
    pdsaupd_c(world, &request, "G", n, "LM", count, tolerance, residual.data(), n_vectors, basis.data(), n,
              settings.data(), places.data(), work.data(), small.data(), n_small, &status);
    if (request == finished)
      break;
    const auto at = [&](int k) -> Vector { return work.segment(places[k] - 1, n_own); };
    const Vector image =
        request == 2 ? mass(at(0)) : Vector(scale * inverse(request == 1 ? at(2) : mass(at(0))));
    work.segment(places[1] - 1, n).setZero();
    work.segment(places[1] - 1, n_own) = image;
  }
  std::vector<a_int> selected(n_vectors);
  Vector values(n_vectors);
  DenseMatrix shapes(n, n_vectors);
  if (status == 0)
    pdseupd_c(world, 1, "A", selected.data(), values.data(), shapes.data(), n, 0, "G", n, "LM", count,
              tolerance, residual.data(), n_vectors, basis.data(), n, settings.data(), places.data(),
              work.data(), small.data(), n_small, &status);
  if (parallel::any(status != 0))
    throw SolverError("The search for modes did not converge (PARPACK's status is " + std::to_string(status) +
                      "). Ask for fewer, and check the densities.");
  std::vector<Vector> modes;
  for (int k = 0; k < count; ++k)
    modes.emplace_back(shapes.col(k).head(n_own));
  return modes;
}

} // namespace katachi
