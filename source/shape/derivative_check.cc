#include <katachi/shape/derivative_check.h>

namespace katachi {

std::vector<TaylorResult> check_shape_derivatives(ShapeDesign& design, const Motion& motion,
                                                  const std::vector<std::string>& names) {
  const std::vector<Vector> gradients = design.quantity_gradients();
  const DistributedMesh& mesh = design.solution()[0].mesh();
  Vector move = wavy_field(mesh.positions(), mesh.dim(), motion.feature_length());
  motion.restraints().project(move);
  move = design.riesz(design.admissible_part(design.metric(move)));
  move /= design.relative_size(move);

  const Vector values = design.quantity_values(0 * move);
  std::vector<TaylorClaim> claims;
  for (int i = 0; i < values.size(); ++i) {
    design.prepare_quantity_hessian(Vector::Unit(values.size(), i));
    claims.push_back({names[i], values[i], dot(gradients[i], move), dot(design.hessian(move), move)});
  }
  constexpr double first_step = 0.15;
  const auto values_at = [&](double t) {
    const Vector moved = design.quantity_values(t * move);
    return std::vector<double>(moved.begin(), moved.end());
  };
  return taylor_test(claims, values_at, first_step);
}

} // namespace katachi
