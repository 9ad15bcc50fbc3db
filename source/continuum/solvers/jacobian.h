#pragma once

#include <katachi/continuum/state_solver.h>

#include "inverse.h"

#include <Eigen/LU>

namespace katachi {

/// The state equation's operator A for one load case, at one design and state, and the choice of its solver.
/// The amplitudes of total loads follow from their own small equations, so the large system does without
/// them. All calls are collective.
class Jacobian {
public:
  using Pair = StateSolver::Pair;

  Jacobian(const Model& model, int load_case, Workload workload);

  void assemble(FieldSet fields);
  /// As StateSolver's.
  std::vector<Pair> solve(std::vector<Pair> b, bool with_reactions, bool transposed, double enough);
  bool is_self_adjoint() const { return is_symmetric && totals.empty(); }

private:
  enum class Method { definite, gmres, lu };

  Method first_choice() const;
  void prepare(Method chosen);
  std::vector<Vector> solve_free(const std::vector<Vector>& loads, bool transposed, double enough);
  std::vector<Pair> solve_coupled(const std::vector<Pair>& b, bool with_reactions, bool transposed,
                                  double enough);
  /// -G^-1 b, where G is the matrix of the amplitudes' equations.
  Vector amplitudes(const Vector& b, bool transposed) const;

  const Model& model;
  const Form form;
  const Workload workload;
  std::optional<FieldSet> at;
  HeldMatrix system;
  bool is_symmetric = true;
  /// The columns of the amplitudes in the other equations, and each total load's G.
  FormMatrix loading;
  std::vector<DenseMatrix> totals;
  Method method = Method::definite;
  std::unique_ptr<Inverse> inverse;
  /// Whether another method has failed, so that LU stays.
  bool has_fallen_back = false;

  /// The latest solve with this matrix; the residual is infinite if there was none.
  struct Solved {
    Vector load, free_part;
    bool transposed = false;
    double residual = HUGE_VAL;
  } last;
};

} // namespace katachi
