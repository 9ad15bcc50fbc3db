#include "inverse.h"

#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/mesh/linear_interpolation.h>

#include <random>

namespace katachi {

Vector noise(Eigen::Index size, unsigned seed) {
  std::seed_seq seeds = {seed, static_cast<unsigned>(parallel::rank())};
  std::mt19937 random(seeds);
  Vector result(size);
  for (double& entry : result)
    entry = static_cast<double>(random()) / std::mt19937::max() - 0.5;
  return result;
}

Vector HeldMatrix::free_part(Vector owned) const {
  if (held.size() == 1)
    held[0].project(owned);
  else
    for (std::size_t k = 0; k < held.size(); ++k) {
      Vector piece = matrix.rows()[k].of(owned);
      held[k].project(piece);
      matrix.rows()[k].of(owned) = piece;
    }
  return owned;
}

const BlockMatrix& HeldMatrix::condensed(int field, BlockMatrix& storage) const {
  const Space& space = *matrix.rows()[field].space;
  if (space.hanging.empty())
    return matrix.block(field, field);
  return storage = space.condense(matrix.block(field, field));
}

bool HeldMatrix::is_symmetric() const {
  const FormMatrix::Piece& last = matrix.rows().back();
  const Vector x = noise(last.first + last.size, 1), image = matrix.multiply(x),
               difference = image - matrix.multiply(x, true);
  return dot(difference, difference) <= 1e-28 * dot(image, image);
}

DefiniteInverse::DefiniteInverse(const Space& space, int components, const SolverOptions& options,
                                 Workload workload, int index)
    : field(index), solver(space.layout, components, space.element->dim, options, workload) {
  if (space.element->degree > 1)
    solver.set_linear_interpolation(linear_interpolation(space));
}

void DefiniteInverse::prepare(const HeldMatrix& system, const FieldSet& fields) {
  BlockMatrix storage;
  if (system.matrix.block(field, field).empty())
    throw SolverError("The equation does not involve its state.");
  solver.set_matrix(system.condensed(field, storage), system.held[field],
                    node_positions(*system.matrix.rows()[field].space, fields));
}

} // namespace katachi
