#include "moving_mesh.h"

#include <katachi/shape/pull_back.h>

#include <Eigen/LU>

namespace katachi {

namespace {

const std::string rate_field = "rate of the nodes";

} // namespace

FieldSet with_rate(FieldSet fields, const Vector& rate) {
  fields.declare(rate_field, fields.mesh().geometry_space(), fields.mesh().dim());
  fields.set(rate_field, rate);
  return fields;
}

Form along_rate(const Form& form, int dim) {
  return pulled_back(form, dim).transformed([](const Expression& density, Sites::Kind) {
    return with_field(variation(density, field::move, rate_field), field::move, "");
  });
}

double drift_of(const Sites& point, const Expression& reading, const FieldSet& fields) {
  // A reading's own gradient needs second derivatives of the shape functions. Central differences within the
  // cell give it exactly up to degree 2, and otherwise to about 1e-9.
  constexpr double step = 1e-5;
  if (point.batches.empty())
    return 0;
  const int dim = fields.mesh().dim();
  Sites around = {Sites::Kind::points, {{point.batches[0].rule, point.batches[0].cells}}};
  QuadratureRule& rule = around.batches[0].rule;
  for (int k = 0; k < 2 * dim; ++k) {
    Point near = rule.points[0];
    near[k / 2] += k % 2 == 0 ? step : -step;
    rule.points.push_back(near);
    rule.weights.push_back(1);
  }
  Form form;
  form.add(std::make_shared<const Sites>(point), reading);
  std::vector<Expression> expressions = {reading, 0};
  along_rate(form, dim).for_each_term(
      [&](const SitesPointer&, const Expression& density) { expressions[1] = density; });
  for (const std::string& name : {field::position, rate_field})
    for (const Expression& component : values_of(name, dim))
      expressions.push_back(component);

  DenseMatrix values(expressions.size(), rule.points.size());
  sample(around, expressions, fields, [&](const Sample& site) {
    values.col(site.point) = Eigen::Map<const Vector>(site.values.data(), values.rows());
  });
  const DenseMatrix changes =
      values(Eigen::all, Eigen::seqN(1, dim, 2)) - values(Eigen::all, Eigen::seqN(2, dim, 2));
  const Vector passing = changes.middleRows(2, dim).partialPivLu().solve(values.col(0).tail(dim));
  return values(1, 0) - changes.row(0).dot(passing);
}

} // namespace katachi
