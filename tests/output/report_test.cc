
#include <katachi/output/scene.h>

#include "output/sample_run.h"
#include "support/page.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

using Style = Plot::Series::Style;

/// A ring cut into n by 4n pieces: flat, or a torus.
Fields ring(Fields::Shape shape, int n, bool flat) {
  Fields fields{shape, {}, {}, {{"u", 1, {}}}, {}};
  for (int i = 0; i < 4 * n; ++i)
    for (int j = 0; j <= n; ++j) {
      const double around = M_PI * i / (2 * n), across = 2 * M_PI * j / n;
      const double radius = flat ? 1 + 2.0 * j / n : 2 + 0.7 * std::cos(across);
      fields.points.push_back(
          {radius * std::cos(around), radius * std::sin(around), flat ? 0 : std::sin(across)});
      fields.point_data[0].values.push_back(radius * std::sin(2 * around));
      if (j == n)
        continue;
      const int a = i * (n + 1) + j, b = (i + 1) % (4 * n) * (n + 1) + j;
      if (shape == Fields::Shape::triangle)
        fields.cells.insert(fields.cells.end(), {a, b, b + 1, a, b + 1, a + 1});
      else if (shape == Fields::Shape::line)
        fields.cells.insert(fields.cells.end(), {a, b, a, a + 1});
      else
        fields.cells.insert(fields.cells.end(), {a, b, b + 1, a + 1});
    }
  return fields;
}

Plot::Series tremor(int count) {
  Plot::Series series{"roof", {}, {}, Style::line};
  for (int i = 0; i < count; ++i) {
    series.x.push_back(30.0 * i / count);
    series.y.push_back(0.01 * series.x[i] * std::exp(-series.x[i] / 5) * std::sin(9 * series.x[i]));
  }
  return series;
}

void add_every_block(Report& report, const std::string& name) {
  report.add_heading("Shape " + name);
  report.add_paragraph("A paragraph about " + name);
  report.add_pictures({{"Coarse", ring(Fields::Shape::triangle, 10, true)},
                       {"Fine " + name, ring(Fields::Shape::triangle, 200, true)}});
  Fields lines = ring(Fields::Shape::line, 6, false);
  lines.point_data[0].name = name;
  report.add_scenes({{{"Surface", ring(Fields::Shape::quadrilateral, 16, false)},
                      {{Mark::Kind::probe, {}, {}, name}},
                      {name, name}},
                     {{"Frame", lines, ring(Fields::Shape::line, 3, true)}}});
  report.add_heading("Plots");
  report.add_plot({name,
                   "iteration",
                   name,
                   {{name, {0, 1, 2, 3, 4}, {1, 0.2, 1e-3, 1e-8, 0}}, {"b", {0, 1, 2}, {0.1, NAN, 1e-5}}},
                   false,
                   true});
  report.add_plot({"Long", "time", "displacement", {tremor(100000)}});
  report.add_plot({"Bars",
                   "",
                   "utilization",
                   {{"before", {0, 1, 2}, {0.4, 1.2, -0.3}, Style::bars, {0.1, 0.1, 0.1}},
                    {"after", {0, 1, 2}, {1, 0.9, 0.2}, Style::bars}},
                   false,
                   false,
                   {"chord", name, "柱"}});
  report.add_plot({"Errors",
                   "cell size",
                   "error",
                   {{"L2", {0.2, 0.1, 0.05}, {4e-3, 1e-3, 2.5e-4}, Style::points, {1e-3, 5e-4, 5e-4}}},
                   true,
                   true});
  report.add_table({"Name", name}, {{name, "1.5"}, {"b", "-2e-05"}});
  report.add_correlations({"E", name, "k"}, {1, -0.8, 0.1, -0.8, 1, NAN, 0.1, NAN, 1});
}

TEST(Report, UsersTextStaysText) {
  Report report;
  add_every_block(report, "\"><script>\x01\xFF");
  // Base64 may spell anything.
  std::string text = report.body();
  for (const char* const encoded : {"points=\"", "cells=\"", "shades=\""})
    for (std::size_t at = 0; (at = text.find(encoded)) != std::string::npos;)
      text.erase(at, text.find('"', at + std::strlen(encoded)) - at);
  for (const char* const raw : {"<script>", "\x01", "\xFF", "nan"})
    EXPECT_FALSE(contains(text, raw)) << raw;
  EXPECT_TRUE(contains(report.body(), "&quot;&gt;&lt;script&gt;"));
}

