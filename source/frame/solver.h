#pragma once

/// A frame's equilibria, modes and buckling factors at one design, each computed when it is first asked for.
/// Any call may throw SolverError. Nothing here communicates.

#include <katachi/frame/gauge.h>
#include <katachi/frame/modes.h>
#include <katachi/frame/resolution.h>

#include "piece.h"

#include <map>
#include <memory>

namespace katachi::frame {

class Solver {
public:
  struct Equilibrium {
    Vector displacements;
    /// Estimated, relative to the displacements.
    double error = 0;
  };

  /// The model must be at c.
  Solver(Model model, Vector c);
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  void move_to(const Vector& new_c);

  /// In time, what the static part bears.
  Action action_of(const Loading& loading) const;
  bool is_second_order(const Loading& loading) const {
    return model.second_order && loading.kind != Loading::Kind::first_order;
  }
  /// The loading about whose equilibrium the frame vibrates.
  Loading vibrating() const {
    return {model.preload_case, model.dynamics ? Loading::Kind::in_time : Loading::Kind::at_rest};
  }

  const SparseMatrix& stiffness();
  const SparseMatrix& mass();
  /// Of the elastic stiffness. Throws NotPositiveDefinite if that is singular to working precision.
  const Cholesky& factor();
  /// To second order, these include the geometric stiffness of the loading's equilibrium. The factors last
  /// until those of another loading are asked for.
  SparseMatrix stiffness(const Loading& loading);
  const Cholesky& factor(const Loading& loading);

  /// Solves K u = p, and refines u with residuals taken member by member. These do not suffer the
  /// cancellation in K u, so slender frames of many members keep their digits.
  Equilibrium solve(const Vector& load);
  const Equilibrium& equilibrium(const Loading& loading);
  /// Takes a first-order solution from elsewhere.
  void adopt(int load_case, const Vector& displacements);
  /// For each piece.
  std::vector<Preload<double>> preloads(const Loading& loading);
  SparseMatrix geometric_stiffness(const std::vector<Preload<double>>& preloads) const;

  /// At least so many, if there are. Those of a frame that floats begin with eigenvalues of exactly zero.
  const Modes& modes(int count);
  /// The least factors on a case's first-order axial forces at which the frame buckles; perhaps none.
  const Modes& buckling(int load_case, int count);
  /// Whether the frame stands under this multiple of the preloads' geometric stiffness.
  bool stands(const SparseMatrix& geometric, double multiple);

  Model model;
  Vector c;
  const Assembler assembler;

private:
  /// The same for loadings that have one equilibrium.
  Loading plain(Loading loading) const;
  Vector elastic_forces(const Vector& u) const;
  Equilibrium solve_second_order(const Loading& loading);
  Modes floating_modes(int count);
  Modes find_buckling(int load_case, int count);

  Cholesky elastic_factor, other_factor;
  /// What has been computed at this design. Modes are kept with the number asked for.
  struct Known {
    std::optional<SparseMatrix> stiffness, mass;
    bool factor = false;
    std::optional<Loading> other_factor;
    std::map<Loading, Equilibrium> equilibria;
    std::pair<int, Modes> modes;
    std::map<int, std::pair<int, Modes>> buckling;
  } known;
};

/// A solver for the undivided frame of `given` that meets the demands, as refine() does. It may be `given`
/// itself.
std::shared_ptr<Solver> resolve(const std::shared_ptr<Solver>& given, const Demands& demands,
                                Resolution& resolution);
/// How many pieces each given member needs to show whether the frame buckles under so many times the
/// preloads.
std::vector<double> pieces_to_buckle(const Solver& solver, const std::vector<Preload<double>>& preloads,
                                     double multiple);

/// Notices on an equilibrium that linear theory cannot vouch for.
void warn_of_large_displacements(Solver& solver, const Loading& loading, const Vector& u, double load_factor);
/// For first-order equilibria of an undivided frame.
void warn_of_buckling(Solver& solver);
void note_buckling(const Model& model, int load_case, double factor);

/// A piece's mean compression, or that near an end if it is greater.
inline double compression_of(const Preload<double>& preload, double length) {
  return length > 0 ? -std::min({preload(0, 0), 7.5 * preload(1, 1), 7.5 * preload(2, 2)}) / length : 0;
}

} // namespace katachi::frame
