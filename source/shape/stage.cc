#include "stage.h"

namespace katachi::shape {

Stage::Stage(const Parameters& parameters, Body& moving_body, const ShapeOptions& options,
             Restrictions& restrictions)
    : body(moving_body), setup(parameters, body), motion(parameters, setup.model),
      skin(body.mesh(), motion, body.unmoved_positions()), start(skin.gather(body.starting_positions())),
      first_quality(body.least_quality(body.unmoved_positions())),
      penalty(skin, restrictions.limits(setup.model, motion, skin, body.is_remeshed() ? nullptr : &start)),
      n_given_limits(penalty.limits().size()) {
  if (!setup.goals.objective)
    parameters.error(parameters.file().string() +
                     ": there is nothing to optimize. Add 'subsection Objective'.");
  if (!options.design.metric.restricted &&
      (n_given_limits > 0 || options.restraint > 0 || options.smoothing_radius > 0))
    parameters.section("Optimizer")
        .error(
            "Moves",
            "restraints, restrictions, smoothing and sliding on curved faces need 'normal'. Remove the key.");
  parameters.throw_if_errors();
  setup.model.verify(setup.model.fields());
  design.emplace(body, setup.model, setup.goals, motion, options.design);
  restrained.emplace(*design, body, motion, skin, penalty);
  penalty.linearize(restrained->places());
}

Flaw Stage::flaw_of_shape() const {
  const Places& places = restrained->places();
  const std::vector<bool> is_pressed = penalty.pressed_nodes(places);
  return std::max(worst_hinge(skin, start, places, is_pressed),
                  thinnest_wall(skin, start, places, is_pressed));
}

Flaw Stage::flaw_of_cells() const {
  const double least_quality = std::min(0.1, first_quality / 4);
  return {std::log(first_quality / design->quality()) / std::log(first_quality / least_quality),
          Flaw::Kind::cells};
}

} // namespace katachi::shape
