/// The mesh and the groups of an Abaqus input file. Materials' data, steps and loads are passed over.

#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "../serial/point_algebra.h"
#include "../serial/raw_mesh.h"
#include "../serial/topology.h"
#include "abaqus_deck.h"

#include <set>

namespace katachi::meshing {

namespace {

using Blocks = std::vector<const DeckBlock*>;

bool is_one_of(const std::string& word, const std::string& words) {
  return (" " + words + " ").find(" " + word + " ") != std::string::npos;
}

/// A type's name is a family, the number of nodes, and letters that do not concern the mesh.
std::optional<Kind> abaqus_kind(const std::string& type) {
  const std::pair<int, const char*> families[] = {
      {3, "c3d dc3d ac3d dcc3d"},
      {2, "cps cpe cpeg cax cgax dc2d dcax ac2d acax dcc2d s ds stri m3d r3d sfm3d"},
      {1, "t2d t3d r2d rb2d rb3d dc1d"}};
  int dim = 0, n_nodes = is_one_of(type, "mass rotaryi") ? 1 : 0;
  for (const auto& [family_dim, prefixes] : families)
    for (const std::string& prefix : split(prefixes, ' '))
      if (type.rfind(prefix, 0) == 0 && std::isdigit(static_cast<unsigned char>(type[prefix.size()]))) {
        dim = family_dim;
        n_nodes = type == "stri65" ? 6 : std::stoi(type.substr(prefix.size(), 2));
      }
  if (is_one_of(type.substr(0, 3), "b21 b22 b23 b31 b32 b33")) {
    dim = 1;
    n_nodes = type[2] == '2' ? 3 : 2;
  }
  return vtk_ordered_kind(dim, n_nodes);
}

/// The vertices of faces S1, S2 and so on.
std::vector<std::vector<int>> faces_of(const Kind& kind) {
  if (kind.dim == 3 && kind.n_vertices == 4)
    return {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}};
  if (kind.dim == 3)
    return {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}};
  std::vector<std::vector<int>> sides;
  for (int v = 0; kind.dim == 2 && v < kind.n_vertices; ++v)
    sides.push_back({v, (v + 1) % kind.n_vertices});
  return sides;
}

/// An instance is translated first, and then turned about an axis.
class Placement {
public:
  Placement() = default;
  explicit Placement(const DeckBlock& instance) {
    double v[2][7] = {};
    for (std::size_t row = 0; row < instance.data.size(); ++row) {
      const DeckLine& line = instance.data[row];
      const std::vector<std::string> fields = line.fields();
      if (row > 1 || (row == 0 ? fields.size() > 3 : fields.size() != 7))
        line.fail("an instance takes a translation of 3 numbers, and then a rotation of 7.");
      for (std::size_t i = 0; i < fields.size(); ++i)
        v[row][i] = line.real(fields[i]);
    }
    shift = {v[0][0], v[0][1], v[0][2]};
    origin = {v[1][0], v[1][1], v[1][2]};
    axis = unit(Point{v[1][3], v[1][4], v[1][5]} - origin);
    angle = v[1][6] * std::acos(-1.0) / 180;
    if (angle != 0 && norm(axis) == 0)
      instance.data[1].fail("the two points of the rotation's axis are the same.");
  }

  Point operator()(const Point& point) const {
    if (angle == 0)
      return point + shift;
    const Point r = point + shift - origin, along = dot(r, axis) * axis;
    return origin + along + std::cos(angle) * (r - along) + std::sin(angle) * cross(axis, r);
  }

private:
  Point shift{}, origin{}, axis{};
  double angle = 0;
};

struct Set {
  std::string name;
  bool internal = false;
  std::vector<int> members;
};
/// By name in lower case.
using Sets = std::map<std::string, Set>;

enum Sort : std::uint8_t { nodes, elements, surfaces, node_surfaces, n_sorts };

