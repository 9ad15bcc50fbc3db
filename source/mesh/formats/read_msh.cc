/// Gmsh's .msh files, versions 2 and 4.1. Gmsh's own reader is not used: it runs a file without a header as
/// a script, crashes on damaged files, and cannot say where a fault lies.

#include <katachi/base/text.h>

#include "../serial/raw_mesh.h"
#include "scanner.h"

#include <climits>
#include <map>
#include <utility>

namespace katachi::meshing {

namespace {

using DimTag = std::pair<int, int>;

class MshReader {
public:
  MshReader(std::string_view bytes, const std::string& file, bool binary)
      : in(bytes, file, binary), file(file), binary(binary) {}

  RawMesh read() {
    while (in.peek() == "$Comments")
      in.skip_past("$EndComments");
    if (in.peek() != "$MeshFormat")
      in.fail("this is no Gmsh mesh, as it does not begin with $MeshFormat. Save it from Gmsh in format 4.1 "
              "or 2.2.");
    while (!in.at_end())
      read_section();
    if (!has_elements)
      in.fail("there is no $Elements section: the file is truncated, or was saved before meshing.");
    make_groups();
    return std::move(raw);
  }

private:
  void read_section() {
    const std::string name(in.word());
    if (name[0] != '$')
      in.fail("expected a section such as $Nodes, but found " + quote(name) + ".");
    in.line();
    const std::string end = "$End" + name.substr(1);
    if (name == "$MeshFormat")
      read_format();
    else if (name == "$PhysicalNames")
      read_names();
    else if (!legacy && (name == "$Entities" || name == "$PartitionedEntities"))
      read_entities(name != "$Entities");
    else if (name == "$Nodes" || name == "$ParametricNodes")
      legacy ? read_legacy_nodes(name != "$Nodes") : read_nodes();
    else if (name == "$Elements") {
      legacy ? read_legacy_elements() : read_elements();
      has_elements = true;
    } else
      return in.skip_past(end);
    in.expect(end);
  }

  std::int64_t integer() { return binary ? in.binary<std::int32_t>() : in.integer(); }
  std::int64_t size() { return binary && wide_sizes ? in.binary<std::int64_t>() : integer(); }
  double real() { return binary ? in.binary<double>() : in.real(); }
  int tag(std::int64_t value) const {
    if (value < -INT_MAX || value > INT_MAX)
      in.fail("the tag " + std::to_string(value) + " is too large.");
    return static_cast<int>(std::abs(value));
  }
  int dimension() {
    const std::int64_t value = integer();
    if (value < 0 || value > 3)
      in.fail("expected a dimension from 0 to 3, but found " + std::to_string(value) + ".");
    return static_cast<int>(value);
  }
  std::vector<int> tags() {
    std::vector<int> values(in.count(size(), 2));
    for (int& value : values)
      value = tag(integer());
    return values;
  }

  void read_format() {
    const double version = in.real();
    legacy = version >= 2 && version < 3;
    if (!legacy && version != 4.1)
      in.fail("format " + to_text(version) +
              " is not supported. Save the mesh from Gmsh in format 4.1 or 2.2.");
    if ((in.integer() != 0) != binary)
      in.fail("the file's header disagrees with its content on whether it is binary. Save it again.");
    wide_sizes = in.integer() == 8;
    in.line();
    if (binary)
      in.swap_bytes = in.binary<std::int32_t>() != 1;
  }

  void read_names() {
    for (std::size_t left = in.count(in.integer()); left > 0; --left) {
      const int dim = tag(in.integer()), number = tag(in.integer());
      std::string name = trim(in.line());
      if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
        name = trim(name.substr(1, name.size() - 2));
      names[{dim, number}] = binary ? as_text(name, file) : name;
    }
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      size();
      for (std::size_t left = 2 * in.count(size()); left > 0; --left)
        integer();
    }
    const std::size_t counts[4] = {in.count(size()), in.count(size()), in.count(size()), in.count(size())};
    for (int dim = 0; dim < 4; ++dim)
      for (std::size_t left = counts[dim]; left > 0; --left) {
        const DimTag entity = {dim, tag(integer())};
        Entity described = {entity.second, {}};
        const int parent_dim = partitioned ? dimension() : dim;
        if (partitioned) {
          described.number = tag(integer());
          tags();
        }
        for (int i = 0; i < (dim == 0 ? 3 : 6); ++i)
          binary ? void(real()) : void(in.word());
        described.physicals = tags();
        if (dim > 0)
          tags();
        // The seams between partitions inherit the groups of the body that they cut.
        if (parent_dim == dim)
          entities[entity] = std::move(described);
      }
  }

  void add_node(std::int64_t number) {
    if (!nodes.add(number, static_cast<int>(raw.node_labels.size())))
      in.fail("node " + std::to_string(number) + " is defined twice.");
    raw.node_labels.push_back({number});
  }

  void read_coordinates() {
    for (double& coordinate : raw.nodes.emplace_back())
      coordinate = real();
  }

  /// Returns the number of blocks.
  std::size_t read_totals() {
    const std::size_t n_blocks = in.count(size());
    for (int i = 0; i < 3; ++i)
      size();
    return n_blocks;
  }

  void read_nodes() {
    for (std::size_t blocks = read_totals(); blocks > 0; --blocks) {
      const int dim = dimension();
      integer();
      const int n_parameters = integer() != 0 ? dim : 0;
      const std::size_t count = in.count(size());
      for (std::size_t i = 0; i < count; ++i)
        add_node(size());
      for (std::size_t i = 0; i < count; ++i) {
        read_coordinates();
        for (int p = 0; p < n_parameters; ++p)
          real();
      }
    }
  }

