#pragma once

/// The part of an inverse analysis that is the same for every model. All calls are collective.

#include <katachi/inverse/posterior.h>

#include "settings.h"
#include "survey.h"

namespace katachi {

class Fit {
public:
  /// Records errors in `parameters`. `reserved` are the names that no variable may have.
  Fit(const Parameters& parameters, const std::vector<std::string>& reserved);

  void measure(Survey measured);
  /// `how` the exact Jacobians are found.
  void describe(const std::string& how) const;
  /// If the data are synthetic, makes them; always with the same noise.
  void synthesize(Predictor& model);
  /// From the checkpoint, or else from the estimate.
  Verdict solve(Predictor& model, const std::optional<Checkpoint>& checkpoint, Run& run);
  void publish(Run& run) const;
  /// Tests both kinds of exact Jacobian, through the objective and a weighted sum of the predictions.
  Verdict check(Predictor& model, const std::function<DenseMatrix(bool by_adjoints)>& jacobian,
                Run& run) const;

  const InverseSettings settings;
  Survey survey;
  /// The start, until there is a result.
  Vector estimate;
  Marquardt::State state;

private:
  Vector test_direction() const;

  FitProblem problem;
  std::optional<Posterior> posterior;
  double seconds = 0;
};

} // namespace katachi
