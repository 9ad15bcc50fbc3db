#include <katachi/base/text.h>
#include <katachi/mesh/mesh_file.h>

#include "measure.h"

#include <numeric>
#include <optional>

namespace katachi {

using namespace meshing;

namespace {

/// Characters of three or more bytes are mostly East Asian, and take two columns.
std::size_t width_of(const std::string& text) {
  std::size_t width = 0;
  for (const unsigned char byte : text)
    width += byte >= 0xE0 ? 2 : (byte & 0xC0) != 0x80;
  return width;
}

std::string table_of(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], width_of(row[c]));
  std::string text;
  for (const auto& row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      text += row[c] + (c + 1 == row.size() ? "\n" : std::string(widths[c] + 2 - width_of(row[c]), ' '));
  return text;
}

std::string table_of_groups(const Mesh& mesh, double scale) {
  std::optional<KeyTable> edges;
  std::vector<std::vector<std::string>> rows = {
      {"Group", "Number", "Dimension", "Holds", "Measure", "Extent"}};
  for (const Group& group : mesh.groups) {
    if (!group.edges.empty() && !edges)
      edges = edge_table(mesh);
    const Extent extent = group.edges.empty() ? extent_of(mesh, group) : extent_of_edges(mesh, group, *edges);
    const std::size_t count =
        group.cells.size() + group.faces.size() + group.edges.size() + group.points.size();
    const char* noun = group.dim == mesh.dim() ? " cell"
                       : group.dim == 0        ? " point"
                       : group.edges.empty()   ? " face"
                                               : " edge";
    rows.push_back(
        {group.name.empty() ? "-" : group.name, group.number < 0 ? "-" : std::to_string(group.number),
         std::to_string(group.dim), std::to_string(count) + noun + (count == 1 ? "" : "s"),
         group.dim == 0 ? "-" : to_text(extent.measure, 6), text_of(extent.box, mesh.dim(), scale)});
  }
  return table_of(rows);
}

} // namespace

std::string describe(const Mesh& mesh) {
  Group boundary;
  boundary.faces = outer_faces(mesh);
  const Extent whole = extent_of(mesh);
  const double scale = whole.box.diagonal();
  const std::vector<double> qualities = qualities_of(mesh);
  const double mean = std::accumulate(qualities.begin(), qualities.end(), 0.0) / double(qualities.size());
  return table_of({{"Dimension", std::to_string(mesh.dim())},
                   {"Cells", std::to_string(mesh.n_cells()) + " (" + name_of(mesh.type) + ", order " +
                                 std::to_string(mesh.order) + ")"},
                   {"Nodes", std::to_string(mesh.nodes.size())},
                   {"Extent", text_of(whole.box, mesh.dim(), scale)},
                   {mesh.dim() == 2 ? "Area" : "Volume", to_text(whole.measure, 9)},
                   {"Boundary", std::to_string(boundary.faces.size()) + " faces, of " +
                                    (mesh.dim() == 2 ? "length " : "area ") +
                                    to_text(extent_of(mesh, boundary).measure, 9)},
                   {"Quality", "worst " + to_text(*std::min_element(qualities.begin(), qualities.end()), 3) +
                                   ", mean " + to_text(mean, 3) +
                                   (is_simplex(mesh.type) ? " (radius ratio" : " (scaled Jacobian") +
                                   "; 1 is best)"}}) +
         "\n" +
         (mesh.groups.empty() ? "No groups: 'all' names the whole body or its boundary.\n"
                              : table_of_groups(mesh, scale));
}

} // namespace katachi
