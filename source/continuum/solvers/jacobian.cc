#include "jacobian.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/parallel.h>

namespace katachi {

namespace {

/// If b is a multiple of a up to rounding, the factor.
std::optional<double> factor_between(const Vector& a, const Vector& b) {
  const double factor = dot(a, b) / dot(a, a);
  const Vector rest = b - factor * a;
  return dot(rest, rest) <= 1e-26 * dot(b, b) ? std::optional(factor) : std::nullopt;
}

} // namespace

Jacobian::Jacobian(const Model& state_problem, int load_case, Workload expected)
    : model(state_problem), form(model.stiffness(load_case)), workload(expected) {}

void Jacobian::assemble(FieldSet fields) {
  last = {};
  system = {{}, model.supports.orient(fields)};
  FieldNames tests = fields.names(Role::adjoint), unknowns = fields.names(Role::state);
  const std::size_t n_coupled = unknowns.size() - model.loads.totals.size();
  const FieldNames amplitude_fields(unknowns.begin() + std::ptrdiff_t(n_coupled), unknowns.end());
  tests.resize(n_coupled);
  unknowns.resize(n_coupled);
  system.held.resize(n_coupled);
  system.matrix = {fields, tests, unknowns};
  system.matrix.add(form, fields);
  loading = {fields, tests, amplitude_fields};
  loading.add(form, fields);
  totals.clear();
  for (const auto& [name, count] : model.loads.totals) {
    BlockMatrix block;
    form.add_second_derivative(test_of(name), name, fields, 1, block);
    block.values.resize(std::size_t(count) * count);
    parallel::sum(block.values.data(), block.values.size());
    totals.emplace_back(Eigen::Map<const DenseMatrix>(block.values.data(), count, count).transpose());
  }
  at = std::move(fields);
  is_symmetric = model.is_definite() || system.is_symmetric();
  try {
    prepare(has_fallen_back ? Method::lu : first_choice());
  } catch (const SolverError&) {
    if (method == Method::lu || model.is_definite())
      throw;
    prepare(Method::lu);
    has_fallen_back = true;
  }
}

Jacobian::Method Jacobian::first_choice() const {
  if (is_symmetric && system.held.size() == 1)
    return Method::definite;
  const SolverOptions::Method wish = model.solver_options.method;
  if (model.preconditioner().empty() || wish == SolverOptions::Method::cholesky) {
    if (wish == SolverOptions::Method::multigrid)
      log::notice(
          "Multigrid needs a symmetric and positive definite matrix, so an LU factorization takes over.");
    return Method::lu;
  }
  // In 3D a factorization costs the square of the size, and GMRES the size for each solve. Inertia slows
  // GMRES.
  const double solves = model.is_linear() ? std::max(workload.solves_per_matrix, 1) : 10,
               large = model.discretization.dim == 3 ? std::min(3e4 * solves, 2e5) : 2e6;
  return wish == SolverOptions::Method::multigrid || double(model.n_unknowns()) > large ? Method::gmres
                                                                                        : Method::lu;
}

void Jacobian::prepare(Method chosen) {
  if (!inverse || chosen != method) {
    method = chosen;
    const Discretization& discretization = model.discretization;
    if (method == Method::definite)
      inverse = std::make_unique<DefiniteInverse>(discretization.space(), discretization.components,
                                                  model.solver_options, workload);
    else
      inverse = method == Method::lu ? make_lu_inverse() : make_gmres_inverse(model);
  }
  inverse->prepare(system, *at);
}

std::vector<Vector> Jacobian::solve_free(const std::vector<Vector>& loads, bool transposed, double enough) {
  try {
    return inverse->solve(loads, transposed, enough);
  } catch (const SolverError&) {
    if (method == Method::lu || model.is_definite() ||
        model.solver_options.method != SolverOptions::Method::automatic)
      throw;
  }
  log::notice("The iterative solver did not converge, so an LU factorization took over.");
  has_fallen_back = true;
  prepare(Method::lu);
  return inverse->solve(loads, transposed, enough);
}

std::vector<Jacobian::Pair> Jacobian::solve_coupled(const std::vector<Pair>& b, bool with_reactions,
                                                    bool transposed, double enough) {
  transposed = transposed && !is_symmetric;
  const auto held_part = [&](const Vector& owned) -> Vector { return owned - system.free_part(owned); };
  // Self-adjoint quantities such as compliance ask twice for one solution, up to a factor.
  std::vector<Pair> solutions;
  std::vector<Vector> distinct;
  std::vector<std::pair<int, double>> origins;
  for (const Pair& right : b) {
    const Vector prescribed = held_part(right.held);
    Vector load = -right.nodal;
    if (parallel::any(!prescribed.isZero(0)))
      load -= system.matrix.multiply(prescribed, transposed);
    load = system.free_part(std::move(load));
    const Vector& previous = distinct.empty() ? last.load : distinct.back();
    const std::optional<double> factor =
        distinct.empty() && !(last.residual <= enough && last.transposed == transposed)
            ? std::nullopt
            : factor_between(previous, load);
    if (!factor)
      distinct.push_back(std::move(load));
    origins.emplace_back(static_cast<int>(distinct.size()) - 1, factor.value_or(1));
    solutions.push_back({prescribed, Vector::Zero(prescribed.size())});
  }
  std::vector<Vector> free_parts = solve_free(distinct, transposed, enough);
  for (std::size_t k = 0; k < b.size(); ++k) {
    const auto [origin, factor] = origins[k];
    solutions[k].nodal += factor * (origin < 0 ? last.free_part : free_parts[origin]);
    if (with_reactions)
      solutions[k].held = held_part(system.matrix.multiply(solutions[k].nodal, transposed) + b[k].nodal);
  }
  if (!distinct.empty())
    last = {std::move(distinct.back()), std::move(free_parts.back()), transposed, enough};
  return solutions;
}

Vector Jacobian::amplitudes(const Vector& b, bool transposed) const {
  Vector result(b.size());
  for (std::size_t k = 0; k < totals.size(); ++k)
    if (const FormMatrix::Piece& piece = loading.columns()[k]; piece.size > 0)
      piece.of(result) =
          -(transposed ? DenseMatrix(totals[k].transpose()) : totals[k]).partialPivLu().solve(piece.of(b));
  return result;
}

std::vector<Jacobian::Pair> Jacobian::solve(std::vector<Pair> b, bool with_reactions, bool transposed,
                                            double enough) {
  if (totals.empty())
    return solve_coupled(b, with_reactions, transposed, enough);
  const Eigen::Index n_coupled = loading.rows().back().first + loading.rows().back().size;
  std::vector<Vector> rests;
  for (Pair& right : b) {
    Vector& rest = rests.emplace_back(right.nodal.tail(right.nodal.size() - n_coupled));
    right.nodal.conservativeResize(n_coupled);
    right.held.conservativeResize(n_coupled);
    if (!transposed) {
      rest = amplitudes(rest, false);
      right.nodal += loading.multiply(rest);
    }
  }
  std::vector<Pair> solutions = solve_coupled(b, with_reactions, transposed, enough);
  for (std::size_t k = 0; k < b.size(); ++k) {
    const Vector rest =
        transposed ? amplitudes(rests[k] + loading.multiply(solutions[k].nodal, true), true) : rests[k];
    for (Vector* part : {&solutions[k].nodal, &solutions[k].held})
      part->conservativeResizeLike(Vector::Zero(n_coupled + rest.size()));
    solutions[k].nodal.tail(rest.size()) = rest;
  }
  return solutions;
}

} // namespace katachi
