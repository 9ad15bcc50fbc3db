#include "read_ucd.h"

#include <katachi/base/error.h>

#include "../serial/archive.h"
#include "../serial/child_process.h"

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace katachi::deal_ii {

namespace {

using namespace meshing;

/// Surfaces are read in space, so that build_mesh sees whether they are flat.
template <int dim>
RawMesh read_cells(const std::string& text) {
  dealii::Triangulation<dim, 3> triangulation;
  dealii::GridIn<dim, 3> reader;
  reader.attach_triangulation(triangulation);
  std::istringstream stream(text);
  reader.read_ucd(stream);

  RawMesh raw;
  for (const dealii::Point<3>& vertex : triangulation.get_vertices()) {
    raw.nodes.push_back({vertex[0], vertex[1], vertex[2]});
    raw.node_labels.push_back({static_cast<std::int64_t>(raw.nodes.size())});
  }
  std::map<std::pair<int, int>, std::vector<int>> groups;
  const auto add = [&](const auto& part, int part_dim, unsigned int id, std::int64_t number) {
    groups[{part_dim, id}].push_back(raw.add_element(*vtk_ordered_kind(part_dim, 1 << part_dim), {number}));
    for (int v = 0; v < 1 << part_dim; ++v)
      raw.connectivity.push_back(part->vertex_index(v % 4 < 2 ? v : v ^ 1));
  };
  for (const auto& cell : triangulation.active_cell_iterators()) {
    add(cell, dim, cell->material_id(), cell->index() + 1);
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        add(cell->face(face), dim - 1, cell->face(face)->boundary_id(), cell->index() + 1);
  }
  for (auto& [id, elements] : groups)
    raw.groups.push_back({"", id.second, std::move(elements), {}});
  return raw;
}

RawMesh read_ucd(const std::string& text, const std::string& file) {
  const auto read = [&](const std::string&) {
    try {
      // GridIn wants something after the last number.
      return to_archive(text.find("hex") == std::string::npos ? read_cells<2>(text + "\n")
                                                              : read_cells<3>(text + "\n"));
    } catch (const dealii::ExceptionBase& error) {
      std::stringstream stream;
      error.print_info(stream);
      std::string said;
      for (std::string word; said.size() < 200 && stream >> word;)
        said += (said.empty() ? "" : " ") + word;
      throw ChildError(said.empty() ? error.get_exc_name() : said);
    }
  };
  RawMesh raw;
  try {
    ArchiveReader{ChildProcess({"deal.II"}, read, seconds_to_read(text.size())).ask("", "Reading the mesh")}(
        raw);
  } catch (const ChildError& error) {
    throw InputError(file + ": it cannot be read as UCD (" + error.what() +
                     "). deal.II reads whole files of quadrilaterals or hexahedra; convert others to Gmsh's "
                     "format 4.1, Abaqus or VTK.");
  }
  return raw;
}

} // namespace

extern "C" const ReadUcd katachi_ucd = read_ucd;

} // namespace katachi::deal_ii
