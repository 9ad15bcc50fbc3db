#pragma once

#include "scaled_program.h"

#include <functional>

namespace katachi::programming {

/// A solution of a subproblem over a Linearization.
struct Step {
  Vector move;
  /// One for each row of the model.
  Vector multipliers;
};

/// Applies the inverse of a positive definite weight matrix W to each column.
using InverseWeight = std::function<DenseMatrix(const DenseMatrix&)>;

/// W = 1 / sizes^2, entry by entry.
InverseWeight weight_of_sizes(const Vector& sizes);

/// The move d that minimizes gradient . d + d . W d / 2 within the program's bounds, subject to
/// row_values + normals' d <= 0 (or = 0). Nothing if these contradict each other.
std::optional<Step> project(const ScaledProgram& program, const Linearization& model, const Vector& gradient,
                            const Vector& row_values, const InverseWeight& inverse_weight);

} // namespace katachi::programming
