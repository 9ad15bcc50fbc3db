#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/output/report.h>

#include "../results/encoding.h"
#include "axis.h"

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

using Style = Plot::Series::Style;

/// In the SVG's units, which are about pixels.
constexpr double width = 520, area_height = 250, top = 10, right = 22, letter_width = 7;
constexpr double bar_filling = 0.76;
/// As many as report.css defines.
constexpr std::size_t n_colours = 8;

struct Sample {
  double x, y, error;
};

std::string pixels(double value) {
  return to_text(std::round(10 * value) / 10);
}

/// Keeps the ends, and the lowest and highest sample of each stretch, so that no peak is lost.
std::vector<Sample> thinned(const std::vector<Sample>& samples, std::size_t most) {
  if (samples.size() <= most)
    return samples;
  const std::size_t stretches = most / 2, inner = samples.size() - 2;
  std::vector<Sample> kept = {samples.front()};
  for (std::size_t i = 0; i < stretches; ++i) {
    const auto [lowest, highest] =
        std::minmax_element(&samples[1 + i * inner / stretches], &samples[1 + (i + 1) * inner / stretches],
                            [](const Sample& a, const Sample& b) { return a.y < b.y; });
    kept.push_back(*std::min(lowest, highest));
    if (lowest != highest)
      kept.push_back(*std::max(lowest, highest));
  }
  kept.push_back(samples.back());
  return kept;
}

std::size_t longest_label(const std::vector<Axis::Tick>& ticks) {
  std::size_t longest = 0;
  for (const Axis::Tick& tick : ticks)
    longest = std::max(longest, tick.label.size());
  return longest;
}

std::string text_at(double x, double y, const std::string& style, const std::string& text, int angle = 0) {
  return "<text class=\"" + style + "\" transform=\"translate(" + pixels(x) + ' ' + pixels(y) + ')' +
         (angle == 0 ? "" : "rotate(" + std::to_string(angle) + ')') + "\">" + escape_markup(text) +
         "</text>";
}

std::string path(const std::string& style, const std::string& commands) {
  return commands.empty() ? "" : "<path class=\"" + style + "\" d=\"" + commands + "\"/>";
}

std::string colour_of(std::size_t series) {
  return "c" + std::to_string(series % n_colours);
}

class Drawing {
public:
  Drawing(const Plot& plot, std::size_t most_samples);
  std::string svg() const;

private:
  std::vector<Sample> admitted(const Plot::Series& series) const;
  void make_room_for_bars();
  std::string frame() const;
  std::string curve(std::size_t series) const;
  std::string bars(std::size_t series, double shift) const;
  std::string error_bars(std::size_t series, double shift) const;
  double across(double position) const { return left + position * (width - right - left); }
  static double down(double position) { return top + (1 - position) * area_height; }
  std::string move(char command, double x, double y) const {
    return command + pixels(across(x_axis.position(x))) + ' ' + pixels(down(y_axis.position(y)));
  }

  const Plot& plot;
  Axis x_axis, y_axis;
  std::vector<std::vector<Sample>> samples;
  std::vector<Axis::Tick> x_ticks, y_ticks;
  double left = 0, height = 0, bar_spacing = 0;
  int n_bar_series = 0;
  bool slanted = false;
};

Drawing::Drawing(const Plot& plot_, std::size_t most_samples)
    : plot(plot_), x_axis(plot.log_x && plot.categories.empty()), y_axis(plot.log_y) {
  bool whole_numbers = true;
  for (const Plot::Series& series : plot.series) {
    const std::vector<Sample> all = admitted(series);
    for (const Sample& sample : all) {
      x_axis.include(sample.x);
      for (const double y : {sample.y, sample.y - sample.error, sample.y + sample.error})
        y_axis.include(y);
      whole_numbers = whole_numbers && sample.x == std::round(sample.x);
    }
    samples.push_back(thinned(all, most_samples));
  }
  make_room_for_bars();
  x_ticks = plot.categories.empty() ? x_axis.round_ticks(whole_numbers) : x_axis.named_ticks(plot.categories);
  y_ticks = y_axis.round_ticks(false);

  left = 34 + letter_width * longest_label(y_ticks);
  const double label_length = letter_width * longest_label(x_ticks);
  slanted = (label_length + 4) * x_ticks.size() > width - left - right;
  height = top + area_height + 46 + (slanted ? 0.7 * std::min(label_length, 140.0) : 0);
}

std::vector<Sample> Drawing::admitted(const Plot::Series& series) const {
  std::vector<Sample> all;
  for (std::size_t i = 0; i < std::min(series.x.size(), series.y.size()); ++i)
    if (x_axis.admits(series.x[i]) && y_axis.admits(series.y[i]))
      all.push_back({series.x[i], series.y[i],
                     i < series.error.size() && std::isfinite(series.error[i]) ? series.error[i] : 0});
  return all;
}

