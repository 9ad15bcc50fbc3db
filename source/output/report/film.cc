#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/output/scene.h>

#include "canvas.h"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace katachi {

namespace {

constexpr std::size_t most_frames = 32, fewest_frames = 6, most_cells = 12000;

/// About as many bytes as the frames take in the page. Cells like the last frame's are not repeated.
std::size_t size_of(const std::vector<Sketch>& frames) {
  std::size_t numbers = 0;
  for (std::size_t k = 0; k < frames.size(); ++k)
    numbers += 3 * frames[k].points.size() +
               (k > 0 && frames[k].cells == frames[k - 1].cells ? 0 : frames[k].cells.size());
  return numbers * 8 / 3;
}

/// Keeps the first, every second after it, and the last.
template <typename Item>
void thin_out(std::vector<Item>& items) {
  std::vector<Item> kept;
  for (std::size_t k = 0; k < items.size(); ++k)
    if (k % 2 == 0 || k + 1 == items.size())
      kept.push_back(std::move(items[k]));
  items = std::move(kept);
}

} // namespace

void Film::add(const std::string& caption, const Fields& part) {
  Sketch whole(part);
  whole.simplify(most_cells, parallel::size() > 1);
  // The frame before was there only for being the last.
  if (n_added > 0 && (n_added - 1) % stride != 0)
    kept.pop_back();
  kept.push_back({caption, {part.shape, std::move(whole.points), std::move(whole.cells), {}, {}}});
  if (n_added++ % stride == 0 && kept.size() > most_frames) {
    thin_out(kept);
    stride *= 2;
  }
}

void Report::add_film(const std::string& title, const Film& film) {
  if (!parallel::is_root() || film.frames().size() < 2)
    return;
  std::vector<Sketch> frames;
  std::vector<std::string> captions;
  Bounds bounds;
  for (const Film::Frame& frame : film.frames()) {
    bounds.include(frames.emplace_back(frame.content).points);
    captions.push_back(frame.caption);
  }
  const std::size_t room = std::clamp<std::size_t>(2 * allowance(), 100'000, 400'000);
  while (size_of(frames) > room && frames.size() > fewest_frames) {
    thin_out(frames);
    thin_out(captions);
  }
  const bool is_simplified = size_of(frames) > room;
  std::vector<std::string> points, cells;
  for (std::size_t k = 0; k < frames.size(); ++k) {
    if (is_simplified)
      frames[k].simplify(room / frames.size() / (frames[k].corners == 3 ? 13 : 20));
    points.push_back(packed_points(frames[k], bounds));
    cells.push_back(k > 0 && frames[k].cells == frames[k - 1].cells ? "" : packed_cells(frames[k]));
  }
  html += "<div class=\"pictures\">\n" +
          canvas_figure(title, is_simplified,
                        {{"unit", bounds.longest_side() / last_coordinate}, {"captions", captions}},
                        attribute("corners", std::to_string(frames[0].corners)) +
                            attribute("points", join(points, " ")) + attribute("cells", join(cells, " "))) +
          "</div>\n";
}

} // namespace katachi
