#include <katachi/base/text.h>
#include <katachi/continuum/analysis.h>
#include <katachi/continuum/setup.h>
#include <katachi/study/study.h>

#include "support/program.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

/// An analysis that has no memory for its third level.
class Starved : public Task {
public:
  explicit Starved(const Parameters& parameters) : own(make_analysis(parameters)) {}

  Verdict solve(katachi::Run& run) override { return ++level < 3 ? own->solve(run) : throw std::bad_alloc(); }
  void publish(katachi::Run& run) override { own->publish(run); }
  Verdict check(katachi::Run& run) override { return own->check(run); }
  void refine(const std::vector<bool>* marked) override { own->refine(marked); }
  const Model& model() const override { return own->model(); }
  const Solution& solution() const override { return own->solution(); }
  Figures figures() const override { return own->figures(); }

private:
  std::unique_ptr<Task> own;
  int level = 0;
};

TEST(StudyParallel, KeepsItsFinishedLevelsWhenMemoryRunsOut) {
  const Scratch scratch;
  Parameters parameters =
      Parameters::parse("", scratch / "a.prm",
                        {"Mesh/Generator=hyper_cube", "Mesh/Arguments=0 : 1 : false", "Mesh/Refinements=1",
                         "Boundary all/Value=x", "Objective/Domain integrand=u", "Study/Levels=4"});
  Schema schema;
  katachi::Setup::declare(schema);
  declare_study(schema);
  parameters.bind(schema);
  katachi::Run(parameters, "analysis", scratch / "out", false).finish({Status::converged, "Earlier."});
  try {
    katachi::Run run(parameters, "analysis", scratch / "out", false);
    const Verdict verdict =
        make_continuum_problem(parameters, std::make_unique<Starved>(parameters))->run(run);
    EXPECT_EQ(verdict.status, Status::failed);
    run.finish(verdict);
    EXPECT_NEAR(summary_number(scratch / "out", "study.levels.1.objective"), 0.5, 1e-12);
  } catch (const std::bad_alloc&) {
    EXPECT_GT(parallel::size(), 1);
  }
  parallel::any(true);
  EXPECT_EQ(split(trim(content_of(scratch / "out/study.csv")), '\n').size(), 3U);
  EXPECT_NE(content_of(scratch / "out/previous/summary.json").find("Earlier."), std::string::npos);
}

} // namespace
} // namespace katachi::testing
