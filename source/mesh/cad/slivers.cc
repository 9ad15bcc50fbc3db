#include "slivers.h"

#include <katachi/mesh/quality.h>

#include "../serial/point_algebra.h"
#include "../serial/split_cells.h"

#include <set>
#include <tuple>
#include <utility>

namespace katachi::meshing {

namespace {

/// Cells below this quality are worked on.
constexpr double poor = 0.15;
/// An edge on the surface may collapse if it is below this share of the body's extent, in a cell below this
/// quality.
constexpr double tiny_edge = 1e-3, fair = 0.05;

class Improver {
public:
  explicit Improver(RawMesh& raw) : raw(raw), at_node(raw.nodes.size()) {
    for (std::size_t e = 0; e < raw.elements.size(); ++e) {
      const RawElement& element = raw.elements[e];
      add(static_cast<int>(e), {raw.nodes_of(element), raw.nodes_of(element) + element.kind.n_vertices});
    }
    for (const Point& node : raw.nodes)
      box.add(node);
  }

  void run() {
    for (int sweep = 0; sweep < 4; ++sweep)
      for (std::size_t cell = 0, n_pieces = pieces.size(); cell < n_pieces; ++cell)
        if (const std::vector<int> own = pieces[cell].nodes; own.size() == 4 && worst(own) < poor)
          if (!(worst(own) < fair && collapse_edge(own)) && !move_nodes(own))
            split_edge(own);
    store();
  }

private:
  /// Of tetrahedra, given by four nodes each.
  double worst(const std::vector<int>& cells) const {
    double least = 1;
    for (const double quality : cell_qualities(tetrahedron, cells, raw.nodes[0].data()))
      least = std::isnan(quality) ? -1 : std::min(least, quality);
    return least;
  }

  /// Those that have the node, and the other too if it is given.
  std::vector<int> cells_at(int node, int other = -1) const {
    std::vector<int> cells;
    for (const int piece : pieces_at(node, other))
      if (const std::vector<int>& nodes = pieces[piece].nodes; nodes.size() == 4)
        cells.insert(cells.end(), nodes.begin(), nodes.end());
    return cells;
  }

  /// A simplex of any dimension; it has no nodes once it is gone.
  struct Piece {
    int element;
    std::vector<int> nodes;
  };

  void add(int element, std::vector<int> nodes) {
    for (const int node : nodes)
      at_node[node].insert(static_cast<int>(pieces.size()));
    pieces.push_back({element, std::move(nodes)});
  }

  Piece take(int piece) {
    for (const int node : pieces[piece].nodes)
      at_node[node].erase(piece);
    return {pieces[piece].element, std::exchange(pieces[piece].nodes, {})};
  }

  std::vector<int> pieces_at(int node, int other = -1) const {
    std::vector<int> found;
    std::copy_if(at_node[node].begin(), at_node[node].end(), std::back_inserter(found),
                 [&](int piece) { return other < 0 || at_node[other].count(piece) > 0; });
    return found;
  }

  bool is_inner(int node, int other = -1) const {
    return cells_at(node, other).size() == 4 * pieces_at(node, other).size();
  }

  static std::vector<int> with(std::vector<int> nodes, int from, int to) {
    std::replace(nodes.begin(), nodes.end(), from, to);
    return nodes;
  }

  /// A compass search that also steps across the poor cell, as a flat one may lie in any direction. Returns
  /// the worst quality that it reaches.
  double optimize(int node, const std::vector<int>& cells, const std::vector<int>& poor_cell) {
    const std::vector<Point>& x = raw.nodes;
    const Point first = x[poor_cell[1]] - x[poor_cell[0]], second = x[poor_cell[2]] - x[poor_cell[0]];
    const Point across = unit(cross(first, second));
    double best = worst(cells), step = 0.1 * (norm(first) + norm(second));
    for (int trial = 0; trial < 25; ++trial) {
      const double before = best;
      for (const Point& direction : {across, unit(first), cross(across, unit(first))})
        for (const double sign : {1, -1}) {
          const Point start = std::exchange(raw.nodes[node], x[node] + (sign * step) * direction);
          if (const double quality = worst(cells); quality > best)
            best = quality;
          else
            raw.nodes[node] = start;
        }
      step *= best > before ? 1 : 0.5;
    }
    return best;
  }

