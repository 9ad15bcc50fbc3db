#pragma once

/// How finely a frame must be divided, in space and in time. Nothing here communicates.
///
/// One element to a member is exact at rest and to first order. Vibration, buckling and second-order effects
/// bend a member into waves, and it is divided until its pieces are short beside the shortest wave that
/// matters.

#include <katachi/frame/model.h>

namespace katachi::frame {

/// What will be asked of a frame.
struct Demands {
  int modes = 0, buckling_modes = 0;
  /// The cases whose buckling factors are wanted.
  std::vector<int> buckling_cases = {};
  /// Whether it is followed through time, and whether accelerations then matter.
  bool motion = false, accelerations = false;
  /// A time step that is chosen makes no more steps than this.
  int most_steps = most_time_steps;
};

struct Resolution {
  /// For each member. Empty for one each.
  std::vector<int> pieces = {};
  /// Zero for the model's own.
  double time_step = 0;
  /// For the user: where a limit, or the time step that was given, leaves the results too coarse.
  std::vector<std::string> notices = {};
};

/// Makes the resolution fine enough for the undivided model at c, and returns whether it had to change it. It
/// never gets coarser. Throws SolverError if the frame cannot be analysed.
bool refine(const Model& model, const Vector& c, const Demands& demands, Resolution& resolution);

/// The model at c, divided, and with that time step.
Model resolved(const Model& model, const Vector& c, const Resolution& resolution);

} // namespace katachi::frame
