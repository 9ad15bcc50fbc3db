#include "secant_memory.h"

namespace katachi {

void SecantMemory::add(const Vector& move, const Vector& force_change) {
  constexpr std::size_t most_pairs = 10;
  if (pairs.size() == 2 * most_pairs)
    pairs.erase(pairs.begin(), pairs.begin() + 2);
  pairs.push_back(move);
  pairs.push_back(force_change);
}

Vector SecantMemory::apply(Vector force, const std::function<Vector(const Vector&)>& first_guess) const {
  const int n = static_cast<int>(pairs.size() / 2);
  std::vector<double> curvatures(n), weights(n);
  for (int k = n - 1; k >= 0; --k) {
    curvatures[k] = problem.dot(pairs[2 * k + 1], pairs[2 * k]);
    weights[k] = problem.dot(force, pairs[2 * k]) / curvatures[k];
    force -= weights[k] * pairs[2 * k + 1];
  }
  Vector move = curvatures.back() / problem.dot(pairs.back(), first_guess(pairs.back())) * first_guess(force);
  for (int k = 0; k < n; ++k)
    move += (weights[k] - problem.dot(pairs[2 * k + 1], move) / curvatures[k]) * pairs[2 * k];
  return move;
}

} // namespace katachi
