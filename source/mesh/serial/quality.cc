#include <katachi/mesh/quality.h>

#include "point_algebra.h"

#include <numeric>
#include <stdexcept>
#include <utility>

namespace katachi {

using namespace meshing;

namespace {

/// A ratio that cannot be formed belongs to a collapsed cell.
double ratio(double numerator, double denominator) {
  const double value = numerator / denominator;
  return std::isfinite(value) ? value : 0;
}

double triangle_quality(const Point* x) {
  const Point sides[2] = {x[1] - x[0], x[2] - x[0]};
  const double a = norm(sides[0]), b = norm(sides[1]), c = norm(x[2] - x[1]);
  const double twice_area = determinant(sides, 2);
  return ratio(4 * twice_area * std::abs(twice_area), (a + b + c) * a * b * c);
}

double tetrahedron_quality(const Point* x) {
  const Point a = x[1] - x[0], b = x[2] - x[0], c = x[3] - x[0];
  const Point bc = cross(b, c), ca = cross(c, a), ab = cross(a, b);
  const double six_volumes = dot(a, bc);
  const double twice_surface = norm(bc) + norm(ca) + norm(ab) + norm(bc + ca + ab);
  const Point to_centre = dot(a, a) * bc + dot(b, b) * ca + dot(c, c) * ab;
  return ratio(6 * six_volumes * std::abs(six_volumes), twice_surface * norm(to_centre));
}

template <int dim>
double scaled_jacobian(const Point* x) {
  double least = 1;
  for (int v = 0; v < (1 << dim); ++v) {
    Point edges[3] = {};
    double squared_lengths = 1;
    for (int d = 0; d < dim; ++d) {
      edges[d] = x[v | (1 << d)] - x[v & ~(1 << d)];
      squared_lengths *= dot(edges[d], edges[d]);
    }
    least = std::min(least, ratio(determinant(edges, dim), std::sqrt(squared_lengths)));
  }
  return least;
}

template <CellType type>
double straight_quality(const Point* x) {
  if constexpr (type == CellType::triangle)
    return triangle_quality(x);
  else if constexpr (type == CellType::tetrahedron)
    return tetrahedron_quality(x);
  else
    return scaled_jacobian < type == CellType::quadrilateral ? 2 : 3 > (x);
}

using Matrix = std::vector<std::vector<double>>;

/// Without pivoting, which a Bernstein basis at its own lattice does not need.
Matrix inverse_of(Matrix matrix) {
  const std::size_t n = matrix.size();
  for (std::size_t k = 0; k < n; ++k) {
    const double pivot = std::exchange(matrix[k][k], 1);
    for (double& entry : matrix[k])
      entry /= pivot;
    for (std::size_t i = 0; i < n; ++i)
      if (i != k && matrix[i][k] != 0) {
        const double factor = std::exchange(matrix[i][k], 0);
        for (std::size_t j = 0; j < n; ++j)
          matrix[i][j] -= factor * matrix[k][j];
      }
  }
  return matrix;
}

/// The determinant of a curved cell's Jacobian is a polynomial. Its values on a lattice give its Bernstein
/// coefficients, the least of which bounds it from below; on halves of the cell the bound tightens
/// (Johnen, Remacle and Geuzaine).
class CurvedCells {
public:
  explicit CurvedCells(const Element& element)
      : element(element), dim(element.dim), simplex(is_simplex(element.type)),
        degree(simplex ? dim * (element.degree - 1) : dim * element.degree - 1) {
    for (int k = 0; k <= (dim == 3 ? degree : 0); ++k)
      for (int j = 0; j <= degree; ++j)
        for (int i = 0; i <= degree; ++i)
          if (!simplex || i + j + k <= degree)
            powers.push_back({i, j, k});
    Matrix basis_at_samples;
    for (const auto& [i, j, k] : powers) {
      samples.push_back((1.0 / degree) * Point{double(i), double(j), double(k)});
      basis_at_samples.push_back(basis(samples.back()));
    }
    weights = inverse_of(basis_at_samples);
    curved_gradients = tabulate(element);
    straight_gradients = tabulate(Element::get(element.type, 1));
  }

  /// The least over the greatest of the Jacobian, both relative to that of the straight cell.
  double variation(const Point* x) const {
    const Samples curved = determinants(curved_gradients, x, element.n_nodes);
    const Samples straight = determinants(straight_gradients, x, element.n_vertices);
    double least = Box::far, greatest = 0;
    for (std::size_t s = 0; s < samples.size(); ++s) {
      const double relative = ratio(curved[s], std::abs(straight[s]));
      least = std::min(least, relative);
      greatest = std::max(greatest, std::abs(relative));
    }
    if (least <= 0)
      return ratio(least, greatest);
    const Samples whole = coefficients(curved);
    const Part cell = {Point{}, Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}};
    return all_positive(whole) || positive_on_halves(whole, cell, 4 * dim) ? least / greatest : 0;
  }

private:
  static constexpr int most_samples = 216;
  using Samples = std::array<double, most_samples>;
  /// An origin and the ends of its axes, in the reference cell.
  using Part = std::array<Point, 4>;

