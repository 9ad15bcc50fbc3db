#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

/// A quarter ring with the radii 1 and 2.
const std::string ring = R"(SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1}; Rectangle(3) = {0, 0, 0, 3, 3};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};
e = 1e-4;
bore[] = Curve In BoundingBox{-e, -e, -e, 1 + e, 1 + e, e};
cuts[] = {Curve In BoundingBox{-e, -e, -e, 3, e, e}, Curve In BoundingBox{-e, -e, -e, e, 3, e}};
rim[] = Abs(Boundary{Surface{5};}); rim[] -= {bore[], cuts[]};
Physical Surface("ring") = {5}; Physical Curve("bore") = bore[]; Physical Curve("cuts") = cuts[]; Physical Curve("rim") = rim[];
Mesh.MeshSizeMax = 0.15;
)";

Result run_on_ring(const Settings& settings, int ranks = 1) {
  const Box box(CellType::triangle, 2);
  box.write("ring.geo", ring);
  return box.run(Settings{"Mesh/File=ring.geo", "Mesh/Order=2"} + box.elastic() + settings, ranks);
}

TEST(TotalLoads, PullAndBendABarInCasesOfTheirOwn) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    const Result result = box.run(
        box.elastic() + box.clamped("left") +
            Settings{"Material all/Poisson ratio=0", "Model/Degree=2", "Load pull/Boundaries=right",
                     "Load pull/Total force=" + box.field({"3", "0", "0"}, ","), "Load bend/Boundaries=right",
                     box.dim == 2 ? "Load bend/Total moment=2" : "Load bend/Total moment=0, 0, 2",
                     "Objective/Response=compliance", "Probe p/Point=" + box.field({"1", "0.5", "0.5"}, ",")},
        ranks_for(type));
    // F L / E A, and M L^2 / 2 E I with I = 1/12.
    EXPECT_NEAR(result.number("cases.pull.probes.p.ux"), 0.3, 1e-10);
    EXPECT_NEAR(result.number("cases.pull.reactions.left.x"), -3, 1e-10);
    EXPECT_NEAR(result.number("cases.bend.probes.p.uy"), 1.2, 1e-9);
    EXPECT_NEAR(result.number("cases.bend.reactions.left.x"), 0, 1e-9);
    EXPECT_NEAR(result.number("objective"), 0.9 + 4.8, 1e-8);
  }
}

TEST(TotalLoads, ABearingPressesByTheCosineWithItsWholeForce) {
  // On a quarter of the bore, p0 cos(angle - 45 degrees) has the resultant p0 (pi/4 + 1/2).
  const Settings held = {"Boundary rim/Displacement x=0", "Boundary rim/Displacement y=0",
                         "Probe p/Point=1.5, 0.3"};
  const Result bearing = run_on_ring(held + Settings{"Boundary bore/Bearing force=3, 3"}, 2),
               pressure = run_on_ring(held + Settings{"Boundary bore/Pressure=3*(x + y)/(pi/4 + 0.5)"});
  EXPECT_NEAR(bearing.number("reactions.rim.x"), -3, 1e-10);
  EXPECT_NEAR(bearing.number("reactions.rim.y"), -3, 1e-10);
  EXPECT_NEAR(bearing.number("probes.p.ux") / pressure.number("probes.p.ux"), 1, 1e-5);
  expect_refusal(run_on_ring(held + Settings{"Boundary bore/Bearing force=-3, -3"}),
                 {"turned towards a pin"});
}

TEST(NormalSupports, HoldARingInARigidBoreAndBetweenItsCuts) {
  // u = a (r - 4/r) in plane strain, with the pressure 1 = -a (2 (lambda + mu) + 8 mu) at r = 1.
  const double a = -1.0 / 48;
  for (const int ranks : {1, 2}) {
    const Result result =
        run_on_ring({"Boundary cuts/Displacement normal=0", "Boundary rim/Displacement normal=0",
                     "Boundary bore/Pressure=1", "Probe p/Point=0.6, 0.8"},
                    ranks);
    EXPECT_NEAR(result.number("probes.p.uy"), -3 * a * 0.8, 1e-5);
    EXPECT_NEAR(result.number("reactions.rim.x"), 2 * 24 * a, 1e-3);
    EXPECT_NEAR(result.number("reactions.rim.x") + result.number("reactions.cuts.x"), -1, 1e-9);
  }
  expect_refusal(run_on_ring({"Boundary rim/Displacement normal=0", "Boundary bore/Pressure=1"}),
                 {"rotation in its plane"});
}

TEST(NormalSupports, SqueezeATiltedBoxThroughItsEdgesAndCorners) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    const Result result =
        box.run(box.elastic() + Settings{"Mesh/Morph=" + box.field({"-0.2*x - 0.6*y", "0.6*x - 0.2*y", "0"}),
                                         "Boundary all/Displacement normal=-0.01", "Solver/Method=multigrid",
                                         "Mesh/Refinements=1"},
                ranks_for(type));
    for (const char* end : {"min", "max"})
      EXPECT_NEAR(result.number(std::string("fields.sxx.") + end), -0.02 * (4 * box.dim + 8), 1e-8);
  }
}

