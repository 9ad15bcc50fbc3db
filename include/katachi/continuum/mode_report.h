#pragma once

#include <katachi/continuum/state_report.h>

namespace katachi {

/// Whether the model has no load, and modes have been asked of it. Its state is then of no interest.
bool only_vibrates(const Model& model, const Solution& solution);
/// Collective: one mode as the state of every load case.
Solution mode_as_state(const Model& model, const Spectrum& spectrum, int mode);
/// Collective: the frequencies that `Model/Modes` asks for, without those of rigid motions.
Figures mode_figures(const Model& model, const Solution& solution);
/// Collective: gives those modes to the summary and the report, and perhaps to modes.vtu.
void publish_modes(const Model& model, const Solution& solution, bool writes_fields, Run& run);

} // namespace katachi
