#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/mesh/mesh.h>

#include "archive.h"
#include "topology.h"

namespace katachi {

template <typename Archive>
void archive_members(Archive& archive, Group& group) {
  archive(group.name, group.number, group.dim, group.cells, group.faces, group.edges, group.points);
}

template <typename Archive>
void archive_members(Archive& archive, Mesh::Entity& entity) {
  archive(entity.faces, entity.edges);
}

template <typename Archive>
void archive_members(Archive& archive, Mesh& mesh) {
  archive(mesh.type, mesh.order, mesh.nodes, mesh.cells, mesh.groups, mesh.entities);
}

std::string Group::label() const {
  return name.empty() ? std::to_string(number) : name;
}

std::vector<CellFace> outer_faces(const Mesh& mesh) {
  const int n_faces = mesh.element().n_faces;
  std::vector<int> single;
  meshing::face_table(mesh).for_each_run([&](const meshing::KeyTable::Entry* first, int count) {
    if (count == 1)
      single.push_back(first->value);
  });
  std::sort(single.begin(), single.end());
  std::vector<CellFace> faces;
  faces.reserve(single.size());
  for (const int index : single)
    faces.push_back({index / n_faces, index % n_faces});
  return faces;
}

namespace {

std::string kinds_of_group(int lowest_dim, int highest_dim) {
  const std::array<std::string, 4> kinds = {"points", "curves", "surfaces", "volumes"};
  return join(
      {kinds.begin() + std::clamp(lowest_dim, 0, 3), kinds.begin() + std::clamp(highest_dim, 0, 3) + 1},
      " or ");
}

/// Names count first, then numbers, then names in another letter case if that leaves no doubt.
int matching_group(const Mesh& mesh, const std::string& name, int lowest_dim, int highest_dim) {
  for (const int pass : {0, 1, 2})
    for (int dim = highest_dim; dim >= lowest_dim; --dim) {
      std::vector<int> found;
      for (std::size_t g = 0; g < mesh.groups.size(); ++g) {
        const Group& group = mesh.groups[g];
        const bool matches = pass == 0   ? group.name == name
                             : pass == 1 ? group.number >= 0 && std::to_string(group.number) == name
                                         : to_lower(group.name) == to_lower(name);
        if (group.dim == dim && matches && !name.empty())
          found.push_back(static_cast<int>(g));
      }
      if (found.size() > 1)
        throw InputError("Several groups of " + kinds_of_group(dim, dim) + " are called '" + name +
                         "'. Give the exact name or the number of one.");
      if (found.size() == 1)
        return found[0];
    }
  return -1;
}

} // namespace

int find_group(const Mesh& mesh, const std::string& name, int lowest_dim, int highest_dim) {
  if (const int found = matching_group(mesh, name, lowest_dim, highest_dim); found >= 0)
    return found;
  std::vector<std::string> valid;
  for (const Group& group : mesh.groups)
    if (group.dim >= lowest_dim && group.dim <= highest_dim)
      valid.push_back(group.label());
  std::string message = "The mesh has no group '" + name + "' of " + kinds_of_group(lowest_dim, highest_dim);
  if (const int other = matching_group(mesh, name, 0, 3); other >= 0)
    message += "; that group holds " + kinds_of_group(mesh.groups[other].dim, mesh.groups[other].dim);
  if (valid.empty())
    throw InputError(
        message +
        ". It has no such groups at all: define one in the mesh file, or by place in a Group subsection.");
  const std::string hint = suggest(name, valid), list = join(valid, ", ");
  const bool listed = hint.rfind("Valid", 0) == 0 || valid.size() > 30;
  throw InputError(message + ". " + hint + (listed ? "" : " Valid names: " + list + "."));
}

std::string serialize(const Mesh& mesh) {
  return meshing::to_archive(mesh);
}

Mesh deserialize_mesh(const std::string& bytes) {
  Mesh mesh;
  meshing::ArchiveReader{bytes}(mesh);
  return mesh;
}

} // namespace katachi
