#include <katachi/output/scene.h>

#include "support/box.h"
#include "support/page.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::testing {
namespace {

/// A stress of 0.02 along x in case "pull", and of -0.04 in case "push".
Settings stretched(const Box& box) {
  Settings settings = box.elastic() + Settings{"Boundary left/Displacement x=0",
                                               "Boundary bottom/Displacement y=0",
                                               "Model/Degree=2",
                                               "Material all/Density=3",
                                               "Probe middle/Point=" + box.field({"0.25", "0.5", "0.5"}, ","),
                                               "Load pull/Boundaries=right",
                                               "Load pull/Pressure=-0.02",
                                               "Load push/Boundaries=right",
                                               "Load push/Pressure=0.04"};
  settings.emplace_back(box.dim == 2 ? "Model/Equation=plane stress" : "Boundary back/Displacement z=0");
  return settings;
}

/// A stretched bar whose best height is 0.5.
Settings lightened(const Box& box) {
  Settings settings =
      box.elastic() + Settings{"Problem=shape optimization",       "Boundary left/Displacement x=0",
                               "Boundary bottom/Displacement y=0", "Boundary right/Displacement x=0.002",
                               "Boundary top/Shape=free",          "Boundary left/Shape=sliding",
                               "Boundary right/Shape=sliding",     "Objective/Domain integrand=y - 0.5",
                               "Constraint size/Response=volume",  "Constraint size/Upper bound=2*initial",
                               "Optimizer/Recheck=false"};
  if (box.dim == 3)
    settings = settings + Settings{"Boundary back/Displacement z=0", "Boundary back/Shape=sliding",
                                   "Boundary front/Shape=sliding"};
  return settings;
}

TEST(Answer, HasThePeaksOfAllCasesAndPicturesThatShowTheModel) {
  int ranks = 1;
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    const Result result = box.run(stretched(box), ranks = 3 - ranks);
    EXPECT_NEAR(result.number("answer.mass.value"), 3, 1e-9);
    EXPECT_NEAR(result.number("answer.peak stress.value"), 0.04, 1e-9);
    EXPECT_NEAR(result.number("answer.peak displacement.value"), 0.004 * std::sqrt(1 + (box.dim - 1) / 16.0),
                1e-9);
    EXPECT_TRUE(has_in_order(
        result.output, {"peak stress", "in case push", "Probe", "middle", "Reaction", "-0.02", "Status:"}))
        << result.output;
    EXPECT_EQ(result.output.find("Notice"), std::string::npos) << result.output;

    const nlohmann::json scene = scene_of(result, "The solution");
    EXPECT_EQ(scene["cases"], nlohmann::json({"pull", "push"}));
    EXPECT_NEAR(scene["reaches"][1], 0.004, 1e-9);
    std::map<Mark::Kind, int> counts;
    for (const nlohmann::json& mark : scene["marks"]) {
      const Mark::Kind kind = mark[0];
      const Point place = mark[1], direction = mark[2];
      ++counts[kind];
      if (kind == Mark::Kind::load) {
        EXPECT_EQ(place[0], 65535);
        EXPECT_EQ(direction[0] > 0, mark[4] == 0);
      }
      // Each support holds the direction across its own face.
      for (int d = 0; d < box.dim && kind == Mark::Kind::support; ++d)
        EXPECT_TRUE(direction[d] == 0 || place[d] == 0) << mark;
    }
    EXPECT_GE(counts[Mark::Kind::load], 6);
    EXPECT_GE(counts[Mark::Kind::support], 5);
    EXPECT_EQ(counts[Mark::Kind::probe], 1);
  }
}

TEST(Answer, ComparesAShapeWithItsStartBeforeTheSolversFigures) {
  const Box box(CellType::triangle, 4);
  const Result result = box.run(lightened(box));
  EXPECT_NEAR(result.number("answer.volume.before"), 1, 1e-9);
  EXPECT_NEAR(result.number("answer.volume.value"), 0.5, 1e-5);
  EXPECT_NEAR(result.number("answer.objective.value"), -0.125, 1e-8);
  EXPECT_TRUE(
      has_in_order(result.output, {"Before", "After", "volume", "-50.0%", "size", "at most 2", "inactive"}))
      << result.output;
  EXPECT_TRUE(has_in_order(content_of(result.file("report.html")),
                           {"<dt>Volume", "-50.0%", "<dt>Peak stress", "at most 2", "<figcaption>Before",
                            "<figcaption>After", "<figcaption>The iterations", "<h2>The solver",
                            "<dt>Iterations", "<figcaption>Optimality"}));
  EXPECT_EQ(scene_of(result, "The iterations")["captions"].size(), result.number("iterations") + 1);
}

/// Works each control, and lists those that change a picture.
const char* const try_controls = R"(
const look = () => [...document.querySelectorAll(".view")].map(canvas => canvas.toDataURL()).join();
const changed = [];
for (const input of document.querySelectorAll(".controls select, .controls input")) {
  const before = look();
  if (input.type === "checkbox")
    input.checked = !input.checked;
  else
    input.value = input.name === "cut" ? 30 : input.name === "frame" ? 0 : 1;
  input.dispatchEvent(new Event("input"));
  if (look() !== before)
    changed.push(input.name);
}
const before = look();
document.querySelector(".zoom button").click();
let darkest = 255;
for (const pixels of [...document.querySelectorAll(".view")].map(c => c.getContext("2d").getImageData(c.width / 2, c.height / 2, 9, 9).data))
  darkest = Math.min(darkest, pixels[3] ? Math.max(...pixels.filter((_, i) => i % 4 < 3)) : 255);
document.title = changed.join() + (look() !== before ? ",zoom" : "") + (darkest < 110 ? ",dark" : "");
)";

TEST(Answer, EveryControlWorksInABrowser) {
  if (!has_browser())
    GTEST_SKIP() << "chromium is not installed";
  const Box solid(CellType::hexahedron, 2), flat(CellType::triangle, 4);
  EXPECT_EQ(title_in_browser(content_of(solid.run(stretched(solid)).file("report.html")), try_controls),
            "field,loadCase,deformed,symbols,section,cut,zoom");
  EXPECT_EQ(title_in_browser(content_of(flat.run(lightened(flat)).file("report.html")), try_controls),
            "field,deformed,symbols,frame,zoom");
}

} // namespace
} // namespace katachi::testing
