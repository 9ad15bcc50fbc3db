#pragma once

/// What a shape optimization tells the user about its iterations.

#include <katachi/continuum/goals.h>
#include <katachi/optimize/descent.h>
#include <katachi/output/run.h>

#include "restrictions/penalty.h"

namespace katachi {

void print_progress_header();
/// Adds a row to the history, and returns the line to print for it.
std::string record_iteration(const Descent::State& state, double objective, double quality, double restraint,
                             Run& run);

struct ShapeOutcome {
  Descent::State state;
  double initial_objective = 0;
  /// One for each of the user's constraints.
  Vector multipliers;
  double restraint = 0;
  /// As Steering::cost; known at convergence.
  std::optional<double> restraint_cost;
  /// That of the shape returned.
  int best_iteration = 0;
  int state_solves = 0, remeshings = 0;
};

/// Adds the optimizer's keys to the summary, and the convergence plots to the report.
void publish_outcome(const ShapeOutcome& outcome, const Goals& goals, Run& run);
/// Adds how each `Restriction` stands with the skin's nodes at these places.
void publish_restrictions(const shape::Penalty& penalty, const shape::Places& places, Run& run);

} // namespace katachi
