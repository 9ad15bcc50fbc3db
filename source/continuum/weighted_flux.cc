#include "weighted_flux.h"

#include <katachi/base/parallel.h>

namespace katachi {

/// The flux is taken from the reactions, which is more accurate than the state's gradient and gives the
/// adjoint the weight as its boundary value. The reaction at a node where another support adjoins holds some
/// of that one's flux too, which is taken out again by the gradient.
Form weighted_flux(const Section& section, const std::string& weight_key, const std::string& parts_key,
                   Model& model) {
  const Discretization& discretization = model.discretization;
  const DistributedMesh& mesh = discretization.mesh;
  const std::vector<Expression> weight =
      section.has(weight_key)
          ? section.field(weight_key, discretization.components, discretization.data_scope)
          : std::vector<Expression>(discretization.components, 1);
  const std::vector<Part> parts = listed_parts(section, parts_key, mesh, 0, mesh.dim() - 1);
  const std::vector<bool> nodes = nodes_of(mesh, parts, discretization.degree);
  Vector indicator(discretization.space().layout->n_owned());
  for (int node = 0; node < indicator.size(); ++node)
    indicator[node] = nodes[node];
  const Expression near = value_of(model.add_scalar_field(indicator));

  Form form;
  form.add(node_sites(discretization.space(), nodes),
           -dot(weight, values_of(field::reaction, discretization.components)));
  for (int c = 0; c < discretization.components; ++c) {
    if (weight[c].is_zero())
      continue;
    bool is_held = true;
    for (int node = 0; node < indicator.size(); ++node)
      is_held = is_held && (!nodes[node] || model.supports.holds(node, c));
    if (parallel::any(!is_held))
      section.error(section.has(parts_key) ? parts_key : weight_key,
                    discretization.component_name(c) +
                        " is not prescribed on all of the flux boundaries. List only "
                        "supports in '" +
                        parts_key + "', or use a Boundary integrand.");
    std::vector<Part> supports;
    for (const Supports::Support& support : model.supports.all())
      if (support.component == c)
        supports.push_back(support.part);
    const std::vector<CellFace> others = without(faces_of(mesh, supports), faces_of(mesh, parts));
    for (const Region& region : model.regions)
      form.add(discretization.sites(region.among(without(others, interior_faces(mesh, others)))),
               near * weight[c] * discretization.thickness * region.normal_flux(c, mesh.dim()));
  }
  return form;
}

} // namespace katachi
