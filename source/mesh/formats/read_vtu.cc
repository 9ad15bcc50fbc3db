/// VTK's XML files of unstructured grids: text, base64 or raw, inline or appended, plain or with zlib.

#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include "vtk_grid.h"

#include <pugixml.hpp>
#include <zlib.h>

namespace katachi::meshing {

namespace {

/// Raw or base64 bytes, taken as they are needed: base64 may be padded after a header, or only at the end.
class ByteSource {
public:
  ByteSource(std::string_view data, bool base64) : data(data), base64(base64) {}

  /// Fewer if the data end or are not base64.
  std::string take(std::size_t length) {
    if (!base64) {
      const std::string_view taken = data.substr(0, length);
      data.remove_prefix(taken.size());
      return std::string(taken);
    }
    std::string taken;
    for (; taken.size() < length && !data.empty(); data.remove_prefix(1))
      if (const int digit = digit_of(data[0]); digit >= 0) {
        bits = bits << 6 | static_cast<unsigned>(digit);
        if ((n_bits += 6) >= 8)
          taken += static_cast<char>(bits >> (n_bits -= 8));
      } else if (data[0] == '=')
        n_bits = 0;
      else if (!std::isspace(static_cast<unsigned char>(data[0])))
        break;
    return taken;
  }

private:
  static int digit_of(char c) {
    if (c >= 'A' && c <= 'Z')
      return c - 'A';
    if (c >= 'a' && c <= 'z')
      return c - 'a' + 26;
    if (c >= '0' && c <= '9')
      return c - '0' + 52;
    return c == '+' ? 62 : c == '/' ? 63 : -1;
  }

  std::string_view data;
  bool base64;
  unsigned bits = 0, n_bits = 0;
};

class VtuReader {
public:
  VtuReader(std::string_view bytes, const std::string& file) : file(file) {
    // Raw appended data are not XML, so the parser gets an empty element in their place.
    const std::size_t start = bytes.find('_', bytes.find('>', bytes.find("<AppendedData")));
    if (start != std::string_view::npos)
      appended = bytes.substr(start + 1);
    text = as_text(std::string(bytes.substr(0, start)), file);
    if (start != std::string_view::npos)
      text += "</AppendedData></VTKFile>";
    const pugi::xml_parse_result result =
        document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!result)
      fail(result.offset, "the XML is truncated or damaged (" + to_lower(result.description()) +
                              "). Save or copy the file again.");
    root = document.child("VTKFile");
    if (!root.child("UnstructuredGrid"))
      fail(root.offset_debug(), "there is no UnstructuredGrid in a VTKFile. In ParaView, the filter Append "
                                "Datasets converts other data sets.");
    swap_bytes =
        (attribute(root, "byte_order") == "BigEndian") == (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  }

  std::vector<VtkGrid> read() const {
    std::vector<VtkGrid> pieces;
    const pugi::xml_node grid = root.child("UnstructuredGrid");
    for (const pugi::xml_node piece : grid.children("Piece"))
      if (piece.attribute("NumberOfCells").as_ullong() > 0)
        pieces.push_back(read_piece(piece));
    for (const pugi::xml_node array : grid.child("FieldData").children("DataArray"))
      if (const auto number = vtk_number(attribute(array, "type")); number && !pieces.empty())
        pieces[0].field_data.push_back(read_array(array));
    return pieces;
  }

private:
  static std::string attribute(const pugi::xml_node& node, const char* name) {
    return node.attribute(name).value();
  }

  [[noreturn]] void fail(std::ptrdiff_t offset, const std::string& message) const {
    Scanner(text, file, false, std::min<std::size_t>(std::max<std::ptrdiff_t>(offset, 0) + 1, text.size()))
        .fail(message);
  }
  [[noreturn]] void fail(const pugi::xml_node& array, const std::string& message) const {
    const std::string name = attribute(array, "Name");
    fail(array.offset_debug(),
         "the array " + quote(name.empty() ? array.parent().name() : name) + " " + message);
  }

