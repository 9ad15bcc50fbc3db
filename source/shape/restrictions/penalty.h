#pragma once

/// Limits as a quadratic penalty on their linearized conditions. Each has a stiffness of its own, which its
/// owner raises until the limit holds to its tolerance. Nothing here communicates.

#include <katachi/optimize/design_problem.h>

#include "limit.h"

namespace katachi::shape {

class Penalty {
public:
  /// How a limit stands.
  struct Standing {
    /// The greatest excess, which is negative if there is room everywhere, and its place.
    double worst = -HUGE_VAL;
    Vector3d place = Vector3d::Zero();
    /// Whether a node that cannot move breaks it.
    bool is_hopeless = false;
  };

  Penalty(const Skin& skin, std::vector<Limit> limits);

  const std::vector<Limit>& limits() const { return all; }
  void add(Limit limit);

  /// Linearizes about these places. Throws InputError.
  void linearize(const Places& places);
  /// Does so unless they are close to the last, so that Newton's final steps see one fixed problem.
  /// `patience` widens what counts as close.
  void follow(const Places& places, double patience);
  const Places& anchor() const { return linearized_at; }
  /// For each limit: the energy is half of it times the mean over the free faces of the squared excess.
  void set_stiffnesses(const std::vector<double>& stiffnesses);

  /// As the optimizer takes them, with the stiffnesses worked in.
  DesignProblem::Limits at(const Places& places) const;
  const SkinMatrix& slopes() const { return weighted; }
  /// The excess where it counts, and otherwise 0.
  Vector pressure(const Places& places) const;

  /// The curvature of the conditions, times the forces with which they pressed when they were last
  /// linearized: a quadratic term in the move since then. Without it, sliding along a curved limit would seem
  /// to gain. Returns its Hessian's product with a move.
  Places bend(const Places& move) const;
  /// Those forces, for each node and limit.
  DenseMatrix forces;

  std::vector<Standing> standings(const Places& places) const;
  /// For each node, whether a one-sided limit presses on it.
  std::vector<bool> pressed_nodes(const Places& places) const;

private:
  Vector excess(const Places& places) const;

  const Skin& skin;
  std::vector<Limit> all;
  std::vector<double> stiffness_of;
  Places linearized_at;
  /// For each condition.
  struct Row {
    int limit, node;
    double excess, area;
    bool can_move;
  };
  std::vector<Row> rows;
  Eigen::Index n_two_sided = 0;
  SkinMatrix plain, weighted, curvature;
  Vector weights;
};

} // namespace katachi::shape
