#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/scenes.h>
#include <katachi/continuum/slips.h>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

std::string in_case(const Model& model, int load_case) {
  return model.n_cases() > 1 ? " in load case '" + model.cases[load_case].name + "'" : "";
}

/// The diagonal of the box around the vectors in the first `dim` columns from this one.
double spread_of(int first_column, int dim, const NodalValues& nodal) {
  double spread = 0;
  for (int d = 0; d < dim; ++d) {
    const Extent extent = extent_of({"", first_column + d, 1}, nodal);
    spread = std::hypot(spread, extent.high - extent.low);
  }
  return spread;
}

} // namespace

void notice_missing_loads(const Model& model, const Solution& solution) {
  for (int k = 0; k < model.n_cases(); ++k) {
    Vector forces = model.cases[k].work.derivative(field::adjoint, solution[k]);
    const auto size_of = [](const Vector& owned) {
      return parallel::max(owned.size() > 0 ? owned.cwiseAbs().maxCoeff() : 0);
    };
    const double whole = size_of(forces);
    model.supports.held().project(forces);
    if (whole > 0 && size_of(forces) <= 1e-12 * whole)
      log::notice(
          "The load" + in_case(model, k) +
          " acts only on supports, which take all of it, so it has no effect on the body. Put it on a "
          "group that is not held in its direction.");
    else if (whole == 0 && size_of(solution[k].field(field::state).at_cell_nodes) == 0 &&
             size_of(solution[k].field(field::reaction).at_cell_nodes) == 0)
      log::notice("No load acts" + in_case(model, k) + ", so the state is zero everywhere. Give " +
                  (model.discretization.equation.is_vector
                       ? "a boundary a Traction or a Pressure, or the Model a Body force."
                       : "a boundary a Flux or another Value, or the Model a Source."));
  }
}

void notice_large_displacements(const Model& model, const NodalValues& nodal) {
  constexpr double large = 0.1;
  const int dim = model.discretization.dim;
  const double size = spread_of(0, dim, nodal);
  for (int k = 0; is_solid(model) && k < model.n_cases(); ++k)
    if (const double spread = spread_of(shown_fields(model, nodal, k).at(1).first_column, dim, nodal);
        spread > large * size)
      return log::notice(
          "The displacements" + in_case(model, k) + " are too large for linear theory: " +
          to_text(spread, 3) + " in a body of size " + to_text(size, 3) +
          ". Check the units of the Young modulus, the loads and the mesh: with mm and N, steel has 210e3.");
}

void notice_idle_design(const Parameters& parameters) {
  for (const char* kind : {"Boundary", "Material"})
    for (const Section& section : parameters.sections(kind))
      if (section.has("Shape") && section.choice("Shape") == "free")
        return log::notice(section.where("Shape") +
                           ": this is an analysis, so nothing moves. To optimize the shape, add "
                           "'set Problem = shape optimization' outside any subsection.");
}

} // namespace katachi
