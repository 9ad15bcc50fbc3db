#include "output/sample_run.h"

#include <gtest/gtest.h>

#include <random>
#include <thread>

namespace katachi::testing {
namespace {

namespace fs = std::filesystem;

void write_results(const Scratch& scratch, const std::vector<std::string>& overrides = {}) {
  auto run = start_run(scratch, false, overrides);
  run.write_shared_file("shape.msh",
                        [](const parallel::Sink& put) { put(parallel::is_root() ? "result" : ""); });
  run.write_file("table.csv", "result");
  run.finish({});
}

void shift_time(const fs::path& file, int seconds) {
  fs::last_write_time(file, fs::last_write_time(file) + std::chrono::seconds(seconds));
}

TEST(EditedFilesParallel, OutliveAnyNumberOfRuns) {
  const Scratch scratch;
  write_results(scratch);
  scratch.write("out/parameters.prm", "# my edit");
  scratch.write("out/shape.msh", "my mesh");
  for (int repeat = 0; repeat < 2; ++repeat)
    start_run(scratch).finish({});
  EXPECT_EQ(content_of(scratch / "out/parameters.prm.bak"), "# my edit");
  EXPECT_EQ(content_of(scratch / "out/shape.msh"), "my mesh");
  EXPECT_FALSE(fs::exists(scratch / "out/table.csv") || fs::exists(scratch / "out/parameters.prm.bak.bak"));
}

TEST(EditedFiles, AreToldByTheirContent) {
  const Scratch scratch;
  write_results(scratch);
  scratch.write("out/shape.msh", "RESULT");
  for (const char* name : {"out/shape.msh", "out/table.csv"})
    shift_time(scratch / name, 100);
  write_results(scratch);
  EXPECT_EQ(content_of(scratch / "out/shape.msh.bak"), "RESULT");
  EXPECT_FALSE(fs::exists(scratch / "out/table.csv.bak"));
}

TEST(EditedFiles, AreNotReplacedWhileTheyAreInput) {
  const Scratch scratch;
  write_results(scratch);
  scratch.write("out/shape.msh", "my mesh");
  for (int repeat = 0; repeat < 2; ++repeat)
    write_results(scratch, {"Mesh/File=out/shape.msh"});
  EXPECT_EQ(content_of(scratch / "out/shape.msh"), "my mesh");
  EXPECT_EQ(content_of(scratch / "out/result-shape.msh"), "result");
}

TEST(EditedFiles, SurviveAnEditDuringARunOrAfterAnUnfinishedOne) {
  const Scratch scratch;
  {
    auto run = start_run(scratch);
    run.save({});
    scratch.write("out/parameters.prm", "# during");
    run.finish({});
  }
  start_run(scratch).save({});
  scratch.write("out/parameters.prm", "# after");
  scratch.write("out/previous/parameters.prm", "# set aside");
  start_run(scratch, true).finish({});
  EXPECT_EQ(content_of(scratch / "out/parameters.prm.bak"), "# during");
  EXPECT_EQ(content_of(scratch / "out/parameters.prm.bak.bak"), "# after");
  EXPECT_EQ(content_of(scratch / "out/previous/parameters.prm.bak"), "# set aside");
}

TEST(EditedFiles, AreToldByTheirTimeWhereTheListHasOnlyNames) {
  const Scratch scratch;
  write_results(scratch);
  scratch.write("out/.katachi-files",
                "parameters.prm\nreport.html\nrun.log\nshape.msh\nsummary.json\ntable.csv\n");
  shift_time(scratch.write("out/shape.msh", "my mesh"), 60);
  start_run(scratch).finish({});
  EXPECT_EQ(content_of(scratch / "out/shape.msh"), "my mesh");
  EXPECT_FALSE(fs::exists(scratch / "out/table.csv"));
}

TEST(EditedFiles, NoDamageToTheListCostsAFileOfTheUsers) {
  const Scratch scratch;
  std::mt19937 random(3);
  for (int trial = 0; trial < 100; ++trial) {
    write_results(scratch);
    scratch.write("out/notes.txt", "mine");
    std::string list = content_of(scratch / "out/.katachi-files");
    for (int k = 0; k < 5; ++k)
      list[random() % list.size()] = "/ \n-9.\xFF"[random() % 7];
    scratch.write("out/.katachi-files", list.substr(0, random() % (2 * list.size())));
    write_results(scratch);
    ASSERT_EQ(content_of(scratch / "out/notes.txt") + content_of(scratch / "out/shape.msh"), "mineresult")
        << list;
    fs::remove_all(scratch / "out");
  }
}

TEST(ModelOfACheckpoint, IsTheSameHoweverItsNumbersAreSpelt) {
  const Scratch scratch;
  std::mt19937 random(4);
  for (int trial = 0; trial < 30; ++trial) {
    const std::string digits = std::to_string(1 + random() % 999), factor = trial % 2 ? "*x" : "";
    const std::size_t zeros = random() % 5;
    start_run(scratch, false, {"Model/Degree=" + digits + std::string(zeros, '0') + factor}).save({});
    const auto resume = [&](std::size_t exponent) {
      start_run(scratch, true, {"Model/Degree=" + digits + ".0E+" + std::to_string(exponent) + ' ' + factor})
          .restore();
    };
    EXPECT_NO_THROW(resume(zeros));
    EXPECT_THROW(resume(zeros + 1), InputError);
  }
}

TEST(TwoRuns, CannotShareANewFolder) {
  const Scratch scratch;
  std::optional<katachi::Run> first = start_run(scratch);
  std::thread finisher([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(700));
    first->finish({Status::converged, "The first."});
    first.reset();
  });
  std::string refusal;
  try {
    start_run(scratch).finish({});
  } catch (const InputError& error) {
    refusal = error.what();
  }
  finisher.join();
  EXPECT_TRUE(contains(refusal, "another run")) << refusal;
  EXPECT_TRUE(contains(content_of(scratch / "out/summary.json"), "The first."));
}

TEST(TwoRuns, OneThatWritesNothingLeavesNoTrace) {
  const Scratch scratch;
  start_run(scratch);
  EXPECT_TRUE(fs::is_empty(scratch / "."));
}

} // namespace
} // namespace katachi::testing
