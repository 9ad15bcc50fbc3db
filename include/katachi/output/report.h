#pragma once

/// The content of report.html. All text is plain, and is escaped on writing.

#include <katachi/output/fields.h>

#include <string>
#include <vector>

namespace katachi {

struct Plot {
  struct Series {
    enum class Style { line, points, line_and_points, bars };

    std::string name;
    std::vector<double> x, y;
    Style style = Style::line_and_points;
    /// Half-heights of error bars, or empty.
    std::vector<double> error = {};
  };

  std::string title, x_label, y_label;
  std::vector<Series> series;
  bool log_x = false, log_y = false;
  /// If given, names for x = 0, 1, 2...
  std::vector<std::string> categories = {};
};

/// Lines, triangles or quadrilaterals, coloured by a point or cell array that the reader chooses, at first
/// the first (by magnitude, for a vector). Flat content is drawn flat, and anything else can be rotated.
/// Large content is simplified.
struct Picture {
  std::string title;
  Fields content;
  /// Lines drawn faintly for comparison, such as the undeformed frame; may be empty.
  Fields outline = {};
};

struct Scene;
class Film;

/// Blocks in the order of their addition. Only the root's are written.
class Report {
public:
  void add_heading(const std::string& text);
  void add_paragraph(const std::string& text);
  /// Very long tables are cut, saying so.
  void add_table(const std::vector<std::string>& headers, const std::vector<std::vector<std::string>>& rows);
  void add_plot(const Plot& plot);
  /// Side by side, on one colour scale when they show the same array.
  void add_pictures(const std::vector<Picture>& pictures);
  /// Collective: the same, from a part of each picture's content on every rank, with values at its points.
  void add_shared_pictures(const std::vector<Picture>& parts);
  /// The same two for pictures with marks, load cases and more; see scene.h.
  void add_scenes(const std::vector<Scene>& scenes);
  void add_shared_scenes(const std::vector<Scene>& parts);
  /// With a slider that plays it.
  void add_film(const std::string& title, const Film& film);
  /// A heat map of values between -1 and 1, row by row.
  void add_correlations(const std::vector<std::string>& names, const std::vector<double>& values);

  /// Moves the blocks from `first` on back to `place`. Both are earlier sizes of body().
  void bring_forward(std::size_t first, std::size_t place);

  /// The blocks as HTML.
  const std::string& body() const { return html; }

private:
  /// The bytes that the next block may take: a share of what is left, so that a report stays small.
  std::size_t allowance() const;
  void draw(const std::vector<Scene>& scenes, bool shared);

  std::string html;
};

} // namespace katachi
