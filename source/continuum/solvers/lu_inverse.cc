#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>

#include "../../algebra/mumps.h"
#include "inverse.h"

namespace katachi {

namespace {

/// For each component at each cell node of a field, the free unknowns that give its value, with their
/// weights.
class Expansion {
public:
  using Term = std::pair<int, double>;

  Expansion(const FormMatrix::Piece& piece, const HeldDirections& held, int first_unknown)
      : n(piece.components) {
    const NodeLayout& layout = *piece.space->layout;
    Vector firsts(layout.n_owned());
    for (int node = 0; node < layout.n_owned(); ++node)
      firsts[node] = static_cast<double>(first_unknown + piece.first + Eigen::Index(node) * n);
    firsts = layout.with_ghosts(firsts, 1);
    const auto add = [&](int node, int c, double weight) {
      const auto found = held.projectors().find(node);
      for (int k = 0; k < n; ++k)
        if (const double share = found == held.projectors().end() ? double(k == c) : found->second[3 * c + k];
            share != 0)
          terms.emplace_back(static_cast<int>(firsts[node]) + k, weight * share);
    };
    for (int node = 0; node < piece.space->n_cell_nodes(); ++node)
      for (int c = 0; c < n; ++c) {
        if (node < layout.n_local())
          add(node, c, 1);
        else
          for (const auto& [source, weight] : piece.space->hanging[node - layout.n_local()])
            add(source, c, weight);
        starts.push_back(terms.size());
      }
  }

  const Term* begin(int node, int c) const { return terms.data() + starts[std::size_t(node) * n + c]; }
  const Term* end(int node, int c) const { return begin(node, c + 1); }

private:
  int n;
  std::vector<Term> terms;
  std::vector<std::size_t> starts = {0};
};

void add_entries(const BlockMatrix& block, const Expansion& rows, const Expansion& columns,
                 Mumps::Entries& entries) {
  const Sparsity& pattern = *block.sparsity;
  for (int node = 0; node < pattern.n_rows; ++node)
    for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry)
      for (int k = 0; k < block.block_rows * block.block_columns; ++k) {
        const int r = k / block.block_columns, c = k % block.block_columns, other = pattern.columns[entry];
        for (const auto* row = rows.begin(node, r); row != rows.end(node, r); ++row)
          for (const auto* column = columns.begin(other, c); column != columns.end(other, c); ++column)
            entries.add(row->first, column->first, row->second * block.block(entry)[k] * column->second);
      }
}

/// Held directions get an equation of their own, of about the size of the node's others.
void add_held(const BlockMatrix& block, const FormMatrix::Piece& piece, const HeldDirections& held,
              int first_unknown, Mumps::Entries& entries) {
  const int n = piece.components;
  for (const auto& [node, projector] : held.projectors()) {
    if (node >= piece.space->layout->n_owned())
      break;
    const double size =
        block.empty()
            ? 0
            : Eigen::Map<const Vector>(block.block(block.sparsity->find(node, node)), Eigen::Index(n) * n)
                  .norm();
    const int first = first_unknown + static_cast<int>(piece.first) + node * n;
    for (int r = 0; r < n; ++r)
      for (int c = 0; c < n; ++c)
        if (const double share = double(r == c) - projector[3 * r + c]; share != 0)
          entries.add(first + r, first + c, (size > 0 ? size : 1) * share);
  }
}

class LuInverse : public Inverse {
public:
  void prepare(const HeldMatrix& given, const FieldSet&) override {
    const Timer timer("factorization");
    system = &given;
    const std::vector<FormMatrix::Piece>& pieces = system->matrix.rows();
    const Eigen::Index size = pieces.back().first + pieces.back().size;
    if (!mumps)
      mumps = std::make_unique<Mumps>(static_cast<int>(size));
    Mumps::Entries entries = list_entries();
    if (parallel::any(!Eigen::Map<const Vector>(entries.values.data(), Eigen::Index(entries.values.size()))
                           .allFinite()))
      throw SolverError(
          "A matrix has entries that are not finite. Check the material's constants and the mesh.");
    // MUMPS accepts a pivot that is only rounding error, so a known solution tries the factors. It lies in
    // the first field, as the others have other units.
    Vector known = Vector::Zero(size);
    pieces[0].of(known) = noise(pieces[0].size, 2);
    known = system->free_part(known);
    double error = HUGE_VAL;
    refines = false;
    if (mumps->factorize(std::move(entries))) {
      const Vector miss = (solve({system->matrix.multiply(known)}, false, 0)[0] - known).head(pieces[0].size);
      error = std::sqrt(dot(miss, miss) / std::max(dot(known, known), 1e-300));
    }
    if (!(error < 1e-4))
      throw SolverError("The matrix of the state equation is singular. Check the supports, and the terms "
                        "that depend on the state; a fluid needs several cells across each passage.");
    refines = error > 1e-11;
  }

  std::vector<Vector> solve(const std::vector<Vector>& loads, bool transposed, double) const override {
    if (loads.empty())
      return {};
    const Timer timer("solves");
    std::vector<Vector> solutions(loads.size(), Vector::Zero(loads[0].size()));
    DenseMatrix vectors(loads[0].size(), loads.size());
    for (int pass = 0; pass < (refines ? 2 : 1); ++pass) {
      for (Eigen::Index k = 0; k < vectors.cols(); ++k)
        vectors.col(k) = system->free_part(
            pass == 0 ? loads[k] : Vector(loads[k] - system->matrix.multiply(solutions[k], transposed)));
      mumps->solve(vectors, transposed);
      for (Eigen::Index k = 0; k < vectors.cols(); ++k)
        solutions[k] += system->free_part(vectors.col(k));
    }
    return solutions;
  }

private:
  Mumps::Entries list_entries() const {
    const FormMatrix& matrix = system->matrix;
    const int n_fields = static_cast<int>(matrix.rows().size());
    std::vector<Expansion> expansions;
    for (int i = 0; i < n_fields; ++i)
      expansions.emplace_back(matrix.rows()[i], system->held[i], mumps->first());
    Mumps::Entries entries;
    for (int i = 0; i < n_fields; ++i) {
      for (int j = 0; j < n_fields; ++j)
        if (!matrix.block(i, j).empty())
          add_entries(matrix.block(i, j), expansions[i], expansions[j], entries);
      add_held(matrix.block(i, i), matrix.rows()[i], system->held[i], mumps->first(), entries);
    }
    return entries;
  }

  const HeldMatrix* system = nullptr;
  std::unique_ptr<Mumps> mumps;
  /// Whether a second pass corrects each solution.
  bool refines = false;
};

} // namespace

std::unique_ptr<Inverse> make_lu_inverse() {
  return std::make_unique<LuInverse>();
}

} // namespace katachi
