#include "support/box.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

const Settings shape = {"Problem=shape optimization", "Boundary left/Value=0", "Model/Source=1",
                        "Objective/Domain integrand=u"};

TEST(Refusals, AllErrorsComeTogetherAndOnce) {
  expect_refusal(Box(CellType::triangle, 2)
                     .run({"Boundary lft/Value=0", "Model/Sorce=1", "Model/Degree=3",
                           "Boundary top/Traction=1; 0", "Objective/Domain integrand=dudw"},
                          2),
                 {"'left'", "'Source'", "highest degree", "another Model/Equation", "Did you mean 'dud"});
}

TEST(Refusals, BodiesThatAreNotHeld) {
  const Box square(CellType::quadrilateral, 2), cube(CellType::tetrahedron, 2);
  expect_refusal(square.run({"Boundary left/Flux=1"}), {"singular", "adding a constant"});
  expect_refusal(square.run(square.elastic() + Settings{"Boundary left/Displacement x=0"}, 2),
                 {"translation along y"});
  expect_refusal(square.run(square.elastic() + square.clamped("origin")), {"rotation in its plane"});
  expect_refusal(cube.run(cube.elastic() + cube.clamped("origin") + cube.clamped("tip")),
                 {"rotation about an axis along (1, 0, 0)"});
}

TEST(Refusals, DataThatAreBadOnOneRankOnly) {
  const Box box(CellType::quadrilateral, 4);
  expect_refusal(box.run({"Boundary left/Value=0", "Model/Source=sqrt(1.7 - x - y)"}, 2),
                 {"Model/Source", "not finite"});
  expect_refusal(box.run({"Boundary left/Value=0", "Material b/Conductivity=1.7 - x - y"}, 2), {"above 0"});
  expect_refusal(box.run({"Boundary left/Value=0", "Probe p/Point=2, 0"}, 2), {"outside the mesh"});
  expect_refusal(box.run({"Boundary left/Value=0", "Objective/Domain integrand=log(1.7 - x - y)"}, 2),
                 {"not finite"});
}

TEST(Refusals, SizesBeyondTheMemory) {
  const Box box(CellType::hexahedron, 2);
  expect_refusal(box.run({"Boundary left/Value=0", "Mesh/Refinements=20"}), {"Refinements", "Lower it"});
  expect_refusal(box.run({"Boundary left/Value=0", "Study/Levels=20"}), {"Levels", "Lower it"});
}

TEST(Refusals, ShapesThatCannotBeOptimized) {
  const Box box(CellType::triangle, 2);
  expect_refusal(box.run(shape), {"no free boundary"});
  expect_refusal(box.run(shape + Settings{"Boundary middle/Shape=free"}), {"inside one material"});
  expect_refusal(box.run(shape + Settings{"Boundary right/Shape=free", "Constraint v/Response=volume",
                                          "Constraint v/Lower bound=2", "Constraint v/Upper bound=initial"}),
                 {"below the lower bound"});
  expect_refusal(Result(project_file("prm/bernoulli.prm"),
                        {"Mesh/Size=0.1", "Boundary inner/Shape=sliding", "Optimizer/Moves=unrestricted"}),
                 {"sliding on curved faces need 'normal'"});
}

TEST(Refusals, AdaptiveSimplices) {
  expect_refusal(Box(CellType::triangle, 2).run({"Boundary left/Value=0", "Study/Refinement=adaptive"}),
                 {"needs quadrilaterals or hexahedra"});
}

} // namespace
} // namespace katachi::testing
