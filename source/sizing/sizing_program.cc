#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/input/formulas.h>
#include <katachi/sizing/sizing_program.h>

#include "measure.h"

#include <algorithm>
#include <cmath>

namespace katachi::sizing {

namespace {

using Response = Quantity::Response;

/// One block. Its *excesses* are sign * (measure + expression - bound), and are its rows unless it is in an
/// integral form.
struct Limit {
  int constraint, side;
  const Quantity* quantity;
  /// Absent for an expression alone.
  std::unique_ptr<Measure> measure;
  Expression bound;
  /// For an integral form, the power of the violation and the margin in the quantity's units.
  int power = 0;
  double margin = 0;
  Vector excesses = {};

  double sign() const { return side < 0 ? -1 : 1; }
};

std::unique_ptr<Measure> measure_of(Structure* structure, const Specification& specification,
                                    const Quantity& quantity, int side) {
  if (quantity.response == Response::none)
    return nullptr;
  if (quantity.response == Response::frequency)
    return measure_eigenvalue(*structure, quantity, side);
  // The buckling factor is the least of all cases.
  if (quantity.response == Response::buckling_factor)
    return side < 0 || (side > 0 && quantity.cases.size() == 1)
               ? measure_eigenvalue(*structure, quantity, side)
               : extreme_of(measure_eigenvalue(*structure, quantity, 0), -1);
  std::unique_ptr<Measure> family = measure_response(*structure, quantity, specification.names());
  // A signed stress is bounded in every member; the others are the largest of their family.
  const bool is_signed = quantity.response == Response::axial_stress && !quantity.time_integrand;
  return side > 0 || is_signed ? std::move(family) : extreme_of(std::move(family), 1);
}

/// The row of a series in an integral form: the p-norm over time of the excess beyond -margin, less the
/// margin. It is never below the largest excess, and equals it where there is nothing to integrate.
double violation_integral(const Limit& limit, int series, std::vector<std::pair<int, double>>* slopes) {
  const int length = limit.measure->length, first = series * length;
  const Vector beyond = limit.excesses.segment(first, length).array() + limit.margin;
  int peak = 0;
  if (beyond.maxCoeff(&peak) <= 0) {
    if (slopes)
      slopes->emplace_back(first + peak, 1);
    return beyond[peak] - limit.margin;
  }
  const double norm = limit.power == 1 ? beyond.cwiseMax(0).sum() : beyond.cwiseMax(0).norm();
  for (int n = 0; slopes && n < length; ++n)
    if (beyond[n] > 0)
      slopes->emplace_back(first + n, limit.power == 1 ? 1.0 : beyond[n] / norm);
  return norm - limit.margin;
}

} // namespace

struct SizingProgram::Implementation {
  explicit Implementation(const Specification& stated);

  void add_limit(int constraint, const Quantity& quantity, int side, const Expression& bound);
  void substitute_initial_values();
  void check_bounds(const Vector& bounds) const;
  void lay_out();
  void analyse(const Vector& x);
  int block_of(int row) const;
  /// Adds the part of a row that comes from the structure, and returns the weight of its block's formula.
  double differentiate(int row, double weight, Differential& sum);

