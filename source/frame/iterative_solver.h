#pragma once

#include <katachi/frame/assembly.h>
#include <katachi/optimize/energy_minimization.h>

#include <memory>

namespace katachi::frame {

/// Energy minimization on all ranks, each of which assembles the rows of a range of nodes. Collective.
class IterativeSolver {
public:
  IterativeSolver(const Model& model, const Vector& c, bool diagonal_scaling);
  ~IterativeSolver();
  /// Every rank gives the whole load, and the root gets the whole solution.
  EnergyMinimum solve(const Vector& load, const EnergyOptions& options,
                      const std::function<void(const EnergyProgress&)>& observer);

private:
  struct Matrix;
  std::unique_ptr<Matrix> matrix;
  QuadraticEnergy energy;
  int first_row = 0, n_rows = 0;
};

} // namespace katachi::frame
