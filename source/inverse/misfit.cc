/// The response `misfit`, with which a shape optimization fits a free boundary to a table of measurements.

#include <katachi/base/error.h>
#include <katachi/continuum/locate.h>
#include <katachi/continuum/quantity.h>

#include "survey.h"

namespace katachi {

namespace {

Form misfit_in(const Model& model, const Survey& survey, int load_case) {
  const FieldSet fields = model.fields();
  ErrorList errors;
  Form form;
  for (Eigen::Index row = 0; row < survey.values.size(); ++row) {
    const Gauge& gauge = survey.gauges[row];
    if (gauge.reference || gauge.mode > 0)
      errors.add(gauge.where + ": a misfit takes readings at single points. Remove the reference point, or "
                               "put a frequency into an Expression.");
    else if (gauge.load_case != load_case)
      continue;
    else if (const SitesPointer site = locate(gauge.point, fields))
      form.add(site, pow((measurable(model).at(gauge.component) - survey.values[row]) /
                             survey.noise.deviations()[row],
                         2));
    else
      errors.add(gauge.where + ": the point " + point_text(gauge.point.data(), model.discretization.dim) +
                 " lies outside the mesh. Start from a shape that holds every gauge.");
  }
  errors.throw_if_any();
  return form;
}

Form misfit(const Model& model, const Section& section, int load_case) {
  try {
    if (const std::filesystem::path file = section.path("Measurements"); !file.empty())
      return misfit_in(model, read_survey(file, {}, true, model), load_case);
  } catch (const InputError& error) {
    section.error("Measurements", std::string("the table cannot be used.\n") + error.what());
  }
  return {};
}

[[maybe_unused]] const bool registered = register_response(
    {"misfit", "the sum of the squared differences from `Measurements`, in standard deviations", misfit, true,
     true});

} // namespace

} // namespace katachi
