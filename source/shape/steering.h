#pragma once

/// Changes the problem between Newton's steps, until it is the one whose solution the user wants: it sets the
/// restraint, stiffens the limits until they hold, and sharpens the norms that stand for peaks.
///
/// The automatic restraint is zero until the shape becomes unsound, so a smooth optimum never meets it. Then
/// the run returns to its last clearly sound shape with a price on distortion. That is raised while the shape
/// is unsound, and lowered each time that Newton has settled on a sound one, until a lower price would gain
/// little or has proved unsound.

#include <katachi/output/checkpoint.h>

#include "stage.h"

namespace katachi::shape {

/// All calls are collective.
class Steering {
public:
  explicit Steering(const ShapeOptions& options);

  /// Starts the stage's descent, in continuation of `memory` if there is one.
  void begin(Stage& stage, const Descent::Memory* memory);
  /// The next stage has other cells, which are a new mesh or the refined one.
  void forget_mesh(bool is_remeshed);
  /// After a step, or at convergence. Returns whether it has changed the problem.
  bool revise(Stage& stage);
  /// Restrains a run, or restrains it more, for a flaw that the shape does not show. Returns whether it
  /// could.
  bool rescue(Stage& stage, Flaw::Kind kind);

  /// Relative to the objective.
  double restraint() const { return price; }
  /// What made it necessary.
  const Flaw& cause() const { return first_flaw; }
  /// At convergence: the objective's gain with half the restraint, by Newton's model.
  double cost(Stage& stage);
  /// Whether the cells may be replaced. A new mesh takes the present shape for its rest shape, so that must
  /// be sound, and the restraint gives way by as much again.
  bool allows_remeshing(Stage& stage) const;
  /// A sentence on a limit that no shape near this one meets; empty if there is none.
  std::string unmet_limit(const Stage& stage) const;
  /// At convergence: the same from a new linearization, with a notice for a limit that is missed slightly.
  std::string measure_limits(Stage& stage) const;

  void save(const Stage& stage, Checkpoint& checkpoint) const;
  /// Before begin().
  void restore(Stage& stage, const Checkpoint& checkpoint);

private:
  bool tighten(Stage& stage, const Flaw& flaw, bool has_settled);
  bool loosen(const Stage& stage, const Flaw& flaw);
  bool has_meshes_left(const Stage& stage) const;
  RestrainedDesign::Prices prices(const Stage& stage, double share) const;
  bool stiffen(const Stage& stage);
  void count_rise(Stage& stage, bool is_changed);
  bool rescale(Stage& stage);
  void add_contact_limit(Stage& stage) const;
  void apply(Stage& stage);

  const ShapeOptions& options;
  /// The objective's size, by which the numbers below are multiplied, and its value after the last step.
  double scale = 0, last_objective = 0;
  /// On distortion, and the factor by which that on bending has been raised.
  double price = 0, smoothing = 1;
  /// The last price at which Newton settled on a sound shape, or 0, and that shape's flaw.
  double sound_price = 0, sound_degree = 0;
  /// Of the shape before the last step.
  double last_degree = 0;
  /// The objective's size when the mesh was made.
  double meshed_scale = 0;
  /// Whether a lower price has been tried, and was unsound.
  bool is_lowest = false;
  bool has_changed_sign = false;
  /// Since the problem last changed: the whole objective after the last step, and how often it has risen.
  double last_total = HUGE_VAL;
  int rises = 0;
  int restrained_remeshings = 0, steps_in_contact = 0;
  double exponent;
  /// For each limit, the size of the free boundary over the excess that a typical gradient makes.
  std::vector<double> firmness;
  Flaw first_flaw;
  /// The positions to return to; empty for the mesh as it was made.
  std::optional<Vector> haven;
};

} // namespace katachi::shape
