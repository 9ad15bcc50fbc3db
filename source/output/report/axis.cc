#include "axis.h"

#include <katachi/base/text.h>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// Keeps rounding from adding an empty interval at either end.
constexpr double slack = 1e-6;

/// The least of 1, 2, 5, 10, 20... times a power of ten that is no smaller than `least`.
double round_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  for (const double factor : {1.0, 2.0, 5.0})
    if (factor * power >= least * (1 - slack))
      return factor * power;
  return 10 * power;
}

/// 2.5e-07 as 2.5e-7, and 1e+06 as 1e6.
std::string label_of(double value, int digits) {
  std::string text = to_text(value, digits);
  const std::size_t mark = text.find('e');
  return mark == std::string::npos
             ? text
             : text.substr(0, mark + 1) + std::to_string(std::stoi(text.substr(mark + 1)));
}

} // namespace

bool Axis::admits(double value) const {
  constexpr double largest = 1e200; // Leaves room for differences and rounding.
  return std::abs(value) < largest && (!logarithmic || value > 1 / largest);
}

void Axis::include(double value) {
  if (!admits(value))
    return;
  const double scaled = logarithmic ? std::log10(value) : value;
  low = empty ? scaled : std::min(low, scaled);
  high = empty ? scaled : std::max(high, scaled);
  empty = false;
}

double Axis::position(double value) const {
  if (logarithmic && value <= 0)
    return 0;
  return std::clamp(((logarithmic ? std::log10(value) : value) - low) / (high - low), 0.0, 1.0);
}

std::vector<Axis::Tick> Axis::round_ticks(bool whole_numbers) {
  return logarithmic ? logarithmic_ticks() : linear_ticks(whole_numbers);
}

std::vector<Axis::Tick> Axis::linear_ticks(bool whole_numbers) {
  constexpr double most_intervals = 7, resolution = 1e-9, tiny = 1e-290;
  const double size = std::max(std::abs(low), std::abs(high));
  if (high - low <= std::max(resolution * size, tiny)) {
    const double room = size > tiny ? size / 10 : 1;
    low -= room;
    high += room;
  }
  const double step = std::max(round_step((high - low) / most_intervals), whole_numbers ? 1.0 : 0.0);
  const double first = std::floor(low / step + slack);
  const int count = static_cast<int>(std::ceil(high / step - slack) - first);
  low = first * step;
  high = (first + count) * step;
  const int digits = std::max(5, 2 + static_cast<int>(std::log10(1 + size / step)));
  std::vector<Tick> ticks;
  for (int i = 0; i <= count; ++i)
    ticks.push_back({static_cast<double>(i) / count, label_of((first + i) * step + 0.0, digits)});
  return ticks;
}

std::vector<Axis::Tick> Axis::logarithmic_ticks() {
  constexpr double most_intervals = 8, few_decades = 2;
  std::vector<double> exponents;
  if (high - low < few_decades) {
    for (int decade = static_cast<int>(std::floor(low)) - 1; decade <= high + 1; ++decade)
      for (const double factor : {1.0, 2.0, 5.0})
        exponents.push_back(decade + std::log10(factor));
  } else {
    const int step = static_cast<int>(std::ceil((high - low) / most_intervals));
    for (int decade = step * (static_cast<int>(std::floor(low / step)) - 1); decade <= high + 2 * step;
         decade += step)
      exponents.push_back(decade);
  }
  auto first = std::upper_bound(exponents.begin(), exponents.end(), low + slack) - 1;
  const auto last = std::lower_bound(exponents.begin(), exponents.end(), high - slack);
  if (first >= last)
    first = last - 1;
  low = *first;
  high = *last;
  std::vector<Tick> ticks;
  for (auto exponent = first; exponent <= last; ++exponent)
    ticks.push_back({(*exponent - low) / (high - low), label_of(std::pow(10.0, *exponent), 5)});
  return ticks;
}

std::vector<Axis::Tick> Axis::named_ticks(const std::vector<std::string>& names) {
  constexpr std::size_t most_names = 30;
  logarithmic = false;
  low = -0.5;
  high = static_cast<double>(names.size()) - 0.5;
  std::vector<Tick> ticks;
  for (std::size_t i = 0; i < names.size(); i += (names.size() + most_names - 1) / most_names)
    ticks.push_back({position(static_cast<double>(i)), names[i]});
  return ticks;
}

} // namespace katachi
