#include "../cad/gmsh_process.h"
#include "fill.h"

#include <map>
#include <set>

namespace katachi::meshing {

namespace {

using Polygon = std::vector<int>;

class Pairing {
public:
  Pairing(std::vector<Polygon>& cells, std::vector<Point>& nodes, const Outline& outline)
      : cells(cells), x(nodes) {
    for (const Piece& segment : outline.segments)
      walls.insert(segment.key());
    for (int cell = 0; cell < static_cast<int>(cells.size()); ++cell)
      set(cell, Polygon(cells[cell]));
  }

  /// Halves the sides that lie between this triangle and the nearest other one.
  void remove(int triangle) {
    const std::vector<std::pair<int, Key>> path = path_from(triangle);
    for (const auto& step : path)
      if (const Key& crossed = step.second; crossed[0] >= 0) {
        x.push_back(0.5 * (x[crossed[0]] + x[crossed[1]]));
        for (const int cell : std::set<int>(beside[crossed]))
          insert_last_node(cell, crossed);
      }
    const int first_new = static_cast<int>(x.size() - path.size()) + 1;
    for (const auto& step : path)
      if (cells[step.first].size() == 6)
        divide(step.first, first_new);
    if (path.size() == 2)
      join(path[0].first, path[1].first, first_new);
  }

private:
  static Key side(const Polygon& cell, std::size_t v) {
    return key_of({cell[v], cell[(v + 1) % cell.size()]});
  }

  void set(int cell, Polygon vertices) {
    cells.resize(std::max<std::size_t>(cells.size(), cell + 1));
    for (std::size_t v = 0; v < cells[cell].size(); ++v)
      beside[side(cells[cell], v)].erase(cell);
    cells[cell] = std::move(vertices);
    for (std::size_t v = 0; v < cells[cell].size(); ++v)
      beside[side(cells[cell], v)].insert(cell);
  }
  void add(Polygon vertices) { set(static_cast<int>(cells.size()), std::move(vertices)); }

  /// Backwards: each cell with the side through which it is entered.
  std::vector<std::pair<int, Key>> path_from(int start) {
    std::map<int, std::pair<int, Key>> sources = {{start, {-1, {-1, -1, -1, -1}}}};
    std::vector<int> queue = {start};
    for (std::size_t i = 0; i < queue.size(); ++i) {
      if (i > 0 && cells[queue[i]].size() == 3) {
        std::vector<std::pair<int, Key>> path;
        for (int cell = queue[i]; cell >= 0; cell = sources[cell].first)
          path.emplace_back(cell, sources[cell].second);
        return path;
      }
      for (std::size_t v = 0; v < cells[queue[i]].size(); ++v)
        if (const Key key = side(cells[queue[i]], v); walls.count(key) == 0)
          for (const int next : beside[key])
            if (sources.try_emplace(next, queue[i], key).second)
              queue.push_back(next);
    }
    throw GmshError("Gmsh left a lone triangle among the quadrilaterals");
  }

  void insert_last_node(int cell, const Key& on) {
    Polygon vertices = cells[cell];
    int v = 0;
    while (side(vertices, v) != on)
      ++v;
    vertices.insert(vertices.begin() + v + 1, static_cast<int>(x.size()) - 1);
    set(cell, vertices);
  }

  Polygon from_new_node(int cell, int first_new) const {
    Polygon p = cells[cell];
    std::rotate(p.begin(), std::find_if(p.begin(), p.end(), [&](int node) { return node >= first_new; }),
                p.end());
    return p;
  }

  /// A quadrilateral with two halved sides gives two if those are opposite, and else three.
  void divide(int cell, int first_new) {
    const Polygon p = from_new_node(cell, first_new);
    if (p[3] >= first_new) {
      set(cell, {p[0], p[1], p[2], p[3]});
      add({p[3], p[4], p[5], p[0]});
      return;
    }
    const int middle = static_cast<int>(x.size());
    x.push_back((1.0 / 3) * (x[p[0]] + x[p[2]] + x[p[4]]));
    set(cell, {p[0], p[1], p[2], middle});
    add({p[2], p[3], p[4], middle});
    add({p[4], p[5], p[0], middle});
  }

  /// Two neighbours need no node between them.
  void join(int cell, int other, int node) {
    Polygon p = from_new_node(cell, node);
    p[0] = from_new_node(other, node)[2];
    set(cell, p);
    set(other, {});
  }

  std::vector<Polygon>& cells;
  std::vector<Point>& x;
  std::set<Key> walls;
  std::map<Key, std::set<int>> beside;
};

} // namespace

void pair_triangles(std::vector<std::vector<int>>& cells, std::vector<Point>& nodes, const Outline& outline) {
  Pairing pairing(cells, nodes, outline);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (cells[cell].size() == 3)
      pairing.remove(static_cast<int>(cell));
}

} // namespace katachi::meshing
