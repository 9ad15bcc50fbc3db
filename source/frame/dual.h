#pragma once

/// Numbers that carry one derivative, or nested, a mixed second one. A member's mechanics are written once
/// for any scalar, and these give their exact derivatives by whatever the design changes. Eigen's
/// AutoDiffScalar does the same with expression templates, which do not nest reliably.

#include <Eigen/Core>

#include <cmath>

namespace katachi::frame {

template <typename T>
struct Dual {
  T value = 0, slope = 0;

  Dual() = default;
  Dual(double constant) : value(constant) {}
  Dual(const T& at, const T& change) : value(at), slope(change) {}

  friend Dual operator+(const Dual& a, const Dual& b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(const Dual& a, const Dual& b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  friend Dual operator*(const Dual& a, double b) { return {a.value * b, a.slope * b}; }
  friend Dual operator*(double a, const Dual& b) { return b * a; }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const T inverse = 1 / b.value, ratio = a.value * inverse;
    return {ratio, (a.slope - ratio * b.slope) * inverse};
  }
  friend Dual operator/(const Dual& a, double b) { return a * (1 / b); }
  friend Dual sqrt(const Dual& a) {
    using std::sqrt;
    const T root = sqrt(a.value);
    return {root, a.slope / (2 * root)};
  }
  Dual& operator+=(const Dual& other) { return *this = *this + other; }
  Dual& operator-=(const Dual& other) { return *this = *this - other; }
  Dual& operator*=(const Dual& other) { return *this = *this * other; }
};

using FirstOrder = Dual<double>;
using SecondOrder = Dual<FirstOrder>;

inline double value_of(double number) {
  return number;
}
template <typename T>
double value_of(const Dual<T>& number) {
  return value_of(number.value);
}

} // namespace katachi::frame

template <typename T>
struct Eigen::NumTraits<katachi::frame::Dual<T>> : Eigen::NumTraits<double> {
  using Real = katachi::frame::Dual<T>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum { RequireInitialization = 1, AddCost = 2, MulCost = 4 };
};
