#include "kernels.h"

#include "sweep.h"

#include <algorithm>
#include <deque>

namespace katachi {

namespace {

/// The sum of a[k] * b[k].
[[gnu::always_inline]] inline Lanes contract(const Lanes* a, const Lanes* b, std::size_t count) {
  Lanes sum = a[0] * b[0];
  for (std::size_t k = 1; k < count; ++k)
    sum += a[k] * b[k];
  return sum;
}

/// The shape functions of the symbols' one field.
const Sweep::Shapes& shapes_for(const std::vector<FieldSymbol>& symbols, Sweep& sweep) {
  for (const FieldSymbol& symbol : symbols)
    sweep.shapes_for(symbol);
  return sweep.shapes_for(symbols[0]);
}

/// By output and point: the tape's results on the present cells, times the weights and a factor.
void weigh_outputs(Sweep& sweep, double factor, std::vector<Lanes>& coefficients) {
  const int n_points = sweep.n_points(), n_outputs = static_cast<int>(coefficients.size()) / n_points;
  for (int q = 0; q < n_points; ++q) {
    sweep.evaluate(q);
    const Lanes weight = factor * sweep.weight();
    for (int k = 0; k < n_outputs; ++k)
      coefficients[k * n_points + q] = weight * sweep.output(k);
  }
}

int node_of(const Space& space, int cell, int node) {
  return space.cell_nodes[std::size_t(cell) * space.element->n_nodes + node];
}

/// One kernel's share of the cell matrices on one batch of sites.
class CellMatrices {
public:
  CellMatrices(Sites::Kind kind, const Sites::Batch& batch, Kernel& terms, const FieldSet& fields)
      : sweep(kind, batch, terms.tape, fields), rows(fields.field(terms.rows[0].field)),
        columns(fields.field(terms.columns[0].field)), tests(shapes_for(terms.rows, sweep)),
        trials(shapes_for(terms.columns, sweep)), n_points(batch.rule.points.size()),
        coefficients(terms.rows.size() * n_points) {
    std::map<std::pair<int, int>, Flux> by_entry_and_slot;
    for (std::size_t k = 0; k < terms.rows.size(); ++k) {
      const FieldSymbol &row = terms.rows[k], &column = terms.columns[k];
      const int entry = row.component * columns.components + column.component;
      Flux& flux = by_entry_and_slot.try_emplace({entry, row.slot}, Flux{entry, row.slot}).first->second;
      flux.terms.emplace_back(&coefficients[k * n_points], column.slot);
      flux.values.resize(n_points);
    }
    for (auto& [key, flux] : by_entry_and_slot)
      fluxes.push_back(std::move(flux));
  }

  void next_cells(double factor) {
    sweep.next_cells();
    weigh_outputs(sweep, factor, coefficients);
  }

  void choose_column(int node) {
    for (Flux& flux : fluxes)
      for (std::size_t q = 0; q < n_points; ++q) {
        Lanes sum = Lanes::Zero();
        for (const auto& [coefficient, slot] : flux.terms)
          sum += coefficient[q] * trials.at(node, slot)[q];
        flux.values[q] = sum;
      }
  }

  /// The block in this node's row and the chosen column.
  void add_block(int node, Lanes* block) const {
    for (const Flux& flux : fluxes)
      block[flux.entry] += contract(tests.at(node, flux.slot), flux.values.data(), n_points);
  }

  Sweep sweep;
  const FieldSet::Field &rows, &columns;

private:
  /// What the chosen trial function makes of the factor of one slot of the test function, in one entry of a
  /// block: a component of its stress, for instance.
  struct Flux {
    int entry, slot;
    /// Coefficients, and the trial function's slots that they multiply.
    std::vector<std::pair<const Lanes*, int>> terms = {};
    std::vector<Lanes> values = {};
  };

