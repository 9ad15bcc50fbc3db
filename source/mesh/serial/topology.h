#pragma once

/// Finding the faces, edges and nodes that cells share.

#include <katachi/mesh/mesh.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace katachi::meshing {

/// Up to four vertices in rising order, padded with -1.
using Key = std::array<int, 4>;

Key key_of(const int* vertices, int count);
/// Of some of a cell's vertices.
Key key_of(const int* cell, const std::vector<int>& local_vertices);
inline Key key_of(const std::array<int, 2>& edge) {
  return key_of(edge.data(), 2);
}

/// Entries sorted by key and then by value, in linear time.
class KeyTable {
public:
  struct Entry {
    Key key;
    int value;
  };
  using Range = std::pair<const Entry*, const Entry*>;

  KeyTable(const std::vector<Entry>& unsorted, std::size_t n_vertices);

  Range find(const Key& key) const;
  /// Calls visit(first, count) for each run of entries with one key that begins with this vertex.
  template <typename Visit>
  void for_each_run_from(int vertex, const Visit& visit) const {
    for (int first = starts[vertex], last = first; first < starts[vertex + 1]; first = last) {
      while (last < starts[vertex + 1] && entries[last].key == entries[first].key)
        ++last;
      visit(&entries[first], last - first);
    }
  }
  template <typename Visit>
  void for_each_run(const Visit& visit) const {
    for (int vertex = 0; vertex + 1 < static_cast<int>(starts.size()); ++vertex)
      for_each_run_from(vertex, visit);
  }

private:
  std::vector<Entry> entries;
  std::vector<int> starts;
};

inline const int* nodes_of_cell(const Mesh& mesh, const Element& element, int cell) {
  return &mesh.cells[static_cast<std::size_t>(cell) * element.n_nodes];
}

/// Values are cell * n_faces + face.
KeyTable face_table(const Mesh& mesh);
/// Values are cell * (edges of a cell) + edge.
KeyTable edge_table(const Mesh& mesh);

/// For each face its vertices: counter-clockwise as seen from outside, or in 2D with the cell on the left.
std::vector<std::vector<int>> outward_face_vertices(const Element& element);
/// For each node, the vertices in whose middle it lies in the reference cell.
std::vector<std::vector<int>> node_supports(const Element& element);
/// The node at this place of the reference cell, or -1.
int node_at(const Element& element, const Point& reference);

/// Turns inside out the cells whose vertices enclose a negative measure.
void orient_cells(Mesh& mesh);
/// Renumbers the nodes, in groups and entities too. Returns each old node's new index, or -1.
std::vector<int> drop_unused_nodes(Mesh& mesh);
/// Whether any of the group's points is a node between the vertices of a second-order cell.
bool has_middle_points(const Mesh& mesh, const Group& group);
/// cell_qualities at the mesh's own nodes.
std::vector<double> qualities_of(const Mesh& mesh);

template <typename T>
void sort_unique(std::vector<T>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

} // namespace katachi::meshing
