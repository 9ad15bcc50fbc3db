#include <katachi/continuum/form_matrix.h>

#include <algorithm>

namespace katachi {

namespace {

std::vector<FormMatrix::Piece> pieces_of(const FieldSet& fields, const FieldNames& names) {
  std::vector<FormMatrix::Piece> pieces;
  Eigen::Index first = 0;
  for (const std::string& name : names) {
    const FieldSet::Field& field = fields.field(name);
    pieces.push_back({name, field.space, field.components, first, field.n_owned()});
    first += field.n_owned();
  }
  return pieces;
}

} // namespace

FormMatrix::FormMatrix(const FieldSet& fields, const FieldNames& rows, const FieldNames& columns)
    : row_pieces(pieces_of(fields, rows)), column_pieces(pieces_of(fields, columns)),
      blocks(rows.size() * columns.size()) {}

void FormMatrix::add(const Form& form, const FieldSet& fields, double factor) {
  auto next = blocks.begin();
  for (const Piece& row : row_pieces)
    for (const Piece& column : column_pieces)
      form.add_second_derivative(row.name, column.name, fields, factor, *next++);
}

bool FormMatrix::empty() const {
  return std::all_of(blocks.begin(), blocks.end(), [](const BlockMatrix& block) { return block.empty(); });
}

Vector FormMatrix::multiply_block(int row, int column, const Vector& piece, bool transposed) const {
  const Piece &from = transposed ? row_pieces[row] : column_pieces[column],
              &to = transposed ? column_pieces[column] : row_pieces[row];
  const BlockMatrix& matrix = block(row, column);
  if (matrix.empty())
    return Vector::Zero(to.size);
  const Vector values = from.space->distribute(piece, from.components);
  Vector image = Vector::Zero(Eigen::Index(to.space->n_cell_nodes()) * to.components);
  if (transposed)
    matrix.transpose_multiply_add(values, image);
  else
    matrix.multiply_add(values, image);
  return to.space->collect(image, to.components);
}

Vector FormMatrix::multiply(const Vector& x, bool transposed) const {
  const Piece& last = (transposed ? column_pieces : row_pieces).back();
  Vector result = Vector::Zero(last.first + last.size);
  for (int i = 0; i < static_cast<int>(row_pieces.size()); ++i)
    for (int j = 0; j < static_cast<int>(column_pieces.size()); ++j)
      if (!block(i, j).empty())
        (transposed ? column_pieces[j] : row_pieces[i]).of(result) +=
            multiply_block(i, j, (transposed ? row_pieces[i] : column_pieces[j]).of(x), transposed);
  return result;
}

} // namespace katachi
