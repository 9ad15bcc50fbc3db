#pragma once

#include <katachi/continuum/state_report.h>

namespace katachi {

/// Collective: the frequencies that `Model/Modes` asks for, without those of rigid motions.
Figures mode_figures(const Model& model, const Solution& solution);
/// Collective: gives those modes to the summary, the console and the report, and perhaps to modes.vtu.
void publish_modes(const Model& model, const Solution& solution, bool writes_fields, Run& run);

} // namespace katachi
