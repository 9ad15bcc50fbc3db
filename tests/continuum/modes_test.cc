#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

void expect_eigenvalues(const Result& result, const std::vector<double>& over_pi_squared, double tolerance) {
  for (std::size_t k = 0; k < over_pi_squared.size(); ++k)
    EXPECT_NEAR(result.number("eigenvalues." + std::to_string(k)) / (M_PI * M_PI), over_pi_squared[k],
                tolerance * over_pi_squared[k])
        << k;
  EXPECT_FALSE(result.has("eigenvalues." + std::to_string(over_pi_squared.size())));
}

TEST(Modes, OfABoxHaveEveryCopyOfARepeatedEigenvalue) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, dimension_of(type) == 2 ? 8 : 4);
    const std::vector<double> exact =
        box.dim == 2 ? std::vector<double>{0, 1, 1, 2, 4, 4} : std::vector<double>{0, 1, 1, 1, 2, 2, 2};
    const Result result = box.run({"Model/Degree=2", "Model/Modes=" + std::to_string(exact.size()),
                                   "Objective/Response=frequency",
                                   box.dim == 2 ? "Solver/Method=cholesky" : "Solver/Method=multigrid"},
                                  ranks_for(type));
    expect_eigenvalues(result, exact, 3e-3);
    EXPECT_NEAR(result.number("objective"), 0.5, 1e-3);
  }
}

TEST(Modes, OfAFreeBodyBeginWithItsRigidMotions) {
  // Lame's mode of a square or a cube has the frequency sqrt(mu / 2 rho) over the edge, once for each
  // coordinate plane.
  for (const CellType type : {CellType::triangle, CellType::hexahedron}) {
    const Box box(type, dimension_of(type) == 2 ? 8 : 2);
    const int n_rigid = box.dim == 2 ? 3 : 6, n_modes = n_rigid + 12;
    const Settings free =
        box.elastic() + Settings{"Material all/Density=2e-9", "Material all/Young modulus=1e-8",
                                 "Model/Degree=" + std::to_string(box.dim),
                                 "Model/Modes=" + std::to_string(n_modes)};
    const Result result = box.run(free, box.dim - 1);
    EXPECT_EQ(result.number("frequencies." + std::to_string(n_rigid - 1)), 0);
    EXPECT_GT(result.number("frequencies." + std::to_string(n_rigid)), 0.5);
    int n_of_lame = 0;
    for (int k = 0; k < n_modes; ++k)
      n_of_lame += std::abs(result.number("frequencies." + std::to_string(k)) - 1) < 5e-4 ? 1 : 0;
    EXPECT_EQ(n_of_lame, box.dim == 2 ? 1 : 3);
    expect_refusal(box.run(free + Settings{"Boundary left/Pressure=1"}), {"is not held"});
  }
}

TEST(Modes, OfATinyMeshAndOfASpringAndThroughAStudy) {
  const Box box(CellType::quadrilateral, 2);
  const Result one = box.run({"Boundary all/Value=0", "Model/Modes=3"}, 2);
  expect_eigenvalues(one, {24 / (M_PI * M_PI)}, 1e-12);
  EXPECT_NE(one.output.find("only 1 modes"), std::string::npos);
  // sqrt(lambda) tan(sqrt(lambda)) = h has the root pi/4 for h = pi/4.
  const Result study = box.run({"Boundary right/Flux=-pi/4*u", "Model/Modes=1", "Study/Levels=4"});
  EXPECT_NEAR(study.number("study.quantities.frequency 1.extrapolated"), 0.125, 1e-7);
  expect_refusal(box.run({"Boundary left/Value=0", "Model/Source=dudx", "Model/Modes=1"}), {"unsymmetric"});
  expect_refusal(box.run({"Boundary left/Value=0", "Model/Source=1 - u^3", "Model/Modes=1"}),
                 {"linear equation"});
}

} // namespace
} // namespace katachi::testing