TEST(LoadsOnTheState, SpringsAloneHoldABody) {
  for (const CellType type : {CellType::triangle, CellType::hexahedron}) {
    const Box box(type, 2);
    const Settings pulled = box.elastic() + Settings{"Material all/Poisson ratio=0",
                                                     "Boundary right/Traction=" + box.field({"2", "0", "0"}),
                                                     "Objective/Response=compliance"};
    const Result result = box.run(
        pulled + Settings{"Boundary left/Traction=" + box.field({"-5*ux", "-uy", "-uz"})}, box.dim - 1);
    EXPECT_NEAR(result.number("objective"), 2 * (2.0 / 5 + 2.0 / 10), 1e-10);
    expect_refusal(box.run(pulled + Settings{"Boundary left/Traction=" + box.field({"-5*ux", "0", "0"})}),
                   {"translation along y"});
  }
}

TEST(LoadsOnTheState, ConvectionByCaseAndIndefiniteAndUnsymmetricTerms) {
  const Box box(CellType::quadrilateral, 8);
  const Settings wall = {"Model/Degree=3", "Boundary left/Value=1", "Probe p/Point=1, 0.5"};
  const Result cases = box.run(wall + Settings{"Load calm/Boundaries=right", "Load calm/Flux=-u",
                                               "Load windy/Boundaries=right", "Load windy/Flux=3*(5 - u)"},
                               2);
  EXPECT_NEAR(cases.number("cases.calm.probes.p.u"), 0.5, 1e-10);
  EXPECT_NEAR(cases.number("cases.windy.probes.p.u"), 4, 1e-10);
  EXPECT_NEAR(box.run(wall + Settings{"Model/Source=9*u"}).number("probes.p.u"), 1 / std::cos(3), 1e-6);
  EXPECT_NEAR(
      box.run(wall + Settings{"Model/Source=-2*dudx", "Boundary right/Total flux=2"}, 2).number("probes.p.u"),
      2 - std::exp(-2), 1e-7);
}

TEST(LoadsOnTheState, AConstantKeepsTheNameOfAField) {
  EXPECT_NEAR(Box(CellType::triangle, 2)
                  .run({"Constants/u=3", "Boundary left/Value=0", "Boundary right/Flux=u"})
                  .number("fields.u.max"),
              3, 1e-10);
}

TEST(Axisymmetry, AThickSphereAndASolidOneAroundItsAxis) {
  const Settings turned = {"Model/Equation=axisymmetric", "Boundary cuts/Displacement normal=0",
                           "Probe p/Point=0, 1"};
  const Result sphere =
      run_on_ring(turned + Settings{"Boundary bore/Pressure=7", "Objective/Response=volume"}, 2);
  // u = r / 3K + 8 / (4 mu r^2), and the hoop stress is 1 + 4 / r^3.
  EXPECT_NEAR(sphere.number("probes.p.uy"), 0.05 + 0.5, 3e-4);
  EXPECT_NEAR(sphere.number("probes.p.szz"), 5, 0.15);
  EXPECT_NEAR(sphere.number("objective"), 14 * M_PI / 3, 1e-4);
  const Box box(CellType::quadrilateral, 2);
  const Result rod =
      box.run(box.elastic() + Settings{"Model/Equation=axisymmetric", "Boundary bottom/Displacement y=0",
                                       "Boundary top/Total force=0, 2*pi"});
  EXPECT_NEAR(rod.number("fields.uy.max"), 0.2, 1e-10);
  EXPECT_NEAR(rod.number("fields.ezz.min"), -0.05, 1e-10);
  EXPECT_NEAR(rod.number("fields.ezz.max"), -0.05, 1e-10);
  const Result wire = box.run({"Model/Equation=axisymmetric conduction", "Model/Degree=2", "Model/Source=4",
                               "Boundary right/Value=0", "Objective/Domain integrand=u"});
  EXPECT_NEAR(wire.number("objective"), M_PI / 2, 1e-10);
  EXPECT_NEAR(wire.number("reactions.right.flux"), -4 * M_PI, 1e-10);
  expect_refusal(
      box.run({"Model/Equation=axisymmetric conduction", "Boundary right/Value=0", "Mesh/Morph=-0.5; 0"}),
      {"radius x"});
}

TEST(Materials, HeatStrainsAPlateASectionAndASolid) {
  const Settings heated = {"Material all/Thermal expansion=0.01", "Model/Temperature=2",
                           "Boundary right/Displacement x=0"};
  const Box square(CellType::triangle, 2), cube(CellType::tetrahedron, 2);
  const Result plate =
      square.run(square.elastic() + square.on_rollers() + heated + Settings{"Model/Equation=plane stress"});
  EXPECT_NEAR(plate.number("fields.sxx.max"), -0.2, 1e-12);
  EXPECT_NEAR(plate.number("fields.ezz.min"), 0.025, 1e-12);
  EXPECT_NEAR(square.run(square.elastic() + square.on_rollers() + heated).number("fields.szz.max"),
              -0.2 / 0.75, 1e-12);
  EXPECT_NEAR(cube.run(cube.elastic() + cube.on_rollers() + heated, 2).number("reactions.right.x"), -0.2,
              1e-12);
}

