#include <katachi/shape/derivative.h>

namespace katachi {

ShapeForms::ShapeForms(const Model& model, const std::vector<const Quantity*>& quantities)
    : dim(model.discretization.dim) {
  for (int k = 0; k < model.n_cases(); ++k)
    residuals.push_back(pulled_back(model.lagrangian(k), dim));
  for (const Quantity* quantity : quantities) {
    sums.emplace_back();
    for (const Form& form : quantity->forms())
      sums.back().push_back(pulled_back(form, dim));
  }
}

ShapeForms ShapeForms::localized() const {
  ShapeForms result = *this;
  for (Form& form : result.residuals)
    form = with_local_state_derivative(form, dim);
  for (std::vector<Form>& by_case : result.sums)
    for (Form& form : by_case)
      form = with_local_state_derivative(form, dim);
  return result;
}

FieldSet with_adjoint(FieldSet fields, const StateSolver::Pair& adjoint) {
  fields.set_all(fields.names(Role::adjoint), adjoint.nodal);
  fields.set_all(fields.names(Role::adjoint_reaction), adjoint.held);
  return fields;
}

std::vector<ShapeDerivative> shape_derivatives(const ShapeForms& forms, const Solution& solution,
                                               const StateSolver& solver) {
  const Vector zero = Vector::Zero(solution[0].mesh().positions().size());
  std::vector<ShapeDerivative> derivatives(forms.sums.size(), {zero, {}});
  for (std::size_t k = 0; k < solution.size(); ++k) {
    const FieldSet fields = with_move(solution[k]);
    for (std::size_t i = 0; i < derivatives.size(); ++i) {
      const Form& sum = forms.sums[i][k];
      std::optional<StateSolver::Pair>& adjoint = derivatives[i].adjoints.emplace_back();
      derivatives[i].gradient += sum.derivative(field::move, fields);
      if (!involves_state(sum, fields))
        continue;
      adjoint = solver.solve_adjoint({StateSolver::by_state(sum, fields)}, true, static_cast<int>(k))[0];
      derivatives[i].gradient += forms.residuals[k].derivative(field::move, with_adjoint(fields, *adjoint));
    }
  }
  return derivatives;
}

} // namespace katachi
