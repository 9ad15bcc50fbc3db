#include <katachi/base/log.h>
#include <katachi/frame/analysis.h>
#include <katachi/input/bounds.h>
#include <katachi/input/formulas.h>
#include <katachi/output/problem.h>
#include <katachi/output/taylor_test.h>

#include "results.h"

#include <algorithm>
#include <cmath>

namespace katachi::sizing {

namespace {

/// A fixed, irregular move of up to each variable's size, which stays within the bounds.
Vector test_direction(const Program::Layout& layout, const Vector& x, double phase) {
  Vector direction(x.size());
  for (int i = 0; i < x.size(); ++i) {
    const double wave = std::sin(phase * (i + 1) * (i + 2));
    const double length = (0.3 + 0.7 * std::abs(wave)) * (x[i] != 0 ? std::abs(x[i]) : 1.0);
    const double above = layout.upper[i] - x[i], below = x[i] - layout.lower[i];
    const bool rises = std::min(above, below) < length ? above > below : wave > 0;
    direction[i] = rises ? std::min(length, above) : -std::min(length, below);
  }
  return direction;
}

bool uses_initial(const Constraint& constraint) {
  const auto uses = [](const std::optional<Expression>& bound) {
    return bound && bound->depends_on(initial_symbol);
  };
  return uses(constraint.lower) || uses(constraint.upper) || uses(constraint.equal);
}

/// For a frame's mass, volume and other formulas: a limit of 1 or 2 on a displacement is usual.
void notice_bounds_like_shares(const Specification& specification) {
  for (const Constraint& constraint : specification.constraints)
    for (const std::optional<Expression>& bound : {constraint.lower, constraint.upper, constraint.equal})
      if (specification.model && bound && constraint.quantity.response == Quantity::Response::none)
        notice_bound_like_a_share(*bound,
                                  Formulas({constraint.quantity.expression}, specification.names())
                                      .values(specification.start())[0],
                                  constraint.where);
}

class SizingProblem : public Problem {
public:
  explicit SizingProblem(const Parameters& parameters) : specification(read_specification(parameters)) {
    notice_bounds_like_shares(specification);
    // The program checks the bounds, and solves nothing unless one of them uses `initial`.
    if (std::none_of(specification.constraints.begin(), specification.constraints.end(), uses_initial))
      parallel::together([&] { program.emplace(specification); });
  }

  Verdict run(Run& results) override {
    prepare();
    Campaign campaign = begin_campaign(*program, specification, results);
    // A design that has changed much may need more pieces, or shorter steps, than its start did.
    for (const Start* best = nullptr; !best || refine_for(best->solution.x);) {
      if (best)
        log::line("Going on with more pieces or a shorter time step, which this design needs.");
      minimize_from_starts(*program, specification, campaign, results);
      best = best_start(campaign, specification.optimizer.tolerance);
      if (!best || campaign.interrupted || best->solution.outcome != Solution::Outcome::converged)
        break;
    }
    Verdict verdict = publish(campaign, specification, *program, results);
    if (specification.model && verdict.status == Status::converged)
      parallel::on_root([&] { warn(); });
    return verdict;
  }

  Verdict check(Run& results) override {
    prepare();
    std::vector<TaylorResult> orders;
    parallel::together([&] { orders = test_derivatives(); });
    return katachi::publish(orders, results);
  }

private:
  /// Returns whether there is a new program.
  bool refine_for(const Vector& x) {
    bool is_new = false;
    parallel::together([&] {
      is_new = refine(specification, x) || !program;
      if (is_new)
        program.emplace(specification);
    });
    return is_new;
  }

  /// The resolution is first that of the first guess that can be analysed.
  void prepare() {
    for (const Vector& guess : specification.guesses)
      try {
        refine_for(guess);
        return;
      } catch (const SolverError&) {
        if (&guess == &specification.guesses.back())
          throw;
      }
  }

  /// Of the design last analysed.
  void warn() const {
    for (const std::string& notice : specification.resolution.notices)
      log::notice(notice);
    frame::warn_of_limits(*specification.model, program->coefficients(), specification.resolution);
  }

  std::string name_of(const SizingProgram::Finding& finding) const {
    if (finding.constraint < 0)
      return "objective";
    const Constraint& constraint = specification.constraints[finding.constraint];
    return constraint.name + (constraint.lower && constraint.upper && finding.side < 0 ? " (lower)" : "");
  }

  /// Tests the worst row of the objective and of each bound.
  std::vector<TaylorResult> test_derivatives() {
    // A start is often symmetric, with equal frequencies or stresses whose largest has no derivative.
    Vector x = specification.guesses[0];
    x += 0.03 * test_direction(program->layout(), x, 1.3);
    const Vector direction = test_direction(program->layout(), x, 0.7), values = program->values(x);

    std::vector<int> rows;
    std::vector<TaylorClaim> claims;
    int first = 0;
    for (const SizingProgram::Finding& finding : program->findings()) {
      const int count = program->layout().blocks[rows.size()].rows();
      const int row =
          static_cast<int>(std::max_element(&values[first], &values[first] + count) - values.data());
      first += count;
      rows.push_back(row);
      claims.push_back({name_of(finding), values[row], program->gradients({row}).col(0).dot(direction)});
      if (program->hessian_is_exact())
        claims.back().curvature = direction.dot(program->hessian({row}, Vector::Ones(1)) * direction);
    }
    const auto along = [&](double t) {
      const Vector there = program->values(x + t * direction);
      std::vector<double> result;
      for (const int row : rows)
        result.push_back(there[row]);
      return result;
    };
    return taylor_test(claims, along, 0.02);
  }

  Specification specification;
  std::optional<SizingProgram> program;
};

const bool registered = register_problem(
    {"sizing",
     "Finds the variables that optimize a quantity within limits. They enter the sections of a frame under "
     "static or dynamic loads, or form a plain algebraic program.",
     declare_sizing, [](const Parameters& parameters) { return std::make_unique<SizingProblem>(parameters); },
     true});

} // namespace

} // namespace katachi::sizing
