#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

const Settings stokes = {"Model/Equation=stokes", "Material all/Viscosity=0.5"};

Settings channel(const Box& box) {
  const Settings walls = box.moving("top") + box.moving("bottom");
  return box.dim == 2
             ? walls
             : walls + Settings{"Boundary back/Velocity normal=0", "Boundary front/Velocity normal=0"};
}

TEST(Flow, PoiseuillesLeavesAnOpenOutletUndisturbed) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    const Result result = box.run(
        stokes + channel(box) + box.moving("left", {"4*y*(1 - y)", "0", "0"}) +
            Settings{"Objective/Response=dissipation", "Quantity drag/Response=force",
                     "Quantity drag/Boundaries=top", "Quantity drag/Direction=" + box.field({"1", "0", "0"}),
                     is_simplex(type) ? "Solver/Method=multigrid" : "Solver/Method=cholesky"},
        ranks_for(type));
    EXPECT_NEAR(result.number("objective"), 8.0 / 3, 1e-9);
    EXPECT_NEAR(result.number("fields.p.max"), 4, 1e-7);
    EXPECT_NEAR(result.number("fields.uy.max"), 0, 1e-9);
    EXPECT_NEAR(result.number("quantities.drag.value"), 2, 1e-8);
  }
}

TEST(Flow, ThroughAPipeUnderPressureInAnyUnits) {
  const Box box(CellType::triangle, 4);
  for (const double viscosity : {1e-12, 1e20}) {
    const std::string mu = viscosity < 1 ? "1e-12" : "1e20";
    const Result result =
        box.run(box.moving("right") +
                Settings{"Model/Equation=axisymmetric navier stokes", "Material all/Density=" + mu,
                         "Material all/Viscosity=" + mu, "Boundary bottom/Pressure=8*" + mu,
                         "Objective/Boundary integrand=uy", "Objective/Boundaries=top"});
    EXPECT_NEAR(result.number("objective"), M_PI, 1e-9);
    EXPECT_NEAR(result.number("fields.p.max") / viscosity, 8, 1e-8);
  }
}

TEST(Flow, WhenEnclosedHasTheMeanPressureZeroAndMustBalance) {
  const Box box(CellType::quadrilateral, 4);
  const Result resting = box.run(
      stokes + Settings{"Boundary all/Velocity normal=0", "Material all/Density=2", "Model/Gravity=0, -3"},
      2);
  EXPECT_NEAR(resting.number("fields.p.max"), 3, 1e-10);
  EXPECT_NEAR(resting.number("reactions.all.y"), 6, 1e-10);
  expect_refusal(box.run(stokes + box.moving("all") + box.moving("left", {"6*y*(1 - y)", "0"}) +
                             box.moving("right", {"3*y*(1 - y)", "0"}),
                         2),
                 {"inflow of 1 ", "outflow of 0.5"});
  expect_refusal(
      box.run(stokes + box.moving("all") + Settings{"Model/Degree=1", "Boundary top/Displacement y=0"}),
      {"needs 2 or more", "takes 'Velocity y'"});
}

/// The L2 orders of the velocity and the pressure, between two meshes.
void expect_optimal_orders(const Box& box, const Settings& problem, const std::vector<std::string>& velocity,
                           const std::string& pressure, int ranks) {
  const Result result =
      box.run(problem + box.moving("all", velocity) +
                  Settings{"Study/Levels=2", "Study/Exact solution=" + box.field(velocity) + "; " + pressure},
              ranks);
  EXPECT_GT(result.number("study.l2_order"), 2.75);
  EXPECT_GT(result.number("study.h1_order"), 1.8);
  EXPECT_GT(result.number("study.levels.0.pressure error") / result.number("study.levels.1.pressure error"),
            3.5);
}

TEST(Flow, ManufacturedSolutionsConvergeAtTheOptimalOrders) {
  // This velocity is a gradient: it feels no viscosity, and inertia adds Bernoulli's pressure.
  const std::vector<std::string> potential = {"exp(x)*cos(y)", "-exp(x)*sin(y)", "0"};
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, dimension_of(type) == 2 ? 6 : 2);
    const bool has_inertia = ranks_for(type) == 2;
    expect_optimal_orders(
        box,
        stokes + Settings{"Model/Body force=" + box.field({"pi*sin(pi*x)", "0", "0"}),
                          "Material all/Density=2",
                          has_inertia ? "Model/Equation=navier stokes" : "Model/Equation=stokes"},
        potential, has_inertia ? "-cos(pi*x) - exp(2*x) + (exp(2) - 1)/2" : "-cos(pi*x)", ranks_for(type));
  }
  // A point source on the axis below the box.
  expect_optimal_orders(
      Box(CellType::triangle, 6),
      stokes + Settings{"Model/Equation=axisymmetric stokes", "Model/Body force=0; pi*sin(pi*y)"},
      {"x/(x^2 + (y + 1)^2)^1.5", "(y + 1)/(x^2 + (y + 1)^2)^1.5"}, "-cos(pi*y)", 1);
}

