#pragma once

#include <katachi/algebra/linear_solver.h>

#include "chebyshev.h"
#include "coarsening.h"
#include "direct_solver.h"

#include <memory>
#include <optional>

namespace katachi {

/// One matrix, and an exact or approximate inverse of it. All calls are collective.
class Level {
public:
  Level(std::shared_ptr<const NodeLayout> layout, int components, int dim);
  ~Level();

  /// Returns whether the pattern is new. One of the two methods must be prepared next.
  bool set_matrix(const BlockMatrix& matrix, const HeldDirections& held, const Vector& positions);
  /// Gives up the rows, so that `multiply` and `diagonal` do not work afterwards.
  void prepare_cholesky();
  /// With an interpolation, the next level is that of the linear functions; otherwise all are ML's.
  void prepare_multigrid(const Interpolation* interpolation);

  /// The Cholesky factor's size, and the operations that make it.
  struct Cost {
    double entries, operations;
  };
  /// From the size alone, for a compact body. Slender ones cost less.
  Cost guessed_cost() const;
  /// Orders the matrix.
  Cost counted_cost();
  double n_unknowns() const;
  double n_entries() const;

  /// How many matrices are expected to have this pattern, which decides how hard to look for an ordering.
  double repetitions = 1;
  /// The owned nodes at which `invert` must be right, if not all.
  std::optional<std::vector<bool>> wanted;

  bool is_exact() const { return is_factorized; }
  /// In place, on owned vectors without held parts: the solutions. Needs the Cholesky factor.
  void invert(DenseMatrix& vectors) const;
  /// The solution, or else one V-cycle.
  Vector cycle(const Vector& residual) const;
  Vector multiply(const Vector& x) const;
  Vector diagonal() const;
  const HeldDirections& held_directions() const { return held; }

private:
  struct Structure;
  static std::shared_ptr<Structure> structure_of(const std::shared_ptr<const NodeLayout>& layout,
                                                 const std::shared_ptr<const Sparsity>& sparsity);
  const NodeLayout& columns() const;
  DenseMatrix low_energy_modes() const;
  void prepare_linear_level(const Interpolation& interpolation);

  std::shared_ptr<const NodeLayout> layout;
  int components, dim;
  std::shared_ptr<Structure> structure;
  BlockMatrix rows;
  HeldDirections held;
  Vector positions;

  bool is_factorized = false;
  std::unique_ptr<DirectSolver> direct;
  deal_ii::Operator aggregation;
  std::unique_ptr<Chebyshev> smoother;
  std::unique_ptr<Coarsening> coarsening;
  std::unique_ptr<Level> linear;
};

} // namespace katachi
