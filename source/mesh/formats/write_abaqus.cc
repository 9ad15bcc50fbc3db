#include "write_abaqus.h"

#include <katachi/base/text.h>

#include "../serial/raw_mesh.h"
#include "../serial/ties.h"
#include "../serial/topology.h"

#include <set>

namespace katachi::meshing {

namespace {

class AbaqusWriter {
public:
  explicit AbaqusWriter(const Mesh& mesh)
      : mesh(mesh), element(mesh.element()),
        kind(*vtk_ordered_kind(element.dim,
                               element.n_vertices +
                                   (mesh.order - 1) * static_cast<int>(element.edge_nodes.size()))),
        places(element_nodes_of(kind, element)), is_used(mesh.nodes.size()) {
    for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell)
      for (const int place : places)
        is_used[nodes_of_cell(mesh, element, cell)[place]] = true;
    for (const std::vector<int>& vertices : element.face_vertices)
      for (std::size_t side = 0; side < faces_of(kind).size(); ++side)
        if (key_of(places.data(), faces_of(kind)[side]) ==
            key_of(vertices.data(), static_cast<int>(vertices.size())))
          sides.push_back(side + 1);
  }

  std::string write(const std::string& plane_family) {
    std::vector<std::string> names;
    names.reserve(mesh.groups.size());
    for (const Group& group : mesh.groups)
      names.push_back(name_of(group));
    text = "** A mesh with its sets. Read it with *INCLUDE, and add materials and a step.\n*NODE";
    text += taken.count({true, "nall"}) > 0 ? "\n" : ", NSET=NALL\n";
    // CalculiX reads 20 characters of a number.
    for (std::size_t node = 0; node < mesh.nodes.size(); ++node)
      for (int d = 0; is_used[node] && d < 3; ++d)
        text += (d == 0 ? std::to_string(node + 1) : "") + ", " + to_text(mesh.nodes[node][d], 13) +
                (d == 2 ? "\n" : "");
    text += "*ELEMENT, TYPE=" + (element.dim == 3 ? "C3D" : plane_family) + std::to_string(kind.n_nodes) +
            (taken.count({false, "eall"}) > 0 ? "\n" : ", ELSET=EALL\n");
    for (int cell = 0, n_cells = mesh.n_cells(); cell < n_cells; ++cell) {
      std::vector<int> row = {cell};
      for (const int place : places)
        row.push_back(nodes_of_cell(mesh, element, cell)[place]);
      write_list(row, ",\n");
    }
    for (std::size_t g = 0; g < names.size(); ++g)
      write_group(mesh.groups[g], names[g]);
    for (const Tie& tie : ties_of(mesh)) {
      auto [follower, leader] = tie.groups;
      if (mesh.groups[follower].faces.size() < mesh.groups[leader].faces.size())
        std::swap(follower, leader);
      text += "*TIE, NAME=" + plain(tie.name) + "\n" + names[follower] + ", " + names[leader] + "\n";
    }
    return std::move(text);
  }

private:
  /// Solvers take 80 bytes without blanks or punctuation.
  static std::string plain(std::string name) {
    for (char& c : name)
      if (const auto byte = static_cast<unsigned char>(c); byte < 0x80 && !std::isalnum(byte) && c != '-')
        c = '_';
    std::size_t length = std::min<std::size_t>(name.size(), 60);
    while (length > 0 && (name[length] & 0xC0) == 0x80)
      --length;
    return name.substr(0, length);
  }

  /// Sets of nodes must differ in their names, as must sets of elements, whatever the letter case.
  std::string name_of(const Group& group) {
    const std::string sort = group.dim == element.dim ? "cells"
                             : !group.faces.empty()   ? "faces"
                             : group.dim == 1         ? "edges"
                                                      : "points";
    const std::string label = plain(group.label());
    const std::string first =
        std::isdigit(static_cast<unsigned char>(label[0])) || label[0] == '-' ? sort + "_" + label : label;
    std::string name = first;
    for (int copy = 1; !taken.emplace(group.dim < element.dim, to_lower(name)).second; ++copy)
      name = first + "_" + sort + (copy > 1 ? std::to_string(copy) : "");
    return name;
  }

  /// Counting from 1, with as many to a line as solvers take.
  void write_list(const std::vector<int>& indices, const char* line_break) {
    for (std::size_t i = 0; i < indices.size(); ++i)
      (text += std::to_string(indices[i] + 1)) += i + 1 == indices.size() ? "\n"
                                                  : i % 11 == 10          ? line_break
                                                                          : ", ";
  }

  void write_group(const Group& group, const std::string& name) {
    if (group.dim == element.dim) {
      text += "*ELSET, ELSET=" + name + "\n";
      return write_list(group.cells, "\n");
    }
    std::vector<int> nodes = group.points;
    const auto add = [&](int cell, const std::vector<int>& local_nodes) {
      for (const int node : local_nodes)
        nodes.push_back(nodes_of_cell(mesh, element, cell)[node]);
    };
    if (!group.faces.empty())
      text += "*SURFACE, NAME=" + name + ", TYPE=ELEMENT\n";
    for (const auto& [cell, face] : group.faces) {
      text += std::to_string(cell + 1) + ", S" + std::to_string(sides[face]) + "\n";
      add(cell, element.face_nodes[face]);
    }
    const int n_edges = static_cast<int>(element.edge_nodes.size());
    for (const auto& edge : group.edges) {
      if (!edges)
        edges = edge_table(mesh);
      const int found = edges->find(key_of(edge)).first->value;
      add(found / n_edges, element.edge_nodes[found % n_edges]);
    }
    sort_unique(nodes);
    nodes.erase(std::remove_if(nodes.begin(), nodes.end(), [&](int node) { return !is_used[node]; }),
                nodes.end());
    text += "*NSET, NSET=" + name + "\n";
    write_list(nodes, "\n");
  }

  const Mesh& mesh;
  const Element& element;
  const Kind kind;
  const std::vector<int> places;
  std::vector<bool> is_used;
  /// For each face of the element, its number in the deck.
  std::vector<std::size_t> sides;
  /// Whether of nodes, and the name in lower case.
  std::set<std::pair<bool, std::string>> taken;
  std::optional<KeyTable> edges;
  std::string text;
};

} // namespace

std::string to_abaqus(const Mesh& mesh, const std::string& plane_family) {
  return AbaqusWriter(mesh).write(plane_family);
}

} // namespace katachi::meshing