  /// Up to positive factors, which change no coefficient's sign.
  std::vector<double> basis(const Point& p) const {
    std::vector<double> values;
    for (const auto& power : powers) {
      double value = simplex ? std::pow(1 - p[0] - p[1] - p[2], degree - power[0] - power[1] - power[2]) : 1;
      for (int d = 0; d < dim; ++d)
        value *= std::pow(p[d], power[d]) * (simplex ? 1 : std::pow(1 - p[d], degree - power[d]));
      values.push_back(value);
    }
    return values;
  }

  /// By node, direction and sample.
  std::vector<double> tabulate(const Element& shapes) const {
    std::vector<double> table(samples.size() * shapes.n_nodes * dim);
    for (std::size_t s = 0; s < samples.size(); ++s) {
      const std::vector<Point> gradients = shapes.gradients(samples[s]);
      for (int node = 0; node < shapes.n_nodes; ++node)
        for (int d = 0; d < dim; ++d)
          table[s + samples.size() * (node * dim + d)] = gradients[node][d];
    }
    return table;
  }

  Samples determinants(const std::vector<double>& gradients, const Point* x, int n_nodes) const {
    const std::size_t n = samples.size();
    Samples jacobian[3][3], values;
    for (int d = 0; d < dim; ++d)
      for (int c = 0; c < dim; ++c) {
        double* entry = jacobian[d][c].data();
        std::fill_n(entry, n, 0);
        for (int node = 1; node < n_nodes; ++node) {
          const double offset = x[node][c] - x[0][c], *gradient = &gradients[n * (node * dim + d)];
#pragma omp simd
          for (std::size_t s = 0; s < n; ++s)
            entry[s] += offset * gradient[s];
        }
      }
    for (std::size_t s = 0; s < n; ++s) {
      Point columns[3] = {};
      for (int d = 0; d < dim; ++d)
        columns[d] = {jacobian[d][0][s], jacobian[d][1][s], dim == 3 ? jacobian[d][2][s] : 0};
      values[s] = determinant(columns, dim);
    }
    return values;
  }

  Samples coefficients(const Samples& values) const {
    const std::size_t n = samples.size();
    Samples result;
    for (std::size_t b = 0; b < n; ++b) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (std::size_t s = 0; s < n; ++s)
        sum += weights[b][s] * values[s];
      result[b] = sum;
    }
    return result;
  }

  bool all_positive(const Samples& values) const {
    return std::all_of(values.begin(), values.begin() + samples.size(), [](double v) { return v > 0; });
  }

  std::array<Part, 2> halves(const Part& part) const {
    int from = 0, to = 1;
    for (int a = 0; a < (simplex ? dim : 1); ++a)
      for (int b = a + 1; b <= dim; ++b)
        if (norm(part[b] - part[a]) > norm(part[to] - part[from])) {
          from = a;
          to = b;
        }
    const Point half = 0.5 * (part[to] - part[from]);
    Part near = part, far = part;
    near[to] = part[from] + half;
    for (int a = 0; a <= dim; ++a)
      if (simplex ? a == from : a != to)
        far[a] += half;
    return {near, far};
  }

  bool positive_on_halves(const Samples& whole, const Part& part, int depth) const {
    for (const Part& half : halves(part)) {
      Samples values{};
      for (std::size_t s = 0; s < samples.size(); ++s) {
        Point place = half[0];
        for (int d = 0; d < dim; ++d)
          place += samples[s][d] * (half[d + 1] - half[0]);
        const std::vector<double> at_place = basis(place);
        values[s] = std::inner_product(at_place.begin(), at_place.end(), whole.begin(), 0.0);
      }
      if (!all_positive(values) || (!all_positive(coefficients(values)) &&
                                    (depth == 0 || !positive_on_halves(whole, half, depth - 1))))
        return false;
    }
    return true;
  }

  const Element& element;
  int dim;
  bool simplex;
  int degree;
  std::vector<std::array<int, 3>> powers;
  std::vector<Point> samples;
  /// For each coefficient, the weights of the samples.
  Matrix weights;
  std::vector<double> curved_gradients, straight_gradients;
};

template <CellType type>
std::vector<double> qualities(const Element& element, const std::vector<int>& cells,
                              const double* coordinates) {
  constexpr int dim = type == CellType::triangle || type == CellType::quadrilateral ? 2 : 3;
  std::vector<double> result(cells.size() / element.n_nodes);
  std::array<Point, 27> x{};
  const int* node = cells.data();
  for (double& quality : result) {
    for (int i = 0; i < element.n_nodes; ++i)
      std::copy_n(coordinates + std::size_t{dim} * *node++, dim, x[i].begin());
    quality = straight_quality<type>(x.data());
    if (element.degree == 2 && quality > 0) {
      static const CurvedCells curved(element);
      quality *= curved.variation(x.data());
    }
  }
  return result;
}

} // namespace

std::vector<double> cell_qualities(const Element& element, const std::vector<int>& cells,
                                   const double* coordinates) {
  if (element.degree > 2)
    throw std::logic_error("The geometry of cells has order 1 or 2.");
  switch (element.type) {
  case CellType::triangle:
    return qualities<CellType::triangle>(element, cells, coordinates);
  case CellType::quadrilateral:
    return qualities<CellType::quadrilateral>(element, cells, coordinates);
  case CellType::tetrahedron:
    return qualities<CellType::tetrahedron>(element, cells, coordinates);
  default:
    return qualities<CellType::hexahedron>(element, cells, coordinates);
  }
}

} // namespace katachi
