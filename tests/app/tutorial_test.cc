#include "support/program.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

/// The first `count` fenced blocks of a language, joined.
std::string blocks_of(const std::string& language, int count, const std::string& name = "tutorial") {
  const std::string page = content_of(project_file("docs/" + name + ".md")), fence = "```" + language + "\n";
  std::string text;
  for (std::size_t start = 0; count-- > 0;) {
    start = page.find(fence, start) + fence.size();
    text += page.substr(start, page.find("```", start) - start);
  }
  return text;
}

TEST(Tutorial, LeadsFromAGeometryToACheckedOptimum) {
  const Scratch scratch;
  scratch.write("arm.geo", blocks_of("geo", 1));
  const Result analysis(scratch.write("arm.prm", blocks_of("prm", 1)));
  EXPECT_NEAR(analysis.number("reactions.wall.y"), 300, 1e-6);

  const std::filesystem::path file = scratch.write("arm.prm", blocks_of("prm", 2));
  const Result optimum(file);
  EXPECT_EQ(optimum.text("status"), "converged");
  EXPECT_LT(optimum.number("probes.end.uy") / analysis.number("probes.end.uy"), 0.95);
  EXPECT_EQ(Result(file, {}, 1, "check").exit_status, 0);
  const Result study(file, {"Mesh/Size=6", "Study/Levels=3"});
  EXPECT_NEAR(study.number("objective") / study.number("study.levels.0.objective"), 1, 1e-3);
}

TEST(Tutorial, LeadsFromAStepFileToARestrictedAndRecheckedPart) {
  const Scratch scratch;
  const std::vector<std::string> mesh = {"Mesh/File=" + project_file("meshes/crank.step").string()};
  const Result analysis(scratch.write("crank.prm", blocks_of("prm", 1, "tutorial-3d")), mesh);
  EXPECT_NEAR(analysis.number("reactions.axle.y"), 750, 1e-6);

  const Result optimum(scratch.write("crank.prm", blocks_of("prm", 2, "tutorial-3d")), mesh);
  EXPECT_EQ(optimum.text("status"), "converged");
  EXPECT_NEAR(optimum.number("answer.mass.value") / analysis.number("answer.mass.value"), 0.5, 0.06);
  EXPECT_LT(optimum.number("restrictions.forging.worst"), 0.1);
  EXPECT_NEAR(optimum.number("recheck.constraints.stiffness.value") /
                  optimum.number("constraints.stiffness.value"),
              1, 0.05);
}

} // namespace
} // namespace katachi::testing
