#include "support/box.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

Settings constraint(const std::string& name, const Settings& keys) {
  return section("Constraint " + name, keys + Settings{"Upper bound=initial"});
}

const Settings moving = {"Problem=shape optimization", "Boundary all/Shape=free",
                         "Boundary bottom/Shape=sliding", "Boundary middle/Shape=free"};

/// Every kind of datum and of term, on boundaries that move.
Settings conduction() {
  return moving +
         Settings{"Material a/Conductivity=1 + x*y + z^2",
                  "Material b/Conductivity=3 + sin(x0)",
                  "Model/Source=exp(x - y0)",
                  "Boundary left/Value=y^2 + x + z0",
                  "Boundary top/Value=y^2 + x + z0",
                  "Boundary right/Flux=x*y + nx",
                  "Objective/Domain integrand=u^3*x + dudx^2*dudy + cos(y0*u)"} +
         constraint("boundary", {"Boundary integrand=u^2*y + dudy*nx", "Boundaries=right"}) +
         constraint("flux", {"Flux weight=1 + y^2 + x", "Flux boundaries=left"}) +
         constraint("perimeter", {"Response=perimeter"}) + constraint("compliance", {"Response=compliance"});
}

Settings elasticity(const Box& box) {
  return moving + box.elastic() + box.clamped("left") +
         Settings{"Boundary left/Displacement y=0.1*y^2 + 0.2*x",
                  "Material b/Young modulus=20 + 5*y",
                  "Material all/Density=1 + x0",
                  "Model/Body force=" + box.field({"x", "y^2", "1"}),
                  "Load one/Boundaries=right",
                  "Load one/Traction=" + box.field({"y", "-1", "x0"}),
                  "Load two/Boundaries=top",
                  "Load two/Pressure=2 + x",
                  "Load two/Gravity=" + box.field({"0", "-1", "0"}, ","),
                  "Load point/Case=two",
                  "Load point/Boundaries=tip",
                  "Load point/Force=" + box.field({"0.1*x", "0.1", "0"}),
                  "Boundary tip/Shape=free",
                  "Objective/Response=compliance"} +
         constraint("stress", {"Domain integrand=mises^6", "Power=1/6"}) +
         constraint("deflection", {"Boundary integrand=uy^2 + exx", "Boundaries=top", "Cases=one"}) +
         constraint("reaction", {"Flux weight=" + box.field({"y", "1", "z"}), "Flux boundaries=left"}) +
         constraint("mass", {"Response=mass"}) + constraint("peak", {"Response=peak stress"}) +
         constraint("sag", {"Response=peak displacement", "Boundaries=top"});
}

TEST(ShapeDerivatives, AreExactForEachCellTypeDegreeAndEquation) {
  for (const CellType type : cell_types) {
    const Box box(type, dimension_of(type) == 2 ? 4 : 2);
    for (const int degree : {1, 2})
      for (const bool elastic : {false, true}) {
        SCOPED_TRACE(name_of(type) + ", degree " + std::to_string(degree) + (elastic ? ", elastic" : ""));
        expect_exact_derivatives(box.run((elastic ? elasticity(box) : conduction()) +
                                             Settings{"Model/Degree=" + std::to_string(degree)},
                                         1 + (degree + elastic) % 2, "check"));
      }
  }
}

TEST(ShapeDerivatives, AreExactOnCurvedCellsAndWithMultigrid) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    expect_exact_derivatives(
        box.run(conduction() + Settings{"Mesh/Order=2", "Mesh/Refinements=1", "Solver/Method=multigrid",
                                        "Solver/Tolerance=1e-14"},
                2, "check"));
  }
}

TEST(ShapeDerivatives, AreExactInPlaneStressWithAVaryingThickness) {
  const Box box(CellType::triangle, 4);
  expect_exact_derivatives(box.run(
      elasticity(box) + Settings{"Model/Equation=plane stress", "Model/Thickness=1 + x*y"}, 1, "check"));
}

} // namespace
} // namespace katachi::testing