TEST(ReportParallel, PartsOfAPictureJoinWithoutSeams) {
  const Fields whole = ring(Fields::Shape::triangle, 150, true);
  Fields part = whole;
  const parallel::Share share(std::int64_t(whole.cells.size() / 3));
  part.cells = {whole.cells.begin() + 3 * share.first, whole.cells.begin() + 3 * share.last};
  Report joined, alone;
  joined.add_shared_pictures({{"a", part}});
  alone.add_pictures({{"a", whole}});
  if (!parallel::is_root())
    return;
  // As many points and cells, and the same colour scale.
  EXPECT_TRUE(contains(joined.body(), "simplified"));
  EXPECT_EQ(joined.body().size(), alone.body().size());
  const auto scale = [](const Report& report) {
    return report.body().substr(report.body().find("data-scene"));
  };
  EXPECT_EQ(scale(joined), scale(alone));
}

TEST(Report, StaysSmallForLargeContent) {
  Report report;
  const Fields surface = ring(Fields::Shape::triangle, 150, false);
  for (int i = 0; i < 4; ++i) {
    report.add_pictures({{"a", surface}, {"b", surface}});
    report.add_plot({"c", "t", "u", std::vector<Plot::Series>(10, tremor(20000))});
  }
  report.add_table({"id"}, std::vector<std::vector<std::string>>(100000, {"1"}));
  EXPECT_LT(report.body().size(), 1'400'000U);
  EXPECT_TRUE(contains(report.body(), "The first 200 of 100000 rows"));
}

TEST(ReportParallel, AFilmKeepsEvenlySpacedFramesAndTheLast) {
  Film film;
  for (int k = 0; k <= 101; ++k)
    film.add(std::to_string(k), ring(Fields::Shape::line, 2, true));
  ASSERT_EQ(film.frames().size(), 27U);
  for (int k = 0; k < 27; ++k)
    EXPECT_EQ(film.frames()[k].caption, std::to_string(std::min(4 * k, 101)));
}

TEST(Report, ThinningKeepsAPeak) {
  Plot::Series series = tremor(100000);
  series.y[54321] = 1;
  Report report;
  report.add_plot({"", "", "", {series}});
  // The top of the plotting area is at 10, and the line's segments start with L.
  EXPECT_TRUE(contains(report.body(), " 10L"));
  EXPECT_LT(report.body().size(), 20000U);
}

TEST(Report, AnyValuesGiveFiniteCoordinates) {
  const std::vector<double> values = {0, 1, 1 + 1e-15, -1, 5, 1e-320, 1e-199, 1e199, -1e308, NAN, INFINITY};
  std::mt19937 random(1);
  const auto draw = [&](int count) {
    std::vector<double> drawn(count);
    for (double& value : drawn)
      value = values[random() % values.size()];
    return drawn;
  };
  for (int trial = 0; trial < 3000; ++trial) {
    const int count = static_cast<int>(random() % 4);
    const Plot::Series series{"", draw(count), draw(count), static_cast<Style>(trial % 4), draw(count)};
    const std::vector<double> x = draw(3);
    Report report;
    report.add_plot({"", "", "", {series}, random() % 2 == 0, random() % 2 == 0});
    report.add_pictures(
        {{"", {Fields::Shape::line, {{x[0], x[1], 0}, {0, x[2], 1}}, {0, 1}, {{"u", 1, draw(2)}}, {}}}});
    ASSERT_FALSE(contains(report.body(), "nan") || contains(report.body(), "inf")) << report.body();
  }
}

/// Counts each picture's painted pixels, and tells whether a drag changes it.
const char* const probe = R"(
document.title = "probe:" + [...document.querySelectorAll(".view")].map(canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const painted = pixels.filter((value, i) => i % 4 === 3 && value > 0).length / (pixels.length / 4);
  const before = canvas.toDataURL();
  for (const [type, clientX] of [["pointerdown", 0], ["pointermove", 40], ["pointerup", 40]])
    canvas.dispatchEvent(new PointerEvent(type, {clientX, buttons: 1}));
  return (painted > 0.03 && painted < 0.9 ? "drawn" : "blank") + (canvas.toDataURL() === before ? "" : "+turned");
}).join() + (window.injected ? ",injected;" : ";");
)";

TEST(Report, DrawsAndRotatesInABrowser) {
  if (!has_browser())
    GTEST_SKIP() << "chromium is not installed";
  const Scratch scratch;
  auto run = start_run(scratch);
  add_every_block(run.report(), "<script>injected=1</script>");
  run.finish({Status::converged, "The gradient fell below the tolerance."});
  const std::string page = content_of(scratch / "out/report.html");
  EXPECT_FALSE(contains(page, "http:") || contains(page, "https:") || contains(page, " src="));
  EXPECT_EQ(title_in_browser(page, probe), "probe:drawn,drawn,drawn+turned,drawn+turned;");
}

} // namespace
} // namespace katachi::testing
