#include "raw_mesh.h"

#include <katachi/base/text.h>

#include "point_algebra.h"
#include "topology.h"

#include <map>

namespace katachi::meshing {

namespace {

const std::map<std::int64_t, Kind> gmsh_kinds = {
    {15, {0, 1, 1}},  {1, {1, 2, 2}},   {8, {1, 2, 3}},   {2, {2, 3, 3}},  {9, {2, 3, 6}},
    {3, {2, 4, 4}},   {16, {2, 4, 8}},  {10, {2, 4, 9}},  {4, {3, 4, 4}},  {11, {3, 4, 10}},
    {5, {3, 8, 8}},   {17, {3, 8, 20}}, {12, {3, 8, 27}}, {6, {3, 6, 6}},  {18, {3, 6, 15}},
    {13, {3, 6, 18}}, {7, {3, 5, 5}},   {19, {3, 5, 13}}, {14, {3, 5, 14}}};

/// Each word lists the vertices around one further node; those of a face in their cyclic order.
const char* further_nodes(const Kind& kind) {
  const bool gmsh = kind.numbering == Numbering::gmsh;
  if (kind.dim < 3)
    return kind.n_vertices == 2 ? "01" : kind.n_vertices == 3 ? "01 12 20" : "01 12 23 30 0123";
  if (kind.n_vertices == 4)
    return gmsh ? "01 12 20 03 23 13" : "01 12 20 03 13 23";
  if (kind.n_vertices == 5)
    return gmsh ? "01 03 04 12 14 23 24 34 0123" : "01 12 23 30 04 14 24 34 0123";
  if (kind.n_vertices == 6)
    return gmsh ? "01 02 03 12 14 25 34 35 45 0143 0253 1254" : "01 12 20 34 45 53 03 14 25 0143 1254 2035";
  return gmsh ? "01 03 04 12 15 23 26 37 45 47 56 67 0123 0154 0374 1265 2376 4567 01234567"
              : "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 2376 0123 4567 01234567";
}

} // namespace

CellType Kind::type() const {
  if (dim == 2)
    return n_vertices == 3 ? CellType::triangle : CellType::quadrilateral;
  return n_vertices == 4 ? CellType::tetrahedron : CellType::hexahedron;
}

std::string Kind::name() const {
  return dim == 0          ? "point"
         : dim == 1        ? "line"
         : n_vertices == 5 ? "pyramid"
         : n_vertices == 6 ? "wedge"
                           : name_of(type());
}

std::optional<Kind> gmsh_kind(std::int64_t gmsh_type) {
  const auto found = gmsh_kinds.find(gmsh_type);
  return found == gmsh_kinds.end() ? std::nullopt : std::optional(found->second);
}

std::optional<Kind> vtk_ordered_kind(int dim, int n_nodes) {
  for (const auto& [type, kind] : gmsh_kinds)
    if (kind.dim == dim && kind.n_nodes == n_nodes)
      return Kind{kind.dim, kind.n_vertices, kind.n_nodes, Numbering::vtk};
  return std::nullopt;
}

std::string refusal_of_gmsh_type(std::int64_t gmsh_type) {
  const std::pair<const char*, std::vector<int>> families[] = {
      {"a wedge of order above 2", {90, 91}},
      {"a pyramid of order above 2", {118, 119}},
      {"a line of order above 2", {26, 27, 28, 62, 63, 64, 65, 66}},
      {"a triangle of order above 2", {20, 21, 22, 23, 24, 25, 42, 43, 44, 45, 46}},
      {"a quadrilateral of order above 2", {36, 37, 38, 39, 40, 41, 47, 48, 49, 50, 51}},
      {"a tetrahedron of order above 2", {29, 30, 31, 32, 33, 71, 72, 73, 74, 75, 137}},
      {"a hexahedron of order above 2", {92, 93, 94, 95, 96, 97, 98, 99}}};
  std::string name = "of an unknown kind";
  for (const auto& [family, types] : families)
    if (std::count(types.begin(), types.end(), gmsh_type) > 0)
      name = family;
  return "is " + name + " (Gmsh type " + std::to_string(gmsh_type) + "). " + usable_cells;
}

int gmsh_type_of(int dim, int n_vertices, int order) {
  int best = 0, most_nodes = 0;
  for (const auto& [type, kind] : gmsh_kinds)
    if (kind.dim == dim && kind.n_vertices == n_vertices && kind.n_nodes > most_nodes &&
        (order == 2 || kind.n_nodes == n_vertices)) {
      best = static_cast<int>(type);
      most_nodes = kind.n_nodes;
    }
  return best;
}

std::vector<std::vector<int>> file_supports(const Kind& kind) {
  std::vector<std::vector<int>> supports;
  for (int v = 0; v < kind.n_vertices; ++v)
    supports.push_back({v});
  for (const std::string& word : split(further_nodes(kind), ' ')) {
    supports.emplace_back();
    for (const char digit : word)
      supports.back().push_back(digit - '0');
  }
  supports.resize(kind.n_nodes);
  return supports;
}

const std::vector<std::vector<int>>& faces_of(const Kind& kind) {
  static const std::map<std::pair<int, int>, std::vector<std::vector<int>>> faces = {
      {{0, 1}, {}},
      {{1, 2}, {}},
      {{2, 3}, {{0, 1}, {1, 2}, {2, 0}}},
      {{2, 4}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}},
      {{3, 4}, {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}},
      {{3, 5}, {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}}},
      {{3, 6}, {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}}},
      {{3, 8}, {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}}}};
  return faces.at({kind.dim, kind.n_vertices});
}

