#include <katachi/output/scene.h>

#include "fixture.h"
#include "support/page.h"

#include <set>

namespace katachi::testing {
namespace {

std::set<std::string> texts_of(const nlohmann::json& scene, Mark::Kind kind) {
  std::set<std::string> texts;
  for (const nlohmann::json& mark : scene["marks"])
    if (mark[0].get<Mark::Kind>() == kind)
      texts.insert(mark[3].get<std::string>());
  return texts;
}

TEST(FrameReport, ShowsLoadsNamesAndTheExtremesOfEachDiagram) {
  // 8 at a quarter of a simple span of 4 makes shears of 6 and 2, and a moment of 6.
  FrameFiles files = straight_beam(2, 1, 4, "x y", "y");
  files.loads = "member,at,fy\n1,1,-8\n";
  const Result result = files.run(2);
  using Texts = std::set<std::string>;
  const nlohmann::json frame = scene_of(result, "Supports and loads");
  EXPECT_EQ(texts_of(frame, Mark::Kind::load), Texts{"8"});
  EXPECT_EQ(texts_of(frame, Mark::Kind::name), Texts({"0", "1", "[1]"}));
  EXPECT_EQ(texts_of(frame, Mark::Kind::pin).size() + texts_of(frame, Mark::Kind::support).size(), 2U);
  EXPECT_EQ(texts_of(scene_of(result, "Shear force"), Mark::Kind::label), Texts({"-6", "2"}));
  const nlohmann::json moment = scene_of(result, "Bending moment");
  EXPECT_EQ(texts_of(moment, Mark::Kind::label), Texts{"6"});
  // It hangs below the beam, whose underside is in tension.
  EXPECT_EQ(moment["marks"][0][1][1], 0);
  EXPECT_THROW(scene_of(result, "Axial force N"), std::runtime_error);
}

TEST(FrameReport, AStoreyReachesFromFloorToFloor) {
  // A cantilever of height 6 with masses at 4 and 6 sways by P x^2 (18 - x) / (6 EI) at the height x.
  for (const bool is_spatial : {false, true}) {
    const std::string zero = is_spatial ? "0," : "";
    const FrameFiles files = {std::string(is_spatial ? "id,x,y,z" : "id,x,y") + ",fix,mass\na,0," + zero +
                                  "0,all,\nb,0," + zero + "2,,\nc,0," + zero + "4,,1\nd,0," + zero + "6,,1\n",
                              "id,from,to,section\n1,a,b,s\n2,c,b,s\n3,c,d,s\n", "node,fx\nd,1\n"};
    const Result result = files.run();
    EXPECT_NEAR(result.number("max_drift_ratio"),
                (36 * 12 - 16 * 14) / (6.0 * 200 * (is_spatial ? 5 : 7)) / 2, 1e-12);
    const std::string page = content_of(result.file("report.html"));
    EXPECT_TRUE(has_in_order(page, {"Storey drifts", ">1<td class=\"n\">0<td class=\"n\">4<",
                                    ">2<td class=\"n\">4<td class=\"n\">6<"}));
  }
}

TEST(FrameReport, ADynamicRunLeadsWithItsDynamicPeak) {
  // A load of 1 that comes at once moves a spring of 4 by twice the static 0.25.
  const FrameFiles files = {"id,x,y,fix,mass\na,0,0,all,\nb,0,5,y,1\n",
                            "id,from,to,section\n1,a,b,k\n",
                            "node,fx\nb,1\n",
                            {"Section k/Type=spring", "Section k/Direction=x", "Section k/Stiffness=4",
                             "Dynamics/Load factor=1", "Dynamics/End time=2", "Dynamics/Time step=0.002"}};
  const Result result = files.run();
  EXPECT_NEAR(result.number("answer.peak displacement in time.value"), 0.5, 1e-5);
  EXPECT_NEAR(result.number("peak_drift_ratio"), 0.1, 1e-5);
  EXPECT_TRUE(has_in_order(result.output, {"Result", "peak displacement in time", "at rest"}))
      << result.output;
  EXPECT_TRUE(has_in_order(
      content_of(result.file("report.html")),
      {"<dt>Peak displacement in time", "<h2>Response in time", "Peak storey drifts", "<h2>Equilibrium"}));
}

TEST(FrameReport, SizingComparesWithItsStartAndDrawsTheSizes) {
  const Result result(project_file("prm/ten-bar.prm"));
  EXPECT_NEAR(result.number("answer.mass.value"), 5060.85, 0.01);
  EXPECT_NEAR(result.number("answer.mass.before"), result.number("answer.objective.before"), 1e-8);
  EXPECT_NEAR(result.number("answer.peak stress.value"), 25000, 0.1);
  EXPECT_TRUE(scene_of(result, "Area")["hasWidths"].get<bool>());
}

} // namespace
} // namespace katachi::testing
