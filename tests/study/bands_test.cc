#include <katachi/base/text.h>
#include <katachi/study/convergence.h>

#include "support/box.h"
#include "support/page.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

TEST(Bands, DoNotShrinkWithAnOrderThatIsAnAccident) {
  // A stress at a corner, whose second change happens to be small. The next level gives -5.1878.
  const Extrapolation found = extrapolate({1, 0.5, 0.25}, {-2.7843, -5.5607, -5.6155}, 1, 6.5, 1e-10, 2);
  ASSERT_TRUE(found.limit);
  EXPECT_GT(*found.order, 5);
  EXPECT_LT(std::abs(*found.limit + 5.1878), found.band);
}

TEST(Bands, HoldAtThreeLevelsAgainstAKnownSolution) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> unit(0.02, 0.98);
  int n_bands = 0, n_held = 0;
  for (const CellType type : {CellType::triangle, CellType::quadrilateral})
    for (const std::string degree : {"1", "2"}) {
      Settings settings = {"Boundary all/Value=sin(x + 2*y)", "Model/Source=5*sin(x + 2*y)",
                           "Model/Degree=" + degree, "Study/Levels=3", "Output/Fields=false"};
      std::map<std::string, double> exact;
      for (int k = 0; k < 40; ++k) {
        const double x = unit(random), y = unit(random);
        const std::string name = std::to_string(k);
        settings.push_back("Probe " + name + "/Point=" + to_text(x) + ", " + to_text(y));
        exact["probe " + name + " u"] = std::sin(x + 2 * y);
        exact["probe " + name + " dudx"] = std::cos(x + 2 * y);
      }
      const Result result = Box(type, 4).run(settings);
      const nlohmann::json found =
          nlohmann::json::parse(content_of(result.file("summary.json")))["study"]["quantities"];
      for (const auto& [name, truth] : exact)
        if (const nlohmann::json& entry = found.at(name); entry["asymptotic"].get<bool>()) {
          ++n_bands;
          n_held +=
              std::max(std::abs(entry["extrapolated"].get<double>() - truth),
                       std::abs(entry["value"].get<double>() - truth)) <= entry["error_band"].get<double>();
        }
      EXPECT_TRUE(
          has_in_order(content_of(result.file("report.html")), {"<figcaption>probe 0 u<", ">level<"}));
    }
  RecordProperty("held", std::to_string(n_held) + " of " + std::to_string(n_bands));
  EXPECT_GT(n_bands, 100);
  EXPECT_GE(n_held, 0.95 * n_bands);
}

} // namespace
} // namespace katachi::testing
