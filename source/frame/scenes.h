#pragma once

/// A frame's supports, loads, names and diagrams as the report shows them. Nothing here communicates.

#include <katachi/output/scene.h>

#include "solver.h"

namespace katachi::frame {

/// The picture with the frame's supports and, if it is small and `named`, the ids of its nodes and members.
Scene supported(Picture picture, const Model& model, bool named = false);
/// The frame with those, and with a case's loads other than its weight.
Scene loaded_frame(const Model& model, int load_case);
/// One for each section force that is not zero; moments are drawn on the side in tension. None for a frame so
/// large that they could not be read.
std::vector<Scene> force_diagrams(const Solver& solver, const Vector& u, int load_case);
/// At this fraction of a given member's length.
Point point_along(const Model& model, int member, double fraction);

} // namespace katachi::frame
