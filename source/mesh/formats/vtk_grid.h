#pragma once

/// What the legacy and the XML form of VTK's unstructured grids have in common.

#include "../serial/raw_mesh.h"
#include "scanner.h"

#include <map>

namespace katachi::meshing {

/// One of VTK's types of number.
struct VtkNumber {
  std::size_t bytes;
  bool is_integer;
  double (*read_binary)(Scanner& in);
};

/// By its name in either form.
std::optional<VtkNumber> vtk_number(const std::string& name);

struct VtkArray {
  std::string name;
  bool is_integer = false;
  std::vector<double> values;
};

struct VtkGrid {
  /// Three coordinates for each point.
  std::vector<double> points;
  /// For each cell its type, and the end of its points in `connectivity`.
  std::vector<double> types, ends, connectivity;
  std::vector<VtkArray> cell_data;
  /// In field data, meshio keeps the number and the dimension of each of Gmsh's named groups.
  std::vector<VtkArray> field_data;
};

/// Joins the pieces, and makes groups from their cell data. Points and cells are numbered from 0, as in
/// ParaView. Throws InputError.
RawMesh raw_mesh_of(const std::vector<VtkGrid>& pieces, const std::string& file);

} // namespace katachi::meshing
