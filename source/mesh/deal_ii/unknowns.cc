#include "unknowns.h"

#include <katachi/base/parallel.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/affine_constraints.h>

namespace katachi::deal_ii {

namespace {

using Index = dealii::types::global_dof_index;

/// Calls visit(cell, its degrees of freedom) for this rank's cells.
template <int dim, typename Visit>
void for_each_cell(const Cells<dim>& cells, const dealii::DoFHandler<dim>& handler, const Visit& visit) {
  std::vector<Index> indices(handler.get_fe().n_dofs_per_cell());
  for (std::size_t cell = 0; cell < cells.own.size(); ++cell) {
    typename dealii::DoFHandler<dim>::active_cell_iterator(*cells.own[cell], &handler)
        ->get_dof_indices(indices);
    visit(cell, indices);
  }
}

template <int dim>
dealii::IndexSet relevant_dofs(const dealii::DoFHandler<dim>& handler) {
  return parallel::size() == 1 ? handler.locally_owned_dofs()
                               : dealii::DoFTools::extract_locally_relevant_dofs(handler);
}

} // namespace

template <int dim>
Space make_space(const Cells<dim>& cells, int degree) {
  dealii::DoFHandler<dim> handler(*cells.triangulation);
  handler.distribute_dofs(finite_element<dim>(cells.type, degree));
  const dealii::IndexSet& owned = handler.locally_owned_dofs();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  dealii::AffineConstraints<double> constraints(owned, relevant_dofs(handler));
#else
  dealii::AffineConstraints<double> constraints(relevant_dofs(handler));
#endif
  if (!is_simplex(cells.type))
    dealii::DoFTools::make_hanging_node_constraints(handler, constraints);
  constraints.close();

  // The owned nodes keep deal.II's order. Ghosts and hanging nodes are numbered as they come.
  const Index n_dofs = owned.n_elements(), first = parallel::sum_before(n_dofs);
  Vector owned_nodes(n_dofs);
  int n_owned = 0;
  for (Index k = 0; k < n_dofs; ++k)
    owned_nodes[k] = constraints.is_constrained(first + k) ? -1 : n_owned++;
  std::vector<std::int64_t> ghosts;
  std::map<Index, int> ghost_nodes, hanging_nodes;
  const auto local_node = [&](Index dof) {
    if (dof >= first && dof < first + n_dofs)
      return static_cast<int>(owned_nodes[dof - first]);
    const auto [known, is_new] = ghost_nodes.try_emplace(dof, n_owned + static_cast<int>(ghosts.size()));
    if (is_new)
      ghosts.push_back(dof);
    return known->second;
  };
  Space space;
  space.element = &Element::get(cells.type, degree);
  const auto hanging_node = [&](Index dof) {
    const auto [known, is_new] = hanging_nodes.try_emplace(dof, static_cast<int>(space.hanging.size()));
    if (is_new) {
      auto& line = space.hanging.emplace_back();
      for (const auto& [other, weight] : *constraints.get_constraint_entries(dof))
        if (std::abs(weight) > 1e-11)
          line.emplace_back(local_node(other), weight);
    }
    return known->second;
  };
  space.cell_nodes.reserve(cells.own.size() * space.element->n_nodes);
  for_each_cell(cells, handler, [&](std::size_t, const std::vector<Index>& dofs) {
    for (const Index dof : dofs)
      space.cell_nodes.push_back(constraints.is_constrained(dof) ? -1 - hanging_node(dof) : local_node(dof));
  });
  for (int& node : space.cell_nodes)
    if (node < 0)
      node = n_owned + static_cast<int>(ghosts.size()) - 1 - node;

  owned_nodes.array() += double(parallel::sum_before(n_owned));
  const Vector global_nodes = NodeLayout(static_cast<int>(n_dofs), ghosts).with_ghosts(owned_nodes, 1);
  std::copy(global_nodes.begin() + n_dofs, global_nodes.end(), ghosts.begin());
  space.layout = std::make_shared<NodeLayout>(n_owned, std::move(ghosts));
  return space;
}

template <int dim>
NodalField<dim>::NodalField(const Cells<dim>& all, const Space& space, int n_components)
    : handler(*all.triangulation), cells(all), components(n_components) {
  reinit(space);
}

template <int dim>
void NodalField<dim>::reinit(const Space& space) {
  const dealii::FESystem<dim> shapes(finite_element<dim>(cells.type, space.element->degree), components);
  handler.distribute_dofs(shapes);
  if (parallel::size() == 1)
    values.reinit(handler.n_dofs());
  else
    values.reinit(handler.locally_owned_dofs(), relevant_dofs(handler), MPI_COMM_WORLD);
  const dealii::Utilities::MPI::Partitioner& partitioner = *values.get_partitioner();
  n_owned = space.layout->n_owned() * components;
  places.assign(partitioner.locally_owned_size() + partitioner.n_ghost_indices(), -1);
  for_each_cell(cells, handler, [&](std::size_t cell, const std::vector<Index>& dofs) {
    for (unsigned int i = 0; i < dofs.size(); ++i) {
      const auto [component, node] = shapes.system_to_component_index(i);
      places[partitioner.global_to_local(dofs[i])] =
          space.cell_nodes[cell * space.element->n_nodes + node] * components + component;
    }
  });
}

template <int dim>
void NodalField<dim>::assign(const Vector& at_cell_nodes) {
  for (std::size_t k = 0; k < places.size(); ++k)
    if (places[k] >= 0)
      values.local_element(k) = at_cell_nodes[places[k]];
  values.set_ghost_state(true);
}

template <int dim>
Vector NodalField<dim>::owned() const {
  Vector result(n_owned);
  for (std::size_t k = 0; k < values.locally_owned_size(); ++k)
    if (places[k] < n_owned)
      result[places[k]] = values.local_element(k);
  return result;
}

template Space make_space(const Cells<2>&, int);
template Space make_space(const Cells<3>&, int);
template class NodalField<2>;
template class NodalField<3>;

} // namespace katachi::deal_ii
