#pragma once

#include <katachi/continuum/form.h>

#include <vector>

namespace katachi {

/// The second derivatives of forms by two lists of fields. It acts on those fields' owned vectors, one after
/// another. Products are collective.
class FormMatrix {
public:
  /// One field's share of a vector.
  struct Piece {
    std::string name;
    const Space* space;
    int components;
    Eigen::Index first, size;

    Eigen::VectorBlock<Vector> of(Vector& whole) const { return whole.segment(first, size); }
    Vector of(const Vector& whole) const { return whole.segment(first, size); }
  };

  FormMatrix() = default;
  /// All zero.
  FormMatrix(const FieldSet& fields, const FieldNames& rows, const FieldNames& columns);
  void add(const Form& form, const FieldSet& fields, double factor = 1);

  /// Whether all derivatives vanish.
  bool empty() const;
  Vector multiply(const Vector& x, bool transposed = false) const;
  /// One block times one piece.
  Vector multiply_block(int row, int column, const Vector& piece, bool transposed) const;

  const std::vector<Piece>& rows() const { return row_pieces; }
  const std::vector<Piece>& columns() const { return column_pieces; }
  /// This rank's part, on the cell nodes; perhaps empty.
  const BlockMatrix& block(int row, int column) const { return blocks[row * column_pieces.size() + column]; }

private:
  std::vector<Piece> row_pieces, column_pieces;
  std::vector<BlockMatrix> blocks;
};

} // namespace katachi
