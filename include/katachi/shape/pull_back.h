#pragma once

/// A form on the moved domain x + V(x), written on the present one. With F = I + grad V, gradients are
/// multiplied by F^-1, the volume by det F, and normal times area by cof F. V is a field in the geometry's
/// own space, so derivatives by V at V = 0 are those of the discrete problem by the nodes' coordinates.

#include <katachi/continuum/form.h>

namespace katachi {

namespace field {
/// The field V. It needs to be declared, but no values.
inline const std::string move = "V";
} // namespace field

/// F, by the gradient of field::move. In 2D the third direction does not move, so one formula serves both
/// dimensions.
struct Deformation {
  explicit Deformation(int dim);
  /// Component i of cof F times a vector.
  Expression cofactor_times(int i, const std::vector<Expression>& vector) const;

  Expression cofactor[3][3], determinant;
};

/// `fields` with field::move declared.
FieldSet with_move(FieldSet fields);

Form pulled_back(const Form& form, int dim);

/// A pulled-back form in which the state's gradient follows V pointwise, by Azegami's eq. 34:
/// grad u' = (grad V + grad V' - div V) grad u, for each component of u. Its second derivative by V is his
/// shape Hessian (eq. 33), which needs no solve but is an approximation, since that field is no gradient.
Form with_local_state_derivative(const Form& pulled_back_form, int dim);

} // namespace katachi