TEST(Flow, AdaptsWithHangingNodesBesideSlipWalls) {
  const Box box(CellType::quadrilateral, 4);
  const Result result =
      box.run(stokes + box.moving("bottom") +
                  Settings{"Boundary top/Velocity normal=0", "Boundary left/Pressure=1",
                           "Material b/Viscosity=0.5", "Study/Refinement=adaptive",
                           "Study/Refined fraction=0.3", "Study/Levels=3", "Objective/Response=dissipation"},
              2);
  EXPECT_NEAR(result.number("objective"), 2.0 / 3, 1e-9);
}

TEST(Flow, GmresTakesNoMoreIterationsOnAFinerMesh) {
  const Box box(CellType::triangle, 8);
  std::vector<int> counts;
  // On coarser meshes the multigrid cycle is a factorization, which takes fewer.
  for (const char* level : {"3", "4"}) {
    const std::string output =
        box.run(stokes + box.moving("all") + box.moving("top", {"16*x^2*(1 - x)^2", "0"}) +
                Settings{std::string("Mesh/Refinements=") + level, "Solver/Method=multigrid",
                         "Solver/Tolerance=1e-8", "Output/Fields=false"})
            .output;
    const std::string lead = "GMRES took ";
    counts.push_back(std::stoi(output.substr(output.find(lead) + lead.size())));
  }
  EXPECT_LT(counts[1], 1.1 * counts[0]);
}

TEST(Flow, ADrivenCavityNeedsContinuationAndMeetsThePublishedVelocity) {
  // Botella and Peyret give the least ux on the centre line at a Reynolds number of 1000.
  const Box box(CellType::quadrilateral, 20);
  const Result result = box.run(
      box.moving("top", {"1", "0"}) + box.moving("left") + box.moving("right") + box.moving("bottom") +
      Settings{"Model/Equation=navier stokes", "Material all/Viscosity=1e-3", "Material all/Density=1",
               "Probe p/Point=0.5, 0.1717", "Mesh/Morph=-0.14*sin(2*pi*x); -0.14*sin(2*pi*y)"});
  EXPECT_NEAR(result.number("probes.p.ux"), -0.38857, 0.006);
}

TEST(Nonlinear, ConductivityRadiationAndAHardeningSpring) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    // With k = u, the square of u is linear. Radiation alone holds the level: 2e-9 (u^4 - 300^4) = 108.8.
    const Result result = box.run({"Model/Degree=2", "Material all/Conductivity=u/1000",
                                   "Boundary left/Flux=108.8", "Boundary right/Flux=-2e-9*(u^4 - 300^4)"},
                                  ranks_for(type));
    EXPECT_NEAR(result.number("fields.u.min"), 500, 0.05);
    EXPECT_NEAR(result.number("fields.u.max"), std::sqrt(500 * 500 + 2e3 * 108.8), 0.05);
  }
  const Box box(CellType::triangle, 2);
  const Result spring =
      box.run(box.elastic() + box.clamped("left") +
              Settings{"Material all/Poisson ratio=0", "Boundary right/Traction=1100 - ux^3; 0"});
  EXPECT_NEAR(spring.number("fields.ux.max"), 10, 1e-9);
}

TEST(Nonlinear, BratusProblemHasNoStateBeyondItsFold) {
  const Box box(CellType::quadrilateral, 4);
  const Settings slab = {"Model/Degree=4", "Boundary left/Value=0", "Boundary right/Value=0"};
  // u = 2 log(cosh(t) / cosh(t (2x - 1))) for the factor 8 t^2 / cosh(t)^2.
  EXPECT_NEAR(box.run(slab + Settings{"Model/Source=8/cosh(1)^2*exp(u)"}).number("fields.u.max"),
              2 * std::log(std::cosh(1)), 1e-6);
  const Result beyond = box.run(slab + Settings{"Model/Source=4*exp(u)"}, 2);
  EXPECT_EQ(beyond.exit_status, 3);
  EXPECT_NE((beyond.output + beyond.errors).find("no steady state"), std::string::npos)
      << beyond.output << beyond.errors;
}

} // namespace
} // namespace katachi::testing
