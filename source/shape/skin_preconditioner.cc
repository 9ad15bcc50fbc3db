#include "skin_preconditioner.h"

#include <katachi/base/timer.h>

namespace katachi::shape {

SkinMatrix SkinRows::matrix(Eigen::Index n_nodes) const {
  SkinMatrix result(n_rows, 3 * n_nodes);
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

SkinPreconditioner::SkinPreconditioner(const Skin& faces, const Metric& inner_product,
                                       const SkinMatrix& always, const SkinMatrix& limits)
    : skin(faces), metric(inner_product) {
  const Timer timer("restraint and restrictions");
  // D is S for a wave about a dozen facets long.
  constexpr double depth = 3;
  const DenseMatrix normal_projectors =
      skin.projectors(metric.restraints()) - skin.projectors(metric.normals());
  SkinRows rows;
  std::vector<double> diagonal;
  for (int node = 0; node < normal_projectors.cols(); ++node) {
    Eigen::Matrix3d projector = normal_projectors.col(node).reshaped(3, 3);
    for (Eigen::Index pivot = 0; projector.diagonal().maxCoeff(&pivot) > 0.1;) {
      const Vector3d direction = projector.col(pivot).normalized();
      projector -= direction * direction.transpose();
      rows.add({{node, direction}});
      diagonal.push_back(skin.node_areas[node] / (depth * skin.node_sizes[node]));
    }
  }
  directions = rows.matrix(skin.rest.cols());
  stand_in = Eigen::Map<const Vector>(diagonal.data(), directions.rows());
  const auto on_normals = [&](const SkinMatrix& matrix) {
    return Sparse(Sparse(matrix) * Sparse(directions.transpose()));
  };
  const Sparse lasting_rows = on_normals(always);
  lasting = Sparse(lasting_rows.transpose()) * lasting_rows;
  limit_rows = on_normals(limits);
}

Vector SkinPreconditioner::along_normals(const Vector& parts) const {
  const Vector flat = directions.transpose() * parts;
  return skin.spread(flat.reshaped(3, skin.rest.cols()));
}

Vector SkinPreconditioner::apply(const Vector& force, double curvature, const Vector& pressing) {
  const Timer timer("restraint and restrictions");
  if (curvature > 3 * factored_curvature || pressing != factored_pressing) {
    factored_curvature = curvature;
    factored_pressing = pressing;
    const Sparse pressed = Sparse(pressing.asDiagonal() * limit_rows).pruned();
    stiff = lasting + Sparse(Sparse(pressed.transpose()) * pressed);
    // The second part keeps the sum positive definite in rounding, however stiff a limit is.
    const Vector diagonal = curvature * stand_in + 1e-9 * stiff.diagonal();
    factor.factorize(stiff + Sparse(diagonal.asDiagonal()));
  }
  const Vector first = factor.solve(normal_parts(force));
  const Vector smooth = normal_parts(metric.riesz(along_normals(stand_in.cwiseProduct(first))));
  return metric.extend(
      along_normals(factor.solve(factored_curvature * stand_in.cwiseProduct(smooth) + stiff * first)));
}

} // namespace katachi::shape
