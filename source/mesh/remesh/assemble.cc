#include "assemble.h"

#include "../serial/curving.h"
#include "fill.h"
#include "mend.h"

namespace katachi::meshing {

namespace {

constexpr int outside = -1, unknown = -2;

/// 0 if the cell lies behind the piece (in 2D on its left), and 1 if before it.
int side_of(const Mesh& mesh, int cell, const Piece& piece) {
  const Element& element = mesh.element();
  const int* nodes = nodes_of_cell(mesh, element, cell);
  const Point& origin = mesh.nodes[piece.vertices[0]];
  Point inward{};
  for (int v = 0; v < element.n_vertices; ++v)
    inward += mesh.nodes[nodes[v]] - origin;
  const Point second = element.dim == 2 ? Point{0, 0, 1} : mesh.nodes[piece.vertices[2]] - origin;
  return dot(cross(mesh.nodes[piece.vertices[1]] - origin, second), inward) < 0 ? 0 : 1;
}

/// Spreads the regions from the faces of the outline.
std::vector<int> regions_of_cells(const Mesh& mesh, const OldOutline& old, const Outline& outline) {
  const int n_faces = mesh.element().n_faces;
  const KeyTable faces = face_table(mesh);
  std::vector<int> regions(mesh.n_cells(), unknown), front;
  const auto assign = [&](int cell, int region) {
    if (regions[cell] == unknown)
      front.push_back(cell);
    else if (regions[cell] != region)
      throw Misfit();
    regions[cell] = region;
  };
  std::vector<Point> missing;
  std::vector<bool> on_outline(regions.size() * n_faces);
  for (const Piece& piece : outline.faces()) {
    const std::array<int, 2>& beside = old.faces()[piece.origin].regions;
    std::array<int, 2> counts = {0, 0};
    for (auto [entry, last] = faces.find(piece.key()); entry != last; ++entry) {
      const int side = side_of(mesh, entry->value / n_faces, piece);
      ++counts[side];
      on_outline[entry->value] = true;
      assign(entry->value / n_faces, beside[side]);
    }
    if ((beside[0] != outside && counts[0] != 1) || (beside[1] != outside && counts[1] != 1))
      for (int v = 0; v < piece.size(); ++v)
        missing.push_back(mesh.nodes[piece.vertices[v]]);
  }
  if (!missing.empty())
    throw Misfit(std::move(missing));
  while (!front.empty()) {
    const int cell = front.back();
    front.pop_back();
    for (int face = 0; face < n_faces; ++face)
      if (!on_outline[cell * n_faces + face]) {
        const auto [first, last] =
            faces.find(key_of(nodes_of_cell(mesh, mesh.element(), cell), mesh.element().face_vertices[face]));
        if (last - first != 2 && regions[cell] != outside)
          throw Misfit();
        for (auto entry = first; entry != last; ++entry)
          assign(entry->value / n_faces, regions[cell]);
      }
  }
  return regions;
}

/// Sorts the cells by region, without those outside, and gives them the groups of their regions.
void restore_cell_groups(Mesh& mesh, const OldOutline& old, const std::vector<int>& regions) {
  const int n_nodes = mesh.element().n_nodes;
  std::vector<std::vector<int>> members(old.region_cells.size());
  for (int cell = 0; cell < static_cast<int>(regions.size()); ++cell)
    if (regions[cell] >= 0)
      members[regions[cell]].push_back(cell);
  std::vector<int> sorted, starts = {0};
  for (const std::vector<int>& cells : members) {
    for (const int cell : cells)
      sorted.insert(sorted.end(), mesh.cells.begin() + cell * n_nodes,
                    mesh.cells.begin() + (cell + 1) * n_nodes);
    starts.push_back(starts.back() + static_cast<int>(cells.size()));
  }
  mesh.cells = std::move(sorted);
  for (const Group& before : old.mesh.groups) {
    Group& group =
        mesh.groups.emplace_back(Group{before.name, before.number, before.dim, {}, {}, {}, before.points});
    std::vector<int> cells = before.cells;
    sort_unique(cells);
    for (std::size_t region = 0; region < members.size(); ++region)
      if (std::binary_search(cells.begin(), cells.end(), old.region_cells[region]))
        for (int cell = starts[region]; cell < starts[region + 1]; ++cell)
          group.cells.push_back(cell);
  }
}

void restore_other_groups(Mesh& mesh, const OldOutline& old, const Outline& outline) {
  const int n_faces = mesh.element().n_faces;
  const KeyTable faces = face_table(mesh), edges = edge_table(mesh);
  for (const Piece& piece : outline.faces()) {
    const int found = faces.find(piece.key()).first->value;
    for (const int group : old.faces()[piece.origin].groups)
      mesh.groups[group].faces.push_back({found / n_faces, found % n_faces});
  }
  if (mesh.dim() == 3)
    for (const Piece& segment : outline.segments) {
      const Key key = segment.key();
      if (const auto [first, last] = edges.find(key); first == last)
        throw Misfit();
      for (const int group : old.segments[segment.origin].groups)
        mesh.groups[group].edges.push_back({key[0], key[1]});
    }
  std::vector<bool> used(mesh.nodes.size());
  for (const int node : mesh.cells)
    used[node] = true;
  if (!std::all_of(outline.points.begin(), outline.points.end(), [&](int node) { return used[node]; }))
    throw Misfit();
}

/// Finds the nodes in the middles of a second-order mesh's edges.
class Middles {
public:
  explicit Middles(const Mesh& mesh) : mesh(mesh), edges(edge_table(mesh)) {}

