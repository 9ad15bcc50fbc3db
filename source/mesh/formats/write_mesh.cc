#include "write_mesh.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/mesh/mesh_file.h>

#include "../serial/archive.h"
#include "../serial/point_algebra.h"
#include "../serial/raw_mesh.h"
#include "../serial/topology.h"

#include <map>

namespace katachi {

namespace meshing {

namespace {

/// The nodes of a cell's face or edge in Gmsh's order, from its vertices in that order.
std::vector<int> part_nodes(const Element& element, const Kind& kind, const std::vector<int>& vertices) {
  std::vector<int> nodes;
  for (const std::vector<int>& support : file_supports(kind)) {
    Point sum{};
    for (const int v : support)
      sum += element.nodes[vertices[v]];
    nodes.push_back(node_at(element, (1.0 / double(support.size())) * sum));
  }
  return nodes;
}

std::string text_of(const Point& point) {
  return to_text(point[0]) + ' ' + to_text(point[1]) + ' ' + to_text(point[2]);
}

/// Format 4.1 gives groups to entities, so there is one entity for each combination of groups.
class MshWriter {
public:
  MshWriter(const Subdivision& refined, const Positions& nodes, const parallel::Sink& sink)
      : cells(refined), mesh(refined.base), element(refined.element), dim(mesh.dim()), positions(nodes),
        put(sink) {
    number_groups();
    const std::vector<std::vector<int>> faces = outward_face_vertices(element);
    const int n_vertices[4] = {1, 2, dim == 2 ? element.n_vertices : static_cast<int>(faces[0].size()),
                               element.n_vertices};
    for (int d = 0; d <= dim; ++d) {
      types[d] = gmsh_type_of(d, n_vertices[d], mesh.order);
      const Kind kind = *gmsh_kind(types[d]);
      if (d > 0)
        local_vertices[d] = d == dim       ? std::vector(1, cells.cell_vertices)
                            : d == dim - 1 ? faces
                                           : Element::get(mesh.type, 1).edge_nodes;
      for (const std::vector<int>& vertices : local_vertices[d])
        local_nodes[d].push_back(d == dim ? element_nodes_of(kind, element)
                                          : part_nodes(element, kind, vertices));
      make_entities(d);
    }
  }

  void write() {
    text = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n";
    if (!mesh.groups.empty()) {
      write_names();
      write_entities();
    }
    write_nodes();
    write_elements();
    flush();
  }

private:
  struct Entity {
    std::vector<int> groups, members;
  };

  void number_groups() {
    int highest = 0;
    for (const Group& group : mesh.groups)
      highest = std::max(highest, group.number);
    for (const Group& group : mesh.groups)
      numbers.push_back(group.number >= 0 ? group.number : ++highest);
  }

  /// A point is its node; anything else is cell * (such parts in a cell) + part.
  std::vector<int> members_of(const Group& group) {
    std::vector<int> members = group.dim == 0 ? group.points : group.cells;
    for (const auto& [cell, face] : group.faces) {
      if (!faces)
        faces = face_table(mesh);
      members.push_back(
          faces->find(key_of(nodes_of_cell(mesh, element, cell), element.face_vertices[face])).first->value);
    }
    for (const auto& edge : group.edges) {
      if (!edges)
        edges = edge_table(mesh);
      members.push_back(edges->find(key_of(edge)).first->value);
    }
    return members;
  }

  void make_entities(int d) {
    std::map<int, std::vector<int>> groups_of_member;
    for (int cell = 0, n_cells = d == dim ? mesh.n_cells() : 0; cell < n_cells; ++cell)
      groups_of_member.emplace_hint(groups_of_member.end(), cell, std::vector<int>());
    for (std::size_t g = 0; g < mesh.groups.size(); ++g)
      if (mesh.groups[g].dim == d)
        for (const int member : members_of(mesh.groups[g]))
          groups_of_member[member].push_back(numbers[g]);
    std::map<std::vector<int>, std::size_t> entity_of_groups;
    for (const auto& [member, groups] : groups_of_member) {
      const std::size_t next = entities[d].size();
      const std::size_t entity = d == 0 ? next : entity_of_groups.try_emplace(groups, next).first->second;
      if (entity == next)
        entities[d].push_back({groups, {}});
      entities[d][entity].members.push_back(member);
    }
  }

