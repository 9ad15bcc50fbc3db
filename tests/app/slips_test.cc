#include "support/box.h"
#include "support/page.h"

#include <gtest/gtest.h>

namespace katachi::testing {
namespace {

class Slips : public ::testing::Test {
protected:
  ::testing::AssertionResult notices(const Settings& settings, const std::string& text, int ranks = 1) const {
    const Result result = box.run(settings, ranks);
    if (!result.has("status"))
      throw std::runtime_error(result.errors);
    return ::testing::AssertionResult(has_in_order(result.output, {"Notice: ", text})) << result.output;
  }

  const Box box{CellType::triangle, 4};
  const Settings held = box.elastic() + box.clamped("left") + Settings{"Model/Degree=2"};
  const Settings loaded = held + Settings{"Boundary right/Traction=0; -0.01"};
  const Settings stiffened = loaded + Settings{"Problem=shape optimization", "Boundary top/Shape=free",
                                               "Boundary left/Shape=sliding", "Objective/Response=compliance",
                                               "Optimizer/Maximum iterations=3"};
};

TEST_F(Slips, NoLoadOrLoadOnlyOnSupports) {
  EXPECT_TRUE(notices(held, "No load acts"));
  EXPECT_TRUE(notices({"Boundary left/Value=0"}, "No load acts"));
  EXPECT_TRUE(notices(held + Settings{"Boundary left/Traction=0; 1"}, "only on supports", 2));
  EXPECT_TRUE(
      notices(held + Settings{"Load a/Body force=0.01; 0", "Load b/Boundaries=origin", "Load b/Force=1; 0"},
              "load case 'b' acts only on supports"));
  EXPECT_FALSE(notices(loaded, ""));
  EXPECT_FALSE(notices(held + Settings{"Boundary right/Displacement x=0.01"}, ""));
}

TEST_F(Slips, DisplacementsTooLargeForLinearTheory) {
  EXPECT_TRUE(notices(loaded + Settings{"Material all/Young modulus=0.01"}, "Check the units", 2));
  EXPECT_FALSE(notices(loaded + Settings{"Boundary left/Displacement x=5"}, "too large"));
  EXPECT_FALSE(notices({"Boundary left/Value=0", "Model/Source=1e6"}, "too large"));
}

TEST_F(Slips, AFreeShapeInAnAnalysis) {
  EXPECT_TRUE(notices(loaded + Settings{"Boundary top/Shape=free"}, "set Problem = shape optimization"));
}

TEST_F(Slips, AVolumeThatNothingLimits) {
  EXPECT_TRUE(notices(stiffened, "The volume has grown"));
  EXPECT_FALSE(notices(
      stiffened + Settings{"Constraint size/Response=volume", "Constraint size/Upper bound=1.3*initial"},
      "The volume has grown"));
}

TEST_F(Slips, ABoundThatLooksLikeAShare) {
  const auto bounded = [&](const std::string& thickness, const std::string& bound) {
    return stiffened + Settings{"Optimizer/Maximum iterations=0", "Model/Thickness=" + thickness,
                                "Constraint size/Response=volume", "Constraint size/Upper bound=" + bound};
  };
  EXPECT_TRUE(notices(bounded("500", "0.8"), "'0.8*initial'"));
  EXPECT_TRUE(notices(bounded("1e-4", "0.8"), "'0.8*initial'"));
  EXPECT_FALSE(notices(bounded("1", "0.8"), "*initial'"));
  EXPECT_FALSE(notices(bounded("500", "0.8*initial"), "*initial'"));
  const Result truss(project_file("prm/ten-bar.prm"),
                     {"Constraint light/Response=mass", "Constraint light/Upper bound=0.9",
                      "Optimizer/Maximum iterations=1"});
  EXPECT_TRUE(has_in_order(truss.output, {"Constraint light", "'0.9*initial'"})) << truss.output;
}

TEST_F(Slips, ConflictingConstraintsAreBothNamed) {
  const Result result =
      box.run(stiffened + Settings{"Optimizer/Maximum iterations=50", "Constraint small/Response=volume",
                                   "Constraint small/Upper bound=initial", "Constraint large/Response=volume",
                                   "Constraint large/Lower bound=1.5*initial"});
  EXPECT_EQ(result.exit_status, 3);
  EXPECT_TRUE(has_in_order(result.errors, {"Constraint small"}) &&
              has_in_order(result.errors, {"Constraint large"}))
      << result.errors;
}

TEST_F(Slips, AMeshInPlaceOfAParameterFile) {
  const Scratch scratch;
  for (const char* name : {"arm.geo", "arm.STEP", "arm.msh"}) {
    const Outcome outcome =
        Process(katachi_command({scratch.write(name, "Point(1) = {0, 0, 0};\nLine(1);\n")})).wait();
    EXPECT_EQ(outcome.exit_status, 2);
    EXPECT_TRUE(has_in_order(outcome.errors, {"arm.prm", std::string("set File = ") + name, "katachi mesh"}))
        << outcome.errors;
    EXPECT_EQ(std::count(outcome.errors.begin(), outcome.errors.end(), '\n'), 1);
  }
  const std::string includes = "include " + project_file("prm/portal-frame.prm").string() + "\n";
  const Outcome named_oddly = Process(katachi_command({scratch.write("frame.inp", includes)})).wait();
  EXPECT_FALSE(has_in_order(named_oddly.errors, {"is a mesh"})) << named_oddly.errors;
}

TEST_F(Slips, EveryGroupErrorNamesTheGroupAndTheLine) {
  const Scratch scratch;
  const std::string start = "subsection Mesh\nset File = " + project_file("meshes/bracket.geo").string() +
                            "\nset Size = 30\nend\nsubsection Boundary wall\nset Value = 0\nend\n";
  const Result result(scratch.write(
      "part.prm", start + "subsection Boundary wal\nset Value = 0\nend\n"
                          "subsection Material top\nset Conductivity = 2\nend\n"
                          "subsection Load a\nset Flux = 1\nset Boundaries = end, edn\nend\n"
                          "subsection Objective\nset Response = volume\nset Domains = sides\nend\n"));
  for (const auto& [line, group] : {std::pair("8", "wal"), {"11", "top"}, {"16", "edn"}, {"20", "sides"}}) {
    const std::size_t first = result.errors.find(std::string("part.prm:") + line + ':');
    ASSERT_NE(first, std::string::npos) << result.errors;
    EXPECT_LT(result.errors.find(std::string("group '") + group, first), result.errors.find('\n', first))
        << result.errors;
  }
}

} // namespace
} // namespace katachi::testing
