#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

Settings variable(const std::string& name, double start, double truth) {
  return section("Variable " + name,
                 {"Start=" + std::to_string(start), "True value=" + std::to_string(truth)});
}

const Settings exact_data = {"Problem=inverse analysis", "Inverse/Measurements=gauges.csv",
                             "Inverse/Data=synthetic", "Inverse/Noise=0", "Inverse/Tolerance=1e-8"};
const std::string header = "name,x,y,z,component,standard deviation,mode\n";

void expect_exact_jacobians(const Result& result) {
  EXPECT_EQ(result.exit_status, 0) << result.output << result.errors;
  EXPECT_NEAR(result.number("taylor.gradient_order"), 2, 0.15);
}

TEST(Morph, FindsAnInterfaceFromItsClosedForm) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 4);
    // With the interface at 0.7, u = 2 x before it, and 1.4 + 0.5 (x - 0.7) behind.
    box.write("gauges.csv",
              "name,x,y,z,value,standard deviation\nend,1,0.5,0,1.55,0.01\ninside,0.9,0.3,0,1.5,0.01\n");
    const Result result =
        box.run({"Problem=inverse analysis", "Inverse/Measurements=gauges.csv", "Material b/Conductivity=4",
                 "Boundary left/Value=0", "Boundary right/Flux=2", "Variable d/Start=0.3",
                 "Mesh/Morph=" + box.field({"(d - 0.5)*2*min(x, 1 - x)", "0", "0"})},
                ranks_for(type));
    EXPECT_NEAR(result.number("variables.d.value"), 0.7, 1e-6);
    EXPECT_NEAR(result.number("variables.d.deviation"), 0.01 / (1.5 * std::sqrt(2)), 1e-7);
    EXPECT_NEAR(result.number("boundaries.middle.min.0"), 0.7, 1e-6);
  }
}

TEST(Morph, HasExactDerivativesOfStrainsAndFrequenciesUnderEveryLoad) {
  for (const CellType type : {CellType::quadrilateral, CellType::tetrahedron}) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    box.write("gauges.csv", header + "a,0.37,0.23,0,x,0.01,\nb,0.78,0.21,0,exy,0.01,\nc,0.81,0.69,0,y,0.01,"
                                     "\nf,,,,frequency,0.01,1\ng,,,,frequency,0.01,4\n");
    const Settings problem = exact_data + box.elastic() + variable("a", 0.02, 0.05) + variable("F", 1, 1.5) +
                             variable("k", 2, 3) +
                             Settings{"Model/Degree=2",
                                      "Material all/Density=1",
                                      "Mesh/Morph=" + box.field({"-a*y^2*(1 - x)", "a*x*y", "a*z*x"}),
                                      "Boundary left/Displacement normal=a",
                                      "Boundary bottom/Traction=" + box.field({"0", "-k*uy", "-uz"}),
                                      "Boundary right/Total force=" + box.field({"F", "0.5", "0"}, ",")};
    expect_exact_jacobians(box.run(problem, box.dim - 1, "check"));
    EXPECT_NEAR(box.run(problem).number("variables.a.value"), 0.05, 1e-6);
  }
}

TEST(Morph, IsSuggestedForAJumpAndRefusedWhereItFolds) {
  const Box box(CellType::triangle, 4);
  box.write("gauges.csv", header + "a,1,0.5,0,u,0.01,\n");
  const Settings wall =
      exact_data + variable("d", 0.4, 0.6) + Settings{"Boundary left/Value=0", "Boundary right/Flux=1"};
  EXPECT_NE(box.run(wall + Settings{"Material all/Conductivity=if(x < d, 1, 4)"}).output.find("Mesh/Morph"),
            std::string::npos);
  expect_refusal(box.run(wall + Settings{"Mesh/Morph=-4*d*x; 0"}, 2), {"inside out"});
}

TEST(InverseFlow, FindsAViscosityAndAnInflowFromVelocitiesAndAPressure) {
  const Box box(CellType::triangle, 4);
  box.write("gauges.csv", header + "a,0.4,0.3,0,x,0.01,\nb,0.7,0.6,0,y,0.01,\nc,0.2,0.5,0,p,0.01,\n");
  const Settings problem = exact_data + variable("mu", 0.3, 0.1) + variable("U", 1, 2) +
                           box.moving("left", {"U", "0"}) + box.moving("bottom") +
                           Settings{"Model/Equation=navier stokes", "Material all/Viscosity=mu",
                                    "Material all/Density=1", "Boundary top/Velocity normal=0"};
  expect_exact_jacobians(box.run(problem, 2, "check"));
  EXPECT_NEAR(box.run(problem).number("variables.mu.value"), 0.1, 1e-7);
}

} // namespace
} // namespace katachi::testing