void Drawing::make_room_for_bars() {
  double first = INFINITY, last = -INFINITY;
  std::size_t most_bars = 0;
  for (std::size_t series = 0; series < samples.size(); ++series) {
    if (plot.series[series].style != Style::bars)
      continue;
    ++n_bar_series;
    most_bars = std::max(most_bars, samples[series].size());
    for (const Sample& sample : samples[series]) {
      first = std::min(first, sample.x);
      last = std::max(last, sample.x);
    }
  }
  if (most_bars == 0)
    return;
  bar_spacing = most_bars > 1 && last > first ? (last - first) / static_cast<double>(most_bars - 1) : 1;
  x_axis.include(first - bar_spacing / 2);
  x_axis.include(last + bar_spacing / 2);
  y_axis.include(0);
}

std::string Drawing::frame() const {
  std::string grid, labels;
  for (const Axis::Tick& tick : y_ticks) {
    grid += 'M' + pixels(left) + ' ' + pixels(down(tick.position)) + 'H' + pixels(across(1));
    labels += text_at(left - 7, down(tick.position) + 4, "end", tick.label);
  }
  for (const Axis::Tick& tick : x_ticks) {
    const double x = across(tick.position);
    grid += 'M' + pixels(x) + ' ' + pixels(down(plot.categories.empty() ? 1 : 0)) + 'V' + pixels(down(0) + 4);
    labels += slanted ? text_at(x + 3, down(0) + 14, "end", tick.label, -45)
                      : text_at(x, down(0) + 18, "middle", tick.label);
  }
  return path("grid", grid) + labels + text_at(across(0.5), height - 7, "middle name", plot.x_label) +
         text_at(15, down(0.5), "middle name", plot.y_label, -90);
}

std::string Drawing::curve(std::size_t series) const {
  constexpr std::size_t most_marked = 60;
  const Style style = plot.series[series].style;
  const std::size_t count = samples[series].size();
  const bool marked = style == Style::points || count == 1 || (style != Style::line && count <= most_marked);
  std::string line, marks;
  for (const Sample& sample : samples[series]) {
    if (style != Style::points)
      line += move(line.empty() ? 'M' : 'L', sample.x, sample.y);
    if (marked)
      marks += move('M', sample.x, sample.y) + "h0";
  }
  return path("line", line) + path(count <= most_marked ? "marks" : "marks small", marks);
}

std::string Drawing::bars(std::size_t series, double shift) const {
  const double share = bar_filling * bar_spacing / n_bar_series;
  std::string boxes;
  for (const Sample& sample : samples[series]) {
    const double start = sample.x + shift - share / 2;
    boxes += move('M', start, 0) + 'V' + pixels(down(y_axis.position(sample.y))) +
             move('L', start + share, sample.y) + 'V' + pixels(down(y_axis.position(0))) + 'z';
  }
  return path("bars", boxes);
}

std::string Drawing::error_bars(std::size_t series, double shift) const {
  const std::string cap = "m-3 0h6m-3 0";
  std::string lines;
  for (const Sample& sample : samples[series])
    if (sample.error != 0)
      lines += move('M', sample.x + shift, sample.y - sample.error) + cap +
               move('L', sample.x + shift, sample.y + sample.error) + cap;
  return path("errors", lines);
}

std::string Drawing::svg() const {
  std::string text = "<svg viewBox=\"0 0 " + pixels(width) + ' ' + pixels(height) +
                     R"(" role="img" aria-label=")" + escape_markup(plot.title) + "\">" + frame();
  int slot = 0;
  for (std::size_t series = 0; series < samples.size(); ++series) {
    const bool as_bars = plot.series[series].style == Style::bars;
    const double shift = as_bars ? ((slot + 0.5) / n_bar_series - 0.5) * bar_filling * bar_spacing : 0;
    text += "<g class=\"" + colour_of(series) + "\">" + (as_bars ? bars(series, shift) : curve(series)) +
            error_bars(series, shift) + "</g>";
    slot += as_bars ? 1 : 0;
  }
  if (std::all_of(samples.begin(), samples.end(), [](const auto& drawn) { return drawn.empty(); }))
    text += text_at(across(0.5), down(0.5), "middle name", "No values to show");
  return text + "</svg>";
}

std::string legend(const Plot& plot) {
  std::string entries;
  for (std::size_t series = 0; series < plot.series.size(); ++series)
    if (const std::string& name = plot.series[series].name;
        !name.empty() && (plot.series.size() > 1 || to_lower(name) != to_lower(plot.y_label)))
      entries += "<span><i class=\"" + colour_of(series) + "\"></i>" + escape_markup(name) + "</span>";
  return "<div class=\"legend\">" + entries + "</div>";
}

} // namespace

void Report::add_plot(const Plot& plot) {
  if (!parallel::is_root())
    return;
  constexpr std::size_t bytes_per_sample = 16, fewest = 60, most = 1000;
  const std::size_t affordable =
      allowance() / 4 / bytes_per_sample / std::max<std::size_t>(1, plot.series.size());
  html += "<figure class=\"plot\"><figcaption>" + escape_markup(plot.title) + "</figcaption>" +
          Drawing(plot, std::clamp(affordable, fewest, most)).svg() + legend(plot) + "</figure>\n";
}

} // namespace katachi
