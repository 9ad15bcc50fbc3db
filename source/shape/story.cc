#include "story.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/slips.h>
#include <katachi/input/bounds.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace katachi::shape {

namespace {

bool involves_state(const Quantity& quantity) {
  const auto& parts = quantity.ingredients();
  return quantity.peak() ||
         std::any_of(parts.begin(), parts.end(),
                     [](const auto& part) { return involves_state(*part.second); }) ||
         std::any_of(quantity.forms().begin(), quantity.forms().end(), [](const Form& form) {
           return form.depends_on(field::state) || form.depends_on(field::reaction);
         });
}

} // namespace

void Story::begin(const Setup& setup, const Solution& solution,
                  const std::vector<ShapeDesign::Start>& start) {
  const Model& model = setup.model;
  const NodalValues nodal(model, solution, {});
  first_scene = solution_scene("Before", parameters, model, solution, nodal);
  first_figures = key_figures(parameters, setup, solution, nodal);
  first_volume = volume_of(model, solution[0]);
  film.add("The start", outline_of(model, solution[0]));

  bool needs_loads = involves_state(*setup.goals.objective);
  for (std::size_t k = 0; k < setup.goals.constraints.size(); ++k) {
    needs_loads = needs_loads || involves_state(setup.goals.constraints[k].quantity);
    for (const Goals::Bound& bound : setup.goals.constraints[k].bounds)
      notice_bound_like_a_share(bound.value, start[k + 1].value, bound.where);
  }
  if (needs_loads)
    notice_missing_loads(model, solution);
  notice_large_displacements(model, nodal);
}

void Story::add_iteration(int iteration, double objective, const Model& model, const FieldSet& fields) {
  const Timer timer("output");
  if (iteration > 0)
    film.add((level > 0 ? "Level " + std::to_string(level) + ", iteration " : "Iteration ") +
                 std::to_string(iteration) + ": objective " + to_text(objective, 6),
             outline_of(model, fields));
}

void Story::publish(const Setup& setup, const Solution& solution, const NodalValues& nodal,
                    const std::vector<ShapeDesign::Start>& start, Run& run) const {
  Answer& answer = run.answer();
  for (const Answer::Figure& figure : first_figures)
    if (std::isfinite(figure.value))
      answer.starting_values[figure.name] = figure.value;
  answer.starting_values["objective"] = start[0].value;
  for (std::size_t k = 0; k < setup.goals.constraints.size(); ++k)
    answer.starting_values["constraint " + setup.goals.constraints[k].name] = start[k + 1].value;
  if (level > 0)
    answer.note = "The peaks before are those of the coarsest mesh. " + answer.note;
  add_key_figures(parameters, setup, solution, nodal, answer);

  Scene last = solution_scene("After", parameters, setup.model, solution, nodal);
  last.picture.outline = first_scene.picture.outline;
  last.is_compared = true;
  run.report().add_shared_scenes({first_scene, last});
  run.report().add_film("The iterations", film);
}

void Story::notice_free_growth(const Model& model, const FieldSet& fields, const ShapeOutcome& outcome,
                               const Json& summary) const {
  const double growth = volume_of(model, fields) / first_volume;
  const Json restrictions = summary.value("restrictions", Json::object());
  const bool is_limited = !outcome.multipliers.isZero(0) || outcome.state.violation > 0 ||
                          std::any_of(restrictions.begin(), restrictions.end(),
                                      [](const Json& entry) { return entry.value("active", false); });
  // An unfinished run may be on its way to a bound, or to an optimum of a formula that prices the volume.
  const bool is_heading_nowhere = outcome.multipliers.size() == 0 && !outcome.state.converged &&
                                  (parameters.section("Objective").has("Response") || growth > 3);
  if (growth > 1.1 && !is_limited && (outcome.restraint > 0 || is_heading_nowhere))
    log::notice(
        "The volume has grown to " + to_text(growth, 3) +
        " times the first, and no constraint or restriction limits it. To keep the amount of material, "
        "add a Constraint with 'Response = volume' and 'Upper bound = initial'.");
}

} // namespace katachi::shape
