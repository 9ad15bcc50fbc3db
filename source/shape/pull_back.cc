#include <katachi/shape/pull_back.h>

namespace katachi {

namespace {

std::vector<Expression> gradient_of(const FieldSymbol& symbol, int dim) {
  std::vector<Expression> gradient;
  for (int j = 0; j < dim; ++j)
    gradient.push_back(derivative_of(symbol.field, symbol.component, j));
  return gradient;
}

Expression pull_back(const Expression& density, Sites::Kind kind, int dim) {
  const Deformation deformation(dim);
  std::vector<Expression> area_normal;
  for (int i = 0; i < dim; ++i)
    area_normal.push_back(deformation.cofactor_times(i, values_of(field::normal, dim)));
  const Expression area = sqrt(dot(area_normal, area_normal));

  std::map<std::string, Expression> moved;
  for (const FieldSymbol& symbol : field_symbols(density))
    if (symbol.slot > 0)
      moved[symbol.name()] = deformation.cofactor_times(symbol.slot - 1, gradient_of(symbol, dim)) *
                             (1 / deformation.determinant);
    else if (symbol.field == field::position)
      moved[symbol.name()] =
          value_of(field::position, symbol.component) + value_of(field::move, symbol.component);
    else if (symbol.field == field::normal)
      moved[symbol.name()] = area_normal[symbol.component] / area;
  return density.substitute(moved) * (kind == Sites::Kind::cells   ? deformation.determinant
                                      : kind == Sites::Kind::faces ? area
                                                                   : 1);
}

} // namespace

Deformation::Deformation(int dim) {
  Expression f[3][3];
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      f[i][j] = (i == j) + (i < dim && j < dim ? derivative_of(field::move, i, j) : 0);
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      cofactor[i][j] = f[(i + 1) % 3][(j + 1) % 3] * f[(i + 2) % 3][(j + 2) % 3] -
                       f[(i + 1) % 3][(j + 2) % 3] * f[(i + 2) % 3][(j + 1) % 3];
  for (int j = 0; j < 3; ++j)
    determinant += f[0][j] * cofactor[0][j];
}

Expression Deformation::cofactor_times(int i, const std::vector<Expression>& vector) const {
  return dot(vector, {std::begin(cofactor[i]), std::end(cofactor[i])});
}

FieldSet with_move(FieldSet fields) {
  fields.declare(field::move, fields.mesh().geometry_space(), fields.mesh().dim());
  return fields;
}

Form pulled_back(const Form& form, int dim) {
  return form.transformed(
      [dim](const Expression& density, Sites::Kind kind) { return pull_back(density, kind, dim); },
      field::move);
}

Form with_local_state_derivative(const Form& pulled_back_form, int dim) {
  const auto follow = [dim](const Expression& density, Sites::Kind) {
    std::map<std::string, Expression> following;
    for (const FieldSymbol& symbol : field_symbols(density, field::state)) {
      if (symbol.slot == 0)
        continue;
      const int j = symbol.slot - 1;
      const std::vector<Expression> gradient = gradient_of(symbol, dim);
      Expression& changed = following[symbol.name()] = gradient[j];
      for (int k = 0; k < dim; ++k)
        changed += (derivative_of(field::move, j, k) + derivative_of(field::move, k, j)) * gradient[k] -
                   derivative_of(field::move, k, k) * gradient[j];
    }
    return density.substitute(following);
  };
  return pulled_back_form.transformed(follow, field::move);
}

} // namespace katachi
