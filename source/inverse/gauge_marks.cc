#include "gauge_marks.h"

#include "../frame/scenes.h"

#include <algorithm>

namespace katachi {

namespace {

/// A place is marked once, under its first name.
void add_mark(const Point& at, const std::string& name, std::vector<Mark>& marks) {
  constexpr std::size_t most = 1000;
  if (marks.size() < most &&
      std::none_of(marks.begin(), marks.end(), [&](const Mark& mark) { return mark.at == at; }))
    marks.push_back({Mark::Kind::gauge, at, {}, name});
}

} // namespace

std::vector<Mark> gauge_marks(const Survey& survey) {
  std::vector<Mark> marks;
  for (std::size_t k = 0; k < survey.gauges.size(); ++k)
    if (survey.gauges[k].mode == 0)
      add_mark(survey.gauges[k].point, survey.names[k], marks);
  for (const Gauge& gauge : survey.gauges)
    if (gauge.reference)
      add_mark(*gauge.reference, "reference", marks);
  return marks;
}

Scene gauged_frame(const frame::Model& model, const std::vector<FrameReading>& readings,
                   const Survey& survey) {
  std::vector<Mark> marks;
  for (std::size_t k = 0; k < readings.size(); ++k)
    for (const frame::Gauge& gauge : readings[k].gauges) {
      Point at = {};
      if (gauge.is_on_member())
        at = frame::point_along(model, gauge.index, gauge.from);
      else
        std::copy_n(model.nodes[gauge.index].point.data(), at.size(), at.begin());
      add_mark(at, survey.names[k], marks);
    }
  Scene scene = frame::supported({"The gauges", frame::member_lines(model)}, model);
  scene.marks.insert(scene.marks.end(), marks.begin(), marks.end());
  return scene;
}

} // namespace katachi
