#pragma once

/// The energy of the skin's hinges: a weighted square of each one's turn since the rest shape, and a barrier
/// against creases and folds. Nothing here communicates.

#include "../columns.h"
#include "../skin.h"
#include "../skin_rows.h"

namespace katachi::shape {

class Bending {
public:
  /// The energy is `smoothness` times the mean over the free faces of the squared change of curvature, plus
  /// `creasing` times the same with the hinge's own size as the unit of length, and with the barrier.
  struct Weights {
    double smoothness = 0, creasing = 0;
  };

  /// The barrier begins on the way from the starting shape to an unsound one.
  Bending(const Skin& skin, const Places& start);

  double value(const Places& places, const Weights& weights) const;
  /// Returns the gradient, and prepares the calls below.
  Places differentiate(const Places& places, const Weights& weights);
  Places hessian(const Places& move) const;
  /// Adds rows whose squares are the Hessian's convex part.
  void add_rows(SkinRows& rows) const;

private:
  struct Rest {
    double turn, size, onset;
    /// Of the free faces, less for an edge of the body, which may be rounded off.
    double share, soft_share;
  };

  /// With its first and second derivative by the turn.
  static Vector3d energy(const Rest& rest, double turn, const Weights& weights);

  const Skin& skin;
  const int n_nodes;
  std::vector<Rest> rests;
  ColumnFormulas turn_formulas;
  /// For each hinge the turn, its gradient and its Hessian's lower triangle, and then its energy likewise.
  DenseMatrix turns;
  Places energies;
};

} // namespace katachi::shape
