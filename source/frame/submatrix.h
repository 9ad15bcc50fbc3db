#pragma once

/// Parts of vectors and matrices, for telling the unknowns with mass from those without.

#include <katachi/frame/assembly.h>

#include <vector>

namespace katachi::frame {

/// But at hinges, each member's mass is definite on the components that it touches, so the unknowns with a
/// zero on the diagonal span the whole null space of a mass matrix.
inline std::vector<int> unknowns_by_mass(const SparseMatrix& mass, bool with_mass) {
  std::vector<int> unknowns;
  for (int i = 0; i < mass.cols(); ++i)
    if ((mass.coeff(i, i) > 0) == with_mass)
      unknowns.push_back(i);
  return unknowns;
}

/// The rows and columns with these ascending indices.
inline SparseMatrix submatrix(const SparseMatrix& matrix, const std::vector<int>& indices) {
  const int size = static_cast<int>(indices.size());
  std::vector<int> position(matrix.rows(), -1);
  for (int i = 0; i < size; ++i)
    position[indices[i]] = i;
  SparseMatrix part(size, size);
  part.reserve(matrix.nonZeros());
  for (int column = 0; column < size; ++column) {
    part.startVec(column);
    for (SparseMatrix::InnerIterator entry(matrix, indices[column]); entry; ++entry)
      if (position[entry.row()] >= 0)
        part.insertBack(position[entry.row()], column) = entry.value();
  }
  part.finalize();
  return part;
}

} // namespace katachi::frame
