#pragma once

/// Notices on input that is valid, but is seldom what was meant. All calls are collective.

#include <katachi/continuum/nodal_values.h>

namespace katachi {

/// For each load case whose state is zero: it has no load, or has it only where it is held.
void notice_missing_loads(const Model& model, const Solution& solution);
/// Displacements that differ by more than a tenth of the body's size.
void notice_large_displacements(const Model& model, const NodalValues& nodal);
/// For an analysis: `Shape = free`, which does nothing there.
void notice_idle_design(const Parameters& parameters);

} // namespace katachi
