#pragma once

/// VTK's XML formats, as the content of a file.

#include <katachi/output/fields.h>

#include <map>
#include <string>
#include <vector>

namespace katachi {

int points_per_cell(Fields::Shape shape);

/// Appended binary data, uncompressed: zlib would take longer than many a solve.
/// Vectors of two components get a third, as ParaView needs.
std::string to_vtu(const Fields& fields);
/// The index of pieces that have the same arrays as `fields`.
std::string to_pvtu(const Fields& fields, const std::vector<std::string>& pieces);

struct SeriesStep {
  double time = 0;
  std::string file;
};
using Series = std::map<int, SeriesStep>;

std::string to_pvd(const Series& series);
/// Reads what to_pvd wrote; anything else is an empty series.
Series parse_pvd(const std::string& text);

} // namespace katachi
