#include "vtk_grid.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include <climits>
#include <cmath>

namespace katachi::meshing {

namespace {

template <typename T>
VtkNumber number_type() {
  return {sizeof(T), std::is_integral_v<T>, [](Scanner& in) { return static_cast<double>(in.binary<T>()); }};
}

bool is_whole(double value) {
  return std::abs(value) <= INT_MAX && value == std::floor(value);
}

struct VtkType {
  int dim;
  std::vector<int> node_counts;
};

constexpr int pixel = 8, voxel = 11;
const std::map<int, VtkType> vtk_types = {
    {1, {0, {1}}},   {3, {1, {2}}},     {5, {2, {3}}},     {7, {2, {3, 4}}},  {pixel, {2, {4}}},
    {9, {2, {4}}},   {10, {3, {4}}},    {voxel, {3, {8}}}, {12, {3, {8}}},    {21, {1, {3}}},
    {22, {2, {6}}},  {23, {2, {8}}},    {24, {3, {10}}},   {25, {3, {20}}},   {28, {2, {9}}},
    {29, {3, {27}}}, {68, {1, {2, 3}}}, {69, {2, {3, 6}}}, {70, {2, {4, 9}}}, {71, {3, {4, 10}}},
    {72, {3, {8}}},  {13, {3, {6}}},    {14, {3, {5}}},    {26, {3, {15}}},   {27, {3, {13}}},
    {32, {3, {18}}}, {73, {3, {6}}}};

std::string refusal_of_vtk_type(int type, int n_nodes) {
  const std::map<int, const char*> names = {{2, "a poly-vertex"},
                                            {4, "a poly-line"},
                                            {6, "a triangle strip"},
                                            {7, "a polygon"},
                                            {42, "a polyhedron"}};
  const auto name = names.find(type);
  return (name == names.end() ? "has" : "is " + std::string(name->second) + ", with") + " VTK type " +
         std::to_string(type) + " and " + std::to_string(n_nodes) + " points. " + usable_cells;
}

void add_piece(RawMesh& raw, const VtkGrid& piece, const std::string& file) {
  const std::size_t first_node = raw.nodes.size(), n_points = piece.points.size() / 3;
  for (std::size_t i = 0; i < n_points; ++i) {
    raw.node_labels.push_back({static_cast<std::int64_t>(raw.nodes.size())});
    raw.nodes.push_back({piece.points[3 * i], piece.points[3 * i + 1], piece.points[3 * i + 2]});
  }
  if (piece.types.size() != piece.ends.size())
    throw InputError(file + ": there are " + std::to_string(piece.ends.size()) + " cells, but " +
                     std::to_string(piece.types.size()) + " cell types. The file is truncated or damaged.");
  std::size_t start = 0;
  for (std::size_t cell = 0; cell < piece.types.size(); ++cell) {
    const auto number = static_cast<std::int64_t>(raw.elements.size());
    const auto fail = [&](const std::string& message) {
      throw InputError(file + ": element " + std::to_string(number) + " " + message);
    };
    const double end = piece.ends[cell];
    if (!is_whole(piece.types[cell]) || !is_whole(end) || end < double(start) ||
        end > double(piece.connectivity.size()))
      fail("has a wrong type or offset. The file is damaged.");
    const int type = static_cast<int>(piece.types[cell]), n_nodes = static_cast<int>(end - double(start));
    const auto known = vtk_types.find(type);
    if (known == vtk_types.end() ||
        std::count(known->second.node_counts.begin(), known->second.node_counts.end(), n_nodes) == 0)
      fail(refusal_of_vtk_type(type, n_nodes));
    raw.add_element(*vtk_ordered_kind(known->second.dim, n_nodes), {number});
    for (int i = 0; i < n_nodes; ++i) {
      const double node =
          piece.connectivity[start + ((type == pixel || type == voxel) && i % 4 > 1 ? i ^ 1 : i)];
      if (!is_whole(node) || node < 0 || node >= double(n_points))
        fail("uses node " + to_text(node) + ", which the file does not define.");
      raw.connectivity.push_back(static_cast<int>(first_node) + static_cast<int>(node));
    }
    start += n_nodes;
  }
}

/// Results are often written piece by piece, or cell by cell, each with its own copies of the points. In
/// any other file, coincident points are meant, as on the two sides of a crack.
void join_copied_points(RawMesh& raw, bool in_pieces) {
  if (!in_pieces && raw.connectivity.size() != raw.nodes.size())
    return;
  std::map<Point, int> first_at;
  bool joined = false;
  for (int& node : raw.connectivity)
    if (const Point& point = raw.nodes[node]; std::isfinite(point[0] + point[1] + point[2])) {
      const int first = first_at.try_emplace(point, node).first->second;
      joined = joined || first != node;
      node = first;
    }
  if (joined)
    raw.notices.emplace_back("its cells or pieces have their own copies of points, which were joined.");
}

/// The names under which programs write tags, the most telling first.
const std::vector<std::string> tag_names = {
    "gmsh:physical", "cellentityids", "materialid", "materialids", "material_id",     "material",
    "mat_id",        "medit:ref",     "cell_tags",  "regionid",    "gmsh:geometrical"};

std::size_t rank_of(const std::string& name) {
  return std::find(tag_names.begin(), tag_names.end(), to_lower(name)) - tag_names.begin();
}

/// The arrays with one whole number for each cell of each piece, the most telling first.
std::vector<VtkArray> tags_of(const std::vector<VtkGrid>& pieces, std::size_t n_cells) {
  std::map<std::pair<std::size_t, std::string>, std::vector<double>> joined;
  for (const VtkGrid& piece : pieces)
    for (const auto& [name, is_integer, values] : piece.cell_data)
      if ((is_integer || rank_of(name) < tag_names.size()) && name.rfind("vtk", 0) != 0 &&
          std::all_of(values.begin(), values.end(), is_whole)) {
        std::vector<double>& all = joined[{rank_of(name), name}];
        all.insert(all.end(), values.begin(), values.end());
      }
  std::vector<VtkArray> tags;
  for (auto& [key, values] : joined)
    if (values.size() == n_cells)
      tags.push_back({key.second, true, std::move(values)});
  return tags;
}

/// The first array numbers its groups. Those of the others are named, as ARRAY.VALUE.
void make_groups(RawMesh& raw, const std::vector<VtkGrid>& pieces) {
  constexpr std::size_t most_values_of_unknown_array = 100;
  std::map<std::pair<double, double>, std::string> names;
  for (const VtkArray& array : pieces[0].field_data)
    if (array.values.size() == 2 && is_whole(array.values[0]) && is_whole(array.values[1]))
      names[{array.values[0], array.values[1]}] = array.name;
  bool first = true;
  for (const VtkArray& tags : tags_of(pieces, raw.elements.size())) {
    std::map<std::pair<int, int>, std::vector<int>> members;
    for (std::size_t e = 0; e < tags.values.size(); ++e)
      members[{static_cast<int>(tags.values[e]), raw.elements[e].kind.dim}].push_back(static_cast<int>(e));
    if (rank_of(tags.name) == tag_names.size() ? members.size() > most_values_of_unknown_array
                                               : !first && tags.name == "gmsh:geometrical")
      continue;
    for (auto& [tag, elements] : members)
      if (first && tag.first >= 0)
        raw.groups.push_back({names[tag], tag.first, std::move(elements), {}});
      else if (tag.first != -1)
        raw.groups.push_back({tags.name + "." + std::to_string(tag.first), -1, std::move(elements), {}});
    first = false;
  }
}

} // namespace

std::optional<VtkNumber> vtk_number(const std::string& name) {
  static const std::pair<const char*, VtkNumber> types[] = {
      {"int8 char signed_char", number_type<std::int8_t>()},
      {"uint8 unsigned_char", number_type<std::uint8_t>()},
      {"int16 short", number_type<std::int16_t>()},
      {"uint16 unsigned_short", number_type<std::uint16_t>()},
      {"int32 int vtkidtype", number_type<std::int32_t>()},
      {"uint32 unsigned_int", number_type<std::uint32_t>()},
      {"int64 long", number_type<std::int64_t>()},
      {"uint64 unsigned_long", number_type<std::uint64_t>()},
      {"float32 float", number_type<float>()},
      {"float64 double", number_type<double>()}};
  for (const auto& [names, type] : types)
    for (const std::string& known : split(names, ' '))
      if (to_lower(name) == known || to_lower(name) == "vtktype" + known)
        return type;
  return std::nullopt;
}

RawMesh raw_mesh_of(const std::vector<VtkGrid>& pieces, const std::string& file) {
  RawMesh raw;
  for (const VtkGrid& piece : pieces)
    add_piece(raw, piece, file);
  if (raw.elements.empty())
    throw InputError(file + ": there are no cells: the file is truncated, or was saved before meshing.");
  join_copied_points(raw, pieces.size() > 1);
  make_groups(raw, pieces);
  return raw;
}

} // namespace katachi::meshing
