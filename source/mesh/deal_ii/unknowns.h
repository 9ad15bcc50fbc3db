#pragma once

/// Between deal.II's degrees of freedom and the nodes of a Space.

#include "cells.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace katachi::deal_ii {

using DistributedVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// Collective: a DoFHandler's numbering and its AffineConstraints, with the hanging nodes set apart.
template <int dim>
Space make_space(const Cells<dim>& cells, int degree);

/// A field as deal.II has it. The cells must outlive it.
template <int dim>
class NodalField {
public:
  /// Collective.
  NodalField(const Cells<dim>& cells, const Space& space, int components);
  /// Collective, after a refinement.
  void reinit(const Space& space);

  /// Sets the values on this rank's own cells. Does not communicate.
  void assign(const Vector& at_cell_nodes);
  /// The owned vector of the Space.
  Vector owned() const;

  dealii::DoFHandler<dim> handler;
  /// With room for the values on ghost cells.
  DistributedVector values;

private:
  const Cells<dim>& cells;
  int components, n_owned = 0;
  /// For each local entry of `values`, its place among the values at the cell nodes, or -1.
  std::vector<int> places;
};

} // namespace katachi::deal_ii
