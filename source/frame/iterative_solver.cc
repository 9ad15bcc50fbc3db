#include "iterative_solver.h"

#include <katachi/algebra/node_layout.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>

#include <cmath>
#include <map>

namespace katachi::frame {

struct IterativeSolver::Matrix {
  /// The columns of a symmetric matrix serve as its rows, from `first` on.
  Matrix(const SparseMatrix& columns, int first) : rows(columns.transpose()) {
    const int n_owned = static_cast<int>(columns.cols());
    std::map<int, int> ghost_numbers;
    std::vector<std::int64_t> ghosts;
    for (int* index = rows.innerIndexPtr(); index != rows.innerIndexPtr() + rows.nonZeros(); ++index) {
      if (*index >= first && *index < first + n_owned) {
        *index -= first;
        continue;
      }
      const auto [known, is_new] =
          ghost_numbers.try_emplace(*index, n_owned + static_cast<int>(ghosts.size()));
      if (is_new)
        ghosts.push_back(*index);
      *index = known->second;
    }
    layout = std::make_unique<NodeLayout>(n_owned, std::move(ghosts));
  }

  void apply(const Vector& x, Vector& y) const {
    const Vector local = layout->with_ghosts(x, 1);
    for (Eigen::Index row = 0; row < rows.rows(); ++row) {
      double sum = 0;
      for (Rows::InnerIterator entry(rows, row); entry; ++entry)
        sum += entry.value() * local[entry.index()];
      y[row] = sum;
    }
  }

  /// With the layout's local nodes as columns.
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
  Rows rows;
  std::unique_ptr<NodeLayout> layout;
};

IterativeSolver::IterativeSolver(const Model& model, const Vector& c, bool diagonal_scaling) {
  const auto first_node = [&](int rank) {
    return static_cast<int>(model.nodes.size() * rank / parallel::size());
  };
  const Assembler assembler(model, first_node(parallel::rank()), first_node(parallel::rank() + 1));
  SparseMatrix columns = [&] {
    const Timer timer("assembly");
    return assembler.stiffness(c);
  }();
  columns.prune([](Eigen::Index, Eigen::Index, double value) { return value != 0; });
  first_row = assembler.first_column();
  n_rows = static_cast<int>(columns.cols());
  matrix = std::make_unique<Matrix>(columns, first_row);

  Vector scaling = Vector::Ones(n_rows), roots = Vector::Ones(model.n_unknowns);
  if (diagonal_scaling) {
    for (int i = 0; i < n_rows; ++i)
      scaling[i] = 1 / columns.coeff(first_row + i, i);
    energy.scaling = scaling;
    roots.setZero();
    roots.segment(first_row, n_rows) = scaling.cwiseSqrt();
    parallel::sum(roots.data(), roots.size());
  }
  // Gershgorin's bound for the symmetric form of S K, which with scaling is free of units.
  double bound = 0;
  for (int i = 0; i < n_rows; ++i) {
    double sum = 0;
    for (SparseMatrix::InnerIterator entry(columns, i); entry; ++entry)
      sum += std::abs(entry.value()) * roots[entry.row()];
    bound = std::max(bound, sum * roots[first_row + i]);
  }
  energy.eigenvalue_bound = parallel::max(bound);
  energy.apply = [this](const Vector& x, Vector& y) { matrix->apply(x, y); };
  energy.dot = [](const Vector& a, const Vector& b) { return parallel::sum(a.dot(b)); };
}

IterativeSolver::~IterativeSolver() = default;

EnergyMinimum IterativeSolver::solve(const Vector& load, const EnergyOptions& options,
                                     const std::function<void(const EnergyProgress&)>& observer) {
  const Timer timer("energy minimization");
  energy.load = load.segment(first_row, n_rows);
  EnergyMinimum minimum = minimize_energy(energy, options, observer);
  std::string bytes;
  for (const std::string& part :
       parallel::gather(parallel::to_bytes(std::vector<double>(minimum.x.begin(), minimum.x.end()))))
    bytes += part;
  const std::vector<double> whole = parallel::from_bytes<double>(bytes);
  minimum.x = Eigen::Map<const Vector>(whole.data(), static_cast<Eigen::Index>(whole.size()));
  return minimum;
}

} // namespace katachi::frame