  std::size_t legacy_count() {
    const std::size_t count = in.count(in.integer());
    in.line();
    return count;
  }

  void read_legacy_nodes(bool parametric) {
    for (std::size_t left = legacy_count(); left > 0; --left) {
      add_node(integer());
      read_coordinates();
      if (parametric) {
        const int dim = dimension();
        integer();
        for (int p = 0; p < dim % 3; ++p)
          real();
      }
    }
  }

  Kind kind_of(std::int64_t type, std::int64_t number) {
    if (type != last_type) {
      if (!gmsh_kind(type))
        in.fail("element " + std::to_string(number) + " " + refusal_of_gmsh_type(type));
      last_kind = *gmsh_kind(last_type = type);
    }
    return last_kind;
  }

  int read_element(std::int64_t type, std::int64_t number) {
    const Kind kind = kind_of(type, number);
    const int element = raw.add_element(kind, {number});
    for (int i = 0; i < kind.n_nodes; ++i) {
      const std::int64_t node = legacy ? integer() : size();
      raw.connectivity.push_back(nodes.find(node));
      if (raw.connectivity.back() < 0)
        in.fail("element " + std::to_string(number) + " uses node " + std::to_string(node) +
                ", which the file does not define.");
    }
    return element;
  }

  void read_elements() {
    for (std::size_t blocks = read_totals(); blocks > 0; --blocks) {
      const int dim = dimension();
      const auto entity = entities.find({dim, tag(integer())});
      const std::int64_t type = integer();
      std::vector<int> block(in.count(size(), 4));
      for (int& element : block)
        element = read_element(type, size());
      if (entity == entities.end())
        continue;
      const auto append_to = [&](std::vector<int>& all) {
        all.insert(all.end(), block.begin(), block.end());
      };
      append_to(by_entity[{dim, entity->second.number}]);
      for (const int physical : entity->second.physicals)
        append_to(by_physical[{dim, physical}]);
    }
  }

  void read_legacy_elements() {
    std::int64_t type = 0, left_in_block = 0;
    std::size_t n_tags = 0;
    for (std::size_t left = legacy_count(); left > 0; --left, --left_in_block) {
      while (binary && left_in_block <= 0) {
        type = integer();
        left_in_block = integer();
        n_tags = in.count(integer());
      }
      const std::int64_t number = integer();
      if (!binary) {
        type = integer();
        n_tags = in.count(integer());
      }
      int physical = -1, entity = 0;
      for (std::size_t t = 0; t < n_tags; ++t)
        if (const int value = tag(integer()); t < 2)
          (t == 0 ? physical : entity) = value;
      const int element = merge_repeated(read_element(type, number), physical);
      if (physical >= 0)
        by_physical[{last_kind.dim, physical}].push_back(element);
      if (entity > 0)
        by_entity[{last_kind.dim, entity}].push_back(element);
    }
  }

  /// Format 2 writes an element once for each of its groups. Returns the first such element.
  int merge_repeated(int element, int physical) {
    const RawElement added = raw.elements[element];
    const int *begin = raw.nodes_of(added), *end = begin + added.kind.n_nodes;
    const int least = *std::min_element(begin, end);
    latest_at_node.resize(raw.nodes.size(), -1);
    for (int other = latest_at_node[least]; other >= 0; other = earlier[other].element)
      if (const RawElement& known = raw.elements[other];
          earlier[other].physical != physical && known.kind.dim == added.kind.dim &&
          known.kind.n_nodes == added.kind.n_nodes && std::is_permutation(begin, end, raw.nodes_of(known))) {
        raw.connectivity.resize(added.start);
        raw.elements.pop_back();
        return other;
      }
    earlier.resize(element);
    earlier.push_back({std::exchange(latest_at_node[least], element), physical});
    return element;
  }

  void make_groups() {
    raw.automatic_groups = std::all_of(by_physical.begin(), by_physical.end(), [&](const auto& group) {
      return legacy && group.first.second == 0 && names.count(group.first) == 0;
    });
    if (raw.automatic_groups && !names.empty())
      raw.notices.emplace_back(
          "no element is in any of the named groups, so the groups are Gmsh's entities. "
          "Format 2 loses its groups with 'Save all': turn that off, or use format 4.1.");
    if (raw.automatic_groups) {
      names.clear();
      by_physical.merge(by_entity);
    }
    for (auto& [group, elements] : by_physical)
      raw.groups.push_back({names[group], group.second, std::move(elements), {}});
  }

  struct Entity {
    int number;
    std::vector<int> physicals;
  };
  /// An element's group, and the element before it that has the same least node.
  struct Link {
    int element = -1, physical = -1;
  };

  Scanner in;
  const std::string& file;
  bool binary, legacy = false, wide_sizes = true, has_elements = false;
  RawMesh raw;
  NumberIndex nodes;
  std::int64_t last_type = 15;
  Kind last_kind;
  std::map<DimTag, std::string> names;
  std::map<DimTag, Entity> entities;
  std::map<DimTag, std::vector<int>> by_physical, by_entity;
  std::vector<int> latest_at_node;
  std::vector<Link> earlier;
};

bool is_binary(std::string_view bytes, const std::string& file) {
  const std::size_t start = bytes.substr(0, 1 << 16).find("$MeshFormat");
  if (start == std::string_view::npos)
    return false;
  Scanner header(bytes, file, false, start);
  header.word();
  header.word();
  return header.word() == "1";
}

} // namespace

RawMesh read_msh(std::string bytes, const std::string& file) {
  const bool binary = is_binary(bytes, file);
  if (!binary)
    bytes = as_text(std::move(bytes), file);
  return MshReader(bytes, file, binary).read();
}

} // namespace katachi::meshing
