#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

const Settings all_free = {"Problem=shape optimization", "Boundary all/Shape=free"};

Settings limit(const std::string& name, const Settings& keys) {
  return section("Constraint " + name, keys + Settings{"Upper bound=initial"});
}

TEST(ModelDerivatives, AreExactForTotalLoadsSpringsNormalSupportsHeatAndFormulas) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, dimension_of(type) == 2 ? 4 : 2);
    expect_exact_derivatives(box.run(
        all_free + box.elastic() +
            Settings{
                "Model/Degree=" + std::to_string(ranks_for(type)), "Model/Temperature=x*y",
                "Material all/Thermal expansion=0.1", "Boundary left/Displacement normal=0.1*y",
                "Boundary bottom/Displacement y=0.1*x", "Load one/Boundaries=right",
                "Load one/Total force=" + box.field({"1", "2", "0.5"}, ","),
                "Load one/Bearing force=" + box.field({"-2", "0.3", "0"}, ","), "Load two/Boundaries=top",
                box.dim == 2 ? "Load two/Total moment=1" : "Load two/Total moment=1, 0.5, 2",
                "Load two/Traction=" + box.field({"-uy", "-3*uy*nx", "-uz"}),
                "Model/Body force=" + box.field({"-ux", "0", "-x*uz"}), "Quantity one/Response=compliance",
                "Quantity one/Cases=one", "Quantity two/Response=compliance", "Quantity two/Cases=two",
                "Quantity the peak/Response=peak stress", "Quantity sum/Expression=one + 2*two",
                "Objective/Expression=sum^2/the_peak"} +
            limit("moved", {"Domain integrand=ux^2 + uy"}),
        ranks_for(type), "check"));
  }
}

TEST(ModelDerivatives, AreExactForAnOrthotropicBodyOfRevolution) {
  const Box box(CellType::triangle, 4);
  expect_exact_derivatives(box.run(
      all_free +
          section("Material all", {"Young modulus 1=9", "Young modulus 2=3", "Young modulus 3=2",
                                   "Shear modulus 12=1", "Poisson ratio 12=0.3", "Poisson ratio 13=0.2",
                                   "Poisson ratio 23=0.1", "Axis 1=1; x + y0", "Density=1"}) +
          Settings{"Model/Equation=axisymmetric", "Mesh/Order=2", "Boundary left/Shape=sliding",
                   "Boundary bottom/Displacement y=0", "Boundary top/Total force=0, 1",
                   "Boundary right/Pressure=y", "Objective/Response=compliance"} +
          limit("stress", {"Response=peak stress"}) + limit("tone", {"Response=frequency"}) +
          limit("skin", {"Response=perimeter"}),
      1, "check"));
}

TEST(ModelDerivatives, AreExactForSimpleRepeatedAndFreeModes) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, dimension_of(type) == 2 ? 4 : 2);
    const Settings drum = {"Boundary all/Value=0"},
                   solid = box.elastic() + Settings{"Material all/Density=1"};
    expect_exact_derivatives(box.run(
        all_free + (ranks_for(type) == 1 ? drum : solid) +
            Settings{"Model/Degree=2", "Objective/Response=frequency"} +
            limit("twin", {"Response=eigenvalue", "Mode=" + std::to_string(ranks_for(type) == 1 ? 3 : 8)}),
        ranks_for(type), "check"));
  }
}

TEST(ModelDerivatives, AreExactForEachFlow) {
  int k = 0;
  for (const char* equation :
       {"axisymmetric stokes", "axisymmetric navier stokes", "stokes", "navier stokes"}) {
    const CellType type = cell_types[k++];
    SCOPED_TRACE(equation);
    const Box box(type, dimension_of(type) == 2 ? 4 : 2);
    const Settings sides =
        box.dim == 2 ? Settings{"Boundary left/Shape=sliding"} : box.moving("left") + box.moving("back");
    expect_exact_derivatives(
        box.run(all_free + sides + box.moving("bottom", {"0.2*x*y", "1 - x^2", "0"}) +
                    Settings{std::string("Model/Equation=") + equation, "Material all/Viscosity=0.3 + 0.1*y",
                             "Material all/Density=2", "Boundary right/Velocity normal=0",
                             "Objective/Response=dissipation",
                             k == 3 ? "Solver/Method=multigrid" : "Solver/Method=automatic"} +
                    limit("pressure", {"Boundary integrand=p^2", "Boundaries=bottom"}),
                ranks_for(type), "check"));
  }
  const Box box(CellType::triangle, 4);
  expect_exact_derivatives(box.run(
      all_free + box.moving("all") + box.moving("top", {"x*(1 - x)", "0"}) +
          Settings{"Model/Equation=navier stokes", "Material all/Viscosity=0.1 + exy^2",
                   "Material all/Density=1", "Boundary top/Shape=fixed", "Objective/Domain integrand=p^2"} +
          limit("lift", {"Response=force", "Boundaries=bottom", "Direction=0.3; 1"}),
      2, "check"));
}