  VtkGrid read_piece(const pugi::xml_node& piece) const {
    const auto values = [&](const pugi::xml_node& array, const std::string& name, double wanted) {
      if (!array)
        fail(piece.offset_debug(), "the piece has no array of " + name + ".");
      VtkArray read = read_array(array);
      if (wanted >= 0 && double(read.values.size()) != wanted)
        fail(array,
             "has " + std::to_string(read.values.size()) + " values instead of " + to_text(wanted) + ".");
      return std::move(read.values);
    };
    const auto of_cells = [&](const char* name, double wanted) {
      return values(piece.child("Cells").find_child_by_attribute("DataArray", "Name", name), name, wanted);
    };
    const auto n_cells = double(piece.attribute("NumberOfCells").as_ullong());
    VtkGrid grid;
    grid.points = values(piece.child("Points").child("DataArray"), "points",
                         3 * double(piece.attribute("NumberOfPoints").as_ullong()));
    grid.connectivity = of_cells("connectivity", -1);
    grid.ends = of_cells("offsets", n_cells);
    grid.types = of_cells("types", n_cells);
    for (const pugi::xml_node array : piece.child("CellData").children("DataArray"))
      if (const auto number = vtk_number(attribute(array, "type"));
          number && array.attribute("NumberOfComponents").as_int(1) == 1)
        grid.cell_data.push_back({attribute(array, "Name"), number->is_integer, values(array, "", n_cells)});
    return grid;
  }

  VtkArray read_array(const pugi::xml_node& array) const {
    const std::optional<VtkNumber> number = vtk_number(attribute(array, "type"));
    if (!number)
      fail(array, "has the unknown type " + quote(attribute(array, "type")) + ".");
    VtkArray result = {attribute(array, "Name"), number->is_integer, {}};
    const std::string format = attribute(array, "format");
    const pugi::xml_node content = array.text().data();
    if (format == "binary" || format == "appended") {
      const std::size_t offset =
          std::min<std::size_t>(array.attribute("offset").as_ullong(), appended.size());
      ByteSource source = format == "binary"
                              ? ByteSource(content.value(), true)
                              : ByteSource(appended.substr(offset),
                                           attribute(root.child("AppendedData"), "encoding") != "raw");
      const std::string bytes = read_payload(array, source);
      Scanner in(bytes, file, true);
      in.swap_bytes = swap_bytes;
      result.values.resize(bytes.size() / number->bytes);
      for (double& value : result.values)
        value = number->read_binary(in);
    } else if (content) {
      // Scanning the file's own text keeps the line numbers.
      const std::size_t start = content.offset_debug();
      for (Scanner in(std::string_view(text).substr(0, text.find('<', start)), file, false, start);
           !in.at_end();)
        result.values.push_back(in.real());
    }
    return result;
  }

  std::string read_payload(const pugi::xml_node& array, ByteSource& source) const {
    const auto take = [&](std::size_t length) {
      std::string bytes = source.take(length);
      if (bytes.size() < length)
        fail(array, "ends too early: the file is truncated or damaged. Save or copy it again.");
      return bytes;
    };
    const bool wide = attribute(root, "header_type") == "UInt64";
    const auto size = [&]() -> std::size_t {
      const std::string bytes = take(wide ? 8 : 4);
      Scanner in(bytes, file, true);
      in.swap_bytes = swap_bytes;
      return wide ? in.binary<std::uint64_t>() : in.binary<std::uint32_t>();
    };
    const std::string compressor = attribute(root, "compressor");
    if (compressor.empty())
      return take(size());
    if (compressor != "vtkZLibDataCompressor")
      fail(array, "is compressed by " + quote(compressor) + ". Save the file with ZLib, or uncompressed.");
    const std::size_t n_blocks = size(), block_size = size(), last_size = size();
    std::vector<std::size_t> packed_sizes;
    while (packed_sizes.size() < n_blocks)
      packed_sizes.push_back(size());
    std::string bytes;
    for (std::size_t block = 0; block < n_blocks; ++block)
      inflate_block(array, take(packed_sizes[block]),
                    block + 1 == n_blocks && last_size > 0 ? last_size : block_size, bytes);
    return bytes;
  }

  void inflate_block(const pugi::xml_node& array, const std::string& packed, std::size_t size,
                     std::string& bytes) const {
    constexpr std::size_t best_ratio_of_zlib = 1032, most_bytes = std::size_t{2} << 30;
    const std::size_t start = bytes.size();
    const bool possible = size <= best_ratio_of_zlib * packed.size();
    if (possible && start + size > most_bytes)
      fail(array, "is larger than 2 GB, which is the limit.");
    bytes.resize(possible ? start + size : start);
    if (uLongf length = size;
        !possible ||
        uncompress(reinterpret_cast<Bytef*>(bytes.data() + start), &length,
                   reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK ||
        length != size)
      fail(array, "cannot be decompressed: the file is damaged. Save or copy it again.");
  }

  const std::string& file;
  std::string text;
  std::string_view appended;
  pugi::xml_document document;
  pugi::xml_node root;
  bool swap_bytes = false;
};

} // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): all readers have one signature.
RawMesh read_vtu(std::string bytes, const std::string& file) {
  return raw_mesh_of(VtuReader(bytes, file).read(), file);
}

} // namespace katachi::meshing
