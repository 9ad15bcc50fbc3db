#pragma once

/// What the rows of a table of measurements read on a frame.

#include <katachi/frame/gauge.h>
#include <katachi/frame/model.h>
#include <katachi/input/table.h>

namespace katachi {

struct FrameReading {
  /// Their readings add up. There may be none, for a point that cannot move.
  std::vector<frame::Gauge> gauges = {};
  int load_case = 0;
  /// From zero, for a frequency, and otherwise -1.
  int mode = -1;
};

/// Those that say what is measured.
Table::Columns frame_survey_columns();
bool measures_frequency(const Table& table, std::size_t row);
/// The model is undivided. Records errors in the table.
FrameReading read_frame_reading(const Table& table, std::size_t row, const frame::Model& model);

} // namespace katachi
