#pragma once

/// What `Problem = frame analysis` finds and shows, for other problems to end with.

#include <katachi/frame/resolution.h>
#include <katachi/output/run.h>

namespace katachi::frame {

/// Collective. Solves the undivided model at c for its cases and for so many modes, and writes all results.
Verdict analyse(const Model& model, const Vector& c, int n_modes, Run& run);

/// Gives the notices of an analysis on the cases at rest: of large displacements, and of loads beyond
/// buckling. Does not communicate.
void warn_of_limits(const Model& model, const Vector& c, const Resolution& resolution);

} // namespace katachi::frame
