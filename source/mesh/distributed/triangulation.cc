#include "triangulation.h"

#include <katachi/base/error.h>
#include <katachi/base/parallel.h>

#include "../modules.h"
#include "../serial/point_algebra.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/affine_constraints.h>

#include <numeric>

namespace katachi::distributed {

using namespace meshing;

namespace {

/// What deal.II's own start of MPI would do; Session starts MPI without it.
void prepare_libraries() {
  [[maybe_unused]] static const bool prepared = [] {
    dealii::MultithreadInfo::set_thread_limit(1);
    p4est_init(nullptr, SC_LP_SILENT);
    return true;
  }();
}

/// Some cells of a mesh with their vertices alone.
template <int dim>
void copy_cells(const Mesh& mesh, const std::vector<int>& chosen, std::vector<dealii::Point<dim>>& vertices,
                std::vector<dealii::CellData<dim>>& cells) {
  const Element& element = mesh.element();
  std::vector<int> index(mesh.nodes.size(), -1);
  for (const int cell : chosen) {
    dealii::CellData<dim>& copy = cells.emplace_back(element.n_vertices);
    for (int v = 0; v < element.n_vertices; ++v) {
      const int node = mesh.cells[std::size_t(cell) * element.n_nodes + v];
      if (index[node] < 0) {
        index[node] = static_cast<int>(vertices.size());
        vertices.emplace_back();
        for (int d = 0; d < dim; ++d)
          vertices.back()[d] = mesh.nodes[node][d];
      }
      copy.vertices[v] = index[node];
    }
  }
}

template <int dim>
std::vector<dealii::types::global_dof_index> indices_on(const dealii::DoFHandler<dim>& handler, int level,
                                                        int index) {
  std::vector<dealii::types::global_dof_index> indices(handler.get_fe().n_dofs_per_cell());
  typename dealii::DoFHandler<dim>::active_cell_iterator(&handler.get_triangulation(), level, index, &handler)
      ->get_dof_indices(indices);
  return indices;
}

/// deal.II turns cells so that neighbours agree on the direction of each edge. This holds, for each vertex
/// of the cell as given, its number in the turned cell.
using Turn = std::array<unsigned char, 8>;

std::vector<int> turned_nodes(const Element& element, const Turn& turn) {
  const Point& origin = element.nodes[turn[0]];
  std::vector<int> result;
  for (const Point& node : element.nodes) {
    Point place = origin;
    for (int d = 0; d < element.dim; ++d)
      place += node[d] * (element.nodes[turn[1 << d]] - origin);
    const auto found = std::find_if(element.nodes.begin(), element.nodes.end(),
                                    [&](const Point& other) { return norm(other - place) < 1e-9; });
    result.push_back(static_cast<int>(found - element.nodes.begin()));
  }
  return result;
}

int turned_face(int face, const Turn& turn) {
  const int axis_bit = turn[0] ^ turn[1 << face / 2];
  return 2 * (axis_bit / 2) + (((turn[0] & axis_bit) != 0) != (face % 2 == 1));
}

template <int dim>
class P4estForest : public Forest {
public:
  explicit P4estForest(const Mesh& mesh) : type(mesh.type), turns(mesh.n_cells()), forest(MPI_COMM_WORLD) {
    std::vector<int> all(turns.size());
    std::iota(all.begin(), all.end(), 0);
    std::vector<dealii::Point<dim>> vertices;
    std::vector<dealii::CellData<dim>> given;
    copy_cells(mesh, all, vertices, given);
    std::vector<dealii::CellData<dim>> cells = given;
    try {
      dealii::GridTools::consistently_order_cells(cells);
      forest.create_triangulation(vertices, cells, {});
    } catch (const dealii::ExceptionBase& error) {
      throw InputError("deal.II cannot represent this " + name_of(type) + " mesh (" + error.get_exc_name() +
                       "). This happens when a ring of cells closes with a twist, so that its edges have no "
                       "common direction. Mesh the body in another way, or with simplices.");
    }
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const auto& turned = cells[cell].vertices;
      for (int v = 0; v < 1 << dim; ++v)
        turns[cell][v] = std::find(turned.begin(), turned.end(), given[cell].vertices[v]) - turned.begin();
    }
  }

  std::vector<Leaf> leaves() const override {
    std::vector<Leaf> result;
    for (const Cell& cell : forest.cell_iterators_on_level(0))
      add_leaves(cell, {cell->index()}, result);
    return result;
  }

  LevelChanges level_changes(const Leaf& leaf) const override {
    const Cell cell = find(leaf);
    LevelChanges changes;
    for (int face = 0; face < 2 * dim; ++face)
      if (const int turned = turned_face(face, turns[leaf.base]); !cell->at_boundary(turned)) {
        changes.finer |= int(cell->neighbor(turned)->has_children()) << face;
        changes.coarser |= int(cell->neighbor_level(turned) < cell->level()) << face;
      }
    return changes;
  }

  void refine(const std::vector<Leaf>& marked) override {
    constexpr int deepest_level = dim == 2 ? 28 : 17;
    for (const Leaf& leaf : marked)
      if (leaf.level(dim) < deepest_level)
        find(leaf)->set_refine_flag();
    forest.execute_coarsening_and_refinement();
  }

