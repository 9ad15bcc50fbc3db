#include "errors.h"

#include <katachi/base/parallel.h>

namespace katachi {

ErrorNorms error_norms(const Model& model, const FieldSet& fields, const std::vector<Expression>& exact) {
  const Discretization& discretization = model.discretization;
  const DistributedMesh& mesh = discretization.mesh;
  std::vector<Expression> squares(4);
  for (int c = 0; c < discretization.components; ++c) {
    squares[0] += pow(value_of(field::state, c) - exact[c], 2);
    squares[2] += pow(exact[c], 2);
    for (int j = 0; j < mesh.dim(); ++j) {
      const Expression slope = exact[c].derivative(FieldSymbol{field::position, j, 0}.name());
      squares[1] += pow(derivative_of(field::state, c, j) - slope, 2);
      squares[3] += pow(slope, 2);
    }
  }
  // The error's leading term has one degree more than the elements.
  double sums[4] = {};
  sample(*cell_sites(mesh.coarse().type, all_cells(mesh), 2 * discretization.degree + 2), squares, fields,
         [&](const Sample& site) {
           for (int k = 0; k < 4; ++k)
             sums[k] += site.weight * site.values[k];
         });
  parallel::sum(sums, 4);
  return {std::sqrt(sums[0]), std::sqrt(sums[1]), std::sqrt(sums[2]), std::sqrt(sums[3])};
}

double pressure_error(const Model& model, const FieldSet& fields, const Expression& exact) {
  const Discretization& discretization = model.discretization;
  const DistributedMesh& mesh = discretization.mesh;
  return std::sqrt(integral_over(cell_sites(mesh.coarse().type, all_cells(mesh), 2 * discretization.degree),
                                 pow(discretization.state_scope.at("p") - exact, 2), fields));
}

std::vector<bool> mark_cells(const Model& model, const Solution& solution, double fraction) {
  const Discretization& discretization = model.discretization;
  Eigen::ArrayXd estimates = Eigen::ArrayXd::Zero(discretization.mesh.n_cells());
  for (const FieldSet& fields : solution) {
    const std::vector<double> own = discretization.mesh.jump_indicators(
        {discretization.degree, discretization.components, fields.owned(field::state)});
    estimates += Eigen::Map<const Eigen::ArrayXd>(own.data(), estimates.size());
  }
  const double wanted = fraction * parallel::sum(estimates.sum());
  double low = 0, high = parallel::max(estimates.size() > 0 ? estimates.maxCoeff() : 0);
  for (int halving = 0; halving < 60; ++halving) {
    const double threshold = (low + high) / 2;
    (parallel::sum((estimates >= threshold).select(estimates, 0).sum()) >= wanted ? low : high) = threshold;
  }
  // Cells that tie, as symmetric ones do up to the estimates' single precision, are marked together on any
  // number of ranks.
  std::vector<bool> marked;
  for (const double estimate : estimates)
    marked.push_back(estimate >= (1 - 1e-5) * low);
  return marked;
}

} // namespace katachi
