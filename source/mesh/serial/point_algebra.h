#pragma once

/// Arithmetic on points, for the files of this folder that do without Eigen.

#include <katachi/base/point.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace katachi::meshing {

inline Point operator+(const Point& a, const Point& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Point operator-(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline Point operator*(double factor, const Point& a) {
  return {factor * a[0], factor * a[1], factor * a[2]};
}
inline Point& operator+=(Point& a, const Point& b) {
  return a = a + b;
}
inline double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline double norm(const Point& a) {
  return std::sqrt(dot(a, a));
}
/// Zero stays zero.
inline Point unit(const Point& a) {
  const double length = norm(a);
  return length > 0 ? (1 / length) * a : a;
}
/// Of the first `dim` vectors.
inline double determinant(const Point* columns, int dim) {
  return dim == 2 ? columns[0][0] * columns[1][1] - columns[0][1] * columns[1][0]
                  : dot(columns[0], cross(columns[1], columns[2]));
}

struct Box {
  static constexpr double far = std::numeric_limits<double>::infinity();
  Point lower = {far, far, far}, upper = {-far, -far, -far};

  void add(const Point& point) {
    for (int d = 0; d < 3; ++d) {
      lower[d] = std::min(lower[d], point[d]);
      upper[d] = std::max(upper[d], point[d]);
    }
  }
  double diagonal() const { return norm(upper - lower); }
};

} // namespace katachi::meshing
