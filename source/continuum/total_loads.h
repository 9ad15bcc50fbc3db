#pragma once

/// Loads on faces whose resultant is given, and stays the same when the faces change.

#include <katachi/continuum/discretization.h>

namespace katachi {

struct TotalLoad {
  /// Linear in the amplitudes.
  std::vector<Expression> traction;
  /// For each amplitude, a density on the faces and what its integral must be.
  std::vector<Expression> resultants, targets;
};

std::vector<Key> total_load_keys();
/// Collective. `amplitudes` names their field. Records errors in the section.
TotalLoad read_total_load(const Section& section, const std::string& key, const SitesPointer& faces,
                          const std::string& amplitudes, const Discretization& discretization);

} // namespace katachi
