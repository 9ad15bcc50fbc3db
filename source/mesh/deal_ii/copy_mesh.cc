#include "copy_mesh.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/parallel.h>

#include "../serial/curving.h"
#include "../serial/topology.h"

#include <deal.II/distributed/tria_base.h>
#include <deal.II/grid/manifold.h>

namespace katachi::deal_ii {

using dealii::Triangulation;

namespace {

template <int dim>
void require_copyable(const Triangulation<dim>& source) {
  if (source.n_cells() == 0)
    throw InputError("the triangulation has no cells.");
  const auto& shapes = source.get_reference_cells();
  if (shapes.size() > 1 || !(shapes[0].is_simplex() || shapes[0].is_hyper_cube()))
    throw InputError("all cells must be simplices, or else all quadrilaterals or hexahedra.");
  const auto* const shared_out =
      dynamic_cast<const dealii::parallel::DistributedTriangulationBase<dim>*>(&source);
  if (shared_out && parallel::any(source.n_active_cells() < source.n_global_active_cells() ||
                                  (parallel::size() > 1 && source.n_global_levels() > 1)))
    throw InputError("every rank must hold the whole triangulation. Hand over a distributed one before it is "
                     "refined, and set Mesh/Refinements.");
  for (const auto& cell : source.active_cell_iterators())
    for (const unsigned int line : cell->line_indices())
      if (cell->line(line)->has_children())
        throw InputError(
            "the triangulation has hanging nodes. Hand over a conforming one, and refine it with "
            "a Study.");
}

} // namespace

template <int dim>
Mesh copy_mesh(std::shared_ptr<const Triangulation<dim>> source, int order) {
  require_copyable(*source);
  bool is_curved = false;
  for (const dealii::types::manifold_id id : source->get_manifold_ids())
    is_curved |= !dynamic_cast<const dealii::FlatManifold<dim>*>(&source->get_manifold(id));
  const bool simplices = source->get_reference_cells()[0].is_simplex();
  Mesh mesh;
  mesh.type = dim == 2    ? (simplices ? CellType::triangle : CellType::quadrilateral)
              : simplices ? CellType::tetrahedron
                          : CellType::hexahedron;
  std::map<std::pair<int, int>, Group> groups;
  int index = 0;
  for (const auto& cell : source->active_cell_iterators()) {
    for (const unsigned int v : cell->vertex_indices())
      mesh.cells.push_back(cell->vertex_index(v));
    groups[{dim, cell->material_id()}].cells.push_back(index);
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        groups[{dim - 1, cell->face(face)->boundary_id()}].faces.push_back({index, int(face)});
    ++index;
  }
  for (auto& [id, group] : groups) {
    std::tie(group.dim, group.number) = id;
    mesh.groups.push_back(std::move(group));
  }
  for (const dealii::Point<dim>& vertex : source->get_vertices())
    mesh.nodes.push_back(to_point(vertex));
  meshing::drop_unused_nodes(mesh);
  for (const double quality : meshing::qualities_of(mesh))
    if (!(quality > 0))
      throw InputError("the triangulation has a cell that is flat or inside out.");

  meshing::set_order(mesh, order > 0 ? order : is_curved ? 2 : 1);
  if (!is_curved)
    return mesh;
  std::vector<Point> targets = mesh.nodes;
  auto node = mesh.cells.begin();
  for (const auto& cell : source->active_cell_iterators())
    for (const Point& place : nodes_on_manifolds<dim>(cell, mesh.order))
      targets[*node++] = place;
  meshing::move_nodes_safely(mesh, targets);
  if (simplices) {
    log::notice("Simplices keep their manifolds in their curved edges only, and refinement follows those.");
    return mesh;
  }
  const auto manifolds = std::make_shared<Manifolds<dim>>();
  manifolds->source = std::move(source);
  mesh.geometry = manifolds;
  return mesh;
}

template Mesh copy_mesh(std::shared_ptr<const Triangulation<2>>, int);
template Mesh copy_mesh(std::shared_ptr<const Triangulation<3>>, int);

} // namespace katachi::deal_ii