  bool move_nodes(const std::vector<int>& cell) {
    const double before = worst(cell);
    for (const int node : cell)
      if (is_inner(node))
        optimize(node, cells_at(node), cell);
    return worst(cell) > before + 0.01;
  }

  void split_edge(const std::vector<int>& cell) {
    const int added = static_cast<int>(raw.nodes.size());
    raw.nodes.emplace_back();
    double best = worst(cell) + 0.01;
    std::optional<std::tuple<int, int, Point>> chosen;
    for (const int a : cell)
      for (const int b : cell)
        if (a < b && is_inner(a, b)) {
          const std::vector<int> around = cells_at(a, b), far = with(around, a, added);
          std::vector<int> halves = with(around, b, added);
          halves.insert(halves.end(), far.begin(), far.end());
          raw.nodes[added] = 0.5 * (raw.nodes[a] + raw.nodes[b]);
          if (const double quality = optimize(added, halves, cell); quality > best) {
            best = quality;
            chosen = {a, b, raw.nodes[added]};
          }
        }
    raw.nodes.pop_back();
    if (!chosen)
      return;
    const auto [a, b, place] = *chosen;
    raw.nodes.push_back(place);
    raw.node_labels.push_back(Label{raw.node_labels[a]});
    at_node.emplace_back();
    for (const int piece : pieces_at(a, b)) {
      const Piece whole = take(piece);
      add(whole.element, with(whole.nodes, a, added));
      add(whole.element, with(whole.nodes, b, added));
    }
  }

  /// Other slivers along a narrow face may remain for now. But most cells must be good, as those of a foil,
  /// whose thickness is tiny too, never are.
  bool may_collapse(int a, int b) const {
    if (a == b || norm(raw.nodes[a] - raw.nodes[b]) > tiny_edge * box.diagonal() || is_inner(a, b))
      return false;
    int balance = 0;
    for (const int piece : pieces_at(a))
      if (const std::vector<int>& nodes = pieces[piece].nodes;
          nodes.size() == 4 && at_node[b].count(piece) == 0) {
        const double quality = worst(with(nodes, a, b));
        if (quality <= std::clamp(worst(nodes) / 4, 0.0, fair))
          return false;
        balance += quality < fair ? -1 : 1;
      }
    return balance > 0;
  }

  bool collapse_edge(const std::vector<int>& cell) {
    for (const int a : cell)
      for (const int b : cell)
        if (may_collapse(a, b)) {
          const std::vector<int> shared = pieces_at(a, b);
          for (const int piece : pieces_at(a))
            if (const Piece old = take(piece); !std::binary_search(shared.begin(), shared.end(), piece))
              add(old.element, with(old.nodes, a, b));
          return true;
        }
    return false;
  }

  void store() {
    std::stable_sort(pieces.begin(), pieces.end(),
                     [](const Piece& a, const Piece& b) { return a.element < b.element; });
    const std::vector<RawElement> given = std::exchange(raw.elements, {});
    raw.connectivity.clear();
    std::vector<int> firsts(given.size() + 1);
    for (const auto& [element, nodes] : pieces) {
      if (!nodes.empty())
        raw.add_element(given[element].kind, given[element].label);
      raw.connectivity.insert(raw.connectivity.end(), nodes.begin(), nodes.end());
      firsts[element + 1] = static_cast<int>(raw.elements.size());
    }
    pass_groups_on(raw, firsts);
  }

  RawMesh& raw;
  const Element& tetrahedron = Element::get(CellType::tetrahedron, 1);
  Box box;
  std::vector<Piece> pieces;
  std::vector<std::set<int>> at_node;
};

} // namespace

bool improve_slivers(RawMesh& raw, double least) {
  std::vector<int> cells;
  for (const RawElement& element : raw.elements) {
    if (element.kind.n_nodes != element.kind.dim + 1)
      return false;
    if (element.kind.dim == 3)
      cells.insert(cells.end(), raw.nodes_of(element), raw.nodes_of(element) + 4);
  }
  const std::vector<double> qualities =
      cell_qualities(Element::get(CellType::tetrahedron, 1), cells, raw.nodes[0].data());
  const bool has_slivers =
      std::any_of(qualities.begin(), qualities.end(), [&](double quality) { return quality < least; });
  if (has_slivers)
    Improver(raw).run();
  return has_slivers;
}

} // namespace katachi::meshing
