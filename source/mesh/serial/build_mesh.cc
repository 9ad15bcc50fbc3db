#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include "curving.h"
#include "joints.h"
#include "measure.h"
#include "split_cells.h"
#include "ties.h"
#include "topology.h"

#include <climits>
#include <map>
#include <tuple>

namespace katachi::meshing {

namespace {

/// Rounding leaves a flat cell about this far from zero.
constexpr double degenerate_quality = 1e-14;

class Builder {
public:
  Builder(const RawMesh& raw, const Halves& halves, const std::string& file)
      : raw(raw), halves(halves), file(file), dim(raw.dim()) {}

  Imported build() {
    const std::vector<int> elements = choose_cells();
    mesh.nodes = raw.nodes;
    check_coordinates(elements);
    make_cells(elements);
    orient_cells(mesh);
    check_shapes();
    faces = face_table(mesh);
    check_neighbours();
    make_groups();
    check_ties();
    for (const std::vector<int>& entity : raw.entities) {
      Group on_faces = group_of(entity, dim - 1), on_edges = dim == 3 ? group_of(entity, 1) : Group();
      mesh.entities.push_back({std::move(on_faces.faces), std::move(on_edges.edges)});
    }
    std::vector<std::vector<CellFace>> cad_faces;
    for (const std::vector<int>& on_entity : raw.cad_faces)
      cad_faces.push_back(group_of(on_entity, dim - 1).faces);
    std::string joints = notice_of_joints(mesh, *faces);
    drop_unused_nodes(mesh);
    return {std::move(mesh),      std::move(notices), std::move(joints),
            std::move(cad_faces), raw.true_measure,   raw.axisymmetric_type};
  }

private:
  [[noreturn]] void fail(const std::string& message) const { throw InputError(file + ": " + message); }
  void notice(const std::string& text) { notices.push_back(text); }

  std::string text_of(const Label& label) const {
    const std::string& part = raw.parts[label.part];
    return std::to_string(label.number) + (part.empty() ? "" : " of " + part);
  }
  std::string element_name(int element) const {
    return "element " + text_of(raw.elements[element].label) + " (a " + raw.elements[element].kind.name() +
           ")";
  }
  std::string cell_name(int cell) const { return element_name(element_of_cell[cell]); }
  std::string place_of(int cell) const {
    return meshing::text_of(mesh.nodes[nodes_of_cell(mesh, mesh.element(), cell)[0]], dim);
  }

  std::vector<int> choose_cells() {
    if (dim < 2)
      fail("there are no surface or volume cells. " + usable_cells +
           " Gmsh saves only the cells of physical groups, if there are any: add a Physical Surface or "
           "Volume.");
    std::vector<int> elements;
    for (std::size_t e = 0; e < raw.elements.size(); ++e)
      if (raw.elements[e].kind.dim == dim)
        elements.push_back(static_cast<int>(e));
    if (elements.size() > INT_MAX / 27)
      fail("there are more than " + std::to_string(INT_MAX / 27) + " cells, which is the limit.");
    const auto earlier = [&](int a, int b) {
      const Label &first = raw.elements[a].label, &second = raw.elements[b].label;
      return std::tie(first.part, first.number, a) < std::tie(second.part, second.number, b);
    };
    if (!std::is_sorted(elements.begin(), elements.end(), earlier))
      std::sort(elements.begin(), elements.end(), earlier);

    const Kind& first = raw.elements[elements[0]].kind;
    mesh.type = first.type();
    for (const int e : elements) {
      const Kind& kind = raw.elements[e].kind;
      if (kind.n_nodes > kind.n_vertices)
        mesh.order = 2;
      if (kind.n_vertices != first.n_vertices)
        mesh.type = CellType::triangle;
    }
    return elements;
  }

  void check_coordinates(const std::vector<int>& elements) {
    Box box;
    is_vertex.resize(raw.nodes.size());
    is_in_cell.resize(raw.nodes.size());
    for (const int e : elements) {
      const RawElement& element = raw.elements[e];
      for (int i = 0; i < element.kind.n_nodes; ++i) {
        const int node = raw.nodes_of(element)[i];
        if (!std::isfinite(dot(raw.nodes[node], raw.nodes[node])))
          fail("node " + text_of(raw.node_labels[node]) +
               " has a coordinate that is not finite, or far too large.");
        box.add(raw.nodes[node]);
        is_in_cell[node] = true;
        if (i < element.kind.n_vertices)
          is_vertex[node] = true;
      }
    }
    if (dim == 3)
      return;
    if (box.upper[2] - box.lower[2] > 1e-6 * box.diagonal())
      fail("the cells are surfaces, but z runs from " + to_text(box.lower[2], 6) + " to " +
           to_text(box.upper[2], 6) +
           ". A 2D mesh must lie in a plane x, y or z = constant, and a 3D mesh needs volume cells (in Gmsh, "
           "a "
           "Physical Volume). Shells are not supported.");
    for (Point& node : mesh.nodes)
      node[2] = 0;
  }

