#pragma once

/// Minimizations from several starts, shared out over the ranks. Each runs on one rank from beginning to end,
/// so the results do not depend on how many there are.

#include <katachi/optimize/improved_start.h>
#include <katachi/output/run.h>
#include <katachi/sizing/specification.h>

#include <optional>
#include <string>
#include <vector>

namespace katachi::sizing {

struct Start {
  std::string name;
  Vector origin;
  Solution solution;
  /// The objective is the program's, and so negated if it is maximized.
  std::vector<Iterate> history;
};

struct Campaign {
  std::optional<ImprovedStart> improvement;
  std::vector<Start> starts;
  /// Whether a signal ended it early.
  bool interrupted = false;
};

/// Collective. The starts that the specification asks for, as far as the checkpoint of a resumed run has
/// them.
Campaign begin_campaign(Program& program, const Specification& specification, Run& run);
/// Collective; every rank gets the whole result. Continues each start, and keeps a checkpoint in `run`.
void minimize_from_starts(Program& program, const Specification& specification, Campaign& campaign, Run& run);
/// Converged before feasible before the rest; then by objective, or by violation. Null if all have failed.
const Start* best_start(const Campaign& campaign, double tolerance);

} // namespace katachi::sizing
