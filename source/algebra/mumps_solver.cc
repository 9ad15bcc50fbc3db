#include <katachi/base/parallel.h>

#include "direct_solver.h"
#include "row_operations.h"

#include <dmumps_c.h>
#include <mpi.h>

namespace katachi {

namespace {

/// Matrix, right-hand sides and solutions all stay distributed. MUMPS counts from 1.
class MumpsSolver : public DirectSolver {
public:
  MumpsSolver(const NodeLayout& nodes, std::shared_ptr<const Ordering> graph, int block_size)
      : layout(nodes), ordering(std::move(graph)), size(block_size) {
    parallel::require_mpi();
    mumps.comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD);
    mumps.par = 1;
    mumps.sym = 1;
    run(Job::start);
    control(1) = control(2) = control(3) = control(4) = 0; // No printing.
    control(7) = 1;                                        // Our ordering.
    control(8) = 0;                                        // No scaling.
    control(15) = size > 1 ? -size : 0;                    // Analysis by nodes.
    control(18) = 3;                                       // Distributed matrix,
    control(20) = 10;                                      // right-hand sides
    control(21) = 1;                                       // and solutions.
    mumps.n = static_cast<int>(layout.n_global()) * size;
    for (int row = 0; row < layout.n_owned() * size; ++row)
      owned_unknowns.push_back(unknown(row / size, row % size));
  }
  ~MumpsSolver() override { run(Job::end); }
  MumpsSolver(const MumpsSolver&) = delete;
  MumpsSolver& operator=(const MumpsSolver&) = delete;

  void factorize(BlockMatrix matrix) override {
    std::vector<int> rows, columns;
    std::vector<double> values;
    const Vector diagonal = diagonal_of(matrix);
    list_entries(matrix, rows, columns, values);
    matrix = {};
    mumps.nnz_loc = static_cast<MUMPS_INT8>(values.size());
    mumps.irn_loc = rows.data();
    mumps.jcn_loc = columns.data();
    mumps.a_loc = values.data();
    if (!is_analyzed)
      analyze();
    run(Job::factorize);
    for (int attempt = 0; attempt < 4 && lacks_workspace(); ++attempt) {
      control(14) *= 2;
      run(Job::factorize);
    }
    check();
    mumps.irn_loc = mumps.jcn_loc = nullptr;
    mumps.a_loc = nullptr;
    solved_unknowns.resize(std::max(mumps.info[23 - 1], 1));
    n_solved = mumps.info[23 - 1];
    route.reset();
    const int negative_pivots = mumps.infog[12 - 1];
    if (negative_pivots > 0)
      throw indefinite_matrix_error();
    // MUMPS accepts a pivot that is only rounding error. One step of inverse iteration reveals it.
    const Vector probe = weighted_noise(diagonal);
    DenseMatrix response = probe;
    solve(response);
    require_energy(response, probe, diagonal);
  }

  void solve(DenseMatrix& vectors) override {
    const int n_vectors = static_cast<int>(vectors.cols());
    DenseMatrix solutions(solved_unknowns.size(), n_vectors);
    mumps.nrhs = n_vectors;
    mumps.nloc_rhs = mumps.lrhs_loc = static_cast<int>(vectors.rows());
    mumps.irhs_loc = owned_unknowns.data();
    mumps.rhs_loc = vectors.data();
    mumps.lsol_loc = static_cast<int>(solutions.rows());
    mumps.isol_loc = solved_unknowns.data();
    mumps.sol_loc = solutions.data();
    run(Job::solve);
    check();
    if (!route)
      find_route();
    for (int k = 0; k < n_vectors; ++k) {
      Vector local = Vector::Zero(route->n_local());
      for (int row = 0; row < n_solved; ++row)
        local[solved_places[row]] = solutions(row, k);
      vectors.col(k) = route->sum_to_owners(local, 1);
    }
  }

private:
  enum class Job { end = -2, start = -1, analyze = 1, factorize = 2, solve = 3 };

  int& control(int number) { return mumps.icntl[number - 1]; }
  int status() const { return mumps.infog[0]; }
  bool lacks_workspace() const {
    return status() == -8 || status() == -9 || status() == -17 || status() == -20;
  }
  int unknown(int node, int component) const {
    return static_cast<int>(layout.global_index(node)) * size + component + 1;
  }

  void run(Job job) {
    mumps.job = static_cast<int>(job);
    dmumps_c(&mumps);
  }

  void check() const {
    if (status() == -6 || status() == -10 || status() == -40)
      throw indefinite_matrix_error();
    if (status() == -5 || status() == -7 || status() == -13 || lacks_workspace())
      throw SolverError("The Cholesky factor of a matrix is too large for the memory. "
                        "Set Method = multigrid in the subsection Solver.");
    if (status() < 0)
      throw SolverError("MUMPS failed with status " + std::to_string(status()) + ", " +
                        std::to_string(mumps.infog[1]) + ".");
  }

  /// Lists the lower triangle.
  void list_entries(const BlockMatrix& matrix, std::vector<int>& rows, std::vector<int>& columns,
                    std::vector<double>& values) const {
    const Sparsity& pattern = *matrix.sparsity;
    const std::size_t estimate = matrix.values.size() * 3 / 5 + 1;
    rows.reserve(estimate);
    columns.reserve(estimate);
    values.reserve(estimate);
    for (int node = 0; node < pattern.n_rows; ++node)
      for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry) {
        const int first_column = unknown(pattern.columns[entry], 0);
        for (int r = 0; r < size; ++r)
          for (int c = 0, row = owned_unknowns[node * size + r]; c < size && first_column + c <= row; ++c) {
            rows.push_back(row);
            columns.push_back(first_column + c);
            values.push_back(matrix.block(entry)[r * size + c]);
          }
      }
  }

  void analyze() {
    std::vector<int> places;
    for (const int place : ordering->elimination->place)
      for (int c = 0; c < size; ++c)
        places.push_back(place * size + c + 1);
    mumps.perm_in = places.data();
    run(Job::analyze);
    mumps.perm_in = nullptr;
    check();
    is_analyzed = true;
  }

  /// Each rank gets the part of the solution that it eliminated, which changes with the factorization.
  void find_route() {
    ColumnNumbers number{layout.range_starts()[parallel::rank()] * size, layout.n_owned() * size, {}, {}};
    solved_places.clear();
    for (int row = 0; row < n_solved; ++row)
      solved_places.push_back(number(solved_unknowns[row] - 1));
    route = std::make_unique<NodeLayout>(number.n_rows, std::move(number.ghosts));
  }

  const NodeLayout& layout;
  std::shared_ptr<const Ordering> ordering;
  int size, n_solved = 0;
  DMUMPS_STRUC_C mumps{};
  bool is_analyzed = false;
  std::vector<int> owned_unknowns, solved_unknowns, solved_places;
  /// Of the unknowns, with those solved here as ghosts.
  std::unique_ptr<NodeLayout> route;
};

} // namespace

std::unique_ptr<DirectSolver> make_mumps_solver(const NodeLayout& layout,
                                                std::shared_ptr<const Ordering> ordering, int block_size) {
  return std::make_unique<MumpsSolver>(layout, std::move(ordering), block_size);
}

} // namespace katachi