  void make_cells(const std::vector<int>& elements) {
    first_cell.assign(raw.elements.size(), -1);
    int n_split = 0;
    for (const int e : elements) {
      const RawElement& element = raw.elements[e];
      first_cell[e] = static_cast<int>(element_of_cell.size());
      if (element.kind.type() == mesh.type)
        add_cell(e, element.kind, raw.nodes_of(element));
      else {
        split_quadrilateral(e);
        ++n_split;
      }
    }
    if (n_split > 0)
      notice("the mesh mixes triangles and quadrilaterals, so its " + std::to_string(n_split) +
             " quadrilaterals were each split into two triangles.");
    if (mesh.order == 2)
      if (const int cell = complete_cells(mesh); cell >= 0)
        fail(cell_name(cell) + " shares an edge or a face with a neighbour, but not the node in its middle. "
                               "Merge the coincident nodes.");
    for (std::size_t i = 0, n = mesh.element().n_nodes, n_vertices = mesh.element().n_vertices;
         i < mesh.cells.size(); ++i)
      if (const std::size_t node = mesh.cells[i];
          i % n >= n_vertices && node < is_vertex.size() && is_vertex[node])
        fail("node " + text_of(raw.node_labels[node]) +
             " is a corner of one cell, but lies within a side of " + cell_name(static_cast<int>(i / n)) +
             ". Cells must meet corner to corner.");
  }

  void add_cell(int element, const Kind& kind, const int* nodes) {
    std::vector<int>& places = places_of_kind[{kind.n_nodes, kind.numbering}];
    if (places.empty()) {
      places = element_nodes_of(kind, mesh.element());
      nodes_per_cell = mesh.element().n_nodes;
    }
    const std::size_t start = mesh.cells.size();
    mesh.cells.resize(start + nodes_per_cell, -1);
    for (int i = 0; i < kind.n_nodes; ++i)
      mesh.cells[start + places[i]] = nodes[i];
    element_of_cell.push_back(element);
  }

  /// Along the shorter diagonal, unless that lies outside.
  void split_quadrilateral(int e) {
    const Kind& kind = raw.elements[e].kind;
    std::array<int, 9> n{};
    n.fill(-1);
    std::copy_n(raw.nodes_of(raw.elements[e]), kind.n_nodes, n.begin());
    const auto x = [&](int v) { return mesh.nodes[n[v % 4]]; };
    const auto cost = [&](int v) {
      const Point diagonal = x(v + 2) - x(v);
      const bool inside = cross(diagonal, x(v + 1) - x(v))[2] * cross(diagonal, x(v + 3) - x(v))[2] < 0;
      return inside ? norm(diagonal) : Box::far;
    };
    const int first = cost(1) < (1 - 1e-9) * cost(0) ? 1 : 0;
    if (kind.n_nodes == 8) {
      Point middle{};
      for (int v = 0; v < 4; ++v)
        middle += 0.5 * mesh.nodes[n[4 + v]] - 0.25 * x(v);
      n[8] = static_cast<int>(mesh.nodes.size());
      mesh.nodes.push_back(middle);
    }
    for (const int v : {first, first + 2}) {
      const int triangle[6] = {n[v], n[(v + 1) % 4], n[(v + 2) % 4], n[4 + v], n[4 + (v + 1) % 4], n[8]};
      add_cell(e, *gmsh_kind(kind.n_nodes == 4 ? 2 : 9), triangle);
    }
  }

  void check_shapes() const {
    const std::vector<double> qualities = qualities_of(mesh);
    const auto bad = [](double quality) { return !(quality > degenerate_quality); };
    const auto first = std::find_if(qualities.begin(), qualities.end(), bad);
    if (first == qualities.end())
      return;
    const int cell = static_cast<int>(first - qualities.begin());
    const auto others = std::count_if(first + 1, qualities.end(), bad);
    fail(cell_name(cell) + " at " + place_of(cell) +
         (*first < -degenerate_quality ? " is tangled: its Jacobian changes sign"
                                       : " is degenerate: its Jacobian vanishes") +
         (others > 0 ? ". " + std::to_string(others) + " more are degenerate or tangled" : "") +
         ". Repair the mesh there.");
  }

