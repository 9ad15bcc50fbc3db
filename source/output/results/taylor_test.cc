#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/output/taylor_test.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// Of one step to the next: twelve steps then span four decades, and any three are still close.
constexpr double ratio = 2.5;
constexpr std::size_t usual_steps = 12, wanted_finite_steps = 10, most_steps = 24, fewest_finite_steps = 5;
/// Relative errors that iterative solvers may leave in a value, and in a derivative.
constexpr double solver_noise = 1e-12, derivative_noise = 1e-9;
constexpr double rounding_noise = 1e-15;
/// A remainder counts if it is this many times its noise, which then moves an order by 0.05 at most.
constexpr double margin = 30;
/// Remainders lost in more noise than this, relative to the function, prove nothing.
constexpr double most_noise = 1e-7;

double tolerance_of(int order) {
  return order == 2 ? 0.1 : 0.2;
}

double order_between(double coarse, double fine) {
  return std::log(std::abs(coarse / fine)) / std::log(ratio);
}

/// Remainders less their term in t^power, each from itself and the one before; one fewer than given.
std::vector<double> without_power(const std::vector<double>& remainders, int power) {
  const double factor = std::pow(ratio, power);
  std::vector<double> rest;
  for (std::size_t i = 1; i < remainders.size(); ++i)
    rest.push_back((factor * remainders[i] - remainders[i - 1]) / (factor - 1));
  return rest;
}

/// Right or wrong, a remainder is a power series without a constant. What is left at the smallest steps
/// when its first three powers are gone is noise.
double measured_noise(std::vector<double> remainders) {
  for (int power = 1; power <= 3; ++power)
    remainders = without_power(remainders, power);
  return std::max(std::abs(remainders.back()), std::abs(remainders[remainders.size() - 2]));
}

/// The order at the smallest steps whose remainders lie above their floors.
std::optional<double> finest_order(const std::vector<double>& remainders, const std::vector<double>& floors,
                                   int expected) {
  for (std::size_t i = remainders.size() - 1; i > 0; --i) {
    if (std::abs(remainders[i]) <= floors[i] || std::abs(remainders[i - 1]) <= floors[i - 1])
      continue;
    const double plain = order_between(remainders[i - 1], remainders[i]);
    if (i < 2 || std::abs(plain - expected) < tolerance_of(expected) / 4)
      return plain;
    // The next term of the series may still blur the order. Removing it cannot hide a wrong lower one.
    const std::vector<double> leading = without_power(remainders, expected + 1);
    const double sharpened = order_between(leading[i - 2], leading[i - 1]);
    return std::abs(sharpened - expected) < tolerance_of(expected) / 2 ? sharpened : plain;
  }
  return std::nullopt;
}

TaylorResult judge(const TaylorClaim& claim, const std::vector<double>& steps,
                   const std::vector<double>& values) {
  TaylorResult result;
  result.name = claim.name;
  result.steps = steps;
  const double curvature = claim.curvature.value_or(0);
  for (std::size_t i = 0; i < steps.size(); ++i) {
    result.gradient_remainders.push_back(values[i] - claim.value - steps[i] * claim.slope);
    if (claim.curvature)
      result.hessian_remainders.push_back(result.gradient_remainders[i] -
                                          steps[i] * steps[i] * curvature / 2);
  }
  if (steps.size() < fewest_finite_steps || !std::isfinite(claim.value + claim.slope + curvature))
    return result;

  const auto change = [&](double t) { return std::abs(t * claim.slope) + std::abs(t * t * curvature); };
  const double noise = measured_noise(result.gradient_remainders);
  const auto floors = [&](double assumed_noise) {
    std::vector<double> levels(steps.size());
    for (std::size_t i = 0; i < steps.size(); ++i)
      levels[i] = margin * (std::max(2 * noise, assumed_noise * std::abs(claim.value)) +
                            derivative_noise * change(steps[i]));
    return levels;
  };
  const bool quiet = noise <= most_noise * (std::abs(claim.value) + change(steps.front()));
  const auto passes = [&](const std::vector<double>& remainders, int expected, std::optional<double>& order) {
    const double least = expected - tolerance_of(expected);
    order = finest_order(remainders, floors(solver_noise), expected);
    if (order)
      return *order >= least;
    // Tiny remainders may yet show their order, if the values are better than a solver's need be.
    if (const auto faint = finest_order(remainders, floors(rounding_noise), expected); faint >= least)
      order = faint;
    return quiet;
  };
  result.passed = passes(result.gradient_remainders, 2, result.gradient_order);
  if (claim.curvature && !passes(result.hessian_remainders, 3, result.hessian_order))
    result.passed = false;
  return result;
}

