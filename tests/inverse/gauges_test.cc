#include <katachi/output/scene.h>

#include "../frame/fixture.h"
#include "support/box.h"
#include "support/page.h"

namespace katachi::testing {
namespace {

/// By name, the share of the longest side at which each is along x.
std::map<std::string, double> gauges_in(const nlohmann::json& scene) {
  std::map<std::string, double> places;
  for (const nlohmann::json& mark : scene["marks"])
    if (mark[0].get<Mark::Kind>() == Mark::Kind::gauge)
      places[mark[3].get<std::string>()] = std::round(100 * mark[1][0].get<double>() / 65535) / 100;
  return places;
}

TEST(Gauges, AreMarkedOnAContinuumAndOnAFrame) {
  const Scratch scratch;
  const std::string readings =
      scratch.write("readings.csv", "name,x,y,value,standard deviation\nwell,0.75,0.5,0.375,0.01\n");
  const Result plate =
      Box(CellType::triangle, 2)
          .run({"Problem=inverse analysis", "Boundary left/Value=0", "Boundary right/Flux=1",
                "Material all/Conductivity=k", "Variable k/Start=1", "Inverse/Measurements=" + readings},
               2);
  EXPECT_EQ(gauges_in(scene_of(plate, "The solution")), (std::map<std::string, double>{{"well", 0.75}}));

  FrameFiles beam = straight_beam(2, 1, 10, "all", "");
  beam.loads = "node,fy\n1,-0.21\n";
  beam.others["readings.csv"] =
      "name,component,x,y,value,standard deviation\ntip,y,10,0,-0.05,1e-3\nhalf,y,5,0,-0.015625,1e-3\n";
  beam.settings = {"Problem=inverse analysis", "Section s/Young modulus=E", "Variable E/Start=90",
                   "Inverse/Measurements=readings.csv"};
  EXPECT_EQ(gauges_in(scene_of(beam.run(), "The gauges")),
            (std::map<std::string, double>{{"half", 0.5}, {"tip", 1}}));
}

} // namespace
} // namespace katachi::testing
