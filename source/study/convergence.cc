#include <katachi/base/text.h>
#include <katachi/study/convergence.h>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// The order that three levels ending at `last` show, if their changes have one sign.
std::optional<double> observed_order(const std::vector<double>& sizes, const std::vector<double>& values,
                                     int last, int stride) {
  const int middle = last - stride, first = middle - stride;
  const double ratio = (values[first] - values[middle]) / (values[middle] - values[last]);
  if (!(ratio > 0) || !std::isfinite(ratio))
    return std::nullopt;
  const double coarser = std::log(sizes[first] / sizes[middle]),
               finer = std::log(sizes[middle] / sizes[last]);
  // The ratio that an order predicts rises with it. The bracket's midpoints avoid the order 0.
  double low = -20, high = 21;
  while (high - low > 1e-12) {
    const double order = (low + high) / 2;
    (std::expm1(order * coarser) / -std::expm1(-order * finer) < ratio ? low : high) = order;
  }
  return low;
}

} // namespace

std::optional<double> fitted_order(const std::vector<double>& sizes, const std::vector<double>& errors,
                                   int count) {
  if (count < 2 || static_cast<int>(errors.size()) < count)
    return std::nullopt;
  double mean = 0, covariance = 0, variance = 0;
  for (std::size_t k = errors.size() - count; k < errors.size(); ++k)
    mean += std::log(sizes[k]) / count;
  for (std::size_t k = errors.size() - count; k < errors.size(); ++k) {
    covariance += (std::log(sizes[k]) - mean) * std::log(errors[k]);
    variance += std::pow(std::log(sizes[k]) - mean, 2);
  }
  const double order = covariance / variance;
  return std::isfinite(order) ? std::optional(order) : std::nullopt;
}

Extrapolation extrapolate(const std::vector<double>& sizes, const std::vector<double>& values, int stride,
                          double highest_order, double noise, double formal_order) {
  // For an order that a further level confirms, and for one that none does. Roache has 1.25 and 3;
  // benchmarks/bands.py measures how often the bands hold.
  constexpr double lowest_order = 0.3, confirmed_safety = 2, unconfirmed_safety = 3;
  const int last = static_cast<int>(values.size()) - 1;
  Extrapolation result;
  if (last < 2 * stride) {
    result.doubt = "three levels are needed";
    return result;
  }
  const double change = values[last] - values[last - stride];
  if (std::max(std::abs(change), std::abs(values[last - stride] - values[last - 2 * stride])) <= noise)
    return {std::nullopt, values[last], noise, ""};

  result.order = observed_order(sizes, values, last, stride);
  if (!result.order)
    result.doubt = "the values oscillate";
  else if (*result.order < lowest_order)
    result.doubt = "the changes hardly shrink";
  else if (*result.order > highest_order)
    result.doubt = "the order " + to_text(*result.order, 3) + " is too high to be believed";
  else if (last > 2 * stride) {
    const std::optional<double> earlier = observed_order(sizes, values, last - 1, stride);
    if (!earlier || std::abs(*earlier - *result.order) > 0.25 * *result.order)
      result.doubt = "the order has not settled";
  }
  if (!result.doubt.empty())
    return result;
  const double order = std::min(*result.order, formal_order);
  const auto rest_of = [&](double own_change, int coarse, int fine) {
    return own_change * std::pow(sizes[last], order) /
           (std::pow(sizes[coarse], order) - std::pow(sizes[fine], order));
  };
  const double correction = rest_of(change, last - stride, last),
               predicted = rest_of(values[last - stride] - values[last - 2 * stride], last - 2 * stride,
                                   last - stride);
  result.limit = values[last] + correction;
  result.band = (last > 2 * stride ? confirmed_safety : unconfirmed_safety) *
                std::max(std::abs(correction), std::abs(predicted));
  return result;
}

} // namespace katachi
