#include "findings.h"

#include <katachi/base/text.h>

#include <cmath>

namespace katachi {

namespace {

constexpr double strong_correlation = 0.99;
/// The part of its prior deviation that an undetermined variable keeps.
constexpr double undetermined_part = 0.8;
constexpr double conflicting_deviations = 3;

/// Why the data do not determine a variable, or nothing.
std::string lack_of_information(const FitProblem& problem, const Marquardt::State& state, double deviation,
                                Eigen::Index i) {
  const double prior = problem.prior.deviations()[i], range = problem.upper[i] - problem.lower[i];
  if (range == 0)
    return "";
  if (state.jacobian.col(i).isZero(0))
    return "no measurement responds to it";
  if (std::isinf(deviation))
    return "other variables can make up for any change in it";
  if (deviation > undetermined_part * prior)
    return "its deviation is still " + to_text(100 * deviation / prior, 3) + "% of the prior one";
  if (std::isfinite(range))
    return deviation > range / 2 ? "its deviation, " + to_text(deviation, 3) + ", spans its bounds" : "";
  // A start of zero says that the variable is an offset, whose size is no measure.
  if (problem.guess[i] != 0 && deviation > std::max(std::abs(state.x[i]), std::abs(problem.guess[i])))
    return "its deviation, " + to_text(deviation, 3) + ", exceeds its value";
  return "";
}

std::string restraint(const FitProblem& problem, const Marquardt::State& state, Eigen::Index i) {
  if (problem.lower[i] == problem.upper[i] || state.jacobian.col(i).isZero(0))
    return "";
  if (state.x[i] == problem.lower[i] || state.x[i] == problem.upper[i])
    return state.x[i] == problem.lower[i] ? "its lower bound" : "its upper bound";
  return state.converged && state.at_edge[i] ? "the edge of the physically valid range" : "";
}

} // namespace

Finding judge_fit(const FitProblem& problem, const Marquardt::State& state, const Posterior& posterior) {
  if (!state.converged)
    return {
        "untested", {}, "The fit has not converged, so it cannot be tested and all figures are provisional."};
  if (std::isnan(posterior.p_value))
    return {"untested", {}, "The fit cannot be tested, as there are no more measurements than it uses up."};
  const std::string figures = ": chi-square is " + to_text(posterior.chi_square, 4) + " with " +
                              to_text(std::round(10 * posterior.degrees_of_freedom) / 10) +
                              " degrees of freedom";
  if (posterior.p_value < Posterior::significance)
    return {
        "poor",
        {},
        "The fit is poor" + figures +
            (posterior.chi_square > 0.99 * problem.noise.whiten(problem.measured).squaredNorm()
                 ? ". Predicting zero everywhere would fit as well, so the estimates mean nothing. Check the "
                   "signs and units of the measurements and the loads: displacements count along the axes."
                 : ". The model, its mesh, some measurements or their stated deviations are wrong, and the "
                   "intervals are too narrow.")};
  if (posterior.p_value > 1 - Posterior::significance)
    return {"too good",
            {},
            "The fit is closer than the stated deviations would allow" + figures +
                ". They are too large, or the data have no noise."};
  return {"consistent",
          {},
          "The fit is consistent with the stated deviations" + figures +
              " (p = " + to_text(posterior.p_value, 2) + ")."};
}

std::vector<Finding> find_weaknesses(const FitProblem& problem, const Marquardt::State& state,
                                     const Posterior& posterior, const std::vector<std::string>& variables,
                                     const std::vector<std::string>& measurements) {
  const auto is_sharp = [&](Eigen::Index i) {
    return posterior.deviations[i] <
           std::min(0.05 * std::abs(state.x[i]), 0.1 * problem.prior.deviations()[i]);
  };
  std::vector<Finding> findings;
  for (Eigen::Index i = 0; i < state.x.size(); ++i) {
    const std::string& name = variables[i];
    if (const std::string why = lack_of_information(problem, state, posterior.deviations[i], i); !why.empty())
      findings.push_back({"undetermined", {name}, "The data do not determine " + name + ": " + why + "."});
    for (Eigen::Index j = 0; j < i; ++j)
      if (const double correlation = posterior.correlation(i, j);
          std::abs(correlation) > strong_correlation) {
        const std::string pair =
            variables[j] + " from " + name + ": their correlation is " + to_text(correlation, 4);
        findings.push_back(is_sharp(i) && is_sharp(j)
                               ? Finding{"correlated",
                                         {variables[j], name},
                                         "The data barely separate " + pair +
                                             ", so that a small error of the model can shift both."}
                               : Finding{"inseparable",
                                         {variables[j], name},
                                         "The data cannot separate " + pair +
                                             ". Fix one, or add measurements of another kind."});
      }
    if (const std::string limit = restraint(problem, state, i); !limit.empty())
      findings.push_back({"at bound",
                          {name},
                          name + " is held at " + limit + ", " + to_text(state.x[i], 6) +
                              ". Its deviation is only a guide there."});
    const double distance = std::abs(state.x[i] - problem.prior_mean[i]) / problem.prior.deviations()[i];
    if (distance > conflicting_deviations)
      findings.push_back({"against prior",
                          {name},
                          "The data contradict the prior of " + name + ": the estimate is " +
                              to_text(distance, 3) + " prior deviations from its mean."});
  }
  if (!state.converged)
    return findings;
  const bool is_held = std::any_of(findings.begin(), findings.end(),
                                   [](const Finding& finding) { return finding.kind == "at bound"; });
  for (const Posterior::Outlier& outlier : posterior.outliers)
    findings.push_back({"outlier",
                        {measurements[outlier.row]},
                        "Measurement " + measurements[outlier.row] + " is an outlier: it is " +
                            to_text(std::abs(outlier.score), 3) + " deviations " +
                            (outlier.score > 0 ? "above" : "below") +
                            " what the others imply. It was fitted all the same; " +
                            (is_held ? "check the bound that holds a variable before you doubt it."
                                     : "check it, or remove its row.")});
  return findings;
}

} // namespace katachi
