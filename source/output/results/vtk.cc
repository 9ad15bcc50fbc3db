#include "vtk.h"

#include <katachi/base/text.h>

#include "encoding.h"

#include <pugixml.hpp>

#include <algorithm>
#include <cstdint>
#include <stdexcept>

namespace katachi {

namespace {

std::string file_start(const std::string& type, const std::string& attributes = "") {
  const std::string order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian";
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type + R"(" version="1.0" byte_order=")" + order +
         '"' + attributes + ">\n";
}

int written_components(const Fields::Array& array) {
  return array.components == 2 ? 3 : array.components;
}

std::string attributes_of(const std::string& type, const std::string& name, int components) {
  return "type=\"" + type + "\" Name=\"" + escape_markup(name) + "\" NumberOfComponents=\"" +
         std::to_string(components) + '"';
}

/// The XML of a piece and the binary data that follows it. The arrays' blocks come in the reverse order of
/// their tags: meshio looks a block's tag up by its offset while it rewrites the offsets of the blocks
/// before, and takes the first that matches.
struct Piece {
  /// The XML before each offset, and after the last.
  std::vector<std::string> texts, blocks;
  std::string xml;

  template <typename T>
  void add(const std::string& attributes, const std::vector<T>& values) {
    texts.push_back(xml + "<DataArray " + attributes + R"( format="appended" offset=")");
    xml = "\"/>\n";
    const std::uint64_t length = values.size() * sizeof(T);
    std::string& block = blocks.emplace_back(reinterpret_cast<const char*>(&length), sizeof length);
    if (length > 0)
      block.append(reinterpret_cast<const char*>(values.data()), length);
  }

  std::string finish() {
    const std::string middle = "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_",
                      end = "\n</AppendedData>\n</VTKFile>\n";
    std::size_t total = 0;
    for (const std::string& block : blocks)
      total += block.size();
    std::string file;
    for (std::size_t k = 0, offset = total; k < blocks.size(); ++k)
      file += texts[k] + std::to_string(offset -= blocks[k].size());
    file += xml + middle;
    file.reserve(file.size() + total + end.size());
    for (; !blocks.empty(); blocks.pop_back())
      file += blocks.back();
    file += end;
    return file;
  }

  void add_arrays(const std::string& tag, const std::vector<Fields::Array>& arrays, std::size_t count) {
    xml += '<' + tag + ">\n";
    for (const Fields::Array& array : arrays) {
      if (array.values.size() != count * array.components)
        throw std::logic_error("The array '" + array.name + "' does not fit its cells.");
      std::vector<double> padded(array.components == 2 ? 3 * count : 0);
      for (std::size_t i = 0; i < padded.size() / 3; ++i)
        std::copy_n(&array.values[2 * i], 2, &padded[3 * i]);
      add(attributes_of("Float64", array.name, written_components(array)),
          array.components == 2 ? padded : array.values);
    }
    xml += "</" + tag + ">\n";
  }
};

std::string declare_arrays(const std::string& tag, const std::vector<Fields::Array>& arrays) {
  std::string xml = '<' + tag + ">\n";
  for (const Fields::Array& array : arrays)
    xml += "<PDataArray " + attributes_of("Float64", array.name, written_components(array)) + "/>\n";
  return xml + "</" + tag + ">\n";
}

} // namespace

int points_per_cell(Fields::Shape shape) {
  switch (shape) {
  case Fields::Shape::line:
    return 2;
  case Fields::Shape::triangle:
    return 3;
  case Fields::Shape::quadrilateral:
  case Fields::Shape::tetrahedron:
    return 4;
  case Fields::Shape::quadratic_triangle:
    return 6;
  case Fields::Shape::hexahedron:
    return 8;
  case Fields::Shape::quadratic_tetrahedron:
    return 10;
  }
  throw std::logic_error("Unknown cell shape.");
}

std::string to_vtu(const Fields& fields) {
  const std::size_t size = points_per_cell(fields.shape), n_cells = fields.cells.size() / size;
  std::vector<std::int64_t> offsets(n_cells);
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    offsets[cell] = static_cast<std::int64_t>((cell + 1) * size);

  Piece piece;
  piece.xml = file_start("UnstructuredGrid", R"( header_type="UInt64")") +
              "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" + std::to_string(fields.points.size()) +
              "\" NumberOfCells=\"" + std::to_string(n_cells) + "\">\n<Points>\n";
  piece.add(attributes_of("Float64", "Points", 3), fields.points);
  piece.xml += "</Points>\n<Cells>\n";
  piece.add(R"(type="Int32" Name="connectivity")", fields.cells);
  piece.add(R"(type="Int64" Name="offsets")", offsets);
  piece.add(R"(type="UInt8" Name="types")",
            std::vector<std::uint8_t>(n_cells, static_cast<std::uint8_t>(fields.shape)));
  piece.xml += "</Cells>\n";
  piece.add_arrays("PointData", fields.point_data, fields.points.size());
  piece.add_arrays("CellData", fields.cell_data, n_cells);
  return piece.finish();
}

std::string to_pvtu(const Fields& fields, const std::vector<std::string>& pieces) {
  std::string xml = file_start("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n" +
                    declare_arrays("PPoints", {{"Points", 3, {}}}) +
                    declare_arrays("PPointData", fields.point_data) +
                    declare_arrays("PCellData", fields.cell_data);
  for (const std::string& piece : pieces)
    xml += "<Piece Source=\"" + escape_markup(piece) + "\"/>\n";
  return xml + "</PUnstructuredGrid>\n</VTKFile>\n";
}

std::string to_pvd(const Series& series) {
  std::string xml = file_start("Collection") + "<Collection>\n";
  for (const auto& [number, step] : series)
    xml += "<DataSet step=\"" + std::to_string(number) + "\" timestep=\"" + to_text(step.time) +
           "\" file=\"" + escape_markup(step.file) + "\"/>\n";
  return xml + "</Collection>\n</VTKFile>\n";
}

Series parse_pvd(const std::string& text) {
  pugi::xml_document document;
  document.load_buffer(text.data(), text.size());
  Series series;
  for (const pugi::xml_node entry : document.child("VTKFile").child("Collection").children("DataSet"))
    series[entry.attribute("step").as_int()] = {entry.attribute("timestep").as_double(),
                                                entry.attribute("file").value()};
  return series;
}

} // namespace katachi