std::vector<int> element_nodes_of(const Kind& kind, const Element& element) {
  std::vector<int> nodes;
  for (const std::vector<int>& support : file_supports(kind)) {
    Point sum{};
    // Files go round a quadrilateral, where deal.II goes row by row.
    for (const int v : support)
      sum += element.nodes[is_simplex(element.type) || v % 4 < 2 ? v : v ^ 1];
    nodes.push_back(node_at(element, (1.0 / double(support.size())) * sum));
  }
  return nodes;
}

int RawMesh::dim() const {
  int highest = 0;
  for (const RawElement& element : elements)
    highest = std::max<int>(highest, element.kind.dim);
  return highest;
}

std::array<int, 3> lay_flat(RawMesh& raw) {
  Box box;
  if (raw.dim() == 2)
    for (const RawElement& element : raw.elements)
      for (int i = 0; element.kind.dim == 2 && i < element.kind.n_nodes; ++i)
        box.add(raw.nodes[raw.nodes_of(element)[i]]);
  const auto is_flat = [&](int d) { return !(box.upper[d] - box.lower[d] > 1e-6 * box.diagonal()); };
  if (is_flat(2) || is_flat(0) == is_flat(1))
    return {0, 1, 2};
  const std::array<int, 3> axes = is_flat(0) ? std::array{1, 2, 0} : std::array{0, 2, 1};
  for (Point& node : raw.nodes)
    node = {node[axes[0]], node[axes[1]], node[axes[2]]};
  raw.notices.emplace_back(
      axes[0] == 1 ? "the mesh lies in a plane x = constant, so its y and z are called x and y here."
                   : "the mesh lies in a plane y = constant, so its z is called y here.");
  return axes;
}

int RawMesh::add_element(const Kind& kind, const Label& label) {
  elements.push_back({kind, connectivity.size(), label});
  return static_cast<int>(elements.size()) - 1;
}

bool NumberIndex::add(std::int64_t number, int index) {
  if (find(number) >= 0)
    return false;
  if (number >= 0 && number < 8 * ++count + 100'000) {
    dense.resize(std::max<std::size_t>(dense.size(), number + 1), -1);
    dense[number] = index;
  } else
    sparse[number] = index;
  return true;
}

int NumberIndex::find(std::int64_t number) const {
  if (number >= 0 && number < static_cast<std::int64_t>(dense.size()) && dense[number] >= 0)
    return dense[number];
  const auto found = sparse.find(number);
  return found == sparse.end() ? -1 : found->second;
}

} // namespace katachi::meshing