  std::int64_t n_elements(int d, const Entity& entity) const {
    return std::int64_t(entity.members.size()) * (d == 0 ? 1 : cells.n_parts(local_vertices[d][0]));
  }

  /// Writes the text that all ranks have alike.
  void flush() {
    put(positions.share.this_rank == 0 ? text : "");
    text.clear();
  }

  /// Calls add_row(k) for this rank's share of the rows.
  template <typename AddRow>
  void write_shared(std::int64_t n_rows, const AddRow& add_row) {
    flush();
    const parallel::Share share = positions.share.of(n_rows);
    for (std::int64_t k = share.first; k < share.last; ++k)
      add_row(k);
    put(text);
    text.clear();
  }

  void write_row(std::initializer_list<std::size_t> values) {
    for (const std::size_t value : values)
      (text += std::to_string(value)) += ' ';
    text.back() = '\n';
  }

  void write_names() {
    std::vector<std::string> rows;
    for (std::size_t g = 0; g < mesh.groups.size(); ++g)
      if (std::string name = mesh.groups[g].name; !name.empty()) {
        std::replace(name.begin(), name.end(), '\n', ' ');
        rows.push_back(std::to_string(mesh.groups[g].dim) + ' ' + std::to_string(numbers[g]) + " \"" + name +
                       "\"\n");
      }
    text += "$PhysicalNames\n" + std::to_string(rows.size()) + '\n' + join(rows, "") + "$EndPhysicalNames\n";
  }

  /// Every entity but a point is given the box around the whole mesh.
  void write_entities() {
    Box box;
    for (const Point& node : positions.own)
      box.add(node);
    if (positions.share.n_ranks > 1) {
      parallel::min(box.lower.data(), 3);
      parallel::max(box.upper.data(), 3);
    }
    std::vector<std::int64_t> vertices;
    for (const Entity& point : entities[0])
      vertices.push_back(cells.vertex(point.members[0]));
    const std::vector<Point> points = positions.at(vertices);

    text += "$Entities\n";
    write_row({entities[0].size(), entities[1].size(), entities[2].size(), entities[3].size()});
    for (int d = 0; d <= dim; ++d)
      for (std::size_t e = 0; e < entities[d].size(); ++e) {
        text += std::to_string(e + 1) + ' ' +
                (d == 0 ? text_of(points[e]) : text_of(box.lower) + ' ' + text_of(box.upper)) + ' ' +
                std::to_string(entities[d][e].groups.size());
        for (const int number : entities[d][e].groups)
          text += ' ' + std::to_string(number);
        text += d > 0 ? " 0\n" : "\n";
      }
    text += "$EndEntities\n";
  }

  void write_nodes() {
    const std::size_t n_nodes = cells.n_nodes();
    text += "$Nodes\n";
    write_row({1, n_nodes, 1, n_nodes});
    write_row({static_cast<std::size_t>(dim), 1, 0, n_nodes});
    write_shared(cells.n_nodes(), [&](std::size_t node) { write_row({node + 1}); });
    write_shared(cells.n_nodes(), [&](std::int64_t node) {
      (text += text_of(positions.own[node - positions.share.first])) += '\n';
    });
    text += "$EndNodes\n";
  }

  /// Cells are numbered by their index, which lets a reader restore their order.
  void write_element(int d, const Entity& entity, std::int64_t k, std::int64_t number) {
    const auto add = [&](std::int64_t index) { (text += std::to_string(index + 1)) += ' '; };
    if (d == 0) {
      add(number);
      add(cells.vertex(entity.members[k]));
    } else {
      const std::int64_t n_parts = cells.n_parts(local_vertices[d][0]);
      const int member = entity.members[k / n_parts], in_cell = static_cast<int>(local_nodes[d].size());
      const std::int64_t cell =
          cells.descendant(member / in_cell, local_vertices[d][member % in_cell], k % n_parts);
      add(d == dim ? cell : number);
      for (const int node : local_nodes[d][member % in_cell])
        add(cells.node(cell, node));
    }
    text.back() = '\n';
  }

  void write_elements() {
    std::size_t n_blocks = 0, total = 0;
    for (int d = 0; d <= dim; ++d)
      for (const Entity& entity : entities[d]) {
        ++n_blocks;
        total += n_elements(d, entity);
      }
    text += "$Elements\n";
    write_row({n_blocks, total, 1, total});
    std::int64_t next = mesh.n_cells() * cells.n_parts(cells.cell_vertices);
    for (int d = 0; d <= dim; ++d)
      for (std::size_t e = 0; e < entities[d].size(); ++e) {
        const std::int64_t count = n_elements(d, entities[d][e]);
        write_row({std::size_t(d), e + 1, std::size_t(types[d]), std::size_t(count)});
        write_shared(count, [&](std::int64_t k) { write_element(d, entities[d][e], k, next + k); });
        next += count;
      }
    text += "$EndElements\n";
  }