  const Specification& specification;
  std::optional<Structure> structure;
  std::vector<Limit> limits;
  /// For each block expression - bound, then for each the bound.
  std::optional<Formulas> formulas;
  Layout layout;
  std::vector<int> block_starts;
  Vector design, formula_values;
};

SizingProgram::Implementation::Implementation(const Specification& stated) : specification(stated) {
  if (const std::optional<frame::Model>& model = specification.model) {
    const Vector c = frame::CoefficientEvaluator(*model, specification.names())(specification.start());
    structure.emplace(frame::resolved(*model, c, specification.resolution), specification.names());
    structure->move_to(specification.start());
  }
  add_limit(-1, specification.objective, specification.maximize ? -1 : 1, 0);
  for (int k = 0; k < static_cast<int>(specification.constraints.size()); ++k) {
    const Constraint& constraint = specification.constraints[k];
    for (const auto& [bound, side] :
         {std::pair(constraint.lower, -1), std::pair(constraint.upper, 1), std::pair(constraint.equal, 0)})
      if (bound)
        add_limit(k, constraint.quantity, side, *bound);
  }
  substitute_initial_values();
  std::vector<Expression> expressions;
  for (const Limit& limit : limits)
    expressions.push_back(limit.quantity->expression - limit.bound);
  for (const Limit& limit : limits)
    expressions.push_back(limit.bound);
  formulas.emplace(expressions, specification.names());
  lay_out();
}

void SizingProgram::Implementation::add_limit(int constraint, const Quantity& quantity, int side,
                                              const Expression& bound) {
  limits.push_back({constraint, side, &quantity,
                    measure_of(structure ? &*structure : nullptr, specification, quantity, side), bound});
}

void SizingProgram::Implementation::substitute_initial_values() {
  const Vector start = specification.start();
  for (Limit& limit : limits)
    if (limit.bound.depends_on(initial_symbol)) {
      double initial = Formulas({limit.quantity->expression}, specification.names()).values(start)[0];
      if (limit.measure) {
        limit.measure->evaluate(start);
        initial += limit.sign() * (limit.sign() * limit.measure->values).maxCoeff();
      }
      limit.bound = limit.bound.substitute({{initial_symbol, initial}});
    }
}

void SizingProgram::Implementation::check_bounds(const Vector& bounds) const {
  ErrorList errors;
  for (int b = 1; b < bounds.size(); ++b) {
    const Constraint& constraint = specification.constraints[limits[b].constraint];
    if (!std::isfinite(bounds[b]))
      errors.add(constraint.where + ": A bound is not a finite number at the variables' Start.");
    else if (constraint.form != Constraint::Form::peaks && bounds[b] == 0)
      errors.add(constraint.where +
                 ": An integral form needs a bound other than zero, to which its margin is "
                 "relative. Use Form = peaks.");
    else if (limits[b - 1].constraint == limits[b].constraint && bounds[b - 1] > bounds[b] &&
             limits[b - 1].bound.constant() && limits[b].bound.constant())
      errors.add(constraint.where + ": The lower bound, " + to_text(bounds[b - 1], 6) +
                 ", is above the upper bound, " + to_text(bounds[b], 6) + ".");
  }
  errors.throw_if_any();
}

void SizingProgram::Implementation::lay_out() {
  layout.typical = layout.lower = layout.upper = specification.start();
  for (int i = 0; i < layout.typical.size(); ++i) {
    layout.lower[i] = specification.variables[i].lower;
    layout.upper[i] = specification.variables[i].upper;
  }
  const Vector bounds = formulas->values(layout.typical).tail(static_cast<Eigen::Index>(limits.size()));
  check_bounds(bounds);
  block_starts = {0};
  for (std::size_t b = 0; b < limits.size(); ++b) {
    Limit& limit = limits[b];
    const double size = std::abs(bounds[static_cast<Eigen::Index>(b)]);
    if (const Constraint* constraint = b > 0 ? &specification.constraints[limit.constraint] : nullptr;
        constraint && constraint->form != Constraint::Form::peaks && limit.measure->length > 1) {
      limit.power = constraint->form == Constraint::Form::violation_integral ? 1 : 2;
      limit.margin = constraint->integral_margin * size;
    }
    // A bound that moves with the design has no one size.
    layout.blocks.push_back({limit.measure ? limit.measure->series : 1,
                             limit.measure && limit.power == 0 ? limit.measure->length : 1, limit.side == 0,
                             limit.bound.constant() ? size : 0.0,
                             limit.measure ? limit.measure->parts : std::vector<int>()});
    block_starts.push_back(block_starts.back() + layout.blocks.back().rows());
  }
}

void SizingProgram::Implementation::analyse(const Vector& x) {
  design = x;
  formula_values = formulas->values(x);
  if (structure)
    structure->move_to(x);
  for (int b = 0; b < static_cast<int>(limits.size()); ++b) {
    Limit& limit = limits[b];
    if (limit.measure) {
      limit.measure->evaluate(x);
      limit.excesses = limit.sign() * (limit.measure->values.array() + formula_values[b]);
    } else
      limit.excesses = Vector::Constant(1, limit.sign() * formula_values[b]);
  }
}

int SizingProgram::Implementation::block_of(int row) const {
  return static_cast<int>(std::upper_bound(block_starts.begin(), block_starts.end(), row) -
                          block_starts.begin()) -
         1;
}

double SizingProgram::Implementation::differentiate(int row, double weight, Differential& sum) {
  const Limit& limit = limits[block_of(row)];
  const int index = row - block_starts[block_of(row)];
  std::vector<std::pair<int, double>> slopes;
  if (limit.power > 0)
    violation_integral(limit, index, &slopes);
  else
    slopes.emplace_back(index, 1);
  double formula_weight = 0;
  for (const auto& [function, slope] : slopes) {
    formula_weight += limit.sign() * weight * slope;
    if (limit.measure)
      limit.measure->differentiate(function, limit.sign() * weight * slope, sum);
  }
  return formula_weight;
}

SizingProgram::SizingProgram(const Specification& specification)
    : implementation(std::make_unique<Implementation>(specification)) {}

SizingProgram::~SizingProgram() = default;

const Program::Layout& SizingProgram::layout() const {
  return implementation->layout;
}

Vector SizingProgram::values(const Vector& x) {
  const Timer timer("analysis");
  Implementation& self = *implementation;
  self.analyse(x);
  Vector rows(self.block_starts.back());
  for (std::size_t b = 0; b < self.limits.size(); ++b) {
    const Limit& limit = self.limits[b];
    if (limit.power == 0)
      rows.segment(self.block_starts[b], limit.excesses.size()) = limit.excesses;
    else
      for (int s = 0; s < limit.measure->series; ++s)
        rows[self.block_starts[b] + s] = violation_integral(limit, s, nullptr);
  }
  return rows;
}

DenseMatrix SizingProgram::gradients(const std::vector<int>& rows) {
  const Timer timer("gradients");
  Implementation& self = *implementation;
  const frame::SparseMatrix formula_gradients = self.formulas->gradients(self.design);
  DenseMatrix result = DenseMatrix::Zero(self.design.size(), static_cast<Eigen::Index>(rows.size()));
  std::vector<Readings> readings;
  for (int j = 0; j < result.cols(); ++j) {
    Differential differential;
    const double weight = self.differentiate(rows[j], 1, differential);
    if (differential.gradient.size() > 0)
      result.col(j) = differential.gradient;
    for (frame::SparseMatrix::InnerIterator entry(formula_gradients, self.block_of(rows[j])); entry; ++entry)
      result(entry.row(), j) += weight * entry.value();
    readings.push_back(std::move(differential.readings));
  }
  if (self.structure)
    result += self.structure->gradients(readings);
  return result;
}

bool SizingProgram::has_hessian() const {
  // With fewer, BFGS or differences cost little, and they cope better where frequencies coincide.
  const std::vector<Limit>& limits = implementation->limits;
  const auto has_none = [](const Limit& limit) {
    return limit.quantity->in_time || limit.quantity->response == Response::buckling_factor;
  };
  return hessian_is_exact() || (layout().typical.size() > many_variables && !model().second_order &&
                                !model().floats && std::none_of(limits.begin(), limits.end(), has_none));
}

bool SizingProgram::hessian_is_exact() const {
  return std::none_of(implementation->limits.begin(), implementation->limits.end(), [](const Limit& limit) {
    return limit.quantity->in_time || limit.quantity->response == Response::frequency ||
           limit.quantity->response == Response::buckling_factor;
  });
}

DenseMatrix SizingProgram::hessian(const std::vector<int>& rows, const Vector& weights) {
  const Timer timer("Hessians");
  Implementation& self = *implementation;
  Vector formula_weights = Vector::Zero(self.formula_values.size());
  using Quotient = Readings::Quotient;
  std::map<frame::Loading, Readings> sums;
  std::vector<Quotient> quotients;
  for (int j = 0; j < weights.size(); ++j) {
    Differential differential;
    formula_weights[self.block_of(rows[j])] += self.differentiate(rows[j], weights[j], differential);
    for (const Readings::Term& term : differential.readings.terms)
      sums.emplace(differential.readings.loading, Readings{differential.readings.loading, {}})
          .first->second.terms.push_back(term);
    quotients.insert(quotients.end(), differential.readings.quotients.begin(),
                     differential.readings.quotients.end());
  }
  DenseMatrix result = DenseMatrix::Zero(self.design.size(), self.design.size());
  self.formulas->add_hessian(self.design, formula_weights, result);
  for (const auto& [loading, sum] : sums)
    self.structure->add_hessian(sum, result);
  // Each costs a solve for every variable, and most belong to modes far from their limit.
  double heaviest = 0;
  for (const Quotient& quotient : quotients)
    heaviest = std::max(heaviest, std::abs(quotient.weight));
  for (const Quotient& quotient : quotients)
    if (std::abs(quotient.weight) > 0.01 * heaviest)
      self.structure->add_hessian(quotient, result);
  return result;
}

std::vector<SizingProgram::Finding> SizingProgram::findings() const {
  const Implementation& self = *implementation;
  std::vector<Finding> result;
  for (const Limit& limit : self.limits) {
    int worst = 0;
    (limit.side == 0 ? Vector(limit.excesses.cwiseAbs()) : limit.excesses).maxCoeff(&worst);
    const double bound = self.formula_values[static_cast<Eigen::Index>(self.limits.size() + result.size())];
    result.push_back({limit.constraint, limit.side, bound + limit.sign() * limit.excesses[worst], bound,
                      limit.measure ? limit.measure->place(worst) : ""});
  }
  return result;
}

std::vector<double> SizingProgram::utilization() const {
  const Implementation& self = *implementation;
  const std::vector<Finding> found = findings();
  std::vector<double> shares;
  for (std::size_t b = 1; b < self.limits.size(); ++b) {
    const Limit& limit = self.limits[b];
    if (!limit.measure || limit.measure->member(0) < 0 || limit.side * found[b].bound <= 0)
      continue;
    shares.resize(self.specification.model->members.size());
    for (int k = 0; k < limit.excesses.size(); ++k) {
      double& share = shares[limit.measure->member(k)];
      share = std::max(share, 1 + limit.excesses[k] / std::abs(found[b].bound));
    }
  }
  return shares;
}

const frame::Model& SizingProgram::model() const {
  return implementation->structure->model();
}

const Vector& SizingProgram::coefficients() const {
  return implementation->structure->coefficients();
}

} // namespace katachi::sizing
