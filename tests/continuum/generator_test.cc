#include "support/box.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

Result analyse(const std::string& generator, const std::string& arguments, const Settings& more = {},
               int ranks = 1) {
  const Scratch scratch;
  return Result(scratch.write("generated.prm", "subsection Mesh\n  set Generator = " + generator +
                                                   "\n  set Arguments = " + arguments + "\nend\n"),
                Settings{"Model/Equation=poisson", "Boundary 0/Value=0", "Output/Fields=false"} + more,
                ranks);
}

TEST(Generator, KeepsBoundaryIdsAndManifolds) {
  for (const int ranks : {1, 2}) {
    const Result pipe(project_file("prm/thick-pipe.prm"), {}, ranks);
    EXPECT_NEAR(pipe.number("study.l2_order"), 3, 0.1);
    EXPECT_NEAR(pipe.number("study.h1_order"), 2, 0.1);
    EXPECT_NEAR(pipe.number("volume"), 0.75 * M_PI, 1e-6);
  }
}

TEST(Generator, RefinesABallOntoItsSphere) {
  for (const int order : {1, 2}) {
    const auto error = [&](int level) {
      const Settings mesh = {"Mesh/Order=" + std::to_string(order),
                             "Mesh/Refinements=" + std::to_string(level)};
      return analyse("hyper_ball", "0,0,0 : 1 : false", mesh, order).number("volume") - 4 * M_PI / 3;
    };
    EXPECT_NEAR(std::log2(error(3 - order) / error(4 - order)), 2 * order, 0.2);
  }
}

TEST(Generator, ChoosesTheDimensionAndTheCells) {
  const Settings linear = {"Boundary 0/Value=x + y", "Objective/Domain integrand=u"};
  for (const char* name : {"subdivided_hyper_cube", "subdivided_hyper_cube_with_simplices"}) {
    EXPECT_NEAR(analyse(name, "3 : 0 : 2 : false", linear).number("objective"), 8, 1e-11);
    EXPECT_NEAR(
        analyse(name, "3 : 0 : 2 : false", linear + Settings{"Mesh/Dimension=3"}, 2).number("objective"), 16,
        1e-11);
  }
  EXPECT_NEAR(analyse("hyper_cross", "1,1,1,1,1,1 : false").number("volume"), 7, 1e-11);
  EXPECT_NEAR(analyse("parallelepiped", "2,0,0; 1,1,0; 0,1,3 : false").number("volume"), 6, 1e-12);
  EXPECT_NEAR(analyse("subdivided_hyper_L", "4,4 : 0,0 : 2,2 : -2,-2").number("volume"), 3, 1e-12);
}

TEST(Generator, SolvesOnARingWithATwist) {
  // No turning of its cells gives each edge one direction.
  for (const int ranks : {1, 2}) {
    const Result result = analyse("moebius", "12 : 1 : 1 : 0.2",
                                  {"Model/Degree=3", "Boundary 0/Value=x^2*y - y*z^2", "Study/Levels=3",
                                   "Study/Exact solution=x^2*y - y*z^2", "Study/Refinement=adaptive"},
                                  ranks);
    for (const char* level : {"0", "1", "2"})
      EXPECT_LT(result.number("study.levels." + std::string(level) + ".h1_error"), 1e-9);
  }
}

TEST(Generator, RefusesWhatDealIICannotMake) {
  const auto expect_refusal = [](const Result& result, const std::string& phrase) {
    EXPECT_EQ(result.exit_status, 2) << result.errors;
    EXPECT_NE(result.errors.find(phrase), std::string::npos) << phrase << " in: " << result.errors;
  };
  expect_refusal(analyse("hyper_bal", "0,0 : 1 : false"), "Did you mean 'hyper_ball'?");
  expect_refusal(analyse("hyper_ball", "0,0 : 1", {}, 2), "generated.prm:2: Mesh/Generator = hyper_ball");
  expect_refusal(analyse("hyper_ball", "0,0 : 1 : false", {"Mesh/Dimension=3"}), "the Arguments do not fit");
  expect_refusal(analyse("subdivided_hyper_cube", "0 : 0 : 1 : false", {}, 2),
                 "counts and lengths are positive");
  expect_refusal(analyse("hyper_rectangle", "0,0 : 1,0 : false"), "counts and lengths are positive");
  expect_refusal(analyse("simplex", "0,0"), "must have 3 entries in 2D");
  expect_refusal(analyse("hyper_cube", "0 : 1 : false", {"Mesh/Size=0.1"}), "Remove the key");
  expect_refusal(Box(CellType::triangle, 1).run({"Mesh/Arguments=1"}), "it belongs to a Generator");
}

} // namespace
} // namespace katachi::testing