  const Subdivision& cells;
  /// Entities are found on the base mesh.
  const Mesh& mesh;
  const Element& element;
  int dim;
  const Positions& positions;
  const parallel::Sink& put;
  std::vector<int> numbers;
  std::array<int, 4> types{};
  std::array<std::vector<std::vector<int>>, 4> local_vertices, local_nodes;
  std::array<std::vector<Entity>, 4> entities;
  std::optional<KeyTable> faces, edges;
  std::string text;
};

/// Flat triangles through all nodes of a face, as indices into its nodes in Gmsh's order.
std::vector<std::array<int, 3>> facets_of(const Kind& face) {
  if (face.n_nodes == 3)
    return {{0, 1, 2}};
  if (face.n_nodes == 4)
    return {{0, 1, 2}, {0, 2, 3}};
  if (face.n_nodes == 6)
    return {{0, 3, 5}, {1, 4, 3}, {2, 5, 4}, {3, 4, 5}};
  return {{0, 4, 8}, {4, 1, 8}, {1, 5, 8}, {5, 2, 8}, {2, 6, 8}, {6, 3, 8}, {3, 7, 8}, {7, 0, 8}};
}

template <typename Write>
std::string whole_file(const Mesh& mesh, const Write& write) {
  std::string bytes;
  write(Subdivision(mesh, 0), {parallel::Share(std::int64_t(mesh.nodes.size()), 0, 1), mesh.nodes},
        [&](std::string_view part) { bytes += part; });
  return bytes;
}

} // namespace

void write_msh(const Subdivision& mesh, const Positions& positions, const parallel::Sink& put) {
  MshWriter(mesh, positions, put).write();
}

void write_stl(const Subdivision& mesh, const Positions& positions, const parallel::Sink& put) {
  const Element& element = mesh.element;
  if (element.dim != 3)
    throw InputError("Only a 3D mesh has a surface to write as STL.");
  const Kind kind = *gmsh_kind(gmsh_type_of(2, is_simplex(element.type) ? 3 : 4, element.degree));
  std::vector<std::vector<int>> face_nodes;
  for (const std::vector<int>& vertices : outward_face_vertices(element))
    face_nodes.push_back(part_nodes(element, kind, vertices));
  const std::vector<CellFace> faces = outer_faces(mesh.base);
  const std::vector<std::array<int, 3>> facets = facets_of(kind);

  const std::int64_t n_parts = mesh.n_parts(element.face_vertices[0]);
  const parallel::Share share = positions.share.of(std::int64_t(faces.size()) * n_parts);
  std::vector<std::int64_t> nodes;
  for (std::int64_t k = share.first; k < share.last; ++k) {
    const auto& [base_cell, face] = faces[k / n_parts];
    const std::int64_t cell = mesh.descendant(base_cell, element.face_vertices[face], k % n_parts);
    for (const auto& facet : facets)
      for (const int corner : facet)
        nodes.push_back(mesh.node(cell, face_nodes[face][corner]));
  }
  const std::vector<Point> corners = positions.at(nodes);

  ArchiveWriter stl;
  if (share.this_rank == 0) {
    stl.bytes = "Surface written by Katachi";
    stl.bytes.resize(80, ' ');
    stl(static_cast<std::uint32_t>(share.count * facets.size()));
  }
  for (std::size_t first = 0; first < corners.size(); first += 3) {
    const Point* const x = &corners[first];
    for (const Point& point : {unit(cross(x[1] - x[0], x[2] - x[0])), x[0], x[1], x[2]})
      stl(static_cast<float>(point[0]), static_cast<float>(point[1]), static_cast<float>(point[2]));
    stl(std::uint16_t{0});
  }
  put(stl.bytes);
}

} // namespace meshing

std::string to_msh(const Mesh& mesh) {
  return meshing::whole_file(mesh, meshing::write_msh);
}

std::string to_stl(const Mesh& mesh) {
  return meshing::whole_file(mesh, meshing::write_stl);
}

} // namespace katachi
