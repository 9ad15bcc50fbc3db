/// VTK's legacy files, up to version 5.1.

#include <katachi/base/text.h>

#include "vtk_grid.h"

namespace katachi::meshing {

namespace {

/// Names have %20 for a space, and so on.
std::string unescaped(std::string_view name) {
  std::string plain;
  for (std::size_t i = 0; i < name.size(); ++i)
    if (const std::string digits(name.substr(i + 1, 2));
        name[i] == '%' && digits.size() == 2 &&
        digits.find_first_not_of("0123456789abcdefABCDEF") == std::string::npos) {
      plain += static_cast<char>(std::stoi(digits, nullptr, 16));
      i += 2;
    } else
      plain += name[i];
  return plain;
}

class VtkReader {
public:
  VtkReader(std::string_view bytes, const std::string& file, bool binary)
      : in(bytes, file, binary), file(file), binary(binary) {
    in.swap_bytes = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
  }

  std::vector<VtkGrid> read() {
    if (to_lower(in.line()).find("vtk datafile") == std::string::npos)
      in.fail("this is no legacy VTK file, as it does not begin with '# vtk DataFile'.");
    in.line();
    if (keyword() != (binary ? "binary" : "ascii") || keyword() != "dataset")
      in.fail("expected a title, then ASCII or BINARY, and then DATASET.");
    if (const std::string_view kind = in.word(); to_lower(kind) != "unstructured_grid")
      in.fail("the data set is " + quote(kind) +
              ", but must be UNSTRUCTURED_GRID. In ParaView, the filter Append Datasets converts it.");
    while (!in.at_end())
      read_section(keyword());
    std::vector<VtkGrid> pieces;
    pieces.push_back(std::move(grid));
    return pieces;
  }

private:
  std::string keyword() { return to_lower(in.word()); }
  bool next_is(const std::string& wanted) { return to_lower(in.peek()) == wanted && !in.word().empty(); }
  std::size_t count() { return in.count(in.integer()); }

  /// The values begin on the next line.
  VtkArray read_array(std::string_view name, const std::string& type, std::size_t n_values) {
    const std::optional<VtkNumber> number = vtk_number(type);
    if (!number)
      in.fail("arrays of type " + quote(type) + " are not supported. Save the mesh without " + quote(name) +
              ".");
    if (binary)
      in.line();
    std::vector<double> values(in.count(static_cast<std::int64_t>(n_values), binary ? number->bytes : 2));
    for (double& value : values)
      value = binary ? number->read_binary(in) : in.real();
    return {as_text(unescaped(name), file), number->is_integer, std::move(values)};
  }

  void read_section(const std::string& section) {
    if (section == "points") {
      const std::size_t n_points = count();
      grid.points = read_array(section, keyword(), 3 * n_points).values;
    } else if (section == "cells")
      read_cells();
    else if (section == "cell_types")
      grid.types = read_array(section, "int", count()).values;
    else if (section == "cell_data" || section == "point_data") {
      n_tuples = static_cast<std::size_t>(std::clamp<std::int64_t>(in.integer(), 0, INT32_MAX));
      arrays = section == "cell_data" ? &grid.cell_data : nullptr;
    } else if (section == "field")
      read_field();
    else if (section == "metadata")
      skip_metadata();
    else
      read_attribute(section);
  }

  void skip_metadata() {
    in.line();
    while (!trim(in.line()).empty()) {
    }
  }

  void read_cells() {
    const std::size_t n_cells = count(), size = count();
    grid.ends.clear();
    grid.connectivity.clear();
    if (next_is("offsets")) {
      grid.ends = read_array("offsets", keyword(), n_cells).values;
      grid.ends.erase(grid.ends.begin(), grid.ends.begin() + (n_cells > 0 ? 1 : 0));
      if (next_is("metadata"))
        skip_metadata();
      in.expect("CONNECTIVITY");
      grid.connectivity = read_array("connectivity", keyword(), size).values;
      return;
    }
    const std::vector<double> list = read_array("cells", "int", size).values;
    for (auto next = list.begin(); next != list.end();) {
      const double n_nodes = *next++;
      if (!(n_nodes >= 0 && n_nodes <= double(list.end() - next)))
        in.fail("element " + std::to_string(grid.ends.size()) +
                " does not fit in CELLS. The file is damaged.");
      const auto end = next + static_cast<std::ptrdiff_t>(n_nodes);
      grid.connectivity.insert(grid.connectivity.end(), next, end);
      grid.ends.push_back(double(grid.connectivity.size()));
      next = end;
    }
  }

  void keep(VtkArray array) {
    if (arrays)
      arrays->push_back(std::move(array));
  }

  /// In a binary file, the first two bits of a string tell how many bytes give its length.
  void skip_strings(std::size_t n_strings) {
    in.line();
    for (std::size_t left = in.count(static_cast<std::int64_t>(n_strings)); left > 0; --left)
      if (binary) {
        const std::size_t first = in.binary<std::uint8_t>();
        std::size_t length = first % 64;
        for (int more = (8 >> (first / 64)) - 1; more > 0; --more)
          length = 256 * length + in.binary<std::uint8_t>();
        in.take(length);
      } else
        in.line();
  }

  void read_field() {
    in.word();
    for (std::size_t left = count(); left > 0; --left) {
      if (next_is("metadata"))
        skip_metadata();
      const std::string_view name = in.word();
      if (name == "NULL_ARRAY")
        continue;
      const std::size_t n_components = count(), n_values = n_components * count();
      const std::string type = keyword();
      type == "string" ? skip_strings(n_values) : keep(read_array(name, type, n_values));
    }
  }

  void read_attribute(const std::string& section) {
    const std::map<std::string, std::size_t> components = {
        {"scalars", 1},       {"vectors", 3},     {"normals", 3},      {"tensors", 9},
        {"tensors6", 6},      {"global_ids", 1},  {"pedigree_ids", 1}, {"texture_coordinates", 0},
        {"color_scalars", 0}, {"lookup_table", 0}};
    if (components.count(section) == 0)
      in.fail("expected a section such as CELLS, but found " + quote(section) + ". The file is damaged.");
    const std::string_view name = in.word();
    std::size_t n_components = components.at(section) > 0 ? components.at(section) : count();
    const bool colours = section == "color_scalars" || section == "lookup_table";
    const std::string type = colours ? "unsigned_char" : keyword();
    if (section == "scalars" && !next_is("lookup_table")) {
      n_components = count();
      in.expect("LOOKUP_TABLE");
    }
    if (section == "scalars")
      in.word();
    VtkArray array = read_array(name, type, n_components * (section == "lookup_table" ? 4 : n_tuples));
    if (section == "scalars")
      keep(std::move(array));
  }

  Scanner in;
  const std::string& file;
  bool binary;
  VtkGrid grid;
  /// Where arrays go in the present part of the file, if they are of use.
  std::vector<VtkArray>* arrays = &grid.field_data;
  std::size_t n_tuples = 0;
};

} // namespace

RawMesh read_vtk(std::string bytes, const std::string& file) {
  Scanner header(bytes, file, false);
  header.line();
  header.line();
  const bool binary = to_lower(header.peek()) == "binary";
  if (!binary)
    bytes = as_text(std::move(bytes), file);
  return raw_mesh_of(VtkReader(bytes, file, binary).read(), file);
}

} // namespace katachi::meshing
