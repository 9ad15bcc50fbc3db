#pragma once

#include "module.h"

#include <deal.II/fe/fe.h>

namespace katachi::deal_ii {

/// Lives as long as the program.
template <int dim>
const dealii::FiniteElement<dim>& finite_element(CellType type, int degree);

template <int dim>
dealii::Point<dim> to_dealii(const Point& point) {
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

template <int dim>
Point to_point(const dealii::Tensor<1, dim>& point) {
  Point result{};
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

} // namespace katachi::deal_ii
