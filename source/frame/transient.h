#pragma once

/// The motion of a frame, and its exact derivatives: those of Newmark's scheme, not of the equation of
/// motion.

#include <katachi/frame/newmark.h>

#include "dependence.h"

#include <map>
#include <vector>

namespace katachi::frame {

class Transient {
public:
  /// Both must outlive this.
  Transient(Solver& solver, Dependence& dependence);

  /// Forgets the motions of the last design.
  void prepare();
  /// The first load case that has the same motion as this one.
  int motion_of(int load_case) const { return model.dynamics->load_factor ? load_case : 0; }
  /// One column for each step; integrated on first use.
  const DenseMatrix& motion(int load_case) { return history(load_case).motion; }
  /// The share of the members' own loads at a step.
  double load_factor(int step) const;
  /// Its derivatives at each step, by the variables that it uses.
  const std::map<int, Vector>& load_factor_slopes() { return changes().load_factors; }

  /// The motion's derivative by a variable, by one run forward in time.
  DenseMatrix tangent(int load_case, int variable);
  /// A function's gradient through the motion, by one run backward in time from the last step that it depends
  /// on.
  Vector adjoint(int load_case, std::vector<StateSlope> slopes);

private:
  struct History {
    DenseMatrix motion, velocity;
    /// The load that the factor multiplies, and once they are needed its derivatives.
    Vector applied;
    std::optional<SparseMatrix> applied_slopes;
  };
  /// The derivatives by each variable of what all motions share.
  struct Changes {
    std::vector<Entries> stiffness, mass;
    SparseMatrix ground_load;
    std::map<int, Vector> load_factors;
  };

  History& history(int load_case);
  const SparseMatrix& applied_slopes(int load_case);
  const Changes& changes();

  Solver& solver;
  Dependence& dependence;
  const Model& model;
  Newmark newmark;
  double time_step;
  /// The scheme's matrix is stiffness_factor K + mass_factor M.
  double stiffness_factor = 1, mass_factor = 0;
  std::map<int, History> histories;
  std::optional<Changes> known_changes;
};

} // namespace katachi::frame
