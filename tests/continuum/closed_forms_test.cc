#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

/// Each cell type takes another rank count or solver.
Result run_variously(const Box& box, CellType type, const Settings& settings) {
  return box.run(settings + Settings{box.dim == 3 ? "Solver/Method=multigrid" : "Solver/Method=cholesky"},
                 ranks_for(type));
}

TEST(Conduction, TwoLayersInSeries) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    const Result result = run_variously(
        box, type,
        {"Material b/Conductivity=4", "Boundary left/Value=1", "Boundary right/Flux=2",
         "Probe p/Point=" + box.field({"0.8", "0.3", "0.6"}, ","), "Quantity out/Flux boundaries=left",
         "Quantity out/Flux weight=y", "Quantity mean/Boundary integrand=u*nx",
         "Quantity mean/Boundaries=right", "Quantity half/Response=volume", "Quantity half/Domains=b",
         "Quantity rim/Response=perimeter"});
    EXPECT_NEAR(result.number("probes.p.u"), 2.15, 1e-9);
    EXPECT_NEAR(result.number("probes.p.dudx"), 0.5, 1e-9);
    EXPECT_NEAR(result.number("reactions.left.flux"), -2, 1e-9);
    EXPECT_NEAR(result.number("quantities.out.value"), 1, 1e-9);
    EXPECT_NEAR(result.number("quantities.mean.value"), 2.25, 1e-9);
    EXPECT_NEAR(result.number("quantities.half.value"), 0.5, 1e-12);
    EXPECT_NEAR(result.number("quantities.rim.value"), 2 * box.dim, 1e-12);
  }
}

TEST(Conduction, ProbesOnAnInterfaceAndJustOutside) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    const Result result =
        run_variously(box, type,
                      {"Material b/Conductivity=4", "Boundary left/Value=1", "Boundary right/Flux=2",
                       "Probe on/Point=" + box.field({"0.5", "0.3", "0.6"}, ","),
                       "Probe off/Point=" + box.field({"1.005", "0.3", "0.6"}, ",")});
    EXPECT_NEAR(result.number("probes.on.dudx"), 0.5, 1e-9);
    EXPECT_NE(result.output.find("(1.005, 0.3"), std::string::npos) << result.output;
    EXPECT_EQ(result.output.find("(0.5, 0.3"), std::string::npos) << result.output;
  }
}

TEST(Conduction, FluxThroughOneOfTwoAdjoiningSupports) {
  const Result result =
      Box(CellType::triangle, 4).run({"Boundary all/Value=3*x + 5*y", "Objective/Flux boundaries=left"});
  EXPECT_NEAR(result.number("objective"), 3, 1e-10);
}

TEST(Elasticity, UniformStatesInTwoLoadCases) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    const Result result = run_variously(box, type,
                                        box.elastic() + box.on_rollers() +
                                            Settings{"Model/Degree=2", "Load pull/Boundaries=right",
                                                     "Load pull/Traction=" + box.field({"3", "0", "0"}),
                                                     "Load press/Boundaries=top", "Load press/Pressure=6",
                                                     "Objective/Response=compliance",
                                                     "Probe p/Point=" + box.field({"1", "1", "1"}, ",")});
    const double modulus = box.dim == 2 ? 10 / (1 - 0.25 * 0.25) : 10;
    EXPECT_NEAR(result.number("cases.pull.probes.p.ux"), 3 / modulus, 1e-9);
    EXPECT_NEAR(result.number("cases.pull.probes.p.szz"), box.dim == 2 ? 0.75 : 0, 1e-8);
    EXPECT_NEAR(result.number("cases.pull.reactions.left.x"), -3, 1e-8);
    EXPECT_NEAR(result.number("cases.press.probes.p.syy"), -6, 1e-8);
    EXPECT_NEAR(result.number("cases.press.probes.p.mises"), box.dim == 2 ? 6 * std::sqrt(0.8125) : 6, 1e-8);
    EXPECT_NEAR(result.number("objective"), (9 + 36) / modulus, 1e-8);
  }
}

TEST(Elasticity, ColumnUnderItsOwnWeight) {
  const Box box(CellType::quadrilateral, 2);
  const Result result =
      box.run(box.on_rollers() +
              Settings{"Model/Equation=plane stress", "Model/Degree=2", "Model/Thickness=0.1",
                       "Model/Gravity=0, -10", "Material all/Young modulus=50", "Material all/Density=3",
                       "Material all/Poisson ratio=0", "Probe p/Point=0.3, 1", "Objective/Response=mass"});
  EXPECT_NEAR(result.number("probes.p.uy"), -3.0 * 10 / (2 * 50), 1e-12);
  EXPECT_NEAR(result.number("reactions.bottom.y"), 3, 1e-12);
  EXPECT_NEAR(result.number("objective"), 0.3, 1e-12);
}

TEST(Elasticity, PointSupportsBalanceAPointLoadOnAnyNumberOfRanks) {
  const Box box(CellType::triangle, 4, "Physical Point(\"corner\") = {4};");
  for (const int ranks : {1, 2}) {
    const Result result = box.run(box.elastic() + box.clamped("origin") +
                                      Settings{"Boundary tip/Displacement y=0", "Boundary corner/Force=2; 0"},
                                  ranks);
    EXPECT_NEAR(result.number("reactions.origin.x"), -2, 1e-10);
    EXPECT_NEAR(result.number("reactions.origin.y"), -2, 1e-10);
    EXPECT_NEAR(result.number("reactions.tip.y"), 2, 1e-10);
  }
}

TEST(Elasticity, NafemsLe1) {
  for (const int ranks : {1, 2})
    EXPECT_NEAR(Result(project_file("prm/le1.prm"), {"Study/Levels=3"}, ranks).number("probes.D.syy"), 92.7,
                0.927);
}

} // namespace
} // namespace katachi::testing
