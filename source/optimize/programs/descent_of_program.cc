/// Azegami's gradient and Newton methods for a program, through the optimizer that shapes use.

#include <katachi/base/error.h>
#include <katachi/optimize/descent.h>

#include "search.h"

#include <cmath>

namespace katachi::programming {

namespace {

/// The constraints are the program's groups of rows, then its bounds. A move beyond a bound stops there.
class ProgramAsDesignProblem : public DesignProblem {
public:
  ProgramAsDesignProblem(ScaledProgram& scaled, const Design& start)
      : program(scaled), groups(program, start, 100 + 2 * program.size()) {
    for (int i = 0; i < program.size(); ++i) {
      if (std::isfinite(program.lower[i]))
        bounds.push_back({i, -1, program.lower[i]});
      if (std::isfinite(program.upper[i]))
        bounds.push_back({i, 1, program.upper[i]});
    }
    move_to(start);
  }

  const Linearization& current() const { return model; }

  std::vector<Constraint> constraints() const override {
    std::vector<Constraint> result(groups.size() + bounds.size());
    for (int j = 0; j < groups.n_equalities(); ++j)
      result[j].equality = true;
    return result;
  }

  Vector values() override { return values_of(model.design); }

  std::vector<Vector> gradients() override {
    std::vector<Vector> result = {model.gradient};
    for (int j = 0; j < groups.size(); ++j)
      result.emplace_back(model.normals.col(j));
    for (const Bound& bound : bounds)
      result.emplace_back(bound.sign * Vector::Unit(program.size(), bound.variable));
    return result;
  }

  void prepare_hessian(const Vector& multipliers) override {
    // Where second derivatives do not exist, the damping alone makes a gradient step.
    second_derivatives = program.hessian(model, multipliers.head(groups.size()))
                             .value_or(DenseMatrix::Zero(program.size(), program.size()));
  }
  Vector hessian(const Vector& move) override { return second_derivatives * move; }

  std::optional<Vector> try_move(const Vector& move) override {
    trial = program.analyse(model.design.y + move);
    return trial ? std::optional(values_of(*trial)) : std::nullopt;
  }
  void accept_move() override { move_to(*trial); }

  Vector metric(const Vector& move) const override { return move.cwiseQuotient(sizes.cwiseAbs2()); }
  Vector riesz(const Vector& force) const override { return force.cwiseProduct(sizes.cwiseAbs2()); }
  double relative_size(const Vector& move) const override {
    return 2 * move.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>();
  }

private:
  struct Bound {
    int variable;
    double sign, position;
  };

  void move_to(const Design& design) {
    std::optional<Linearization> there = program.linearize(design, groups.leaders(design));
    if (!there)
      throw SolverError(program.failure);
    model = std::move(*there);
    sizes = program.step_sizes(design);
  }

  Vector values_of(const Design& design) const {
    Vector result(1 + groups.size() + bounds.size());
    result[0] = design.values[0];
    result.segment(1, groups.size()) = groups.values(design);
    for (std::size_t b = 0; b < bounds.size(); ++b)
      result[1 + groups.size() + b] = bounds[b].sign * (design.y[bounds[b].variable] - bounds[b].position);
    return result;
  }

  ScaledProgram& program;
  Groups groups;
  std::vector<Bound> bounds;
  Linearization model;
  std::optional<Design> trial;
  Vector sizes;
  DenseMatrix second_derivatives;
};

} // namespace

void run_descent(Search& search) {
  Descent::Options options;
  options.method =
      search.options.method == ProgramMethod::newton ? Descent::Method::newton : Descent::Method::gradient;
  // The search's own test ends the round.
  options.tolerance = 1e-3 * search.options.tolerance;
  options.reference_norm = 1;
  // Unlike a shape, a design comes to no harm outside its constraints.
  options.most_new_violation = HUGE_VAL;
  std::optional<ProgramAsDesignProblem> problem;
  std::optional<Descent> descent;
  const auto step = [&] {
    try {
      if (!descent)
        descent.emplace(problem.emplace(search.program, search.current()), options);
      return descent->step();
    } catch (const SolverError&) {
      return false;
    }
  };
  while (step() && search.accept(problem->current())) {
  }
}

} // namespace katachi::programming