std::string order_text(const TaylorResult& result, const std::optional<double>& order) {
  if (order)
    return to_text(*order, 3);
  return result.passed ? "exact" : "not measurable";
}

Plot plot_of(const TaylorResult& result) {
  Plot plot{"Taylor remainders of " + result.name, "step", "remainder", {}, true, true};
  const auto add = [&](const std::string& name, std::vector<double> remainders) {
    for (double& remainder : remainders)
      remainder = std::abs(remainder);
    if (!remainders.empty())
      plot.series.push_back({name, result.steps, remainders});
  };
  add("after the gradient", result.gradient_remainders);
  add("after the Hessian", result.hessian_remainders);
  return plot;
}

void record_order(Json& taylor, const std::string& function, const char* key, std::optional<double> order) {
  if (!order)
    return;
  taylor["functions"][function][key] = *order;
  taylor[key] = std::min(*order, taylor.value(key, *order));
}

} // namespace

std::vector<TaylorResult> taylor_test(const std::vector<TaylorClaim>& claims,
                                      const std::function<std::vector<double>(double)>& values,
                                      double first_step) {
  // For each claim, the samples since its last value that was not finite.
  std::vector<std::vector<double>> steps(claims.size()), samples(claims.size());
  const auto is_short = [](const std::vector<double>& taken) { return taken.size() < wanted_finite_steps; };
  for (std::size_t k = 0;
       k < usual_steps || (k < most_steps && std::any_of(steps.begin(), steps.end(), is_short)); ++k) {
    log::progress("Taylor test");
    const double step = first_step / std::pow(ratio, k);
    std::vector<double> sample(claims.size(), NAN);
    try {
      sample = values(step);
    } catch (const SolverError&) {
      if (k + 1 == most_steps)
        throw;
    }
    for (std::size_t i = 0; i < claims.size(); ++i) {
      steps[i].push_back(step);
      samples[i].push_back(sample.at(i));
      if (!std::isfinite(sample[i]))
        steps[i] = samples[i] = {};
    }
  }
  std::vector<TaylorResult> results;
  for (std::size_t i = 0; i < claims.size(); ++i)
    results.push_back(judge(claims[i], steps[i], samples[i]));
  return results;
}

Verdict publish(const std::vector<TaylorResult>& results, Run& run) {
  Json& taylor = run.summary()["taylor"] = Json::object();
  std::vector<std::vector<std::string>> rows;
  std::vector<std::string> failed;
  for (const TaylorResult& result : results) {
    record_order(taylor, result.name, "gradient_order", result.gradient_order);
    record_order(taylor, result.name, "hessian_order", result.hessian_order);
    taylor["functions"][result.name]["passed"] = result.passed;
    const bool has_hessian = !result.hessian_remainders.empty();
    const std::string gradient = order_text(result, result.gradient_order);
    const std::string hessian = has_hessian ? order_text(result, result.hessian_order) : "not tested";
    const std::string outcome = result.passed ? "passed" : "FAILED";
    log::line(result.name + ": gradient order " + gradient +
              (has_hessian ? ", Hessian order " + hessian : "") + ", " + outcome);
    rows.push_back({result.name, gradient, hessian, outcome});
    if (!result.passed)
      failed.push_back(result.name);
  }

  Report& report = run.report();
  report.add_heading("Taylor test");
  report.add_paragraph("With right derivatives, the remainder falls with order 2 after the gradient and "
                       "order 3 after the Hessian, until it meets the noise in the function.");
  report.add_table({"Function", "Gradient order", "Hessian order", "Outcome"}, rows);
  // Failures first, as only a few are drawn.
  std::vector<TaylorResult> drawn = results;
  std::stable_partition(drawn.begin(), drawn.end(),
                        [](const TaylorResult& result) { return !result.passed; });
  constexpr std::size_t most_plots = 12;
  for (std::size_t i = 0; i < std::min(most_plots, drawn.size()); ++i)
    report.add_plot(plot_of(drawn[i]));

  if (failed.empty())
    return {Status::converged, "The derivatives passed the Taylor test."};
  return {Status::failed, "The Taylor test failed for " + join(failed, ", ") +
                              ". A function that is not smooth at the start, or is solved too loosely, "
                              "fails it too."};
}

} // namespace katachi
