#pragma once

/// What a motion needs, judged on its lowest modes. Each is an oscillator of its own, so trying a time step
/// costs next to nothing beside the frame's own integration.

#include "solver.h"

namespace katachi::frame {

class MotionStudy {
public:
  /// Takes at least `least_modes`, and more until they hold nearly all of the static response to the causes.
  MotionStudy(Solver& solver, int least_modes, bool accelerations);

  /// The relative error that a time step makes in the peaks.
  double error(double step);
  /// The longest step that divides `first` and is accurate, or else the shortest that makes `most_steps`.
  double accurate_step(double first, int most_steps);
  /// Pieces that resolve this circular frequency leave as little error in the motion as in a mode of it.
  double telling_frequency(double step);
  /// For each given member, the greatest share of a cause's static energy that lies within its pieces, where
  /// the unknowns do not show it.
  const std::vector<double>& hidden_shares() const { return hidden; }
  /// Those that were taken.
  Modes modes;

private:
  /// Of each oscillator's displacement and absolute acceleration.
  struct Peaks {
    Eigen::ArrayXd displacements, accelerations;
  };
  /// The ground's acceleration, or the applied loads of one case, as if they were static.
  struct Cause {
    Vector load, displacements;
    double energy;
  };

  Cause cause_of(Solver& solver, int load_case);
  void take_modes(Solver& solver, int least_modes, const std::vector<Cause>& causes);
  bool suffice(Solver& solver, const std::vector<Cause>& causes) const;
  const Peaks& peaks(double step);
  const Peaks& reference_for(double step);

  const Dynamics dynamics;
  bool with_accelerations;
  int n_modes = 0;
  /// For each motion and mode. `sizes` are the shapes' greatest translations.
  Eigen::ArrayXd eigenvalues, damping, sizes, ground_loads, applied_loads, first_displacements,
      first_velocities;
  std::vector<double> hidden;
  std::map<double, Peaks> known;
};

} // namespace katachi::frame
