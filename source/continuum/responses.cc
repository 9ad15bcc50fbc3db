#include <katachi/continuum/quantity.h>

#include <algorithm>

namespace katachi {

namespace {

/// What domain_integral() leaves of the discretization's thickness.
Expression plane_thickness(const Model& model) {
  return model.discretization.equation.is_axisymmetric ? 1 : model.discretization.thickness;
}

Form volume(const Model& model, const Section& section, int) {
  return domain_integral(model, section, [&](const Region&) { return plane_thickness(model); });
}

Form mass(const Model& model, const Section& section, int) {
  return domain_integral(model, section, [&](const Region& region) {
    if (!region.density)
      section.error("Response", "a material has no Density. Give one to every material.");
    return region.density.value_or(0) * plane_thickness(model);
  });
}

Form perimeter(const Model& model, const Section& section, int) {
  return boundary_integral(model, section, [](const Region&, const Scope&) { return Expression(1); });
}

Form compliance(const Model& model, const Section&, int load_case) {
  return model.cases[load_case].work.transformed(
      [](const Expression& work, Sites::Kind) { return variation(work, field::adjoint, field::state); });
}

Form dissipation(const Model& model, const Section& section, int) {
  return domain_integral(model, section, [&](const Region& region) {
    if (const auto own = region.scope.find("dissipation"); own != region.scope.end())
      return own->second * plane_thickness(model);
    section.error("Response", "the equation '" + model.discretization.equation.name +
                                  "' is no flow. Its counterpart is 'compliance'.");
    return Expression();
  });
}

std::vector<Response>& registry() {
  static std::vector<Response> known = {
      {"volume", "the volume of `Domains`", volume, false},
      {"mass", "their mass", mass, false},
      {"perimeter", "the length or area of `Boundaries`", perimeter, false},
      {"compliance", "the work of the loads on the state, which is twice the strain energy", compliance,
       true},
      {"dissipation", "the power that viscosity turns into heat in `Domains`", dissipation}};
  return known;
}

} // namespace

bool register_response(Response response) {
  const auto same = std::find_if(registry().begin(), registry().end(),
                                 [&](const Response& known) { return known.name == response.name; });
  (same == registry().end() ? registry().emplace_back() : *same) = std::move(response);
  return true;
}

const std::vector<Response>& responses() {
  return registry();
}

Form domain_integral(const Model& model, const Section& section,
                     const std::function<Expression(const Region&)>& density) {
  const DistributedMesh& mesh = model.discretization.mesh;
  const std::vector<int> cells =
      cells_of(mesh, listed_parts(section, "Domains", mesh, mesh.dim(), mesh.dim()));
  Form form;
  for (const Region& region : model.regions) {
    const Expression own = model.discretization.ring * density(region);
    form.add(model.discretization.sites(region.among(cells), own), own);
  }
  return form;
}

Form boundary_integral(const Model& model, const Section& section,
                       const std::function<Expression(const Region&, const Scope&)>& density) {
  const Discretization& discretization = model.discretization;
  const int face_dim = discretization.dim - 1;
  const std::vector<CellFace> faces = faces_of(
      discretization.mesh, listed_parts(section, "Boundaries", discretization.mesh, face_dim, face_dim));
  Form form;
  for (const Region& region : model.regions)
    form.add(discretization.sites(region.among(faces)),
             discretization.ring * density(region, discretization.with_normal(region.scope)));
  return form;
}

} // namespace katachi
