#include <katachi/algebra/block_matrix.h>
#include <katachi/algebra/cholesky.h>

#include <gtest/gtest.h>

#include <random>

namespace katachi {
namespace {

using SparseMatrix = Eigen::SparseMatrix<double>;

SparseMatrix lower_triangle_of(const DenseMatrix& dense) {
  SparseMatrix sparse(dense.rows(), dense.cols());
  for (int column = 0; column < dense.cols(); ++column) {
    sparse.startVec(column);
    for (int row = column; row < dense.rows(); ++row)
      if (dense(row, column) != 0)
        sparse.insertBack(row, column) = dense(row, column);
  }
  sparse.finalize();
  return sparse;
}

void add_spring(DenseMatrix& matrix, int a, int b, double stiffness) {
  matrix(a, a) += stiffness;
  matrix(b, b) += stiffness;
  matrix(a, b) -= stiffness;
  matrix(b, a) -= stiffness;
}

/// Singular: nothing holds it.
DenseMatrix random_springs(int n, std::mt19937& random) {
  DenseMatrix matrix = DenseMatrix::Zero(n, n);
  for (int i = 1; i < n; ++i)
    for (int k = 0; k < 2; ++k)
      add_spring(matrix, i, static_cast<int>(random() % i), 1 + (random() % 1000) / 7.0);
  return matrix;
}

TEST(Cholesky, StretchesAChainOfSprings) {
  const int n = 60;
  DenseMatrix matrix = DenseMatrix::Zero(n, n);
  matrix(0, 0) = 2;
  for (int i = 1; i < n; ++i)
    add_spring(matrix, i - 1, i, 2);
  Cholesky cholesky;
  cholesky.factorize(lower_triangle_of(matrix));
  const Vector displacement = cholesky.solve(Vector::Unit(n, n - 1));
  for (int i = 0; i < n; ++i)
    EXPECT_NEAR(displacement[i], (i + 1) / 2.0, 1e-11);
}

TEST(Cholesky, FollowsChangingValuesAndPatterns) {
  std::mt19937 random(1);
  for (const int block_size : {1, 2, 3, 6}) {
    Cholesky cholesky(block_size);
    for (const int n : {0, 1, 6, 6, 31, 300}) {
      DenseMatrix matrix = random_springs(n, random);
      for (const int n_columns : {1, 2, 3, 6, 20}) {
        matrix.diagonal().array() += 1;
        cholesky.factorize(lower_triangle_of(matrix));
        const DenseMatrix expected = DenseMatrix::Random(n, n_columns);
        const DenseMatrix loads = matrix.lazyProduct(expected);
        EXPECT_LT((cholesky.solve_columns(loads) - expected).norm(), 1e-10) << block_size << " " << n;
      }
    }
  }
}

TEST(Cholesky, NamesTheRowThatFailsAndRecovers) {
  std::mt19937 random(2);
  DenseMatrix matrix = random_springs(42, random) + DenseMatrix::Identity(42, 42);
  Cholesky cholesky(3);
  for (const double bad : {-1.0, std::nan("")}) {
    DenseMatrix spoilt = matrix;
    spoilt(17, 17) = bad;
    try {
      cholesky.factorize(lower_triangle_of(spoilt));
      ADD_FAILURE() << "A diagonal of " << bad << " was accepted.";
    } catch (const NotPositiveDefinite& error) {
      EXPECT_EQ(error.row, 17);
    }
  }
  cholesky.factorize(lower_triangle_of(matrix));
  EXPECT_NEAR(cholesky.solve(Vector::Ones(42))[5], 1, 1e-11);
}

TEST(Cholesky, RefusesPivotsOfRoundingErrorButNotBadScaling) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 20; ++trial)
    EXPECT_THROW(Cholesky().factorize(lower_triangle_of(random_springs(50, random))), NotPositiveDefinite);
  DenseMatrix scaled(2, 2);
  scaled << 1e20, 0.5, 0.5, 1e-20;
  EXPECT_NO_THROW(Cholesky().factorize(lower_triangle_of(scaled)));
}

TEST(BlockMatrix, MultipliesLikeADenseMatrix) {
  const auto pattern = Sparsity::of_cells(4, {0, 2, 2, 3}, 2, 5, {4, 1, 0, 1, 2, 4}, 3);
  EXPECT_EQ(pattern->row_start, (std::vector<int>{0, 3, 3, 7, 10}));
  EXPECT_EQ(pattern->columns, (std::vector<int>{0, 1, 4, 0, 1, 2, 4, 1, 2, 4}));
  for (int rows = 1; rows <= 4; ++rows)
    for (int columns = 1; columns <= 4; ++columns) {
      BlockMatrix matrix(pattern, rows, columns);
      DenseMatrix dense = DenseMatrix::Zero(4 * rows, 5 * columns);
      for (int node = 0; node < 4; ++node)
        for (int entry = pattern->row_start[node]; entry < pattern->row_start[node + 1]; ++entry) {
          ASSERT_EQ(pattern->find(node, pattern->columns[entry]), entry);
          for (int k = 0; k < rows * columns; ++k)
            dense(node * rows + k / columns, pattern->columns[entry] * columns + k % columns) =
                matrix.block(entry)[k] = std::sin(7 * entry + k);
        }
      const Vector x = Vector::Random(dense.cols()), y = Vector::Random(dense.rows());
      Vector product = y, transposed = x;
      matrix.multiply_add(x, product);
      matrix.transpose_multiply_add(y, transposed);
      EXPECT_LT((product - y - dense.lazyProduct(x)).norm(), 1e-13);
      EXPECT_LT((transposed - x - dense.transpose().lazyProduct(y)).norm(), 1e-13);
    }
}

} // namespace
} // namespace katachi
