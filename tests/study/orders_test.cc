#include <katachi/study/convergence.h>

#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

const std::string wave = "sin(x + 2*y + 0.5*z)";

/// With k = (1, 2, 0.5), or (1, 2) in 2D, -div grad sin(k.x) = k.k sin(k.x).
Settings conduction(const Box& box) {
  return {"Boundary all/Value=" + wave, "Study/Exact solution=" + wave,
          "Model/Source=" + std::string(box.dim == 2 ? "5*" : "5.25*") + wave};
}

/// For u = (sin(k.x), 0, 0) the body force is (mu k.k e_x + (lambda + mu) k) sin(k.x).
Settings elasticity(const Box& box) {
  return box.elastic() + box.clamped("all") +
         Settings{"Boundary all/Displacement x=" + wave,
                  "Study/Exact solution=" + box.field({wave, "0", "0"}),
                  "Model/Body force=" +
                      box.field({(box.dim == 2 ? "28*" : "29*") + wave, "16*" + wave, "4*" + wave})};
}

TEST(Orders, AreOptimalForEachCellTypeDegreeAndEquation) {
  for (const CellType type : cell_types) {
    const Box box(type, 2);
    for (int degree = 1; degree <= (is_simplex(type) ? 2 : 6 - box.dim); ++degree)
      for (const bool elastic : {false, true}) {
        SCOPED_TRACE(name_of(type) + ", degree " + std::to_string(degree) + (elastic ? ", elastic" : ""));
        const int levels = (box.dim == 2 ? 4 : 3) + (degree == 1) - (degree > 2);
        const Result result =
            box.run((elastic ? elasticity(box) : conduction(box)) +
                        Settings{"Model/Degree=" + std::to_string(degree), "Output/Fields=false",
                                 "Study/Levels=" + std::to_string(levels)},
                    1 + (degree + elastic) % 2);
        EXPECT_NEAR(result.number("study.l2_order"), degree + 1, 0.2);
        EXPECT_NEAR(result.number("study.h1_order"), degree, 0.15);
      }
  }
}

TEST(Orders, AdaptivityRestoresThemAtACornerOnAnyNumberOfRanks) {
  const auto file = project_file("prm/l-shape-study.prm");
  EXPECT_NEAR(Result(file, {"Study/Refinement=uniform", "Study/Levels=4"}).number("study.h1_order"), 2.0 / 3,
              0.08);
  const Result one(file), seven(file, {}, 7);
  EXPECT_GT(one.number("study.h1_order"), 0.9);
  EXPECT_EQ(seven.number("unknowns"), one.number("unknowns"));
  EXPECT_NEAR(seven.number("study.h1_order"), one.number("study.h1_order"), 1e-6);
}

TEST(Orders, HangingNodesKeepPolynomialsExact) {
  for (const CellType type : {CellType::quadrilateral, CellType::hexahedron}) {
    const Result result = Box(type, 2).run({"Model/Degree=2", "Boundary all/Value=x*y + y^2 - x^2 + z",
                                            "Study/Exact solution=x*y + y^2 - x^2 + z", "Study/Levels=3",
                                            "Study/Refinement=adaptive", "Study/Refined fraction=0.2"},
                                           2);
    EXPECT_LT(result.number("study.levels.2.h1_error"), 1e-9);
  }
}

TEST(Orders, AStudyThatRefinesNothingFails) {
  // All error is at the origin, whose cell reaches p4est's deepest level.
  const Result result =
      Box(CellType::quadrilateral, 2)
          .run({"Boundary all/Value=exp(-1e20*(x + y))", "Output/Fields=false", "Study/Levels=40",
                "Study/Refinement=adaptive", "Study/Refined fraction=0.001"});
  EXPECT_EQ(result.exit_status, 3);
  EXPECT_NE(result.errors.find("No cell was refined"), std::string::npos) << result.errors;
}

TEST(Orders, RefinedBoundariesLieOnTheGeometry) {
  for (const int order : {1, 2}) {
    const Result result(project_file("prm/disk.prm"),
                        {"Problem=analysis", "Mesh/Size=0.4", "Mesh/Order=" + std::to_string(order),
                         "Model/Degree=", "Model/Source=1", "Study/Levels=4"},
                        order);
    EXPECT_LT(std::abs(result.number("objective") - M_PI / 8), result.number("study.objective_error_band"));
    EXPECT_GT(result.number("study.objective_order"), 2 * order - 0.6);
  }
}

TEST(Extrapolation, RecoversAnyPowerLaw) {
  std::mt19937 random(4);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int trial = 0; trial < 200; ++trial) {
    const double limit = 10 * unit(random) - 5, order = 0.5 + 3 * unit(random), factor = trial % 2 ? 2 : -3;
    std::vector<double> sizes = {1}, values;
    while (sizes.size() < 4)
      sizes.push_back(sizes.back() * (0.4 + 0.3 * unit(random)));
    for (const double size : sizes)
      values.push_back(limit + factor * std::pow(size, order));
    const Extrapolation found = extrapolate(sizes, values, 1, 4.5, 1e-12);
    ASSERT_TRUE(found.limit) << found.doubt;
    EXPECT_NEAR(*found.order, order, 1e-7);
    EXPECT_NEAR(*found.limit, limit, 1e-7);
    EXPECT_LT(std::abs(values.back() - limit), found.band);
  }
}

TEST(Extrapolation, GivesNoEstimateBeforeTheLevelsAreAsymptotic) {
  const std::vector<std::vector<double>> doubtful = {
      {1, 2}, {1, 2, 1.5}, {1, 2, 3}, {1, 2, 2.0001}, {1, 2, 2.5, 2.55}};
  for (const std::vector<double>& values : doubtful) {
    const Extrapolation found = extrapolate({1, 0.5, 0.25, 0.125}, values, 1, 4.5, 1e-12);
    EXPECT_FALSE(found.limit);
    EXPECT_FALSE(found.doubt.empty());
  }
}

} // namespace
} // namespace katachi::testing
