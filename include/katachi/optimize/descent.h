#pragma once

/// Azegami's constrained gradient and Newton methods, and L-BFGS, for any DesignProblem.
///
/// Each step is a part that restores the active constraints plus a part along them. The latter minimizes
/// the model g.V + (H + c a)[V, V]/2, where H is zero for the gradient method and the Lagrangian's Hessian
/// for Newton's. The damping c rises when a step fails and falls when the model predicts well, measured
/// on an augmented Lagrangian. Every quantity is scaled by the problem, so no constant has units.

#include <katachi/optimize/design_problem.h>

#include <cmath>
#include <memory>
#include <string>
#include <vector>

namespace katachi {

class Descent {
public:
  enum class Method { newton, gradient, lbfgs };

  struct Options {
    Method method = Method::newton;
    /// On the Lagrangian's gradient, relative to the objective's at the start. As that may have been huge,
    /// what is left to gain must also be small beside the present objective.
    double tolerance = 1e-6;
    /// If positive, replaces the norm at the start: for continuing from a design that is nearly optimal.
    double reference_norm = 0;
    /// A first-order step knows nothing of the constraints' curvature. It may not raise the violation beyond
    /// this, nor Newton's beyond this or 0.05.
    double most_new_violation = 0.02;
  };

  /// Of the current design.
  struct State {
    int iteration = 0;
    Vector values;
    /// One for each constraint; not negative for inequalities.
    Vector multipliers;
    double relative_gradient_norm = 1;
    double reference_norm = 0;
    /// The largest, relative to its constraint's scale.
    double violation = 0;
    /// Of the step that led here.
    int inner_iterations = 0, rejected_steps = 0;
    bool converged = false;
    /// What the last step's model promised; infinite before the first, and after the problem has changed.
    double promised_gain = HUGE_VAL;
    /// The objective's first-order change along a gradient step of relative size 1.
    double slope = 0;
  };

  /// What a checkpoint must keep besides the design.
  struct Memory {
    std::vector<double> numbers;
    std::vector<Vector> vectors;
    /// May be empty.
    std::vector<double> last_step = {};
  };

  /// Evaluates the problem's current design, as a start or in continuation of `memory`. After a change of
  /// the vector space (a new mesh), pass the numbers without the vectors.
  Descent(DesignProblem& problem, const Options& options, const Memory* memory = nullptr);
  ~Descent();

  const State& state() const;
  /// Takes one step. Returns false, with the design unchanged, if no acceptable step exists. With a small
  /// gradient, that shows convergence.
  bool step();
  /// At a converged design: looks for a direction of negative curvature, and steps along it if that gains
  /// more than the tolerance allows to ignore. Returns whether it did.
  bool leave_saddle();
  /// The gain that Newton's model predicts for a step from here, which is not taken.
  double promise();
  /// Evaluates the problem again, after its owner has changed its functions or its design. Unless the
  /// change is `slight`, the last step no longer says how near a solution is.
  void reassess(bool slight);
  Memory memory() const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi
