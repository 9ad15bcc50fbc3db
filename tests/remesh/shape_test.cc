/// Shape optimizations that pass through remeshings. Of all bodies of one volume, the ball has the greatest
/// torsional rigidity: pi / 8 for the unit disk, and 4 pi / 45 for the unit ball.

#include "support/program.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

const std::string torsion = R"(set Problem = shape optimization
subsection Mesh
  set File = body.geo
end
subsection Model
  set Equation = poisson
  set Degree = 2
  set Source = 1
end
subsection Boundary all
  set Value = 0
  set Shape = free
end
subsection Objective
  set Goal = maximize
  set Domain integrand = u
end
subsection Constraint volume
  set Response = volume
  set Upper bound = initial
end
subsection Optimizer
  set Tolerance = 1e-3
end
)";

const std::string ellipse = R"(SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 2.5, 0.4};
Mesh.MeshSizeMax = 0.1; Mesh.ElementOrder = 2;
)";
const std::string ellipsoid = R"(SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1};
Dilate{{0, 0, 0}, {1.25, 1.25, 0.64}}{Volume{1};} Mesh.MeshSizeMax = 0.33; Mesh.ElementOrder = 2;
)";

class RemeshingRun : public ::testing::Test {
protected:
  std::filesystem::path problem(const std::string& geometry) const {
    scratch.write("body.geo", geometry);
    return scratch.write("torsion.prm", torsion);
  }

  void expect_ball(const std::string& geometry, const std::string& limit, int ranks, double rigidity) const {
    const Result result(problem(geometry), {"Optimizer/Remesh below quality=" + limit}, ranks);
    ASSERT_EQ(result.exit_status, 0) << result.output << result.errors;
    EXPECT_GE(result.number("remeshings"), 1) << result.output;
    EXPECT_NEAR(result.number("objective") / rigidity, 1, 0.005) << result.output;
  }

  Scratch scratch;
};

TEST_F(RemeshingRun, TrianglesOnOneRank) {
  expect_ball(ellipse, "0.3", 1, M_PI / 8);
}

TEST_F(RemeshingRun, QuadrilateralsOnTwoRanks) {
  expect_ball(ellipse + "Mesh.RecombineAll = 1;\n", "0.3", 2, M_PI / 8);
}

TEST_F(RemeshingRun, TetrahedraOnOneRank) {
  expect_ball(ellipsoid, "0.2", 1, 4 * M_PI / 45);
}

TEST_F(RemeshingRun, TetrahedraOnTwoRanks) {
  expect_ball(ellipsoid, "0.2", 2, 4 * M_PI / 45);
}

TEST_F(RemeshingRun, ResumesOnANewMeshToTheSameAnswer) {
  const std::string file = problem(ellipse), limit = "Optimizer/Remesh below quality=0.6";
  const Result whole(file, {limit});
  const auto run = [&](const std::vector<std::string>& more) {
    std::vector<std::string> arguments = {file, "--output", scratch / "results", "--set", limit};
    arguments.insert(arguments.end(), more.begin(), more.end());
    const Outcome outcome = Process(katachi_command(arguments)).wait();
    EXPECT_EQ(outcome.exit_status, more[0] == "--resume" ? 0 : 3) << outcome.errors;
    return summary_number(scratch / "results", "remeshings");
  };
  const double before = run({"--set", "Optimizer/Maximum iterations=1"});
  EXPECT_GE(before, 1);
  EXPECT_GT(run({"--resume"}), before);
  EXPECT_EQ(summary_number(scratch / "results", "unknowns"), whole.number("unknowns"));
  EXPECT_NEAR(summary_number(scratch / "results", "objective"), whole.number("objective"), 1e-9);
}

TEST_F(RemeshingRun, ALimitThatNoMeshReachesDoesNotLoop) {
  const Result result(problem(ellipse), {"Optimizer/Remesh below quality=1"});
  EXPECT_EQ(result.exit_status, 0) << result.output << result.errors;
  EXPECT_LT(result.number("remeshings"), result.number("iterations"));
}

} // namespace
} // namespace katachi::testing
