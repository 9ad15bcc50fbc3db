#pragma once

/// What a continuum's results put first. All calls are collective.

#include <katachi/continuum/setup.h>
#include <katachi/output/answer.h>

#include <vector>

namespace katachi {

/// The objective, the mass or else the volume, the peaks over all load cases, and the quantities that are
/// only reported.
std::vector<Answer::Figure> key_figures(const Parameters& parameters, const Setup& setup,
                                        const Solution& solution, const NodalValues& nodal);
/// Adds those figures, and each constraint beside its bounds. A constraint without a starting value in the
/// answer is at its `initial` one.
void add_key_figures(const Parameters& parameters, const Setup& setup, const Solution& solution,
                     const NodalValues& nodal, Answer& answer);
/// Adds tables of the probes and the reactions that the summary has.
void add_probes_and_reactions(const Json& summary, Answer& answer);

} // namespace katachi