  /// -1 if there is no such edge.
  int of(const std::array<int, 2>& edge) const {
    const Element& element = mesh.element();
    const int n_edges = static_cast<int>(element.edge_nodes.size());
    const auto [first, last] = edges.find(key_of(edge));
    return first == last
               ? -1
               : nodes_of_cell(mesh, element,
                               first->value / n_edges)[element.edge_nodes[first->value % n_edges][2]];
  }

private:
  const Mesh& mesh;
  KeyTable edges;
};

/// Where curving has crushed a cell, takes its nodes part of the way back to their `straight` places.
/// Returns whether it moved any.
bool ease_crushed_cells(Mesh& mesh, const std::vector<Point>& straight,
                        const std::vector<double>& straight_qualities, const std::vector<bool>& may_yield) {
  const std::size_t n_nodes = mesh.element().n_nodes;
  const std::vector<double> qualities = qualities_of(mesh);
  std::vector<int> nodes;
  for (std::size_t i = 0; i < mesh.cells.size(); ++i)
    if (may_yield[mesh.cells[i]] && qualities[i / n_nodes] < 0.2 * straight_qualities[i / n_nodes])
      nodes.push_back(mesh.cells[i]);
  sort_unique(nodes);
  for (const int node : nodes)
    mesh.nodes[node] += 0.3 * (straight[node] - mesh.nodes[node]);
  return !nodes.empty();
}

/// Raises the order, with the new nodes of the outline on the old one, and relaxes the curved cells.
void curve(Mesh& mesh, const OldOutline& old, const Outline& outline, std::vector<bool> fixed) {
  const std::vector<double> straight_qualities = qualities_of(mesh);
  std::vector<bool> free(mesh.nodes.size());
  set_order(mesh, 2);
  fixed.resize(mesh.nodes.size());
  free.resize(mesh.nodes.size(), true);
  const std::vector<Point> straight = mesh.nodes;
  std::vector<bool> may_yield(mesh.nodes.size());
  const Middles middles(mesh), old_middles(old.mesh);
  const auto place_middles = [&](const std::vector<Piece>& pieces, const OldPieces& old_pieces) {
    for (const Piece& piece : pieces)
      for (int e = 0; e < piece.n_edges(); ++e)
        if (const int node = middles.of(piece.edge(e)); free[node]) {
          int origin = piece.origin;
          const int kept = old_pieces[origin].kept ? old_middles.of(piece.edge(e)) : -1;
          mesh.nodes[node] =
              kept >= 0 ? old.mesh.nodes[kept] : old.project(old_pieces, origin, mesh.nodes[node]);
          fixed[node] = true;
          may_yield[node] = kept < 0;
          free[node] = false;
        }
  };
  place_middles(outline.segments, old.segments);
  place_middles(outline.triangles, old.triangles);
  blend_middles(mesh, free, mesh.nodes);
  relax_nodes(mesh, fixed);
  for (int step = 0; step < 5 && ease_crushed_cells(mesh, straight, straight_qualities, may_yield); ++step)
    relax_nodes(mesh, fixed);
}

} // namespace

Mesh assemble(Mesh mesh, const OldOutline& old, const Outline& outline) {
  std::vector<int> regions = regions_of_cells(mesh, old, outline);
  mend_cells(mesh, regions, old, outline);
  restore_cell_groups(mesh, old, regions);
  restore_other_groups(mesh, old, outline);
  std::vector<bool> fixed(outline.nodes.size(), true);
  fixed.resize(mesh.nodes.size());
  relax_nodes(mesh, fixed);
  if (old.mesh.order == 2)
    curve(mesh, old, outline, std::move(fixed));
  return mesh;
}

} // namespace katachi::meshing
