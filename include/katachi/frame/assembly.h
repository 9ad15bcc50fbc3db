#pragma once

/// The matrices and loads of a model, over its unknowns. Nothing here communicates.

#include <katachi/frame/model.h>

#include <Eigen/SparseCore>

#include <functional>

namespace katachi::frame {

/// Symmetric, with both triangles stored.
using SparseMatrix = Eigen::SparseMatrix<double>;

/// Finds the pattern once. All its matrices have that one pattern, so a Cholesky reuses its ordering.
class Assembler {
public:
  /// The model must outlive this.
  explicit Assembler(const Model& model);
  /// Only the columns of the nodes from `first_node` to before `end_node`.
  Assembler(const Model& model, int first_node, int end_node);

  /// Linear in c, but for shear deformation.
  SparseMatrix stiffness(const Vector& c) const;
  /// Likewise, but for the nodal masses.
  SparseMatrix mass(const Vector& c) const;
  /// The sum of the members' matrices, which are in global axes.
  SparseMatrix assemble(const std::function<EndMatrix(int member)>& member_matrix) const;
  /// For the constructor of a Cholesky.
  int block_size() const { return block; }
  /// The unknown of the first column.
  int first_column() const { return first_unknown[first_node]; }

private:
  const Model& model;
  int first_node, end_node, block = 0;
  std::vector<int> first_unknown, column_starts, rows;
};

/// Shares of the two parts of a load case. A load factor in time multiplies the `applied` one, the forces on
/// nodes and members. Self-weight, temperature and settlement are the `lasting` one.
struct Action {
  int load_case = 0;
  double applied = 1, lasting = 1;

  bool operator==(const Action& other) const {
    return load_case == other.load_case && applied == other.applied && lasting == other.lasting;
  }
};

/// The forces on the unknowns while they are held at zero.
Vector load_of(const Model& model, const Vector& c, const Action& action);
/// The part of that which acts on the nodes themselves.
Vector nodal_load(const Model& model, const Action& action);
/// The applied part of a case, which without shear deformation does not depend on the sections.
Vector applied_load(const Model& model, int load_case);
/// The force that gives all mass this acceleration, the members' mass next to supports included: the
/// self-weight for model.gravity. Linear in c, but for the nodal masses.
Vector body_load(const Model& model, const Vector& c, const Vector3& acceleration);
/// Both parts of a case: the right-hand side of K u = p.
Vector static_load(const Model& model, const Vector& c, int load_case);

/// For the displacements u, under self-weight and `load_factor` times Member::load.
MemberForces member_forces(const Model& model, const Member& member, const Vector& c, const Vector& u,
                           double load_factor = 1);

/// Each adds `weight` times the derivatives by the sections' coefficients, without shear deformation, of a .
/// K b, of a . M b, or of a . body_load().
void add_stiffness_derivatives(const Model& model, const Vector& a, const Vector& b, double weight,
                               Vector& by_c);
void add_mass_derivatives(const Model& model, const Vector& a, const Vector& b, double weight, Vector& by_c);
void add_body_load_derivatives(const Model& model, const Vector& a, const Vector3& acceleration,
                               double weight, Vector& by_c);

} // namespace katachi::frame
