#include <katachi/base/text.h>

#include "support/program.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace katachi::testing {
namespace {

/// The quoted words of a comment such as: # Quick run: --set 'Mesh/Size=20' --set 'Study/Levels=2'
std::vector<std::string> quick_overrides(const std::filesystem::path& file) {
  std::vector<std::string> overrides;
  for (const std::string& line : split(content_of(file), '\n')) {
    if (line.rfind("# Quick run:", 0) != 0)
      continue;
    const std::vector<std::string> pieces = split(line, '\'');
    for (std::size_t i = 1; i < pieces.size(); i += 2)
      overrides.push_back(pieces[i]);
  }
  return overrides;
}

void expect_meshio_to_read(const std::filesystem::path& folder) {
  std::vector<std::string> command = {"/usr/bin/python3", project_file("tests/app/read_with_meshio.py")};
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder))
    if (entry.path().extension() == ".vtu")
      command.push_back(entry.path());
  const Outcome outcome = Process(command).wait();
  EXPECT_EQ(outcome.exit_status, 0) << outcome.errors;
  EXPECT_EQ(outcome.output, "");
}

TEST(Examples, MeshioReadsThePortalFrameWhoseOffsetsWouldCollide) {
  expect_meshio_to_read(Result(project_file("prm/portal-frame.prm")).file(""));
}

TEST(Examples, EachRunsAndLeavesValidInputAndFieldsThatMeshioReads) {
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(project_file("prm")))
    if (entry.path().extension() == ".prm")
      files.push_back(entry.path());
  std::sort(files.begin(), files.end());
  ASSERT_FALSE(files.empty());

  for (const std::filesystem::path& file : files) {
    SCOPED_TRACE(file.string());
    const Result result(file, quick_overrides(file));
    EXPECT_EQ(result.exit_status, 0) << result.output << result.errors;
    if (result.exit_status != 0)
      continue;
    EXPECT_EQ(result.text("status"), "converged");
    const std::string report = content_of(result.file("report.html"));
    EXPECT_NE(report.find("</html>"), std::string::npos);
    EXPECT_LT(report.size(), 1'500'000U);
    expect_meshio_to_read(result.file(""));
    const Outcome validation = Process(katachi_command({"validate", result.file("parameters.prm")})).wait();
    EXPECT_EQ(validation.exit_status, 0) << validation.errors;
  }
}

} // namespace
} // namespace katachi::testing
