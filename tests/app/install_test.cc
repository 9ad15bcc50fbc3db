#include "support/program.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

::testing::AssertionResult succeeds(const std::vector<std::string>& command) {
  const Outcome outcome = Process(command).wait();
  return ::testing::AssertionResult(outcome.exit_status == 0) << outcome.output << outcome.errors;
}

TEST(Installation, RunsAnExampleAndServesAnExtension) {
  const Scratch scratch;
  const std::filesystem::path build = std::filesystem::path(katachi_command({})[0]).parent_path();
  ASSERT_TRUE(succeeds({"cmake", "--install", build, "--prefix", scratch / "first"}));
  const std::filesystem::path prefix = scratch / "moved here", results = scratch / "results";
  std::filesystem::rename(scratch / "first", prefix);
  ASSERT_TRUE(succeeds({prefix / "bin/katachi", prefix / "share/katachi/prm/disk.prm", "--output", results}));
  EXPECT_NEAR(summary_number(results, "objective"), -0.09377, 1e-5);

  const std::filesystem::path example = prefix / "share/katachi/examples/extension", own = scratch / "fin";
  ASSERT_TRUE(
      succeeds({"cmake", "-G", "Ninja", "-S", example, "-B", own, "-DCMAKE_PREFIX_PATH=" + prefix.string()}));
  ASSERT_TRUE(succeeds({"cmake", "--build", own}));
  ASSERT_TRUE(succeeds({own / "fin", "check", example / "fin.prm", "--output", results}));
  EXPECT_NEAR(summary_number(results, "taylor.hessian_order"), 3, 0.2);
  ASSERT_TRUE(succeeds({own / "fin", example / "fin.prm", "--output", results}));
  // On the unit disk, u = 1 - I0(r) / I0(1).
  const double loss = M_PI * (1 - 2 * std::cyl_bessel_i(1.0, 1.0) / std::cyl_bessel_i(0.0, 1.0));
  EXPECT_NEAR(summary_number(results, "objective"), loss, 1e-4);
}

TEST(Installation, OptimizesATriangulationOfADealIIProgram) {
  const Scratch scratch;
  const std::filesystem::path build = std::filesystem::path(katachi_command({})[0]).parent_path(),
                              prefix = scratch / "prefix", own = scratch / "bernoulli";
  ASSERT_TRUE(succeeds({"cmake", "--install", build, "--prefix", prefix}));
  ASSERT_TRUE(succeeds({"cmake", "-G", "Ninja", "-S", prefix / "share/katachi/examples/triangulation", "-B",
                        own, "-DCMAKE_PREFIX_PATH=" + prefix.string()}));
  ASSERT_TRUE(succeeds({"cmake", "--build", own}));
  for (const int ranks : {1, 2}) {
    const std::filesystem::path results = scratch / std::to_string(ranks);
    std::vector<std::string> command = katachi_command({results}, ranks);
    command[command.size() - 2] = own / "bernoulli";
    const Outcome outcome = Process(command).wait();
    ASSERT_EQ(outcome.exit_status, 0) << outcome.output << outcome.errors;
    EXPECT_NEAR(summary_number(results, "objective"), 2 * M_PI / M_LN2 + 0.75 * M_PI / (M_LN2 * M_LN2), 1e-4);
    // deal.II has integrated this with the mapping and the solution that it was given.
    const std::string label = "L2 error = ";
    EXPECT_LT(std::stod(outcome.output.substr(outcome.output.find(label) + label.size())), 1e-4);
    EXPECT_NE(content_of(results / "potential.vtu").find("Name=\"potential\""), std::string::npos);
  }
}

} // namespace
} // namespace katachi::testing