  /// Two cells on opposite sides of a face go round it in opposite senses.
  void check_neighbours() const {
    const Element& element = mesh.element();
    const std::vector<std::vector<int>> outward = outward_face_vertices(element);
    const auto vertices = [&](int index) { return nodes_of_cell(mesh, element, index / element.n_faces); };
    const auto sense = [&](const KeyTable::Entry& entry) {
      const std::vector<int>& round = outward[entry.value % element.n_faces];
      const int* cell = vertices(entry.value);
      std::size_t least = 0, n = round.size();
      while (cell[round[least]] != entry.key[0])
        ++least;
      return n == 2 ? least == 0 : cell[round[(least + 1) % n]] < cell[round[(least + n - 1) % n]];
    };
    faces->for_each_run([&](const KeyTable::Entry* run, int count) {
      if (count == 1 || (count == 2 && sense(run[0]) != sense(run[1])))
        return;
      const auto name = [&](int i) { return cell_name(run[i].value / element.n_faces); };
      const std::string place = " at " + place_of(run[0].value / element.n_faces);
      for (int a = 0; a < std::min(count, 4); ++a)
        for (int b = 0; b < a; ++b)
          if (const int* first = vertices(run[a].value);
              std::is_permutation(first, first + element.n_vertices, vertices(run[b].value)))
            fail(name(a) + " is a duplicate of " + name(b) + place + ". Delete one of them.");
      if (count > 2)
        fail(name(0) + ", " + name(1) + " and " + name(2) + " share one face" + place +
             ", which at most two cells may. Repair the mesh there.");
      fail(name(0) + " and " + name(1) + " overlap" + place + ": the mesh is tangled. Repair it there.");
    });
  }

  const KeyTable& edges() {
    if (!edges_if_needed)
      edges_if_needed = edge_table(mesh);
    return *edges_if_needed;
  }

  /// Of the elements with this dimension. Those that are no part of a cell are counted in n_strays.
  Group group_of(const std::vector<int>& elements, int group_dim) {
    Group group;
    group.dim = group_dim;
    std::vector<int> face_indices;
    for (const int e : elements) {
      const RawElement& element = raw.elements[e];
      if (element.kind.dim != group_dim)
        continue;
      const Key key = key_of(raw.nodes_of(element), element.kind.n_vertices);
      if (group_dim == dim)
        for (std::size_t cell = first_cell[e]; cell < element_of_cell.size() && element_of_cell[cell] == e;
             ++cell)
          group.cells.push_back(static_cast<int>(cell));
      else if (group_dim == 0)
        is_in_cell[key[0]] ? group.points.push_back(key[0]) : void(++n_strays);
      else if (const auto [first, last] = (group_dim == dim - 1 ? *faces : edges()).find(key); first == last)
        ++n_strays;
      else if (group_dim == dim - 1)
        face_indices.push_back(first->value);
      else
        group.edges.push_back({key[0], key[1]});
    }
    sort_unique(group.cells);
    sort_unique(group.edges);
    sort_unique(group.points);
    group.faces = faces_at(std::move(face_indices));
    return group;
  }

  std::vector<CellFace> faces_at(std::vector<int> indices) const {
    const int n_faces = mesh.element().n_faces;
    sort_unique(indices);
    std::vector<CellFace> result;
    result.reserve(indices.size());
    for (const int index : indices)
      result.push_back({index / n_faces, index % n_faces});
    return result;
  }

  /// Of the faces or edges in a table, those with all their vertices in a set; or none, unless they hold
  /// every vertex of it, so that a condition on the group misses none.
  std::vector<KeyTable::Entry> cover(const KeyTable& table, const std::vector<int>& vertices,
                                     const std::vector<bool>& in_set, int most_cells) const {
    std::vector<KeyTable::Entry> parts;
    std::vector<bool> covered(in_set.size());
    for (const int vertex : vertices)
      table.for_each_run_from(vertex, [&](const KeyTable::Entry* run, int count) {
        const auto end = std::find(run->key.begin(), run->key.end(), -1);
        if (count > most_cells || !std::all_of(run->key.begin(), end, [&](int v) { return in_set[v]; }))
          return;
        if (const auto half = halves.find(run->key); half == halves.end() || in_set[half->second]) {
          parts.push_back(*run);
          std::for_each(run->key.begin(), end, [&](int v) { covered[v] = true; });
        }
      });
    return covered == in_set ? parts : std::vector<KeyTable::Entry>();
  }

