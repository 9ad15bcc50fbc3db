#pragma once

#include <katachi/input/variables.h>
#include <katachi/inverse/forward_model.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// The subsections Variable and Inverse.
struct InverseSettings {
  /// How to make up measurements.
  struct Synthetic {
    Vector truth;
    double noise;
    int seed;
  };

  /// Collective. Records errors in `parameters`. `reserved` is as for read_variables().
  InverseSettings(const Parameters& parameters, const std::vector<std::string>& reserved);

  std::vector<Variable> variables;
  std::vector<std::string> names;
  /// Without the measurements and their noise.
  FitProblem fit;
  /// Empty where not given, or not readable.
  std::filesystem::path measurements, covariance;
  std::optional<Synthetic> synthetic;
  Marquardt::Options method;
  ForwardModel::Differentiation differentiation;
  int most_iterations;
};

} // namespace katachi
