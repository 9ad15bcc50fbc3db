/// Inverse analyses as a user runs them.

#include "block.h"

#include <gmock/gmock.h>

namespace katachi::testing {
namespace {

using ::testing::HasSubstr;

const std::vector<std::string> layers = {"E1", "E2", "E3", "nu1", "nu2", "nu3"};

TEST(InverseProgram, TheGroundExampleFindsItsTruthOnOneRankAndTwo) {
  const Result one(project_file("prm/ground.prm"));
  const Result two(project_file("prm/ground.prm"),
                   {"Inverse/Jacobian=finite differences", "Inverse/Update=on increase"}, 2);
  const double truth[] = {1.5e7, 6e7, 1.4e8, 0.38, 0.32, 0.22};
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const std::string entry = "variables." + layers[i];
    const double deviation = one.number(entry + ".deviation");
    EXPECT_NEAR(one.number(entry + ".value"), truth[i], 3 * deviation);
    EXPECT_NEAR(two.number(entry + ".value"), one.number(entry + ".value"), 0.01 * deviation);
    EXPECT_NEAR(two.number(entry + ".deviation"), deviation, 1e-3 * deviation);
  }
  EXPECT_EQ(one.text("fit.verdict"), "consistent");
  EXPECT_FALSE(one.has("findings.0"));
  EXPECT_LE(two.number("jacobians"), one.number("jacobians") / 2);
}

TEST(InverseProgram, SyntheticDataReadBackAndAnOutlierIsNamed) {
  const Block block;
  std::string plan = "name,x,y,component,standard deviation,case\n";
  for (int k = 1; k <= 8; ++k)
    plan += "g" + std::to_string(k) + ",1," + to_text(k / 8.0) + (k % 2 ? ",x" : ",y") + ",1e-4,along\n";
  block.measure(plan);
  const Result planned(block.file, {"Inverse/Data=synthetic", "Inverse/Seed=7"});
  const std::string table = content_of(planned.file("synthetic.csv"));
  EXPECT_NE(planned.number("variables.E.value"), Block::young);
  EXPECT_NEAR(planned.number("variables.E.value"), Block::young, 4 * planned.number("variables.E.deviation"));
  EXPECT_EQ(
      content_of(Result(block.file, {"Inverse/Data=synthetic", "Inverse/Seed=7"}).file("synthetic.csv")),
      table);
  EXPECT_NE(content_of(Result(block.file, {"Inverse/Data=synthetic"}).file("synthetic.csv")), table);

  block.measure(table);
  EXPECT_EQ(Result(block.file).number("variables.E.value"), planned.number("variables.E.value"));

  block.measure(table + "<b>odd,x,1,1,,,0.06,1e-4,along\n");
  const Result spoilt(block.file);
  EXPECT_EQ(spoilt.text("fit.verdict"), "poor");
  EXPECT_THAT(spoilt.output, HasSubstr("Measurement <b>odd is an outlier"));
  EXPECT_FALSE(spoilt.has("findings.1"));
  EXPECT_THAT(content_of(spoilt.file("report.html")), ::testing::Not(HasSubstr("<b>odd")));
  EXPECT_THAT(content_of(spoilt.file("residuals.csv")), HasSubstr("<b>odd,0.06,"));
}

TEST(InverseProgram, AResumedRunEndsAsAnUnbrokenOne) {
  const Block block;
  const Result whole(block.file, {"Inverse/Update=3"});
  const std::filesystem::path folder = block.scratch / "results";
  const auto run = [&](const std::vector<std::string>& options) {
    std::vector<std::string> arguments = {"run", block.file, "--output", folder, "--set", "Inverse/Update=3"};
    arguments.insert(arguments.end(), options.begin(), options.end());
    return Process(katachi_command(arguments)).wait().exit_status;
  };
  EXPECT_EQ(run({"--set", "Inverse/Maximum iterations=2"}), 3);
  EXPECT_GT(summary_number(folder, "variables.E.deviation"), 0);
  // The second time, no step is left to take.
  for (int k = 0; k < 2; ++k) {
    EXPECT_EQ(run({"--resume"}), 0);
    for (const char* key :
         {"variables.E.value", "variables.nu.deviation", "iterations", "jacobians", "fields.ux.max"})
      EXPECT_EQ(summary_number(folder, key), whole.number(key)) << key;
  }
}

TEST(InverseProgram, EachLevelOfAStudyStartsFromTheLast) {
  const Block block(2, true);
  const Result study(block.file, {"Study/Levels=2"});
  EXPECT_EQ(study.exit_status, 0) << study.errors;
  EXPECT_NEAR(study.number("variables.E.value"), Block::young, 1e-5);
  EXPECT_EQ(study.number("cells"), 36);
  EXPECT_EQ(study.number("iterations"), 0);
}

} // namespace
} // namespace katachi::testing
