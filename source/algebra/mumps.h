#pragma once

#include <katachi/algebra/node_layout.h>

#include <memory>
#include <vector>

namespace katachi {

/// A factorization by MUMPS. Matrix, right-hand sides and solutions all stay distributed, and each rank owns
/// a range of the unknowns. All calls are collective.
class Mumps {
public:
  /// Rows and columns count from 1. Entries at one place add up, on whichever ranks they are.
  struct Entries {
    std::vector<int> rows, columns;
    std::vector<double> values;

    void add(int row, int column, double value) {
      rows.push_back(row);
      columns.push_back(column);
      values.push_back(value);
    }
  };

  /// An LU factorization, in an order of MUMPS's choice.
  explicit Mumps(int n_owned);
  /// A Cholesky factorization of the lower triangle. Unknowns come in blocks of this size, and the root gives
  /// each one's place in the order of elimination.
  Mumps(int n_owned, int block_size, std::vector<int> places);
  ~Mumps();
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;

  /// The first of this rank's unknowns.
  int first() const;
  /// Returns false if the matrix is singular or, for Cholesky, not positive definite. The analysis is kept
  /// while the entries' places are the same.
  bool factorize(Entries entries);
  /// In place; each column is an owned vector.
  void solve(DenseMatrix& vectors, bool transposed = false);

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi
