#include "enclosure.h"

#include <katachi/base/log.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>

#include "equations/built_in.h"

#include <algorithm>
#include <set>

namespace katachi {

namespace {

/// The supports that decide each coordinate on a face, and last its normal; -1 for none.
using Givers = std::array<int, 4>;
using FaceKey = std::pair<int, int>;

std::map<FaceKey, Givers> givers_by_face(const DistributedMesh& mesh, const Supports& supports) {
  std::map<FaceKey, Givers> givers;
  for (const CellFace& face : mesh.outer_faces())
    givers[{face.cell, face.face}].fill(-1);
  for (int k = static_cast<int>(supports.all().size()); k-- > 0;) {
    const Supports::Support& support = supports.all()[k];
    for (const CellFace& face : faces_of(mesh, {support.part}))
      if (const auto found = givers.find({face.cell, face.face}); found != givers.end())
        found->second[support.is_normal ? 3 : support.component] = k;
  }
  return givers;
}

/// Those whose normal has a part along a coordinate that is free. The axis is no face of the body.
std::vector<CellFace> open_faces(const Discretization& discretization,
                                 const std::map<FaceKey, Givers>& givers) {
  const DistributedMesh& mesh = discretization.mesh;
  const int dim = mesh.dim();
  const double least_radius = discretization.equation.is_axisymmetric ? width_of_axis(mesh) : -HUGE_VAL;
  std::vector<Expression> expressions = values_of(field::normal, dim);
  expressions.push_back(value_of(field::position, 0));
  std::set<FaceKey> open;
  sample(*face_sites(mesh.coarse().type, mesh.outer_faces(), 1), expressions, FieldSet(mesh),
         [&](const Sample& site) {
           const Givers& own = givers.at({site.cell, site.batch.face});
           for (int c = 0; c < dim; ++c)
             if (own[c] < 0 && own[3] < 0 && std::abs(site.values[c]) > 1e-5 &&
                 site.values[dim] > least_radius)
               open.emplace(site.cell, site.batch.face);
         });
  std::vector<CellFace> faces;
  for (const auto& [cell, face] : open)
    faces.push_back({cell, face});
  return faces;
}

/// The prescribed velocity along the outward normal, and its square.
std::pair<Expression, Expression> given_flow(const Givers& givers, const Supports& supports, int dim) {
  const auto value = [&](int k) { return givers[k] < 0 ? Expression() : supports.all()[givers[k]].value; };
  const bool has_all = std::all_of(givers.begin(), givers.begin() + dim, [](int k) { return k >= 0; });
  std::vector<Expression> velocity;
  for (int c = 0; c < dim; ++c)
    velocity.push_back(givers[3] < 0 || has_all ? value(c) : value(3) * value_of(field::normal, c));
  return {dot(velocity, values_of(field::normal, dim)), dot(velocity, velocity)};
}

} // namespace

Enclosure::Enclosure(const Discretization& setting, const std::vector<PartSection>& boundaries,
                     const Supports& supports)
    : discretization(setting) {
  const DistributedMesh& mesh = setting.mesh;
  const std::map<FaceKey, Givers> givers = givers_by_face(mesh, supports);
  const std::vector<CellFace> open = open_faces(setting, givers);
  std::vector<Part> with_traction;
  for (const auto& [section, part] : boundaries)
    if (section.has("Traction"))
      with_traction.push_back(part);
  outlets = without(open, faces_of(mesh, with_traction));

  // All ranks must build the forms alike, so each learns which combinations of supports the others have.
  std::set<Givers> combinations;
  for (const auto& entry : givers)
    combinations.insert(entry.second);
  for (const std::string& bytes :
       parallel::all_gather(parallel::to_bytes(std::vector(combinations.begin(), combinations.end()))))
    for (const Givers& combination : parallel::from_bytes<Givers>(bytes))
      combinations.insert(combination);

  for (int body = 0; body < mesh.n_bodies(); ++body) {
    const auto is_own = [&](int cell) { return mesh.bodies()[cell] == body; };
    if (parallel::any(
            std::any_of(open.begin(), open.end(), [&](const CellFace& face) { return is_own(face.cell); })))
      continue;
    Enclosed& own =
        enclosed.emplace_back(Enclosed{"mean pressure " + std::to_string(body), all_cells(mesh), {}, {}});
    own.cells.erase(std::remove_if(own.cells.begin(), own.cells.end(), std::not_fn(is_own)), own.cells.end());
    for (const Givers& combination : combinations) {
      std::vector<CellFace> faces;
      for (const auto& [face, own_givers] : givers)
        if (own_givers == combination && is_own(face.first))
          faces.push_back({face.first, face.second});
      const auto [outflow, square] = given_flow(combination, supports, mesh.dim());
      const SitesPointer sites = setting.sites(faces);
      own.outflow.add(sites, setting.thickness * outflow);
      own.speed.add(sites, setting.thickness * sqrt(square));
    }
  }
}

FieldNames Enclosure::multipliers() const {
  FieldNames names;
  for (const Enclosed& own : enclosed)
    names.push_back(own.multiplier);
  return names;
}

void Enclosure::add_terms(const std::vector<Region>& regions, Form& stiffness, Form& preconditioner) const {
  const std::string& pressure = discretization.equation.fields.at(0).name;
  const Expression& thickness = discretization.thickness;
  const bool has_outlets = parallel::any(!outlets.empty());
  for (const Region& region : regions) {
    if (has_outlets)
      stiffness.add(discretization.sites(region.among(outlets)), thickness * region.physics.outlet);
    const Expression softness = region.physics.preconditioner.derivative(FieldSymbol{pressure}.name())
                                    .derivative(FieldSymbol{test_of(pressure)}.name());
    for (const Enclosed& own : enclosed) {
      const Expression source = value_of(own.multiplier), test = value_of(test_of(own.multiplier));
      const SitesPointer sites = discretization.sites(region.among(own.cells), source);
      stiffness.add(sites, thickness * (source * value_of(test_of(pressure)) + test * value_of(pressure)));
      if (!softness.is_zero())
        preconditioner.add(sites, -thickness * source * test / softness);
    }
  }
}

std::vector<std::string> Enclosure::imbalances(const FieldSet& fields) const {
  // Flat faces on round openings lose a little of a flow that is balanced.
  constexpr double refused_share = 0.02, noticed_share = 1e-3;
  std::vector<std::string> lines;
  for (const Enclosed& own : enclosed) {
    const double net = own.outflow.value(fields), both = own.outflow.magnitude(fields),
                 share = std::abs(net) / (both / 2 + 1e-3 * own.speed.value(fields));
    const std::string text = "The fluid is enclosed, and its given inflow of " +
                             to_text((both - net) / 2, 4) + " differs from its outflow of " +
                             to_text((both + net) / 2, 4);
    if (share > refused_share)
      lines.push_back(text + ". Balance the velocities, or leave the outlet without a condition.");
    else if (share > noticed_share)
      log::notice(text + ". The difference is spread over the domain.");
  }
  return lines;
}

} // namespace katachi
