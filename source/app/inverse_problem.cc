/// Joins the inverse analysis to the study that can repeat it, and registers the result.

#include <katachi/frame/model.h>
#include <katachi/inverse/inverse_analysis.h>
#include <katachi/study/study.h>

namespace katachi {

namespace {

void declare_continuum(Schema& schema) {
  Model::declare(schema);
  StateReport::declare(schema);
  declare_study(schema);
}

void declare(Schema& schema) {
  declare_continuum(schema);
  declare_inverse_analysis(schema);
  frame::declare_model(schema);
}

/// Records an error for each subsection of the other kind of model.
void refuse(const Parameters& parameters, void (*declare_other)(Schema&), const std::string& reason) {
  Schema other;
  const std::size_t common = other.subsections().size();
  declare_other(other);
  for (std::size_t k = common; k < other.subsections().size(); ++k) {
    const Subsection& kind = other.subsections()[k];
    for (const Section& section : kind.kind == Subsection::Kind::named
                                      ? parameters.sections(kind.name)
                                      : std::vector{parameters.section(kind.name)})
      if (section.exists())
        section.error("", reason);
  }
}

std::unique_ptr<Problem> create(const Parameters& parameters) {
  if (parameters.section("Frame").exists() || parameters.section("Lattice shell").exists()) {
    refuse(parameters, declare_continuum,
           "this belongs to a continuum, and the model is a frame. Remove it.");
    return make_frame_calibration(parameters);
  }
  refuse(parameters, frame::declare_model,
         "this belongs to a frame. Remove it, or give a Frame in place of the Mesh.");
  return make_continuum_problem(parameters, make_inverse_analysis(parameters));
}

[[maybe_unused]] const bool registered =
    register_problem({"inverse analysis",
                      "Identifies material constants and loads of a continuum or a frame from measurements, "
                      "with their uncertainty.",
                      declare, create, true});

} // namespace

} // namespace katachi
