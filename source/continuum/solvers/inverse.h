#pragma once

/// The ways to solve with the matrix of a state's coupled fields, on the directions that are not held. All
/// calls are collective.

#include <katachi/continuum/form_matrix.h>
#include <katachi/continuum/model.h>

#include <memory>

namespace katachi {

/// A square matrix with its supports.
struct HeldMatrix {
  FormMatrix matrix;
  /// For each field.
  std::vector<HeldDirections> held;

  /// Without its held parts.
  Vector free_part(Vector owned) const;
  /// A diagonal block on the local nodes; `storage` holds it if there are hanging ones.
  const BlockMatrix& condensed(int field, BlockMatrix& storage) const;
  /// By one pair of products.
  bool is_symmetric() const;
};

class Inverse {
public:
  virtual ~Inverse() = default;
  /// `system` must stay until the next call. Throws SolverError if this method cannot cope with it.
  virtual void prepare(const HeldMatrix& system, const FieldSet& fields) = 0;
  /// As LinearSolver's.
  virtual std::vector<Vector> solve(const std::vector<Vector>& loads, bool transposed,
                                    double enough) const = 0;
};

/// Cholesky or conjugate gradients, for one field.
class DefiniteInverse : public Inverse {
public:
  /// For the field at this index, on this space.
  DefiniteInverse(const Space& space, int components, const SolverOptions& options, Workload workload,
                  int field = 0);
  void prepare(const HeldMatrix& system, const FieldSet& fields) override;
  std::vector<Vector> solve(const std::vector<Vector>& loads, bool, double enough) const override {
    return solver.solve(loads, enough);
  }
  Vector precondition(const Vector& residual) const { return solver.precondition(residual); }

private:
  int field;
  LinearSolver solver;
};

std::unique_ptr<Inverse> make_lu_inverse();
/// With the model's preconditioner.
std::unique_ptr<Inverse> make_gmres_inverse(const Model& model);

/// A repeatable owned vector of no particular form.
Vector noise(Eigen::Index size, unsigned seed);

} // namespace katachi
