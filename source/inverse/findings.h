#pragma once

/// What a fit's statistics mean, in plain words.

#include <katachi/inverse/posterior.h>

#include <string>
#include <vector>

namespace katachi {

struct Finding {
  /// For scripts.
  std::string kind;
  /// The variables or the measurement concerned.
  std::vector<std::string> names;
  std::string text;
};

/// Of the kind "consistent", "poor", "too good" or "untested".
Finding judge_fit(const FitProblem& problem, const Marquardt::State& state, const Posterior& posterior);

/// Of the kinds "undetermined", "inseparable", "correlated", "at bound", "against prior" and "outlier".
std::vector<Finding> find_weaknesses(const FitProblem& problem, const Marquardt::State& state,
                                     const Posterior& posterior, const std::vector<std::string>& variables,
                                     const std::vector<std::string>& measurements);

} // namespace katachi
