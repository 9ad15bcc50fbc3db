#pragma once

#include <katachi/base/vector.h>
#include <katachi/input/tape.h>

#include <Eigen/SparseCore>

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

using Entries = std::vector<Eigen::Triplet<double>>;

/// The matrix with these entries, of which repeated ones are summed.
Eigen::SparseMatrix<double> sparse_matrix(Eigen::Index rows, Eigen::Index columns, const Entries& entries);

/// Expressions of the variables, with their sparse first and second derivatives.
class Formulas {
public:
  Formulas(const std::vector<Expression>& expressions, const std::vector<std::string>& names);

  Vector values(const Vector& x);
  /// One column for each expression.
  Eigen::SparseMatrix<double> gradients(const Vector& x);
  /// The second derivatives that do not always vanish, by the expression and its two variables.
  using Curvatures = std::map<std::array<int, 3>, double>;
  Curvatures curvatures(const Vector& x);
  /// Adds the Hessian of the expressions' weighted sum.
  void add_hessian(const Vector& x, const Vector& weights, DenseMatrix& hessian);

private:
  /// Derivatives of one order: each is that of its `parent`, of the order before, by its `variable`.
  struct Order {
    std::vector<Expression> expressions;
    std::vector<int> parents, variables;
    Tape tape;
  };

  Order differentiate(const Order& order) const;
  Vector evaluate(Order& order, const Vector& x) const;

  std::map<std::string, int> index;
  Order zeroth, first;
  std::optional<Order> second;
};

} // namespace katachi
