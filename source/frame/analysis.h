#pragma once

#include <katachi/frame/analysis.h>
#include <katachi/optimize/energy_minimization.h>

#include "results.h"

namespace katachi::frame {

/// In the order of EnergyOptions's enumerations; the methods follow "direct".
inline const std::vector<std::string> method_names = {"direct", "steepest descent", "conjugate gradient",
                                                      "accelerated gradient"};
inline const std::vector<std::string> step_names = {"golden", "armijo", "gershgorin", "exact"};

struct AnalysisOptions {
  /// Absent for the direct method.
  std::optional<EnergyOptions> iteration;
  bool diagonal_scaling = false;
  Demands demands;
  /// Whether the user asked for the modes, so that the run fails without them.
  bool needs_modes = false;
  TransientOptions transient;
};

/// Collective.
Verdict analyse(Model model, const Vector& c, const AnalysisOptions& options, Run& run);

} // namespace katachi::frame