  const Sweep::Shapes &tests, &trials;
  const std::size_t n_points;
  std::vector<Lanes> coefficients;
  std::vector<Flux> fluxes;
};

/// The parts are on these same cells. A block's size is known when compiling, unless it is 0.
template <int fixed_size>
void add_cell_matrices(std::deque<CellMatrices>& parts, const std::vector<int>& cells,
                       const std::vector<std::uint32_t>& all_places, double factor, BlockMatrix& matrix) {
  const Space& rows = *parts[0].rows.space;
  const int n_rows = rows.element->n_nodes, n_columns = parts[0].columns.space->element->n_nodes;
  const int size = fixed_size ? fixed_size : matrix.block_rows * matrix.block_columns;
  std::vector<Lanes> block(size);
  std::array<const std::uint32_t*, Tape::lanes> places = {};
  std::vector<std::array<double*, Tape::lanes>> row_starts(n_rows);
  for (std::size_t first = 0; first < cells.size(); first += Tape::lanes) {
    for (CellMatrices& part : parts)
      part.next_cells(factor);
    const int n_cells = parts[0].sweep.n_cells();
    for (int lane = 0; lane < n_cells; ++lane) {
      places[lane] = &all_places[std::size_t(cells[first + lane]) * n_rows * n_columns];
      for (int i = 0; i < n_rows; ++i)
        row_starts[i][lane] = matrix.block(matrix.sparsity->row_start[node_of(rows, cells[first + lane], i)]);
    }
    for (int j = 0; j < n_columns; ++j) {
      for (CellMatrices& part : parts)
        part.choose_column(j);
      for (int i = 0; i < n_rows; ++i) {
        for (int entry = 0; entry < size; ++entry)
          block[entry].setZero();
        for (const CellMatrices& part : parts)
          part.add_block(i, block.data());
        const double* __restrict const values = block[0].data();
        for (int lane = 0; lane < n_cells; ++lane) {
          double* __restrict const target =
              row_starts[i][lane] + std::size_t(places[lane][i * n_columns + j]) * size;
#pragma GCC unroll 9
          for (int entry = 0; entry < size; ++entry)
            target[entry] += values[entry * Tape::lanes + lane];
        }
      }
    }
  }
}

} // namespace

void add_integral(const Sites& sites, Kernel& kernel, const FieldSet& fields, Integration& result) {
  for (const Sites::Batch& batch : sites.batches)
    for (Sweep sweep(sites.kind, batch, kernel.tape, fields); sweep.next_cells();)
      for (int q = 0; q < sweep.n_points(); ++q) {
        sweep.evaluate(q);
        const Lanes terms = sweep.weight() * sweep.output(0);
        result.sum += terms.head(sweep.n_cells()).sum();
        result.sum_of_magnitudes += terms.head(sweep.n_cells()).abs().sum();
      }
}

void add_vector(const Sites& sites, Kernel& kernel, const FieldSet& fields, Vector& result) {
  const FieldSet::Field& test = fields.field(kernel.rows[0].field);
  std::vector<Lanes> sums(test.components);
  for (const Sites::Batch& batch : sites.batches) {
    Sweep sweep(sites.kind, batch, kernel.tape, fields);
    const Sweep::Shapes& shapes = shapes_for(kernel.rows, sweep);
    const std::size_t n_points = batch.rule.points.size();
    std::vector<Lanes> coefficients(kernel.rows.size() * n_points);
    while (sweep.next_cells()) {
      weigh_outputs(sweep, 1, coefficients);
      for (int node = 0; node < shapes.element->n_nodes; ++node) {
        std::fill(sums.begin(), sums.end(), Lanes::Zero());
        for (std::size_t k = 0; k < kernel.rows.size(); ++k)
          sums[kernel.rows[k].component] +=
              contract(shapes.at(node, kernel.rows[k].slot), &coefficients[k * n_points], n_points);
        for (int lane = 0; lane < sweep.n_cells(); ++lane) {
          double* const target =
              &result[Eigen::Index(node_of(*test.space, sweep.cell(lane), node)) * test.components];
          for (int c = 0; c < test.components; ++c)
            target[c] += sums[c][lane];
        }
      }
    }
  }
}

void add_matrix(const std::vector<std::pair<const Sites*, Kernel*>>& terms, const FieldSet& fields,
                double factor, BlockMatrix& result) {
  struct Piece {
    Sites::Kind kind;
    const Sites::Batch* batch;
    Kernel* kernel;
  };
  std::vector<Piece> pieces;
  for (const auto& [sites, kernel] : terms)
    for (const Sites::Batch& batch : sites->batches)
      pieces.push_back({sites->kind, &batch, kernel});
  const Kernel& any = *terms[0].second;
  const int size = result.block_rows * result.block_columns;
  const auto add = size == 1   ? add_cell_matrices<1>
                   : size == 2 ? add_cell_matrices<2>
                   : size == 4 ? add_cell_matrices<4>
                   : size == 9 ? add_cell_matrices<9>
                               : add_cell_matrices<0>;
  for (auto next = pieces.begin(); next != pieces.end();) {
    const std::vector<int>& cells = next->batch->cells;
    const auto end = std::stable_partition(next, pieces.end(),
                                           [&](const Piece& piece) { return piece.batch->cells == cells; });
    std::deque<CellMatrices> parts;
    for (; next != end; ++next)
      parts.emplace_back(next->kind, *next->batch, *next->kernel, fields);
    add(parts, cells, fields.coupling(any.rows[0].field, any.columns[0].field).places, factor, result);
  }
}

} // namespace katachi
