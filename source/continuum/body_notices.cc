#include "body_notices.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>

#include "../mesh/distributed/state.h"
#include "../mesh/serial/measure.h"

namespace katachi {

using namespace meshing;

namespace {

std::string file_of(const Parameters& parameters) {
  const Section section = parameters.section("Mesh");
  return section.has("File") ? section.path("File").string() : section.text("Generator");
}

/// Collective.
double measure_of(const DistributedMesh& mesh) {
  const Space& space = mesh.geometry_space();
  const Vector positions = space.distribute(mesh.positions(), mesh.dim());
  Mesh own = {mesh.coarse().type,
              mesh.coarse().order,
              std::vector<Point>(space.n_cell_nodes()),
              space.cell_nodes,
              {},
              {},
              {}};
  for (std::size_t node = 0; node < own.nodes.size(); ++node)
    std::copy_n(&positions[Eigen::Index(node) * mesh.dim()], mesh.dim(), own.nodes[node].begin());
  return parallel::sum(extent_of(own).measure);
}

} // namespace

void tell_of_model(const Parameters& parameters, const Imported& read) {
  if (!read.joints.empty())
    log::notice(file_of(parameters) + ": " + read.joints);
  const Mesh& mesh = read.mesh;
  const Section model = parameters.section("Model");
  const std::string equation = model.has("Equation") ? model.choice("Equation") : "";
  if (!read.axisymmetric_type.empty() && equation.rfind("axisymmetric", 0) != 0)
    log::notice(file_of(parameters) + ": its elements of type " + read.axisymmetric_type +
                " are axisymmetric, but are solved as a plane body. Set Model/Equation = axisymmetric, or "
                "axisymmetric conduction.");

  const bool is_elastic = equation == "elasticity" || equation == "plane stress" ||
                          equation == "plane strain" || equation == "axisymmetric";
  if (is_elastic && mesh.order == 1 && !model.has("Degree"))
    log::notice("Linear cells are far too stiff in bending: a slender part may deflect a quarter as much as "
                "it should. Set Model/Degree = 2, or Degree = 1 to keep this degree without the notice.");

  // The boundary is off by h^(order + 1), or by h^4 in the mean where its middle nodes lie midway.
  if (mesh.geometry && parameters.section("Study").exists() && model.has("Degree") &&
      model.integer("Degree", 1, 100) > mesh.order)
    log::notice(mesh.order == 1
                    ? "Straight cells on a curved boundary limit the study's orders to 2, whatever the "
                      "degree. Set Mesh/Order = 2."
                    : "The geometry is of second order, which limits the study's orders on curved "
                      "boundaries, whatever the degree: to about 2.5 in H1, 3.5 in L2 and 4 for integrals.");
}

void compare_with_geometry(const Parameters& parameters, const DistributedMesh& mesh, double true_measure) {
  if (true_measure == 0)
    return;
  const double measure = measure_of(mesh);
  mesh.state().true_measure = true_measure;
  mesh.state().measure_error = std::abs(measure / true_measure - 1);
  if (const std::string text = notice_of_measure(measure, true_measure, mesh.dim(), mesh.coarse().order);
      !text.empty())
    log::notice(file_of(parameters) + ": " + text);
}

void compare_refined_with_geometry(const DistributedMesh& mesh, bool is_uniform) {
  // Open CASCADE integrates over free-form faces to about a thousandth, and a refinement should leave a
  // quarter of the error at most.
  constexpr double trusted_error = 2e-3, least_gain = 0.6;
  distributed::State& state = mesh.state();
  if (state.true_measure == 0 || state.measure_error < trusted_error)
    return;
  const double measure = measure_of(mesh), error = std::abs(measure / state.true_measure - 1);
  if (is_uniform && error > least_gain * std::exchange(state.measure_error, error)) {
    log::notice("The refined mesh's " + comparison_of_measures(measure, state.true_measure, mesh.dim()) +
                " Refinement does not reach the geometry, so a study's error estimate leaves that out. Start "
                "from a smaller Mesh/Size.");
    state.true_measure = 0;
  }
}

} // namespace katachi
