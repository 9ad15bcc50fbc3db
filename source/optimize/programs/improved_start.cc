#include <katachi/base/error.h>
#include <katachi/optimize/improved_start.h>

#include "box_minimum.h"

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// Where the penalty turns from a barrier into a parabola.
constexpr double transition = -0.05;

/// One linear model: of the objective, or of one part of a constraint.
struct Term {
  int first, length;
  double scale;
  bool equality;
};

std::vector<Term> terms_of(const Program::Layout& layout) {
  std::vector<Term> terms = {{0, layout.blocks[0].rows(), 1, false}};
  int row = layout.blocks[0].rows();
  for (int b = 1; b < static_cast<int>(layout.blocks.size()); ++b) {
    const Program::Block& block = layout.blocks[b];
    for (int s = 0; s < block.series; ++s, row += block.length)
      if (block.parts.empty() || std::binary_search(block.parts.begin(), block.parts.end(), s))
        terms.push_back({row, block.length, block.scale > 0 ? block.scale : 1.0, block.equality});
      else
        terms.back().length += block.length;
  }
  return terms;
}

int largest_row(const Vector& values, const Term& term) {
  const double* const first = &values[term.first];
  return term.first + static_cast<int>(std::max_element(first, first + term.length) - first);
}

/// The averaged linear models, about the guesses' mean.
struct Average {
  Vector mean, values;
  DenseMatrix gradients;
  /// The largest magnitude of each variable among the guesses.
  Vector sizes;
};

Average average_models(Program& program, const std::vector<Term>& terms, const std::vector<Vector>& guesses,
                       int& analyses) {
  const Program::Layout& layout = program.layout();
  Average average{Vector::Zero(layout.lower.size()), Vector::Zero(terms.size()),
                  DenseMatrix::Zero(layout.lower.size(), terms.size()), Vector::Zero(layout.lower.size())};
  int usable = 0;
  std::string failure = "The objective, a constraint or a derivative is not a finite number.";
  for (const Vector& guess : guesses)
    try {
      ++analyses;
      const Vector values = program.values(guess);
      if (!values.allFinite())
        continue;
      std::vector<int> rows;
      for (const Term& term : terms)
        rows.push_back(largest_row(values, term));
      const DenseMatrix gradients = program.gradients(rows);
      if (!gradients.allFinite())
        continue;
      for (std::size_t k = 0; k < terms.size(); ++k) {
        average.values[k] += (values[rows[k]] - gradients.col(k).dot(guess)) / terms[k].scale;
        average.gradients.col(k) += gradients.col(k) / terms[k].scale;
      }
      average.mean += guess;
      average.sizes = average.sizes.cwiseMax(guess.cwiseAbs());
      ++usable;
    } catch (const SolverError& error) {
      failure = error.what();
    }
  if (usable == 0)
    throw SolverError(failure);
  average.mean = (average.mean / usable).cwiseMax(layout.lower).cwiseMin(layout.upper);
  average.gradients /= usable;
  average.values = average.values / usable + average.gradients.transpose() * average.mean;
  average.sizes = (average.sizes.array() > 0).select(average.sizes, 1.0);
  return average;
}

/// The penalty function over z = (x - mean) / sizes, divided by `unit`.
struct Penalty {
  const Average& average;
  const std::vector<Term>& terms;
  double r, unit;

  double operator()(const Vector& z, Vector& gradient) const {
    const Vector values = average.values + average.gradients.transpose() * z.cwiseProduct(average.sizes);
    Vector weights = Vector::Unit(values.size(), 0);
    double sum = values[0];
    for (int k = 1; k < values.size(); ++k)
      for (const double sign : {1.0, -1.0})
        if (sign > 0 || terms[k].equality) {
          const double g = sign * values[k], q = g / transition;
          sum += r * (g <= transition ? -1 / g : -(q * q - 3 * q + 3) / transition);
          weights[k] += sign * r * (g <= transition ? 1 / (g * g) : (3 - 2 * q) / (transition * transition));
        }
    gradient = (average.gradients * weights).cwiseProduct(average.sizes) / unit;
    return sum / unit;
  }
};

Vector minimize_penalty(const Program::Layout& layout, const Average& average, const std::vector<Term>& terms,
                        double r) {
  const int n = static_cast<int>(average.mean.size());
  Vector z = Vector::Zero(n), gradient;
  Penalty penalty{average, terms, r, 1};
  // Linear models may fall without end, and say nothing that far from the guesses.
  const Vector lower = (layout.lower - average.mean).cwiseQuotient(average.sizes).cwiseMax(-2);
  const Vector upper = (layout.upper - average.mean).cwiseQuotient(average.sizes).cwiseMin(2);
  // The slope falls by many orders between the parabola and the barrier, so each pass is scaled anew.
  for (int pass = 0; pass < 3; ++pass) {
    penalty(z, gradient);
    if (!(gradient.norm() > 0))
      break;
    penalty.unit *= gradient.norm();
    programming::minimize_in_box(penalty, lower, upper, z);
  }
  return (average.mean + z.cwiseProduct(average.sizes)).cwiseMax(layout.lower).cwiseMin(layout.upper);
}

ImprovedStart::Trial analyse(Program& program, const std::vector<Term>& terms, double r, const Vector& x) {
  ImprovedStart::Trial trial{r, x};
  try {
    const Vector values = program.values(x);
    trial.usable = values.allFinite();
    trial.objective = values[largest_row(values, terms[0])];
    for (std::size_t k = 1; k < terms.size(); ++k) {
      const double value = values[largest_row(values, terms[k])] / terms[k].scale;
      trial.violation = std::max(trial.violation, terms[k].equality ? std::abs(value) : value);
    }
  } catch (const SolverError&) {
    trial.usable = false;
  }
  return trial;
}

} // namespace

ImprovedStart improve_start(Program& program, const std::vector<Vector>& guesses, std::optional<double> r) {
  ImprovedStart result;
  const std::vector<Term> terms = terms_of(program.layout());
  const Average average = average_models(program, terms, guesses, result.analyses);
  const ImprovedStart::Trial mean = analyse(program, terms, 0, average.mean);
  result.trials = {mean};

  double size = std::abs(mean.usable ? mean.objective : average.values[0]);
  if (size == 0)
    size = std::max(average.gradients.col(0).cwiseProduct(average.sizes).norm(), 1e-30);
  const auto merit = [&](const ImprovedStart::Trial& trial) {
    return trial.usable ? trial.objective + 2 * size * std::log1p(trial.violation) : HUGE_VAL;
  };
  double next = r.value_or(std::pow(10.0, std::floor(std::log10(size)))), factor = 0, best = HUGE_VAL;
  for (int count = 0; count < (r ? 1 : 4); ++count, next *= factor) {
    const Vector x = minimize_penalty(program.layout(), average, terms, next);
    if ((x - result.trials.back().x).cwiseQuotient(average.sizes).norm() < 1e-6 && count > 0)
      break;
    const ImprovedStart::Trial& trial = result.trials.emplace_back(analyse(program, terms, next, x));
    if (merit(trial) < best) {
      best = merit(trial);
      result.chosen = count + 1;
    } else if (trial.usable)
      break;
    if (best < merit(mean))
      break;
    if (factor == 0)
      factor = !trial.usable || trial.violation > 0 ? 10 : 0.1;
  }
  result.analyses += static_cast<int>(result.trials.size());
  return result;
}

} // namespace katachi