TEST(Materials, OrthotropicOnesFollowTheirAxes) {
  const Settings wood =
      section("Material all", {"Young modulus 1=20", "Young modulus 2=2", "Young modulus 3=1",
                               "Shear modulus 12=0.8", "Shear modulus 13=0.7", "Shear modulus 23=0.3",
                               "Poisson ratio 12=0.4", "Poisson ratio 13=0.5", "Poisson ratio 23=0.3"});
  const Settings pulled = {"Boundary left/Displacement x=0", "Boundary right/Pressure=-1"};
  const Box square(CellType::quadrilateral, 2), cube(CellType::hexahedron, 2);
  // Both ends are loaded, as the stress off the axes shears the plate.
  const Result plate = square.run(wood + square.clamped("origin") +
                                      Settings{"Model/Equation=plane stress", "Material all/Axis 1=4; 3",
                                               "Boundary tip/Displacement y=0", "Boundary left/Pressure=-1",
                                               "Boundary right/Pressure=-1"},
                                  2);
  const double c2 = 0.64, s2 = 0.36;
  EXPECT_NEAR(plate.number("fields.exx.max"), c2 * c2 / 20 + s2 * s2 / 2 + c2 * s2 * (1 / 0.8 - 2 * 0.4 / 20),
              1e-10);
  const Settings solid =
      wood + cube.on_rollers() + pulled +
      Settings{"Model/Equation=elasticity", "Material all/Axis 1=0; 0; 2", "Material all/Axis 2=1; 0; 1"};
  const Result block =
      cube.run(solid + Settings{"Material all/Thermal expansion 3=0.01", "Model/Temperature=1"});
  EXPECT_NEAR(block.number("fields.ux.max"), 0.5, 1e-10);
  EXPECT_NEAR(block.number("fields.uy.min"), -0.15 + 0.01, 1e-10);
  EXPECT_NEAR(block.number("fields.uz.min"), -0.02, 1e-10);
  expect_refusal(cube.run(solid + Settings{"Material all/Poisson ratio 23=2"}),
                 {"Poisson ratios", "above 0"});
  expect_refusal(cube.run(solid + Settings{"Material all/Axis 2=0; 0; 1"}), {"its angle with 'Axis 1'"});
  const Result layers = square.run({"Material all/Conductivity 1=5", "Material all/Conductivity 2=2",
                                    "Material all/Axis 1=0; 1", "Material b/Conductivity=1",
                                    "Boundary left/Value=0", "Boundary right/Flux=4"});
  EXPECT_NEAR(layers.number("fields.u.max"), 1 + 2, 1e-10);
}

TEST(Refusals, AKeyOfAnotherEquationNamesTheOneThatFits) {
  const Box box(CellType::triangle, 2);
  expect_refusal(box.run({"Material all/Young modulus=1", "Material all/Poisson ratio=0",
                          "Boundary left/Displacement x=0"}),
                 {"set Equation = plane stress", "Material all/"});
  expect_refusal(
      box.run(box.elastic() + Settings{"Boundary left/Velocity x=0", "Boundary top/Flux=1",
                                       "Boundary right/Force=1; 0", "Material a/Viscosity=1",
                                       "Objective/Response=stress", "Model/Temperature=1", "Model/Modes=1"}),
      {"takes 'Displacement x'", "takes 'Traction'", "set Total force", "takes Young modulus",
       "Response = peak stress", "no material expands", "no Density"});
  expect_refusal(box.run({"Boundary left/Displacement normal=0", "Boundary right/Total force=1, 0",
                          "Model/Temperature=1", "Quantity a/Expression=b"}),
                 {"takes 'Value'", "takes 'Total flux'", "strains an elastic body", "'b' is not known"});
}

TEST(Nafems, FourTargetsAreMetWithinOnePercent) {
  const auto solved = [](const std::string& name, int ranks) {
    return Result(project_file("benchmarks/nafems/" + name + ".prm"), {}, ranks);
  };
  EXPECT_NEAR(solved("le10", 2).number("probes.D.syy") / -5.38, 1, 0.01);
  EXPECT_NEAR(solved("le11", 1).number("probes.A.syy") / -105, 1, 0.01);
  EXPECT_NEAR(solved("t4", 1).number("probes.E.u") / 18.3, 1, 0.01);
  const Result membrane = solved("fv32", 2);
  int mode = 0;
  for (const double target : {44.623, 130.03, 162.70, 246.05, 379.90, 391.44})
    EXPECT_NEAR(membrane.number("frequencies." + std::to_string(mode++)) / target, 1, 0.01);
}

} // namespace
} // namespace katachi::testing