  NodeNames name_nodes(const std::vector<Leaf>& own, int degree) const override {
    dealii::DoFHandler<dim> handler(forest);
    handler.distribute_dofs(dealii::FE_Q<dim>(degree));
    NodeNames names;
    std::map<Turn, std::vector<int>> orders;
    for (const Leaf& leaf : own) {
      std::vector<int>& order = orders[turns[leaf.base]];
      if (order.empty())
        order = turned_nodes(Element::get(type, degree), turns[leaf.base]);
      const Cell cell = find(leaf);
      const auto indices = indices_on(handler, cell->level(), cell->index());
      for (const int node : order)
        names.of_cells.push_back(indices[node]);
    }
    if (forest.has_hanging_nodes())
      add_hanging(handler, names);
    return names;
  }

private:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  Cell find(const Leaf& leaf) const {
    Cell cell(&forest, 0, static_cast<int>(leaf.base));
    for (int ago = leaf.level(dim) - 1; ago >= 0; --ago)
      cell = cell->child(turns[leaf.base][leaf.child_index(dim, ago)]);
    return cell;
  }

  void add_leaves(const Cell& cell, const Leaf& leaf, std::vector<Leaf>& result) const {
    if (cell->has_children())
      for (int child = 0; child < 1 << dim; ++child)
        add_leaves(cell->child(turns[leaf.base][child]), leaf.child(child, dim), result);
    else if (cell->is_locally_owned())
      result.push_back(leaf);
  }

  /// Since levels differ by one at most, no node follows a node that hangs itself.
  static void add_hanging(const dealii::DoFHandler<dim>& handler, NodeNames& names) {
    dealii::AffineConstraints<double> constraints(dealii::DoFTools::extract_locally_relevant_dofs(handler));
    dealii::DoFTools::make_hanging_node_constraints(handler, constraints);
    for (const std::int64_t name : names.of_cells)
      if (const auto* entries = constraints.get_constraint_entries(name))
        if (const auto [line, is_new] = names.hanging.try_emplace(name); is_new)
          for (const auto& [other, weight] : *entries)
            if (std::abs(weight) > 1e-11)
              line->second.emplace_back(other, weight);
  }

  CellType type;
  std::vector<Turn> turns;
  dealii::parallel::distributed::Triangulation<dim> forest;
};

/// This rank's cells and those that touch them, in rising order.
std::vector<int> own_and_ghost_cells(const Mesh& mesh, const std::vector<int>& owners) {
  const std::size_t n_nodes = mesh.element().n_nodes;
  const int rank = parallel::rank();
  std::vector<bool> touched(mesh.nodes.size());
  for (std::size_t i = 0; i < mesh.cells.size(); ++i)
    if (owners[i / n_nodes] == rank)
      touched[mesh.cells[i]] = true;
  std::vector<int> cells;
  for (std::size_t i = 0; i < mesh.cells.size(); ++i)
    if (const int cell = static_cast<int>(i / n_nodes);
        touched[mesh.cells[i]] && (cells.empty() || cells.back() != cell))
      cells.push_back(cell);
  return cells;
}

template <int dim>
class Partitioned : public Triangulation {
public:
  Partitioned(const Mesh& mesh, const std::vector<int>& owners)
      : known(own_and_ghost_cells(mesh, owners)), triangulation(MPI_COMM_WORLD) {
    // deal.II would give a rank without cells a cube as a placeholder, and then take the mesh for a mixed
    // one.
    const bool idle = known.empty();
    if (idle)
      known = {0};
    dealii::TriangulationDescription::Description<dim, dim> description;
    description.comm = MPI_COMM_WORLD;
    description.settings = dealii::TriangulationDescription::default_setting;
    description.smoothing = dealii::Triangulation<dim>::none;
    copy_cells(mesh, known, description.coarse_cell_vertices, description.coarse_cells);
    description.coarse_cell_index_to_coarse_cell_id.assign(known.begin(), known.end());
    auto& infos = description.cell_infos.emplace_back();
    for (const int cell : known) {
      auto& info = infos.emplace_back();
      info.id = dealii::CellId(cell, std::vector<std::uint8_t>()).to_binary<dim>();
      info.subdomain_id = info.level_subdomain_id =
          idle ? dealii::numbers::artificial_subdomain_id : owners[cell];
      info.manifold_id = dealii::numbers::flat_manifold_id;
      info.manifold_line_ids.fill(info.manifold_id);
      info.manifold_quad_ids.fill(info.manifold_id);
    }
    triangulation.create_triangulation(description);
  }

  NodeNames name_nodes(const std::vector<Leaf>& own, int degree) const override {
    dealii::DoFHandler<dim> handler(triangulation);
    handler.distribute_dofs(dealii::FE_SimplexP<dim>(degree));
    NodeNames names;
    for (const Leaf& leaf : own) {
      const auto index = std::lower_bound(known.begin(), known.end(), leaf.base) - known.begin();
      for (const auto name : indices_on(handler, 0, static_cast<int>(index)))
        names.of_cells.push_back(name);
    }
    return names;
  }

private:
  std::vector<int> known;
  dealii::parallel::fullydistributed::Triangulation<dim> triangulation;
};

std::unique_ptr<Forest> make_forest(const Mesh& mesh) {
  prepare_libraries();
  if (mesh.dim() == 2)
    return std::make_unique<P4estForest<2>>(mesh);
  return std::make_unique<P4estForest<3>>(mesh);
}

std::unique_ptr<Triangulation> make_partitioned(const Mesh& mesh, const std::vector<int>& owners) {
  prepare_libraries();
  if (mesh.dim() == 2)
    return std::make_unique<Partitioned<2>>(mesh, owners);
  return std::make_unique<Partitioned<3>>(mesh, owners);
}

} // namespace

extern "C" const DealiiModule katachi_dealii = {make_forest, make_partitioned};

} // namespace katachi::distributed