  /// The outer faces that the vertices span, or else the cells, any faces or the edges. Empty if there are
  /// none.
  Group spanned_by(const std::vector<int>& vertices) {
    std::vector<bool> in_set(mesh.nodes.size()), in_cells(mesh.nodes.size());
    for (const int vertex : vertices)
      in_set[vertex] = true;
    Group group;
    std::vector<KeyTable::Entry> parts = cover(*faces, vertices, in_set, 1);
    if (parts.empty()) {
      const Element& element = mesh.element();
      for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell)
        if (const int* own = nodes_of_cell(mesh, element, cell);
            std::all_of(own, own + element.n_vertices, [&](int v) { return in_set[v]; })) {
          group.cells.push_back(cell);
          std::for_each(own, own + element.n_vertices, [&](int v) { in_cells[v] = true; });
        }
      if (group.dim = dim; in_cells == in_set)
        return group;
      parts = cover(*faces, vertices, in_set, 2);
    }
    group = {"", -1, parts.empty() ? 1 : dim - 1, {}, {}, {}, {}};
    std::vector<int> face_indices;
    for (const KeyTable::Entry& face : parts)
      face_indices.push_back(face.value);
    group.faces = faces_at(std::move(face_indices));
    if (parts.empty() && dim == 3)
      for (const KeyTable::Entry& edge : cover(edges(), vertices, in_set, INT_MAX))
        group.edges.push_back({edge.key[0], edge.key[1]});
    return group;
  }

  /// What the set spans, and its points too. Nodes between the vertices count as points only where nothing
  /// else stands for them, or if forces act on them.
  std::vector<Group> groups_of_nodes(const RawGroup& given) {
    Group points;
    std::copy_if(given.nodes.begin(), given.nodes.end(), std::back_inserter(points.points),
                 [&](int node) { return is_in_cell[node]; });
    sort_unique(points.points);
    std::vector<int> vertices;
    std::copy_if(points.points.begin(), points.points.end(), std::back_inserter(vertices),
                 [&](int node) { return is_vertex[node]; });
    const Group spanned = spanned_by(vertices);
    if (size_of(spanned) == 0)
      return {points};
    const bool has_points = given.is_loaded || (vertices == points.points && spanned.dim < dim);
    return has_points ? std::vector{spanned, points} : std::vector{spanned};
  }

  static std::size_t size_of(const Group& group) {
    return group.cells.size() + group.faces.size() + group.edges.size() + group.points.size();
  }

  void make_groups() {
    for (const RawGroup& given : raw.groups) {
      n_strays = 0;
      std::vector<Group> groups = given.nodes.empty() ? std::vector<Group>() : groups_of_nodes(given);
      for (int d = dim; d >= 0 && given.nodes.empty(); --d)
        groups.push_back(group_of(given.elements, d));
      for (Group& group : groups) {
        group.name = given.name;
        group.number = given.number;
        // Programs often write a group twice under one name: as elements, and then as their nodes.
        const auto same = [&](const Group& other) {
          return other.dim == group.dim && other.name == group.name;
        };
        if (!given.nodes.empty() && std::any_of(mesh.groups.begin(), mesh.groups.end(), same))
          continue;
        if (size_of(group) > 0)
          mesh.groups.push_back(std::move(group));
      }
      if (n_strays > 0 && !raw.automatic_groups)
        notice(std::to_string(n_strays) + " elements of group '" +
               (given.name.empty() ? std::to_string(given.number) : given.name) +
               "' are no node, edge or face of a cell, and were left out. In Gmsh, embed them in the body.");
    }
    std::stable_sort(mesh.groups.begin(), mesh.groups.end(), [](const Group& a, const Group& b) {
      return std::tuple(-a.dim, a.number < 0, a.number) < std::tuple(-b.dim, b.number < 0, b.number);
    });
  }

  /// Of the groups that a tie's surfaces have given, only those of faces serve.
  void check_ties() {
    const std::vector<Tie> whole = ties_of(mesh);
    for (const std::string& name : raw.ties) {
      const bool is_whole =
          std::any_of(whole.begin(), whole.end(), [&](const Tie& tie) { return tie.name == name; });
      if (!is_whole)
        notice("tie '" + name + "' is not applied, as one of its surfaces is not made of the cells' faces.");
      const auto is_useless = [&](const Group& group) {
        return (group.name == tie_group_name(name, 0) || group.name == tie_group_name(name, 1)) &&
               (!is_whole || group.faces.empty());
      };
      mesh.groups.erase(std::remove_if(mesh.groups.begin(), mesh.groups.end(), is_useless),
                        mesh.groups.end());
    }
  }

  const RawMesh& raw;
  const Halves& halves;
  const std::string& file;
  const int dim;
  std::vector<std::string> notices = raw.notices;
  Mesh mesh;
  int nodes_per_cell = 0, n_strays = 0;
  std::vector<bool> is_vertex, is_in_cell;
  std::vector<int> element_of_cell, first_cell;
  std::map<std::pair<int, Numbering>, std::vector<int>> places_of_kind;
  std::optional<KeyTable> faces, edges_if_needed;
};

} // namespace

Imported build_mesh(RawMesh raw, const std::string& file) {
  lay_flat(raw);
  const Halves halves = split_odd_cells(raw);
  return Builder(raw, halves, file).build();
}

} // namespace katachi::meshing
