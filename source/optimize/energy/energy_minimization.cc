#include <katachi/optimize/energy_minimization.h>

#include <cmath>
#include <limits>

namespace katachi {

namespace {

using Method = EnergyOptions::Method;
using Step = EnergyOptions::Step;
using Termination = EnergyMinimum::Termination;

/// The energy along a direction of descent.
struct Line {
  double slope, curvature;

  /// f(to) - f(from), in a form that does not cancel.
  double change(double from, double to) const { return (to - from) * (slope + (from + to) / 2 * curvature); }
};

/// A step beyond the minimum, by doubling one that has the problem's own scale.
double bracket(const Line& line, double step) {
  while (line.change(step / 2, step) < 0)
    step *= 2;
  return step;
}

double golden_section(const Line& line, double upper) {
  const double ratio = (std::sqrt(5.0) - 1) / 2, tolerance = 1e-9 * upper;
  double lower = 0;
  while (upper - lower > tolerance) {
    const double left = upper - ratio * (upper - lower), right = lower + ratio * (upper - lower);
    if (line.change(left, right) <= 0)
      lower = left;
    else
      upper = right;
  }
  return (lower + upper) / 2;
}

double backtrack(const Line& line, double step) {
  constexpr double sufficient_decrease = 0.5, reduction = 0.8;
  while (line.change(0, step) > sufficient_decrease * step * line.slope)
    step *= reduction;
  return step;
}

class Minimizer {
public:
  Minimizer(const QuadraticEnergy& energy, const EnergyOptions& options)
      : energy(energy), options(options), load_norm(std::sqrt(energy.dot(energy.load, energy.load))),
        x(Vector::Zero(energy.load.size())), gradient(-energy.load), direction(x), product(x), previous(x),
        gradient_square(energy.dot(gradient, gradient)) {}

  EnergyMinimum run(const std::function<void(const EnergyProgress&)>& observer) {
    std::optional<Termination> termination;
    for (int next_shown = 0; !(termination = verdict()); ++iteration) {
      if (observer && iteration == next_shown) {
        observer(progress());
        next_shown += std::max(1, iteration / 50);
      }
      if (options.method == Method::accelerated_gradient)
        accelerated_step();
      else
        descent_step();
    }
    refresh_gradient();
    const EnergyProgress last = progress();
    if (observer)
      observer(last);
    return {x, *termination, last};
  }

private:
  double relative_residual() const { return load_norm == 0 ? 0 : std::sqrt(gradient_square) / load_norm; }

  EnergyProgress progress() const {
    return {iteration, energy.dot(x, gradient - energy.load) / 2, relative_residual()};
  }

  void refresh_gradient() {
    energy.apply(x, gradient);
    gradient -= energy.load;
    gradient_square = energy.dot(gradient, gradient);
  }

  std::optional<Termination> verdict() {
    if (broke_down || !std::isfinite(gradient_square))
      return Termination::broke_down;
    if (relative_residual() <= options.tolerance) {
      // An updated gradient drifts from the true one, and goes on falling when that no longer can.
      refresh_gradient();
      if (relative_residual() <= options.tolerance)
        return Termination::converged;
      if (gradient_square > gradient_square_at_refresh / 2 && ++fruitless_refreshes == 5)
        return Termination::stalled;
      gradient_square_at_refresh = gradient_square;
      previous_square = 0;
    }
    if (iteration >= options.maximum_iterations)
      return Termination::iteration_limit;
    return std::nullopt;
  }

  /// g . S g
  double scaled_square() const {
    return energy.scaling ? energy.dot(gradient, energy.scaling->cwiseProduct(gradient)) : gradient_square;
  }

  /// The direction becomes -S g plus this much of itself.
  void turn(double kept) {
    if (energy.scaling)
      direction = kept * direction - energy.scaling->cwiseProduct(gradient);
    else
      direction = kept * direction - gradient;
  }

  /// A line search needs `product` to be K times the direction.
  double step_length(double slope) {
    const double safe_step = 1 / energy.eigenvalue_bound;
    if (options.step == Step::gershgorin)
      return safe_step;
    const Line line{slope, energy.dot(direction, product)};
    broke_down = !(line.curvature > 0 && std::isfinite(line.slope / line.curvature));
    if (broke_down)
      return 0;
    if (options.step == Step::exact)
      return -line.slope / line.curvature;
    const double upper = bracket(line, safe_step);
    return options.step == Step::golden ? golden_section(line, upper) : backtrack(line, upper);
  }

  void descent_step() {
    const double square = scaled_square();
    double slope = 0;
    if (options.method == Method::conjugate_gradient && previous_square > 0) {
      turn(square / previous_square);
      slope = energy.dot(gradient, direction);
    }
    // Also where inexact steps have left a conjugate direction that does not descend.
    if (slope >= 0) {
      turn(0);
      slope = -square;
    }
    previous_square = square;
    energy.apply(direction, product);
    const double step = step_length(slope);
    x += step * direction;
    gradient += step * product;
    gradient_square = energy.dot(gradient, gradient);
  }

  /// Here x is the extrapolated point, at which gradients are taken, and `previous` the last one stepped to.
  void accelerated_step() {
    turn(0);
    if (options.step != Step::gershgorin)
      energy.apply(direction, product);
    x += step_length(options.step == Step::gershgorin ? 0 : -scaled_square()) * direction;
    Vector& advance = product;
    advance = x - previous;
    previous = x;
    if (energy.dot(gradient, advance) <= 0) {
      const double next_tau = (1 + std::sqrt(1 + 4 * tau * tau)) / 2;
      x += (tau - 1) / next_tau * advance;
      tau = next_tau;
    } else {
      tau = 1;
    }
    refresh_gradient();
  }

  const QuadraticEnergy& energy;
  const EnergyOptions& options;
  const double load_norm;
  Vector x, gradient, direction, product, previous;
  double gradient_square, previous_square = 0, tau = 1;
  double gradient_square_at_refresh = std::numeric_limits<double>::infinity();
  int iteration = 0, fruitless_refreshes = 0;
  bool broke_down = false;
};

} // namespace

EnergyMinimum minimize_energy(const QuadraticEnergy& energy, const EnergyOptions& options,
                              const std::function<void(const EnergyProgress&)>& observer) {
  return Minimizer(energy, options).run(observer);
}

} // namespace katachi
