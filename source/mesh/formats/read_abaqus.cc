/// The mesh and the groups of an Abaqus input file. Materials' data and the values of loads are passed over.

#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "../serial/ties.h"
#include "../serial/topology.h"
#include "abaqus_scopes.h"
#include "abaqus_words.h"

#include <set>

namespace katachi::meshing {

namespace {

class AbaqusReader {
public:
  AbaqusReader(const Deck& deck, const std::string& file) : deck(deck), file(file), scopes(scopes_of(deck)) {}

  RawMesh read() {
    note_keywords();
    raw.parts.resize(scopes.size());
    for (const Scope& scope : scopes)
      raw.parts[scope.part] = scope.name;
    for (Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (block->keyword == "node")
          read_nodes(scope, *block);
    for (Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (block->keyword == "element")
          read_elements(scope, *block);
    if (raw.elements.empty() && !n_connectors.empty())
      throw InputError(file + ": its elements have type " + excerpt(n_connectors.begin()->first) + ". " +
                       usable_cells);
    if (raw.elements.empty())
      throw InputError(file + ": there is no *Element with data. Is this an Abaqus input file, and whole?");
    n_given = raw.elements.size();
    dim = raw.dim();
    if (dim < 2)
      throw InputError(file + ": its elements have type " + excerpt(type_from.begin()->second) + ". " +
                       usable_cells + " Bars and beams belong in a frame's tables.");
    for (Scope& scope : scopes)
      read_groups(scope);
    note_members();
    for (const Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (block->keyword == "tie")
          read_tie(scope, *block);
        else if (block->keyword == "step")
          ++step;
        else if (is_one_of(block->keyword, node_load_keywords + " " + element_load_keywords))
          read_loads(scope, *block);
    make_groups();
    make_groups_of_loads();
    if (n_stale > 0)
      tell(first_stale +
           (n_stale > 1 ? ", as are " + std::to_string(n_stale - 1) + " more such entries." : "."));
    check_ending();
    return std::move(raw);
  }

private:
  /// The lines of one keyword that have the same values.
  struct Load {
    std::string keyword, values;
    RawGroup group;
  };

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

  /// Tells of what would make the deck's solver see another body.
  void note_keywords() {
    for (const DeckBlock& block : deck.blocks) {
      if (is_one_of(block.keyword, "ngen nfill ncopy nmap elgen elcopy") ||
          (block.keyword == "system" && !block.data.empty()) ||
          (block.keyword == "node" && block.has("system") && to_lower(block.value("system")) != "r"))
        block.line.fail(excerpt(block.line.text) + " is not supported. Write the mesh with every node, in "
                                                   "Cartesian coordinates, and every element listed.");
      if (is_one_of(block.keyword, link_keywords))
        tell(excerpt(block.line.fields()[0]) +
             " is not applied: the nodes that it links move independently here.");
      if (block.keyword == "modelchange")
        tell(excerpt(block.line.fields()[0]) + " is not applied: every element is present here.");
    }
  }

  void tell(const std::string& notice) {
    if (std::count(raw.notices.begin(), raw.notices.end(), notice) == 0)
      raw.notices.push_back(notice);
  }

  /// Programs write the faces of a body as elements too, but give those no section.
  void note_members() {
    std::vector<bool> has_section(n_given);
    for (const Scope& scope : scopes)
      for (const DeckBlock* block : scope.blocks)
        if (is_one_of(block->keyword, section_keywords) && block->has("elset"))
          for (const int e : listed(scope, elements, block->value("elset"), block->line))
            has_section[e] = true;
    std::map<std::string, int> counts;
    int n_shells = 0;
    for (std::size_t e = 0; e < n_given; ++e) {
      const std::string& type = std::prev(type_from.upper_bound(e))->second;
      if (raw.elements[e].kind.dim < dim && (has_section[e] || !only_marks_faces(type)))
        ++counts[type];
      else if (raw.elements[e].kind.dim == dim && to_lower(type).find("ax") != std::string::npos)
        raw.axisymmetric_type = type;
      else if (dim == 2 && is_shell(type))
        ++n_shells;
    }
    counts.merge(n_connectors);
    for (const auto& [type, count] : counts)
      tell("its " + std::to_string(count) + " elements of type " + type +
           " carry no load here: bars, beams, shells, springs and masses beside the " +
           (dim == 3 ? "solid" : "plane") + " cells are left out.");
    if (n_shells > 0)
      tell("its shell elements are read as plane cells, which do not bend.");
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
      if (fields.empty())
        continue;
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
    const std::optional<Kind> kind = abaqus_kind(type);
    if (block.has("elset"))
      set_of(scope.sets[elements], block, "elset");
    type_from[raw.elements.size()] = type;
    for (auto line = block.data.begin(); line != block.data.end();) {
      const DeckLine& first = *line++;
      std::vector<std::string> fields = first.fields();
      const std::int64_t number = first.integer(fields.empty() ? "" : fields[0]);
      if (!kind && is_connector(type)) {
        scope.connectors.add(number, 0);
        ++n_connectors[type];
        continue;
      }
      if (!kind)
        first.fail("element " + fields[0] + " has type " + excerpt(type) + ". " + usable_cells);
      // Solvers pass over surplus nodes. After a line that is short, they are the next element.
      bool is_whole = true;
      while (fields.size() <= kind->n_nodes && line != block.data.end()) {
        is_whole = is_whole && (fields.size() > 10 || trim(std::prev(line)->text).back() == ',');
        for (std::string& field : line++->fields())
          fields.push_back(std::move(field));
      }
      // A beam may name one more node, which orients it.
      const bool has_surplus = fields.size() > kind->n_nodes + (kind->dim == 1 ? 2U : 1U);
      if (has_surplus)
        tell("elements of type " + type + " list more than their " + std::to_string(kind->n_nodes) +
             " nodes. The rest are passed over.");
      if (fields.size() <= kind->n_nodes || (has_surplus && !is_whole))
        first.fail("element " + fields[0] + " of type " + type + " must have " +
                   std::to_string(kind->n_nodes) + " nodes. The file is truncated or damaged.");
      define(scope, elements, number, raw.add_element(*kind, {number, scope.part}), block, first);
      constexpr int middles_of_hexahedron[] = {26, 24, 23, 25, 21, 22, 20}, line_of_three[] = {0, 2, 1};
      for (int i = 0; i < kind->n_nodes; ++i) {
        const int place = i >= 20                                ? middles_of_hexahedron[i - 20]
                          : kind->dim == 1 && kind->n_nodes == 3 ? line_of_three[i]
                                                                 : i;
        const auto [owner, node] = owner_of(scopes, scope, fields[place + 1]);
        raw.connectivity.push_back(owner->index[nodes].find(first.integer(node)));
        if (raw.connectivity.back() < 0)
          first.fail("node " + node + " is not defined" +
                     (owner->name.empty() ? "." : " in " + owner->name + "."));
      }
    }
  }

  static void append(std::vector<int>& members, const std::vector<int>& more) {
    members.insert(members.end(), more.begin(), more.end());
  }

  /// The field is a number or a set's name, perhaps after an instance's name and a dot. Decks often list what
  /// has since been deleted.
  std::vector<int> listed(const Scope& scope, Sort sort, const std::string& field, const DeckLine& line) {
    if (const Set* set = is_number(field) ? nullptr : find_set(scopes, scope, sort, field))
      return set->members;
    const auto [owner, rest] = owner_of(scopes, scope, field);
    if (is_number(rest)) {
      if (const int index = owner->index[sort].find(line.integer(rest)); index >= 0)
        return {index};
      if (sort == elements && owner->connectors.find(line.integer(rest)) >= 0)
        return {};
    }
    if (!field.empty() && n_stale++ == 0)
      first_stale = excerpt(field) + " in line " + std::to_string(line.number) +
                    (*line.file == file ? "" : " of " + *line.file) + " is no " + noun(sort) +
                    " or set of the deck, and is passed over";
    return {};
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
    const Scope* source = block.has("instance") ? instance_named(scopes, block.value("instance")) : &scope;
    if (!source)
      block.line.fail("there is no instance " + excerpt(block.value("instance")) + ".");
    std::vector<int> members, of_elements;
    for (const DeckLine& line : block.data)
      if (block.has("generate"))
        generate(members, *source, sort, line);
      else
        for (const std::string& field : line.fields())
          append(members, listed(*source, sort, field, line));
    if (sort == nodes && block.has("elset"))
      of_elements = listed(*source, elements, block.value("elset"), block.line);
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
    if (side == "spos" || side == "sneg" || (raw.elements[e].kind.dim < dim && !side.empty()))
      return members.push_back(e);
    const RawElement element = raw.elements[e];
    const std::vector<std::vector<int>>& faces = faces_of(element.kind);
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
      for (const int member : listed(scope, type == "node" ? nodes : elements, fields[0], line))
        type == "node" ? members.push_back(member) : add_faces(members, member, to_lower(fields[1]), line);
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
        append(set_of(materials, *block, "material").members,
               listed(scope, elements, block->value("elset"), block->line));
  }

  void read_tie(const Scope& scope, const DeckBlock& block) {
    const std::string given = block.has("name") ? block.value("name") : "tie";
    if (block.has("cyclicsymmetry") || block.has("multistage") || block.has("fluidperiodic") ||
        block.has("fluidcyclic"))
      return tell("tie " + excerpt(given) + " is not applied, as it repeats a sector.");
    for (const DeckLine& line : block.data) {
      const std::vector<std::string> fields = line.fields();
      if (fields.size() != 2)
        line.fail("a tie takes the names of two surfaces.");
      std::string name = given;
      for (int copy = 2; !tie_names.insert(name).second; ++copy)
        name = given + "-" + std::to_string(copy);
      for (const int side : {0, 1}) {
        RawGroup& group = raw.groups.emplace_back();
        group.name = tie_group_name(name, side);
        if (const Set* faces = find_set(scopes, scope, surfaces, fields[side]))
          group.elements = faces->members;
        else if (const Set* points = find_set(scopes, scope, node_surfaces, fields[side]))
          group.nodes = points->members;
      }
      raw.ties.push_back(name);
    }
  }

  /// What a line acts on gets a group, unless it has one: bare numbers, and the faces of a set of elements.
  void read_loads(const Scope& scope, const DeckBlock& block) {
    const bool on_nodes = is_one_of(block.keyword, node_load_keywords),
               is_force = is_one_of(block.keyword, "cload cflux");
    for (const DeckLine& line : block.data) {
      std::vector<std::string> fields = line.fields();
      if (fields.size() < 2)
        continue;
      const std::string target = fields[0], label = to_lower(fields[1]);
      const std::string own_name = to_lower(owner_of(scopes, scope, target).second);
      loaded.insert({own_name, to_lower(target)});
      if (is_force)
        forced.insert({own_name, to_lower(target)});
      // P4, S4, F4 and R4 act on face 4.
      const bool on_face = !on_nodes && label.size() >= 2 && is_one_of(label.substr(0, 1), "p s f r") &&
                           is_number(label.substr(1, 1));
      if (is_one_of(block.keyword, "dsload dsflux sfilm sradiate") || (!on_face && !is_number(own_name)))
        continue;
      fields.erase(fields.begin());
      if (on_face)
        fields[0].erase(1, 1);
      for (std::string& field : fields)
        if (const std::optional<double> value = to_number(field))
          field = to_text(*value);
      const std::string values = join(fields, ", ");
      const auto [known, is_new] =
          load_with.try_emplace(std::to_string(step) + block.keyword + values, loads.size());
      if (is_new)
        loads.push_back({block.keyword, values, {"", -1, {}, {}, is_force}});
      RawGroup& group = loads[known->second].group;
      for (const int member : listed(scope, on_nodes ? nodes : elements, target, line))
        if (!on_face)
          (on_nodes ? group.nodes : group.elements).push_back(member);
        else if (raw.elements[member].kind.dim == dim && label[1] > '0' &&
                 std::size_t(label[1] - '0') <= faces_of(raw.elements[member].kind).size())
          add_faces(group.elements, member, "s" + label.substr(1, 1), line);
    }
  }

  void make_groups_of_loads() {
    constexpr int most_groups = 100;
    std::map<std::string, int> counts;
    std::vector<std::string> told;
    std::set<std::string> taken;
    for (const RawGroup& group : raw.groups)
      taken.insert(to_lower(group.name));
    for (Load& load : loads) {
      if (load.group.nodes.empty() && load.group.elements.empty())
        continue;
      if (++counts[load.keyword] > most_groups) {
        tell("*" + load.keyword + " has more than " + std::to_string(most_groups) +
             " different values, and only those got groups.");
        continue;
      }
      load.group.name = load.keyword + "-" + std::to_string(counts[load.keyword]);
      while (taken.count(load.group.name) > 0)
        load.group.name += "a";
      told.push_back(load.group.name + " " + excerpt(load.values));
      raw.groups.push_back(std::move(load.group));
    }
    if (!told.empty())
      tell("its supports and loads are not applied. Those without a name became the groups " +
           join(told, "; ") + ".");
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
            group.is_loaded = forced.count(key) > 0;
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
  /// The names on which any load or support acts, and those of them with forces at their nodes.
  std::set<std::string> loaded, forced;
  /// By step, keyword and value.
  std::map<std::string, std::size_t> load_with;
  std::vector<Load> loads;
  /// The type of the elements from each index on.
  std::map<std::size_t, std::string> type_from;
  std::map<std::string, int> n_connectors;
  std::set<std::string> tie_names;
  std::string first_stale;
  int dim = 0, step = 0, n_stale = 0;
  /// The elements after these are the faces of surfaces.
  std::size_t n_given = 0;
  std::optional<KeyTable> all_faces;
};

} // namespace

RawMesh read_abaqus(std::string bytes, const std::string& file) {
  return AbaqusReader(Deck(std::move(bytes), file), file).read();
}

} // namespace katachi::meshing
