#include "distortion.h"

#include <katachi/algebra/distributed_product.h>
#include <katachi/shape/pull_back.h>

namespace katachi::shape {

namespace {

/// Of field::move, on the rest shape.
Expression density(int dim) {
  const Deformation deformation(dim);
  Expression squares;
  for (int i = 0; i < dim; ++i)
    for (int j = 0; j < dim; ++j)
      squares += pow(derivative_of(field::move, i, j), 2) +
                 pow(deformation.cofactor[i][j] * (1 / deformation.determinant) - (i == j), 2);
  const Expression w = squares / 2;
  return w + w * w;
}

} // namespace

Distortion::Distortion(const DistributedMesh& mesh, const Motion& motion, const Skin& faces,
                       const Vector& rest)
    : skin(faces), space(mesh.geometry_space()), at_rest(with_move(FieldSet(mesh))) {
  at_rest.set(field::position, rest);
  const CellType type = mesh.coarse().type;
  const bool is_affine = space.element->n_nodes == mesh.dim() + 1;
  const int exactness = is_affine ? 1 : 2 * space.element->degree - (is_simplex(type) ? 2 : 0);
  std::vector<CellFace> free_faces;
  for (const Motion::Face& face : motion.faces())
    if (face.role == Skin::Role::free)
      free_faces.push_back(face.where);
  const SitesPointer by_volume = cell_sites(type, all_cells(mesh), exactness);
  const SitesPointer by_cell = std::make_shared<const Sites>(Sites{Sites::Kind::points, by_volume->batches});
  const Expression whole = density(mesh.dim());
  for (const auto& [sites, share] :
       {std::pair(by_volume, 0.5), {by_cell, 0.5}, {face_sites(type, free_faces, exactness), 1}})
    form.add(sites, share / integral_over(sites, 1, at_rest) * whole);
}

FieldSet Distortion::at(const Vector& positions) const {
  FieldSet fields = at_rest;
  fields.set(field::move, positions - at_rest.owned(field::position));
  return fields;
}

Vector Distortion::gradient(const Vector& positions) const {
  return form.derivative(field::move, at(positions));
}

void Distortion::prepare_hessian(const Vector& positions) {
  matrix = {};
  form.add_second_derivative(field::move, field::move, at(positions), 1, matrix);
  matrix = space.condense(std::move(matrix));
}

Vector Distortion::hessian(const Vector& move) const {
  return distributed_product(matrix, *space.layout, move);
}

void Distortion::add_rows(SkinRows& rows, double factor) const {
  for (std::size_t f = 0; f < skin.facets.size(); ++f) {
    const Facet& facet = skin.facets[f];
    const Vector3d normal = area_normal(skin.rest, facet);
    for (int k = 0; k < (skin.dim == 2 ? 1 : 3) && skin.roles[f] == Skin::Role::free; ++k) {
      const int a = facet[k], b = facet[(k + 1) % 3];
      const double stiffness =
          2 * factor * normal.norm() / skin.free_area / (skin.rest.col(a) - skin.rest.col(b)).squaredNorm();
      rows.add({{a, normal.normalized()}, {b, -normal.normalized()}}, std::sqrt(stiffness));
    }
  }
}

} // namespace katachi::shape
