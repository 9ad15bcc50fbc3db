#include "level.h"

#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>

#include "row_operations.h"

#include <algorithm>
#include <cmath>

namespace katachi {

/// What depends on the pattern alone, and so is shared by all solvers that have it.
struct Level::Structure {
  std::shared_ptr<const NodeLayout> layout;
  std::shared_ptr<const Sparsity> sparsity;
  OwnedRows owned;
  double n_blocks;
  std::shared_ptr<const Ordering> ordering;
};

std::shared_ptr<Level::Structure> Level::structure_of(const std::shared_ptr<const NodeLayout>& layout,
                                                      const std::shared_ptr<const Sparsity>& sparsity) {
  static std::vector<std::weak_ptr<Structure>> in_use;
  in_use.erase(std::remove_if(in_use.begin(), in_use.end(), [](const auto& old) { return old.expired(); }),
               in_use.end());
  for (const auto& candidate : in_use)
    if (const auto known = candidate.lock();
        !parallel::any(known->layout != layout || known->sparsity != sparsity))
      return known;
  OwnedRows owned(*layout, sparsity, layout->n_owned());
  const double n_blocks = parallel::sum(static_cast<double>(owned.sparsity()->columns.size()));
  auto result = std::make_shared<Structure>(Structure{layout, sparsity, std::move(owned), n_blocks, nullptr});
  in_use.push_back(result);
  return result;
}

Level::Level(std::shared_ptr<const NodeLayout> nodes, int n_components, int dimension)
    : layout(std::move(nodes)), components(n_components), dim(dimension) {}

Level::~Level() = default;

const NodeLayout& Level::columns() const {
  return structure->owned.layout();
}

bool Level::set_matrix(const BlockMatrix& matrix, const HeldDirections& directions, const Vector& places) {
  is_factorized = false;
  aggregation = nullptr;
  smoother.reset();
  rows = {};
  auto next = structure_of(layout, matrix.sparsity);
  const bool is_new = next != structure;
  if (is_new) {
    direct.reset();
    linear.reset();
    coarsening.reset();
    structure = std::move(next);
  }
  held = directions;
  positions = places;
  rows = structure->owned.sum(matrix, held);
  if (parallel::any(
          !std::all_of(rows.values.begin(), rows.values.end(), [](double v) { return std::isfinite(v); })))
    throw SolverError(
        "A matrix has entries that are not finite. Check the material's constants and the mesh.");
  return is_new;
}

double Level::n_unknowns() const {
  return static_cast<double>(layout->n_global()) * components;
}

double Level::n_entries() const {
  return structure->n_blocks * components * components;
}

Level::Cost Level::guessed_cost() const {
  const double n = std::max(static_cast<double>(layout->n_global()), 2.0), square = components * components;
  if (dim < 3)
    return {square * 3 * n * std::log2(n), square * components * 20 * std::pow(n, 1.5)};
  return {square * 10 * std::pow(n, 4.0 / 3), square * components * 12 * n * n};
}

Level::Cost Level::counted_cost() {
  const Timer timer("factorization");
  if (!structure->ordering)
    structure->ordering = std::make_shared<Ordering>(columns(), structure->owned.sparsity(),
                                                     repetitions * std::pow(components, 3));
  const double square = components * components;
  return {square * structure->ordering->factor_entries,
          square * components * structure->ordering->operations};
}

void Level::prepare_cholesky() {
  const Timer timer("factorization");
  aggregation = nullptr;
  smoother.reset();
  linear.reset();
  if (!direct) {
    // Below the first limit MUMPS's overheads outweigh its gain. CHOLMOD's indices end at the second.
    const Cost cost = counted_cost();
    const bool distribute = (parallel::size() > 1 && cost.operations > 1e10) || cost.entries > 1.2e9;
    direct = (distribute ? make_mumps_solver : make_root_solver)(columns(), structure->ordering, components);
  }
  direct->factorize(std::move(rows));
  if (wanted)
    direct->set_wanted_nodes(*wanted);
  is_factorized = true;
}

void Level::prepare_multigrid(const Interpolation* interpolation) {
  const Timer timer("multigrid set-up");
  constexpr double coarsest_size = 1000;
  if (n_unknowns() <= coarsest_size)
    return prepare_cholesky();
  direct.reset();
  if (interpolation)
    return prepare_linear_level(*interpolation);
  inverse_diagonal(rows); // ML would end the program.
  aggregation = deal_ii::solvers().aggregation(columns(), rows, low_energy_modes());
}

void Level::prepare_linear_level(const Interpolation& interpolation) {
  smoother = std::make_unique<Chebyshev>(columns(), rows);
  if (!coarsening)
    coarsening = std::make_unique<Coarsening>(interpolation, *layout, columns(), rows.sparsity);
  if (!linear)
    linear = std::make_unique<Level>(coarsening->layout(), components, dim);
  linear->set_matrix(coarsening->project(rows), coarsening->sample(held), coarsening->sample(positions, dim));
  // An exact solve saves iterations, but it is serial, and its factorization takes as long as many solves.
  const double affordable = 0.5 * n_entries() / std::pow(parallel::size(), 2);
  if (linear->guessed_cost().entries < 4 * affordable && linear->counted_cost().entries < affordable)
    linear->prepare_cholesky();
  else
    linear->prepare_multigrid(nullptr);
}

/// Translations, and for displacements rotations about the centroid.
DenseMatrix Level::low_energy_modes() const {
  const int n = layout->n_owned(), n_rotations = components == dim ? dim * (dim - 1) / 2 : 0;
  DenseMatrix modes(Eigen::Index(n) * components, components + n_rotations);
  int n_modes = 0;
  const auto add_mode = [&](const auto& set_node) {
    Vector mode = Vector::Zero(modes.rows());
    for (int node = 0; node < n; ++node)
      set_node(node, &mode[node * components]);
    held.project(mode);
    modes.col(n_modes++) = mode;
  };
  for (int c = 0; c < components; ++c)
    add_mode([&](int, double* value) { value[c] = 1; });
  if (n_rotations == 0)
    return modes;
  Point center{};
  for (int k = 0; k < n * dim; ++k)
    center[k % dim] += positions[k] / static_cast<double>(layout->n_global());
  parallel::sum(center.data(), center.size());
  for (int a = 0; a < dim; ++a)
    for (int b = 0; b < a; ++b)
      add_mode([&](int node, double* value) {
        value[a] = positions[node * dim + b] - center[b];
        value[b] = center[a] - positions[node * dim + a];
      });
  return modes;
}

void Level::invert(DenseMatrix& vectors) const {
  direct->solve(vectors);
}

Vector Level::cycle(const Vector& residual) const {
  Vector x;
  if (is_factorized) {
    DenseMatrix vectors = residual;
    invert(vectors);
    x = vectors;
  } else if (aggregation) {
    x = aggregation(residual);
  } else {
    x = smoother->smooth(residual);
    Vector coarse_residual = coarsening->restrict_residual(residual - smoother->multiply(x), components);
    linear->held.project(coarse_residual);
    x += coarsening->interpolate(linear->cycle(coarse_residual), components);
    x += smoother->smooth(residual - smoother->multiply(x));
  }
  held.project(x);
  return x;
}

Vector Level::multiply(const Vector& x) const {
  return katachi::multiply(columns(), rows, x);
}

Vector Level::diagonal() const {
  return diagonal_of(rows);
}

} // namespace katachi