/// An instance, or the model outside all instances. Each numbers its nodes and elements by itself.
struct Scope {
  std::string name;
  Blocks blocks;
  Placement place;
  int part = 0;
  std::array<NumberIndex, 2> index;
  std::array<std::vector<std::int64_t>, 2> numbers;
  std::array<Sets, n_sorts> sets;
};

class AbaqusReader {
public:
  AbaqusReader(const Deck& deck, const std::string& file) : deck(deck), file(file) {}

  RawMesh read() {
    sort_into_scopes();
    for (Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (block->keyword == "node")
          read_nodes(scope, *block);
    for (Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (block->keyword == "element")
          read_elements(scope, *block);
    if (raw.elements.empty())
      throw InputError(file + ": there is no *Element with data. Is this an Abaqus input file, and whole?");
    n_given = raw.elements.size();
    for (Scope& scope : scopes)
      read_groups(scope);
    make_groups();
    check_ending();
    return std::move(raw);
  }

private:
  /// Nothing marks the end of a file without parts.
  void check_ending() {
    std::vector<bool> unused(raw.nodes.size(), true);
    for (const int node : raw.connectivity)
      unused[node] = false;
    if (const auto n_unused = std::count(unused.begin(), unused.end(), true);
        n_unused > 0 && deck.blocks.back().keyword == "element")
      raw.notices.push_back("the file ends among the elements, and leaves " + std::to_string(n_unused) +
                            " nodes unused. Check that it is not truncated.");
    else if (deck.ends_abruptly)
      raw.notices.emplace_back(
          "the last line of data has no line end. Check that the file is not truncated.");
  }

  /// The model's own scope comes last, as it refers to the instances.
  void sort_into_scopes() {
    std::map<std::string, Blocks> parts;
    Scope model;
    Blocks open, *target = &model.blocks;
    for (const DeckBlock& block : deck.blocks) {
      const std::string& keyword = block.keyword;
      if (is_one_of(keyword, "part assembly instance"))
        open.push_back(&block);
      if (keyword == "part")
        target = &parts[to_lower(block.value("name"))];
      else if (keyword == "instance")
        target = &add_instance(block, parts).blocks;
      else if (is_one_of(keyword, "endpart endassembly endinstance") && !open.empty()) {
        open.pop_back();
        target = &model.blocks;
      } else {
        note(block);
        target->push_back(&block);
      }
    }
    if (!open.empty())
      open.back()->line.fail(excerpt(open.back()->line.text) + " has no *End: the file is truncated.");
    if (scopes.empty())
      for (auto& [name, blocks] : parts)
        add_scope(name).blocks = std::move(blocks);
    scopes.push_back(std::move(model));
  }

  Scope& add_scope(const std::string& name) {
    Scope& scope = scopes.emplace_back();
    scope.name = name;
    scope.part = static_cast<int>(raw.parts.size());
    raw.parts.push_back(name);
    return scope;
  }

  Scope& add_instance(const DeckBlock& block, const std::map<std::string, Blocks>& parts) {
    const auto part = parts.find(to_lower(block.value("part")));
    if (part == parts.end())
      block.line.fail("no part " + excerpt(block.value("part")) + " is defined before this instance.");
    Scope& scope = add_scope(block.value("name"));
    scope.blocks = part->second;
    scope.place = Placement(block);
    return scope;
  }

  void note(const DeckBlock& block) {
    if (is_one_of(block.keyword, "ngen nfill ncopy nmap elgen elcopy") ||
        (block.keyword == "system" && !block.data.empty()) ||
        (block.keyword == "node" && block.has("system") && to_lower(block.value("system")) != "r"))
      block.line.fail(excerpt(block.line.text) + " is not supported. Write the mesh with every node, in "
                                                 "Cartesian coordinates, and every element listed.");
    if (is_one_of(block.keyword, "tie equation mpc contactpair coupling"))
      raw.notices.emplace_back("ties, contacts and other constraints between nodes are not read.");
    if (is_one_of(block.keyword, "boundary cload dload dsload cflux dflux dsflux film sfilm"))
      for (const DeckLine& line : block.data)
        loaded.insert(to_lower(trim(line.text.substr(0, line.text.find(',')))));
  }

  static std::string noun(Sort sort) { return sort == nodes ? "node" : "element"; }

  static Set& set_of(Sets& sets, const DeckBlock& block, const std::string& parameter) {
    const std::string& name = block.value(parameter);
    return sets.try_emplace(to_lower(name), Set{name, block.has("internal"), {}}).first->second;
  }

  static void define(Scope& scope, Sort sort, std::int64_t number, int index, const DeckBlock& block,
                     const DeckLine& line) {
    if (!scope.index[sort].add(number, index))
      line.fail(noun(sort) + " " + std::to_string(number) + " is defined twice.");
    scope.numbers[sort].push_back(number);
    if (const char* parameter = sort == nodes ? "nset" : "elset"; block.has(parameter))
      set_of(scope.sets[sort], block, parameter).members.push_back(index);
  }

  void read_nodes(Scope& scope, const DeckBlock& block) {
    for (const DeckLine& line : block.data) {
      const std::vector<std::string> fields = line.fields();
      if (fields.size() < 2)
        line.fail("expected a node's number and coordinates, separated by commas.");
      Point point{};
      for (std::size_t i = 1; i < std::min<std::size_t>(fields.size(), 4); ++i)
        point[i - 1] = line.real(fields[i]);
      raw.node_labels.push_back({line.integer(fields[0]), scope.part});
      define(scope, nodes, raw.node_labels.back().number, static_cast<int>(raw.nodes.size()), block, line);
      raw.nodes.push_back(scope.place(point));
    }
  }

  void read_elements(Scope& scope, const DeckBlock& block) {
    const std::string& type = block.value("type");
    const std::optional<Kind> kind = abaqus_kind(to_lower(type));
    if (to_lower(type).find("ax") != std::string::npos)
      raw.notices.push_back("elements of type " + type + " are read as plane, not as axisymmetric.");
    for (auto line = block.data.begin(); line != block.data.end();) {
      const DeckLine& first = *line++;
      std::vector<std::string> fields = first.fields();
      const std::int64_t number = first.integer(fields.empty() ? "" : fields[0]);
      if (!kind)
        first.fail("element " + fields[0] + " has type " + excerpt(type) + ". " + usable_cells);
      while (fields.size() <= kind->n_nodes && line != block.data.end())
        for (std::string& field : line++->fields())
          fields.push_back(std::move(field));
      // A beam may name one more node, which orients it.
      if (fields.size() <= kind->n_nodes || fields.size() > kind->n_nodes + (kind->dim == 1 ? 2U : 1U))
        first.fail("element " + fields[0] + " of type " + type + " must have " +
                   std::to_string(kind->n_nodes) + " nodes. The file is truncated or damaged.");
      define(scope, elements, number, raw.add_element(*kind, {number, scope.part}), block, first);
      constexpr int middles_of_hexahedron[] = {26, 24, 23, 25, 21, 22, 20}, line_of_three[] = {0, 2, 1};
      for (int i = 0; i < kind->n_nodes; ++i) {
        const int place = i >= 20                                ? middles_of_hexahedron[i - 20]
                          : kind->dim == 1 && kind->n_nodes == 3 ? line_of_three[i]
                                                                 : i;
        append(raw.connectivity, scope, nodes, fields[place + 1], first, true);
      }
    }
  }

  const Scope* instance_named(const std::string& name) const {
    for (const Scope& scope : scopes)
      if (!name.empty() && to_lower(scope.name) == to_lower(name))
        return &scope;
    return nullptr;
  }

  /// The field is a number or a set's name, perhaps after an instance's name and a dot.
  void append(std::vector<int>& members, const Scope& scope, Sort sort, const std::string& field,
              const DeckLine& line, bool only_number = false) const {
    const bool is_number = field.find_first_not_of("0123456789") == std::string::npos;
    const Sets& sets = scope.sets[sort];
    const auto set = is_number || only_number ? sets.end() : sets.find(to_lower(field));
    const std::size_t dot = field.find('.');
    if (is_number) {
      members.push_back(scope.index[sort].find(line.integer(field)));
      if (members.back() < 0)
        line.fail(noun(sort) + " " + field + " is not defined" +
                  (scope.name.empty() ? "." : " in " + scope.name + "."));
    } else if (set != sets.end())
      members.insert(members.end(), set->second.members.begin(), set->second.members.end());
    else if (const Scope* inner = dot == std::string::npos ? nullptr : instance_named(field.substr(0, dot)))
      append(members, *inner, sort, field.substr(dot + 1), line, only_number);
    else
      line.fail(excerpt(field) + " is no " + noun(sort) + (only_number ? "" : " or " + noun(sort) + " set") +
                " of this file.");
  }

  /// A range may pass over numbers that are not in use.
  static void generate(std::vector<int>& members, const Scope& scope, Sort sort, const DeckLine& line) {
    const std::vector<std::string> fields = line.fields();
    if (fields.size() < 2 || fields.size() > 3)
      line.fail("'generate' takes a first number, a last number and a step.");
    const std::int64_t first = line.integer(fields[0]), last = line.integer(fields[1]),
                       step = fields.size() == 3 ? line.integer(fields[2]) : 1;
    if (step == 0 || last < first)
      line.fail("'generate' needs rising numbers and a positive step.");
    const auto add = [&](std::int64_t number) {
      if (const int index = scope.index[sort].find(number);
          index >= 0 && number >= first && number <= last && (number - first) % step == 0)
        members.push_back(index);
    };
    const std::vector<std::int64_t>& numbers = scope.numbers[sort];
    if ((last - first) / step >= static_cast<std::int64_t>(numbers.size()))
      std::for_each(numbers.begin(), numbers.end(), add);
    else
      for (std::int64_t i = 0; i <= (last - first) / step; ++i)
        add(first + i * step);
  }

  void read_set(Scope& scope, Sort sort, const DeckBlock& block) {
    const Scope* source = block.has("instance") ? instance_named(block.value("instance")) : &scope;
    if (!source)
      block.line.fail("there is no instance " + excerpt(block.value("instance")) + ".");
    std::vector<int> members, of_elements;
    for (const DeckLine& line : block.data)
      if (block.has("generate"))
        generate(members, *source, sort, line);
      else
        for (const std::string& field : line.fields())
          append(members, *source, sort, field, line);
    if (sort == nodes && block.has("elset"))
      append(of_elements, *source, elements, block.value("elset"), block.line);
    for (const int e : of_elements)
      std::copy_n(raw.nodes_of(raw.elements[e]), raw.elements[e].kind.n_nodes, std::back_inserter(members));
    std::vector<int>& all = set_of(scope.sets[sort], block, block.keyword).members;
    all.insert(all.end(), members.begin(), members.end());
    sort_unique(all);
  }

  bool is_free(const Key& face) {
    if (!all_faces) {
      std::vector<KeyTable::Entry> entries;
      for (std::size_t e = 0; e < n_given; ++e)
        for (const std::vector<int>& vertices : faces_of(raw.elements[e].kind))
          entries.push_back({key_of(raw.nodes_of(raw.elements[e]), vertices), 0});
      all_faces.emplace(entries, raw.nodes.size());
    }
    const auto [first, last] = all_faces->find(face);
    return last - first == 1;
  }

  /// Without a side's name, a surface takes every free face.
  void add_faces(std::vector<int>& members, int e, const std::string& side, const DeckLine& line) {
    if (side == "spos" || side == "sneg")
      return members.push_back(e);
    const RawElement element = raw.elements[e];
    const std::vector<std::vector<int>> faces = faces_of(element.kind);
    const std::size_t before = members.size();
    for (std::size_t f = 0; f < faces.size(); ++f)
      if (side.empty() ? is_free(key_of(raw.nodes_of(element), faces[f]))
                       : side == "s" + std::to_string(f + 1) || side == "e" + std::to_string(f + 1)) {
        const Kind kind = *vtk_ordered_kind(element.kind.dim - 1, static_cast<int>(faces[f].size()));
        members.push_back(raw.add_element(kind, element.label));
        for (const int v : faces[f])
          raw.connectivity.push_back(int{raw.nodes_of(element)[v]});
      }
    if (!side.empty() && members.size() == before)
      line.fail("element " + std::to_string(element.label.number) + ", a " + element.kind.name() +
                ", has no face " + excerpt(side) + ".");
  }

  void read_surface(Scope& scope, const DeckBlock& block) {
    const std::string type = block.has("type") ? to_lower(block.value("type")) : "element";
    if (!is_one_of(type, "element node") || block.has("combine") || block.has("crop"))
      return raw.notices.push_back("surface " + excerpt(block.value("name")) +
                                   " is left out, as it lists neither elements nor nodes.");
    std::vector<int>& members =
        set_of(scope.sets[type == "node" ? node_surfaces : surfaces], block, "name").members;
    for (const DeckLine& line : block.data) {
      std::vector<std::string> fields = line.fields();
      fields.resize(2);
      std::vector<int> owners;
      append(type == "node" ? members : owners, scope, type == "node" ? nodes : elements, fields[0], line);
      for (const int e : owners)
        add_faces(members, e, to_lower(fields[1]), line);
    }
  }

  void read_groups(Scope& scope) {
    for (const DeckBlock* block : scope.blocks)
      if (block->keyword == "nset" || block->keyword == "elset")
        read_set(scope, block->keyword == "nset" ? nodes : elements, *block);
    for (const DeckBlock* block : scope.blocks)
      if (block->keyword == "surface")
        read_surface(scope, *block);
      else if (is_one_of(block->keyword, "solidsection shellsection membranesection") &&
               block->has("material"))
        append(set_of(materials, *block, "material").members, scope, elements, block->value("elset"),
               block->line);
  }

  /// A set keeps its plain name unless another scope has that too. Those that Abaqus/CAE made for itself
  /// are shown only if a load or a support acts on them.
  void make_groups() {
    std::map<std::string, std::set<const Scope*>> owners;
    for (const Scope& scope : scopes)
      for (const Sets& sets : scope.sets)
        for (const auto& entry : sets)
          owners[entry.first].insert(&scope);
    for (Scope& scope : scopes)
      for (const Sort sort : {surfaces, elements, node_surfaces, nodes})
        for (auto& [key, set] : scope.sets[sort])
          if (!set.internal || loaded.count(key) > 0) {
            RawGroup& group = raw.groups.emplace_back();
            group.name =
                owners[key].size() > 1 && !scope.name.empty() ? scope.name + "." + set.name : set.name;
            (sort == surfaces || sort == elements ? group.elements : group.nodes) = std::move(set.members);
          }
    for (auto& [key, set] : materials)
      raw.groups.push_back(
          {(owners.count(key) > 0 ? "material." : "") + set.name, -1, std::move(set.members), {}});
  }

  const Deck& deck;
  const std::string& file;
  RawMesh raw;
  std::deque<Scope> scopes;
  Sets materials;
  std::set<std::string> loaded;
  /// The elements after these are the faces of surfaces.
  std::size_t n_given = 0;
  std::optional<KeyTable> all_faces;
};

} // namespace

RawMesh read_abaqus(std::string bytes, const std::string& file) {
  return AbaqusReader(Deck(std::move(bytes), file), file).read();
}

} // namespace katachi::meshing
