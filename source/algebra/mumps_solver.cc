#include "direct_solver.h"
#include "mumps.h"
#include "row_operations.h"

#include <utility>

namespace katachi {

namespace {

std::vector<int> places_of_unknowns(const Ordering& ordering, int size) {
  std::vector<int> places;
  for (const int place : ordering.elimination->place)
    for (int c = 0; c < size; ++c)
      places.push_back(place * size + c + 1);
  return places;
}

class MumpsSolver : public DirectSolver {
public:
  MumpsSolver(const NodeLayout& nodes, const Ordering& ordering, int block_size)
      : layout(nodes), size(block_size),
        mumps(layout.n_owned() * size, size, places_of_unknowns(ordering, size)) {}

  void factorize(BlockMatrix matrix) override {
    const Vector diagonal = diagonal_of(matrix);
    Mumps::Entries entries = lower_triangle(matrix);
    matrix = {};
    if (!mumps.factorize(std::move(entries)))
      throw indefinite_matrix_error();
    // MUMPS accepts a pivot that is only rounding error. One step of inverse iteration reveals it.
    const Vector probe = weighted_noise(diagonal);
    DenseMatrix response = probe;
    solve(response);
    require_energy(response, probe, diagonal);
  }

  void solve(DenseMatrix& vectors) override { mumps.solve(vectors); }

private:
  int first_unknown(int node) const { return static_cast<int>(layout.global_index(node)) * size + 1; }

  Mumps::Entries lower_triangle(const BlockMatrix& matrix) const {
    const Sparsity& pattern = *matrix.sparsity;
    const std::size_t estimate = matrix.values.size() * 3 / 5 + 1;
    Mumps::Entries entries;
    entries.rows.reserve(estimate);
    entries.columns.reserve(estimate);
    entries.values.reserve(estimate);
    for (int node = 0; node < pattern.n_rows; ++node)
      for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry) {
        const int first_row = first_unknown(node), first_column = first_unknown(pattern.columns[entry]);
        for (int r = 0; r < size; ++r)
          for (int c = 0; c < size && first_column + c <= first_row + r; ++c)
            entries.add(first_row + r, first_column + c, matrix.block(entry)[r * size + c]);
      }
    return entries;
  }

  const NodeLayout& layout;
  int size;
  Mumps mumps;
};

} // namespace

std::unique_ptr<DirectSolver> make_mumps_solver(const NodeLayout& layout,
                                                std::shared_ptr<const Ordering> ordering, int block_size) {
  return std::make_unique<MumpsSolver>(layout, *std::exchange(ordering, nullptr), block_size);
}

} // namespace katachi
