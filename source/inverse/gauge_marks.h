#pragma once

/// Where the measurements were taken, for the report's pictures.

#include <katachi/output/scene.h>

#include "frame_survey.h"
#include "survey.h"

namespace katachi {

/// One for each place of a continuum's gauges and of their references.
std::vector<Mark> gauge_marks(const Survey& survey);
/// The undivided frame with its gauges. Frequencies have no place.
Scene gauged_frame(const frame::Model& model, const std::vector<FrameReading>& readings,
                   const Survey& survey);

} // namespace katachi
