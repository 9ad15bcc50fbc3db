#pragma once

#include <katachi/continuum/scenes.h>
#include <katachi/continuum/state_answer.h>
#include <katachi/shape/shape_design.h>

#include "progress.h"

namespace katachi::shape {

/// How the design changes from its start, for the report. All calls are collective.
class Story {
public:
  explicit Story(const Parameters& input) : parameters(input) {}

  /// With the starting shape on the first mesh. Gives the notices on slips in the problem.
  void begin(const Setup& setup, const Solution& solution, const std::vector<ShapeDesign::Start>& start);
  void add_iteration(int iteration, double objective, const Model& model, const FieldSet& fields);
  /// The iterations so far were on a coarser mesh.
  void note_refinement() { ++level; }

  /// Adds the answer and the pictures. `start` is on the present level's mesh.
  void publish(const Setup& setup, const Solution& solution, const NodalValues& nodal,
               const std::vector<ShapeDesign::Start>& start, Run& run) const;
  /// Gives a notice if the volume has grown with nothing but the restraint to stop it. The summary must have
  /// the restrictions.
  void notice_free_growth(const Model& model, const FieldSet& fields, const ShapeOutcome& outcome,
                          const Json& summary) const;

private:
  const Parameters parameters;
  Scene first_scene;
  std::vector<Answer::Figure> first_figures;
  double first_volume = 0;
  int level = 0;
  Film film;
};

} // namespace katachi::shape
