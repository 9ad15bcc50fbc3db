#pragma once

/// Pictures that show more than a field: what holds and loads a body, its load cases, its inside, and how its
/// shape came about.

#include <katachi/output/report.h>

#include <string>
#include <vector>

namespace katachi {

/// A symbol at a point.
struct Mark {
  enum class Kind {
    support, ///< Holds along `direction`, or wholly if that is zero
    pin,     ///< Holds every translation, and lets the point turn
    load,    ///< An arrow along `direction`, whose length is from 0 to 1; a source if that is zero
    moment,  ///< About `direction`
    probe,
    gauge,
    label,
    name ///< A label that the reader can hide
  };

  Kind kind = Kind::label;
  Point at = {}, direction = {};
  std::string text = "";
  /// -1 if it belongs to all.
  int load_case = -1;
};

/// The least and the greatest of some values, and where the one of greater magnitude is.
struct Extent {
  double low = 0, high = 0;
  Point peak = {};
};

struct Scene {
  /// With several `cases`, the content has the same number of arrays for each of them in turn.
  Picture picture;
  /// Only the root's are drawn.
  std::vector<Mark> marks = {};
  std::vector<std::string> cases = {};
  /// The name of the point array of three components by which the reader may deform the content.
  std::string deformation = "";
  /// Tetrahedra with the same arrays, which the reader may cut through.
  Fields inside = {Fields::Shape::tetrahedron, {}, {}, {}, {}};
  /// For each array, if the content is only a part of the whole; the peak is then marked.
  std::vector<Extent> extents = {};
  /// For each line, from 0 to 1.
  std::vector<double> widths = {};
  /// Whether the edges of the first surface in its row are drawn over this one.
  bool is_compared = false;
};

/// The outlines or surfaces of a shape as it changes. Of many, evenly spaced ones and the last are kept.
class Film {
public:
  struct Frame {
    std::string caption;
    Fields content;
  };

  /// Collective, from a part on every rank. The root keeps the whole.
  void add(const std::string& caption, const Fields& part);
  const std::vector<Frame>& frames() const { return kept; }

private:
  std::vector<Frame> kept;
  int n_added = 0, stride = 1;
};

} // namespace katachi
