#include "solver.h"

#include <katachi/base/text.h>
#include <katachi/base/timer.h>

#include <numeric>

namespace katachi::frame {

Solver::Solver(Model frame, Vector coefficients)
    : model(std::move(frame)), c(std::move(coefficients)), assembler(model),
      elastic_factor(assembler.block_size()), other_factor(assembler.block_size()) {}

void Solver::move_to(const Vector& new_c) {
  known = Known();
  c = new_c;
  if (const std::string fault = coefficient_fault(model, c); !fault.empty())
    throw SolverError(fault);
  model.move_to(c);
}

Action Solver::action_of(const Loading& loading) const {
  return {loading.load_case,
          loading.kind == Loading::Kind::in_time && model.dynamics->load_factor ? 0.0 : 1.0};
}

Loading Solver::plain(Loading loading) const {
  if (action_of(loading).applied == 1)
    loading.kind = is_second_order(loading) ? Loading::Kind::at_rest : Loading::Kind::first_order;
  return loading;
}

const SparseMatrix& Solver::stiffness() {
  if (!known.stiffness) {
    const Timer timer("assembly");
    assembler.stiffness(c).swap(known.stiffness.emplace());
  }
  return *known.stiffness;
}

const SparseMatrix& Solver::mass() {
  if (!known.mass)
    assembler.mass(c).swap(known.mass.emplace());
  return *known.mass;
}

const Cholesky& Solver::factor() {
  if (!known.factor) {
    const SparseMatrix& matrix = stiffness();
    const Timer timer("factorization");
    elastic_factor.factorize(matrix);
  }
  known.factor = true;
  return elastic_factor;
}

SparseMatrix Solver::stiffness(const Loading& loading) {
  return is_second_order(loading) ? SparseMatrix(stiffness() + geometric_stiffness(preloads(loading)))
                                  : stiffness();
}

const Cholesky& Solver::factor(const Loading& loading) {
  if (!is_second_order(loading))
    return factor();
  if (!(known.other_factor == plain(loading))) {
    const SparseMatrix matrix = stiffness(loading);
    known.other_factor.reset();
    other_factor.factorize(matrix);
    known.other_factor = plain(loading);
  }
  return other_factor;
}

Vector Solver::elastic_forces(const Vector& u) const {
  Vector forces = Vector::Zero(u.size());
  for (const Member& member : model.members)
    model.scatter(member,
                  frame::elastic_forces(member, Model::coefficients_of(member, c), model.gather(member, u)),
                  forces);
  return forces;
}

Solver::Equilibrium Solver::solve(const Vector& load) {
  if (load.isZero(0))
    return {load, 0};
  Equilibrium solution{factor().solve(load), 1};
  Vector& u = solution.displacements;
  for (int pass = 0; pass < 20 && solution.error > 1e-7; ++pass) {
    const Vector correction = factor().solve(load - elastic_forces(u));
    solution.error = correction.cwiseAbs().maxCoeff() / u.cwiseAbs().maxCoeff();
    u += correction;
  }
  if (!u.allFinite())
    throw SolverError("The displacements overflow. Check the units of the loads and the sections.");
  return solution;
}

// Newton's method, but for the change of the axial forces, which would make the matrix unsymmetric. Every
// factorization also shows that the iterate is stable.
Solver::Equilibrium Solver::solve_second_order(const Loading& loading) {
  const Action action = action_of(loading);
  const Vector load = load_of(model, c, action);
  Equilibrium solution{solve(load).displacements, load.size() == 0 ? 0 : HUGE_VAL};
  Vector& u = solution.displacements;
  std::vector<Preload<double>> axial(model.members.size());
  const std::string subject =
      model.cases.size() > 1 ? "The load of case '" + model.cases[loading.load_case].name + "'" : "The load";
  for (int pass = 0; solution.error > 1e-15; ++pass) {
    Vector residual = load - elastic_forces(u);
    for (int m = 0; m < static_cast<int>(axial.size()); ++m) {
      const Piece<double> piece(model, c, m, action);
      const State<double> state = piece.state(model.gather(model.members[m], u));
      axial[m] = piece.preload(state);
      model.scatter(model.members[m], -piece.element.geometric_forces(axial[m], state.ends), residual);
    }
    if (solution.error > 1e-5 && !stands(geometric_stiffness(axial), 1))
      throw SolverError(subject +
                        " is beyond buckling, so there is no stable second-order equilibrium. Lower it, "
                        "or set Second order = false and Buckling modes = 1 to see by how much.");
    const Vector correction = other_factor.solve(residual);
    u += correction;
    const double error =
        correction.isZero(0) ? 0 : correction.cwiseAbs().maxCoeff() / u.cwiseAbs().maxCoeff();
    if (error < 1e-7 && error > 0.99 * solution.error)
      break;
    solution.error = error;
    if (pass == 200 && error > 1e-7)
      throw SolverError(subject +
                        " is so close to the frame's limit that its second-order equilibrium was not "
                        "found. Lower it, or stiffen the frame.");
  }
  return solution;
}

const Solver::Equilibrium& Solver::equilibrium(const Loading& loading) {
  const Loading key = plain(loading);
  if (const auto found = known.equilibria.find(key); found != known.equilibria.end())
    return found->second;
  Equilibrium solution =
      is_second_order(key) ? solve_second_order(key) : solve(load_of(model, c, action_of(key)));
  return known.equilibria[key] = std::move(solution);
}

void Solver::adopt(int load_case, const Vector& displacements) {
  known.equilibria[{load_case, Loading::Kind::first_order}] = {displacements, 0};
}

std::vector<Preload<double>> Solver::preloads(const Loading& loading) {
  const Vector& u = equilibrium(loading).displacements;
  std::vector<Preload<double>> result;
  result.reserve(model.members.size());
  for (int m = 0; m < static_cast<int>(model.members.size()); ++m) {
    const Piece<double> piece(model, c, m, action_of(loading));
    result.push_back(piece.preload(piece.state(model.gather(model.members[m], u))));
  }
  return result;
}

SparseMatrix Solver::geometric_stiffness(const std::vector<Preload<double>>& axial) const {
  return assembler.assemble([&](int m) {
    const Element<double> element = Piece<double>(model, c, m).element;
    return element.matrix([&](const EndVector& ends) { return element.geometric_forces(axial[m], ends); });
  });
}

bool Solver::stands(const SparseMatrix& geometric, double multiple) {
  known.other_factor.reset();
  try {
    other_factor.factorize(stiffness() + multiple * geometric);
  } catch (const NotPositiveDefinite&) {
    return false;
  }
  return true;
}

const Modes& Solver::modes(int count) {
  if (known.modes.first < count)
    known.modes = {count,
                   model.floats ? floating_modes(count) : lowest_modes(factor(vibrating()), mass(), count)};
  return known.modes.second;
}

// The modes of K + shift M are the same, and are told apart best if the shift is near the first eigenvalue
// that is not zero.
Modes Solver::floating_modes(int count) {
  double shift = HUGE_VAL;
  for (int i = 0; i < model.n_unknowns; ++i)
    if (mass().coeff(i, i) > 0 && stiffness().coeff(i, i) > 0)
      shift = std::min(shift, 1e-6 * stiffness().coeff(i, i) / mass().coeff(i, i));
  shift = std::isinf(shift) ? 1 : shift;
  for (int pass = 0;; ++pass) {
    if (!stands(mass(), shift)) {
      shift *= 1e3;
      if (pass < 3)
        continue;
      throw SolverError(
          "The frame is not held, and a part of it that has no mass can move freely. Add a support "
          "in the column 'fix', or give that part mass.");
    }
    Modes found = lowest_modes(other_factor, mass(), count);
    double first = 0;
    for (int j = 0; j < found.eigenvalues.size(); ++j) {
      const double energy = found.shapes.col(j).dot(elastic_forces(found.shapes.col(j)));
      found.eigenvalues[j] = energy < 1e-7 * shift ? 0 : energy;
      first = first > 0 ? first : found.eigenvalues[j];
    }
    if (first == 0 || pass > 4 || (first > shift / 100 && first < 100 * shift))
      return found;
    shift = first;
  }
}

const Modes& Solver::buckling(int load_case, int count) {
  if (known.buckling[load_case].first < count)
    known.buckling[load_case] = {count, find_buckling(load_case, count)};
  return known.buckling[load_case].second;
}

// A factorization succeeds only below the least factor, so a few of them bracket it. Shifting there keeps
// slender ties, whose negative factors are tiny, from hiding it.
Modes Solver::find_buckling(int load_case, int count) {
  const Loading loading{load_case, Loading::Kind::first_order};
  const std::vector<Preload<double>> axial = preloads(loading);
  const Vector& u = equilibrium(loading).displacements;
  double force = 0;
  for (int m = 0; m < static_cast<int>(axial.size()); ++m) {
    const Piece<double> piece(model, c, m, action_of(loading));
    const State<double> state = piece.state(model.gather(model.members[m], u));
    force =
        std::max({force, state.forces.head<3>().norm(), piece.loads.held.head<3>().norm(),
                  piece.element.length > 0 ? state.forces.segment<3>(3).norm() / piece.element.length : 0});
  }
  // The factor at which the first member would be squeezed to nothing.
  double crushing = HUGE_VAL;
  for (int m = 0; m < static_cast<int>(axial.size()); ++m) {
    const Element<double> element = Piece<double>(model, c, m).element;
    if (const double compression = compression_of(axial[m], element.length); compression > 1e-8 * force)
      crushing = std::min(crushing, element.stretching * element.length / compression);
  }
  const Modes none = {Vector(0), DenseMatrix(model.n_unknowns, 0)};
  if (std::isinf(crushing) || model.n_unknowns == 0)
    return none;

  const SparseMatrix geometric = geometric_stiffness(axial);
  constexpr double stride = 8;
  double shift = 1e-3 * crushing;
  if (stands(geometric, shift))
    for (; stands(geometric, stride * shift); shift *= stride) {
      if (shift > 1e4 * crushing)
        return none;
    }
  else
    for (shift /= stride; !stands(geometric, shift); shift /= stride)
      if (shift < 1e-20 * crushing)
        throw SolverError("The buckling factors could not be found. Check the units of the sections.");
  shift /= 2;
  stands(geometric, shift);
  return least_factors(other_factor, stiffness() + shift * geometric, -geometric, shift, count);
}

} // namespace katachi::frame