TEST(ModelDerivatives, AreExactForNonlinearConductionAndAMisfit) {
  for (const CellType type : {CellType::quadrilateral, CellType::tetrahedron}) {
    const Box box(type, 4);
    box.write("gauges.csv", "name,x,y,z,component,value,standard "
                            "deviation,case\na,0.3,0.4,0,u,1,0.1,hot\nb,0.7,0.6,0,dudx,0,1,cold\n");
    expect_exact_derivatives(
        box.run(all_free +
                    Settings{"Material all/Conductivity=1 + u^2", "Model/Source=exp(-u)",
                             "Boundary left/Value=1 + y", "Load hot/Boundaries=right",
                             "Load hot/Flux=16 - u^4", "Load cold/Boundaries=top", "Load cold/Flux=-u^3",
                             "Objective/Response=misfit", "Objective/Measurements=gauges.csv"} +
                    limit("heat", {"Flux boundaries=left"}),
                box.dim - 1, "check"));
  }
}

TEST(ModelOptima, TheLowestDrumIsRoundAndTheHighestFreeOneHasADoubleMode) {
  const Scratch scratch;
  const auto file =
      scratch.write("drum.prm", "set Problem = shape optimization\nsubsection Mesh\nset File = " +
                                    project_file("meshes/ellipse.geo").string() + "\nend\n");
  const Settings common = {"Mesh/Size=0.15",
                           "Model/Degree=2",
                           "Optimizer/Tolerance=1e-4",
                           "Boundary all/Shape=free",
                           "Constraint area/Response=volume",
                           "Constraint area/Equal to=pi"};
  const Result lowest(file, common + Settings{"Boundary all/Value=0", "Objective/Response=eigenvalue"});
  EXPECT_NEAR(lowest.number("objective"), 5.78319, 2e-3);
  // Szego and Weinberger: the disk has the highest first eigenvalue of a free membrane, and there it is
  // double.
  const Result highest(
      file, common + Settings{"Objective/Response=eigenvalue", "Objective/Goal=maximize", "Model/Modes=3"},
      2);
  EXPECT_EQ(highest.exit_status, 0) << highest.output;
  EXPECT_NEAR(highest.number("objective"), 3.38996, 4e-3);
  EXPECT_NEAR(highest.number("eigenvalues.2"), 3.38996, 4e-3);
  EXPECT_LE(highest.number("iterations"), 20);
}

TEST(ModelOptima, ATotalForceStaysWhereATractionShrinks) {
  const Box box(CellType::triangle, 4);
  const Settings bar = box.elastic() + box.on_rollers() +
                       Settings{"Problem=shape optimization",    "Model/Degree=2",
                                "Material all/Poisson ratio=0",  "Boundary all/Shape=sliding",
                                "Boundary top/Shape=free",       "Objective/Response=compliance",
                                "Constraint v/Response=volume",  "Constraint v/Equal to=0.8",
                                "Optimizer/Maximum iterations=6"};
  const Result total = box.run(bar + Settings{"Boundary right/Total force=2, 0"}),
               spread = box.run(bar + Settings{"Boundary right/Traction=2; 0"});
  EXPECT_NEAR(total.number("reactions.left.x"), -2, 1e-9);
  EXPECT_EQ(total.output.find("resultant has changed"), std::string::npos);
  EXPECT_NE(spread.output.find("resultant has changed with the shape, from (2, 0)"), std::string::npos)
      << spread.output;
}

TEST(ModelOptima, AFreeFaceIsFoundFromMeasuredFluxes) {
  // The gradient 0.8 everywhere belongs to a wall of thickness 1.25.
  const Box box(CellType::quadrilateral, 4);
  box.write("gauges.csv", "name,x,y,component,value,standard "
                          "deviation\na,0,0.1,dudx,0.8,0.01\nb,0,0.9,dudx,0.8,0.01\nc,0.25,0.5,u,0.2,0.01\n");
  const Result result =
      box.run({"Problem=shape optimization", "Boundary left/Value=0", "Boundary right/Value=1",
               "Boundary right/Shape=free", "Boundary top/Shape=sliding", "Boundary bottom/Shape=sliding",
               "Quantity fit/Response=misfit", "Quantity fit/Measurements=gauges.csv",
               "Quantity length/Response=perimeter", "Quantity length/Boundaries=right",
               "Objective/Expression=fit + length"},
              2);
  EXPECT_NEAR(result.number("boundaries.right.min.0"), 1.25, 1e-4);
  EXPECT_NEAR(result.number("boundaries.right.max.0"), 1.25, 1e-4);
}

TEST(ModelOptima, PironneausBodyHasItsPublishedDrag) {
  const Result result(project_file("prm/least-drag.prm"), {"Optimizer/Recheck=false"});
  EXPECT_EQ(result.exit_status, 0) << result.output;
  EXPECT_NEAR(result.number("objective") / result.number("initial_objective"), 0.954, 0.001);
}

} // namespace
} // namespace katachi::testing
