#pragma once

#include <katachi/base/vector.h>

#include <functional>
#include <vector>

namespace katachi {

/// Collective: PARPACK's Lanczos method for the modes of K x = lambda M x with the least eigenvalues, from
/// the maps of owned vectors by the inverse of K and by M. It may miss copies of a repeated eigenvalue. The
/// space must have more than lanczos_vectors(count) dimensions. Throws SolverError if it does not converge.
std::vector<Vector> lanczos(const std::function<Vector(const Vector&)>& inverse,
                            const std::function<Vector(const Vector&)>& mass, const Vector& start, int count,
                            double tolerance);

inline int lanczos_vectors(int count) {
  return 2 * count + 10;
}

} // namespace katachi
