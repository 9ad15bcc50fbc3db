#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/shape/hessian.h>

namespace katachi {

namespace {

using Pair = StateSolver::Pair;

std::optional<Pair> combined_adjoint(const std::vector<ShapeDerivative>& derivatives,
                                     const std::vector<ShapeHessian::Weight>& weights,
                                     std::size_t load_case) {
  std::optional<Pair> sum;
  for (std::size_t i = 0; i < derivatives.size(); ++i)
    if (const std::optional<Pair>& adjoint = derivatives[i].adjoints[load_case];
        adjoint && weights[i].slope != 0) {
      if (!sum)
        sum = Pair{0 * adjoint->nodal, 0 * adjoint->held};
      sum->nodal += weights[i].slope * adjoint->nodal;
      sum->held += weights[i].slope * adjoint->held;
    }
  return sum;
}

} // namespace

void OuterProducts::add(double factor, const Vector& a, const Vector& b) {
  if (factor != 0)
    pairs.emplace_back(factor / 2 * a, b);
}

void OuterProducts::apply(const Vector& move, Vector& result) const {
  if (pairs.empty())
    return;
  std::vector<double> works;
  for (const auto& [a, b] : pairs)
    works.insert(works.end(), {b.dot(move), a.dot(move)});
  parallel::sum(works.data(), works.size());
  for (std::size_t k = 0; k < pairs.size(); ++k)
    result += works[2 * k] * pairs[k].first + works[2 * k + 1] * pairs[k].second;
}

ShapeHessian::ShapeHessian(const ShapeForms& forms, bool local, const Solution& solution,
                           const std::vector<ShapeDerivative>& derivatives,
                           const std::vector<Weight>& weights)
    : move_with_move(with_move(solution[0]), {field::move}, {field::move}) {
  for (std::size_t k = 0; k < solution.size(); ++k) {
    const std::optional<Pair> adjoint = combined_adjoint(derivatives, weights, k);
    const FieldSet fields = with_move(adjoint ? with_adjoint(solution[k], *adjoint) : solution[k]);
    const auto assemble = [&](FormMatrix& matrix) {
      if (adjoint)
        matrix.add(forms.residuals[k], fields);
      for (std::size_t i = 0; i < weights.size(); ++i)
        if (weights[i].slope != 0)
          matrix.add(forms.sums[i][k], fields, weights[i].slope);
    };
    assemble(move_with_move);
    if (local || !adjoint)
      continue;
    const auto block = [&](Role rows, const FieldNames& columns) {
      FormMatrix matrix(fields, fields.names(rows), columns);
      assemble(matrix);
      return matrix;
    };
    // The Lagrangian is linear in the reactions, with coefficients that depend on the shape and the adjoint
    // alone.
    const FieldNames move = {field::move};
    cases.push_back({static_cast<int>(k),
                     {block(Role::state, move), block(Role::reaction, move)},
                     {block(Role::adjoint, move), block(Role::adjoint_reaction, move)},
                     block(Role::state, fields.names(Role::state))});
  }
  for (std::size_t i = 0; i < weights.size(); ++i)
    outer_products.add(weights[i].curvature, derivatives[i].gradient, derivatives[i].gradient);
}

Vector ShapeHessian::apply(const Vector& move, const StateSolver& solver) const {
  const Timer timer("Hessian products");
  Vector result = move_with_move.multiply(move);
  const auto times_move = [&](const Coupling& coupling) {
    return Pair{coupling.nodal.multiply(move), coupling.held.multiply(move)};
  };
  const auto add_transposed = [&](const Coupling& coupling, const Pair& change) {
    result += coupling.nodal.multiply(change.nodal, true) + coupling.held.multiply(change.held, true);
  };
  for (const CaseBlocks& blocks : cases) {
    const bool with_reactions = !blocks.with_state.held.empty() || !blocks.with_adjoint.held.empty();
    std::vector<Pair> right = {times_move(blocks.with_adjoint), times_move(blocks.with_state)};
    std::vector<Pair> changes;
    if (blocks.state_with_state.empty() && solver.is_self_adjoint(blocks.load_case))
      changes = solver.solve(right, with_reactions, blocks.load_case);
    else {
      changes = solver.solve({right[0]}, with_reactions, blocks.load_case);
      right[1].nodal += blocks.state_with_state.multiply(changes[0].nodal);
      changes.push_back(solver.solve_adjoint({right[1]}, with_reactions, blocks.load_case)[0]);
    }
    add_transposed(blocks.with_state, changes[0]);
    add_transposed(blocks.with_adjoint, changes[1]);
  }
  outer_products.apply(move, result);
  return result;
}

} // namespace katachi
