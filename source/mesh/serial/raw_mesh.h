#pragma once

/// What a file says, before it is checked: every reader fills a RawMesh, and build_mesh does the rest.

#include "imported.h"

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace katachi::meshing {

/// The formats number vertices alike, but not the other nodes. Abaqus numbers them as VTK does.
enum class Numbering : std::uint8_t { gmsh, vtk };

struct Kind {
  std::uint8_t dim = 0, n_vertices = 1, n_nodes = 1;
  Numbering numbering = Numbering::gmsh;

  /// Not for wedges and pyramids.
  CellType type() const;
  std::string name() const;
};

std::optional<Kind> gmsh_kind(std::int64_t gmsh_type);
/// The kind with so many nodes, numbered as by VTK.
std::optional<Kind> vtk_ordered_kind(int dim, int n_nodes);
/// For a type that has no Kind: what it is, and what to do.
std::string refusal_of_gmsh_type(std::int64_t gmsh_type);
/// The type of complete Gmsh elements.
int gmsh_type_of(int dim, int n_vertices, int order);
/// For each node of a kind, the vertices in whose middle it lies.
std::vector<std::vector<int>> file_supports(const Kind& kind);
/// The vertices around each face of a solid, or at each side of a surface, in the order of Abaqus.
const std::vector<std::vector<int>>& faces_of(const Kind& kind);
/// For each node of a kind of cell, its index in the element.
std::vector<int> element_nodes_of(const Kind& kind, const Element& element);

inline const std::string usable_cells =
    "Katachi reads triangles, quadrilaterals, tetrahedra, hexahedra, wedges and pyramids, of order 1 or 2.";

/// The number that the file gives to a node or an element, within one of RawMesh::parts.
struct Label {
  std::int64_t number = 0;
  int part = 0;
};

struct RawElement {
  Kind kind;
  /// Of its nodes in RawMesh::connectivity.
  std::size_t start = 0;
  Label label;
};

struct RawGroup {
  std::string name;
  int number = -1;
  /// Elements of several dimensions make one group for each.
  std::vector<int> elements;
  /// A set of nodes becomes the outer faces that it covers, or else points.
  std::vector<int> nodes;
  /// Forces act on the nodes, so that those in the middles of edges are points too.
  bool is_loaded = false;
};

struct RawMesh {
  std::vector<Point> nodes;
  std::vector<Label> node_labels;
  std::vector<RawElement> elements;
  /// Indices into `nodes`.
  std::vector<int> connectivity;
  std::vector<RawGroup> groups;
  /// For each of Mesh::entities, its elements.
  std::vector<std::vector<int>> entities;
  /// The same for Imported::cad_faces.
  std::vector<std::vector<int>> cad_faces;
  std::vector<std::string> parts = {""};
  std::vector<std::string> notices;
  /// The groups are not the user's own, so none is missed if it lies off the cells.
  bool automatic_groups = false;
  /// As in Imported.
  double true_measure = 0;
  std::string axisymmetric_type;
  /// The names of the ties that the groups should hold.
  std::vector<std::string> ties;

  /// The highest of its elements.
  int dim() const;
  /// Returns its index. The element's nodes are appended to `connectivity` next.
  int add_element(const Kind& kind, const Label& label);
  const int* nodes_of(const RawElement& element) const { return &connectivity[element.start]; }
};

template <typename Archive>
void archive_members(Archive& archive, RawGroup& group) {
  archive(group.name, group.number, group.elements, group.nodes, group.is_loaded);
}

template <typename Archive>
void archive_members(Archive& archive, RawMesh& raw) {
  archive(raw.nodes, raw.node_labels, raw.elements, raw.connectivity, raw.groups, raw.entities, raw.cad_faces,
          raw.parts, raw.notices, raw.automatic_groups, raw.true_measure, raw.axisymmetric_type, raw.ties);
}

/// From the numbers in a file, which may have gaps, to indices.
class NumberIndex {
public:
  /// Returns false if the number is taken.
  bool add(std::int64_t number, int index);
  /// -1 if unknown.
  int find(std::int64_t number) const;

private:
  std::vector<int> dense;
  std::unordered_map<std::int64_t, int> sparse;
  std::int64_t count = 0;
};

/// The elements of the highest dimension become the cells, in the order of their numbers. Throws InputError,
/// beginning with `file`, for whatever breaks the promises of Mesh.
Imported build_mesh(RawMesh raw, const std::string& file);

/// Turns a 2D mesh that lies in a plane x or y = constant into one z = constant, with a notice. Returns the
/// file's axes that are now x, y and z.
std::array<int, 3> lay_flat(RawMesh& raw);

/// Each throws InputError. `bytes` are those of `file`.
RawMesh read_msh(std::string bytes, const std::string& file);
RawMesh read_abaqus(std::string bytes, const std::string& file);
RawMesh read_vtk(std::string bytes, const std::string& file);
RawMesh read_vtu(std::string bytes, const std::string& file);

/// Throws InputError if the file is missing, empty or too large.
std::string read_bytes(const std::string& file);
/// decode_text, at no cost for plain ASCII.
std::string as_text(std::string bytes, const std::string& file);

} // namespace katachi::meshing
