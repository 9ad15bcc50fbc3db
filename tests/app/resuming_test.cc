#include "support/box.h"
#include "support/page.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

class Resuming : public ::testing::Test {
protected:
  Outcome launch(const Settings& settings, bool resume, int ranks = 1) const {
    std::vector<std::string> arguments = {project_file("prm/disk.prm"), "--output", folder};
    for (const std::string& setting :
         Settings{"Mesh/Size=0.25", "Optimizer/Tolerance=1e-2", "Optimizer/Recheck=false"} + settings)
      arguments.insert(arguments.end(), {"--set", setting});
    if (resume)
      arguments.emplace_back("--resume");
    return Process(katachi_command(arguments, ranks)).wait();
  }

  ::testing::AssertionResult resumes(const Settings& settings, int ranks = 1) const {
    const Outcome outcome = launch(settings, true, ranks);
    return ::testing::AssertionResult(outcome.exit_status == 0 &&
                                      has_in_order(outcome.output, {"Resuming after"}))
           << outcome.output << outcome.errors;
  }

  ::testing::AssertionResult refuses(const Settings& settings, const std::string& cause,
                                     int ranks = 1) const {
    const Outcome outcome = launch(settings, true, ranks);
    return ::testing::AssertionResult(outcome.exit_status == 2 && has_in_order(outcome.errors, {cause}))
           << outcome.errors;
  }

  const Scratch scratch;
  const std::filesystem::path folder = scratch / "results";
  const Settings one_step = {"Optimizer/Maximum iterations=1"};
};

TEST_F(Resuming, AcceptsOtherSpellingsAndNewReportsAndNamesWhatChanged) {
  const Settings first = {"Material all/Conductivity=210e3", "Boundary all/Flux=1e-1*x"};
  ASSERT_EQ(launch(first + one_step, false).exit_status, 3);
  EXPECT_TRUE(refuses(first + Settings{"Material all/Conductivity=200e3"},
                      "Material all/Conductivity was 210e3 and is 200e3", 2));
  EXPECT_TRUE(refuses(first + Settings{"Boundary all/Flux=1e-2*x"}, "Boundary all/Flux was"));
  EXPECT_TRUE(refuses(first + Settings{"Model/Thickness=2"}, "Model/Thickness = 2 is new"));
  EXPECT_TRUE(resumes({"Material all/Conductivity=210000", "Boundary all/Flux=0.1 * x",
                       "Probe new/Point=0, 0", "Quantity area/Response=volume", "Constants/unused=1"}));
  EXPECT_NEAR(summary_number(folder, "quantities.area.value"), summary_number(folder, "volume"), 1e-12);
}

TEST_F(Resuming, WhenTheMeshIsTheFoldersOwnShape) {
  ASSERT_EQ(launch(one_step, false).exit_status, 3);
  const Settings own = {"Mesh/Size=", "Mesh/File=" + (folder / "shape.msh").string()};
  const double objective = summary_number(folder, "objective");
  ASSERT_EQ(launch(own + one_step, false).exit_status, 3);
  for (const int ranks : {1, 2}) {
    EXPECT_TRUE(resumes(own, ranks));
    EXPECT_NEAR(summary_number(folder, "initial_objective"), objective, 1e-10);
  }
}

TEST_F(Resuming, AStudyChecksItsModelAndMayGainLevels) {
  EXPECT_TRUE(refuses({"Study/Levels=2"}, "no checkpoint", 2));
  ASSERT_EQ(launch(one_step, false).exit_status, 3);
  const std::string summary = content_of(folder / "summary.json");
  EXPECT_TRUE(refuses({"Study/Levels=2", "Model/Source=1"}, "had no Study"));
  EXPECT_EQ(content_of(folder / "summary.json"), summary);

  ASSERT_EQ(launch({"Study/Levels=1"}, false).exit_status, 0);
  EXPECT_TRUE(refuses({}, "had a Study"));
  EXPECT_TRUE(refuses({"Study/Levels=2", "Model/Source=1"}, "Model/Source was"));
  EXPECT_TRUE(resumes({"Study/Levels=2"}));
  EXPECT_EQ(summary_number(folder, "study.levels.1.cells"),
            4 * summary_number(folder, "study.levels.0.cells"));
}

TEST(TwoRuns, StartedTogetherDoNotBothWrite) {
  const Scratch scratch;
  const auto command = [&](const std::string& size) {
    return katachi_command({project_file("prm/disk.prm"), "--set", "Problem=analysis", "--set",
                            "Mesh/Size=" + size, "--output", scratch / "new/results"});
  };
  Process slow(command("0.03")), quick(command("0.5"));
  const Outcome first = quick.wait(), second = slow.wait();
  EXPECT_EQ(first.exit_status + second.exit_status, 2) << first.errors << second.errors;
  EXPECT_TRUE(has_in_order(first.errors + second.errors, {"another run"}));
  EXPECT_EQ(summary_number(scratch / "new/results", "cells") < 1000, first.exit_status == 0);
}

} // namespace
} // namespace katachi::testing
