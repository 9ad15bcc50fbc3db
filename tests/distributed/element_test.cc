#include <katachi/base/error.h>
#include <katachi/mesh/element.h>

#include <gtest/gtest.h>

#include <cmath>

namespace katachi {
namespace {

constexpr CellType all_types[] = {CellType::triangle, CellType::quadrilateral, CellType::tetrahedron,
                                  CellType::hexahedron};

using Powers = std::array<int, 3>;

double integrate(const QuadratureRule& rule, const Powers& powers) {
  double sum = 0;
  for (std::size_t q = 0; q < rule.points.size(); ++q)
    sum += rule.weights[q] * std::pow(rule.points[q][0], powers[0]) * std::pow(rule.points[q][1], powers[1]) *
           std::pow(rule.points[q][2], powers[2]);
  return sum;
}

double exact_integral(CellType type, const Powers& powers) {
  double product = 1;
  for (const int power : powers)
    product *= is_simplex(type) ? std::tgamma(power + 1) : 1.0 / (power + 1);
  return is_simplex(type) ? product / std::tgamma(powers[0] + powers[1] + powers[2] + dimension_of(type) + 1)
                          : product;
}

std::vector<Powers> monomials(CellType type, int degree) {
  std::vector<Powers> result;
  for (int i = 0; i <= degree; ++i)
    for (int j = 0; j <= degree; ++j)
      for (int k = 0; k <= (dimension_of(type) == 3 ? degree : 0); ++k)
        if (!is_simplex(type) || i + j + k <= degree)
          result.push_back({i, j, k});
  return result;
}

TEST(Quadrature, IsExactWithPositiveWeights) {
  for (const CellType type : all_types)
    for (int degree = 0; degree <= (type == CellType::tetrahedron ? 10 : 14); ++degree) {
      SCOPED_TRACE(name_of(type) + " " + std::to_string(degree));
      const QuadratureRule rule = cell_quadrature(type, degree);
      for (const double weight : rule.weights)
        ASSERT_GT(weight, 0);
      double error = 0;
      for (const Powers& powers : monomials(type, degree))
        error = std::max(error, std::abs(integrate(rule, powers) / exact_integral(type, powers) - 1));
      EXPECT_LT(error, 1e-13);
    }
}

TEST(Quadrature, FacesObeyTheDivergenceTheorem) {
  for (const CellType type : all_types) {
    const Element& element = Element::get(type, 1);
    for (const Powers& powers : monomials(type, 4))
      for (int d = 0; d < element.dim; ++d) {
        double flux = 0;
        for (int face = 0; face < element.n_faces; ++face)
          flux += element.face_normals[face][d] * integrate(face_quadrature(type, face, 4), powers);
        Powers lowered = powers;
        lowered[d] = std::max(powers[d] - 1, 0);
        ASSERT_NEAR(flux, powers[d] * exact_integral(type, lowered), 1e-14) << name_of(type);
      }
  }
}

TEST(Element, InterpolatesAtItsNodes) {
  for (const CellType type : all_types)
    for (int degree = 1; degree <= highest_degree(type); ++degree) {
      const Element& element = Element::get(type, degree);
      const std::vector<Point> gradients = element.gradients({0.2, 0.3, element.dim == 3 ? 0.1 : 0});
      double slope = 0;
      for (int node = 0; node < element.n_nodes; ++node) {
        ASSERT_NEAR(element.values(element.nodes[node])[node], 1, 1e-13);
        slope += gradients[node][1] * std::pow(element.nodes[node][1], degree);
      }
      EXPECT_NEAR(slope, degree * std::pow(0.3, degree - 1), 1e-12);
    }
}

TEST(Element, ListsTheNodesOfEdgesAndFaces) {
  for (const CellType type : all_types) {
    const Element& element = Element::get(type, 2);
    for (const std::vector<int>& edge : element.edge_nodes)
      for (int d = 0; d < 3; ++d)
        EXPECT_NEAR(element.nodes[edge[0]][d] + element.nodes[edge[1]][d], 2 * element.nodes[edge[2]][d],
                    1e-14);
    for (const std::vector<int>& face : element.face_nodes)
      EXPECT_EQ(face.size(), element.dim == 2 ? 3U : is_simplex(type) ? 6U : 9U);
  }
}

/// Files and checkpoints rely on it, and deal.II 9.7 changed the number of the standard orientation.
TEST(Element, OrdersTheVerticesOfFacesAlikeInEveryDealII) {
  using Faces = std::vector<std::vector<int>>;
  EXPECT_EQ(Element::get(CellType::triangle, 1).face_vertices, (Faces{{0, 1}, {1, 2}, {2, 0}}));
  EXPECT_EQ(Element::get(CellType::quadrilateral, 1).face_vertices, (Faces{{0, 2}, {1, 3}, {0, 1}, {2, 3}}));
  EXPECT_EQ(Element::get(CellType::tetrahedron, 1).face_vertices,
            (Faces{{0, 1, 2}, {1, 0, 3}, {0, 2, 3}, {2, 1, 3}}));
  EXPECT_EQ(Element::get(CellType::hexahedron, 1).face_vertices,
            (Faces{{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 4, 1, 5}, {2, 6, 3, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}}));
}

TEST(Element, RefusesDegreesThatItLacks) {
  EXPECT_THROW(Element::get(CellType::triangle, 3), InputError);
  EXPECT_THROW(Element::get(CellType::hexahedron, 0), InputError);
}

} // namespace
} // namespace katachi
