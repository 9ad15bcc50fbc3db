#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/continuum/part.h>

#include "../mesh/serial/places.h"

#include <algorithm>

namespace katachi {

namespace {

using meshing::comes_before;

std::optional<Part> find_part(const std::string& name, const Section& section, const std::string& key,
                              const Mesh& mesh, int lowest_dim, int highest_dim) {
  if (to_lower(name) == "all")
    return Part{name, -1, highest_dim};
  try {
    const int group = find_group(mesh, name, lowest_dim, highest_dim);
    return Part{name, group, mesh.groups[group].dim};
  } catch (const InputError& error) {
    section.error(key, error.what());
    return std::nullopt;
  }
}

} // namespace

std::vector<PartSection> part_sections(const Parameters& parameters, const std::string& kind,
                                       const DistributedMesh& mesh, int lowest_dim, int highest_dim) {
  std::vector<PartSection> found;
  for (const Section& section : parameters.sections(kind))
    if (const auto part = find_part(section.name(), section, "", mesh.coarse(), lowest_dim, highest_dim))
      found.insert(part->group < 0 ? found.begin() : found.end(), {section, *part});
  return found;
}

std::vector<Part> listed_parts(const Section& section, const std::string& key, const DistributedMesh& mesh,
                               int lowest_dim, int highest_dim) {
  std::vector<Part> parts;
  for (const std::string& name : section.has(key) ? section.names(key) : std::vector<std::string>{"all"})
    if (const auto part = find_part(name, section, key, mesh.coarse(), lowest_dim, highest_dim))
      parts.push_back(*part);
  return parts;
}

std::vector<int> all_cells(const DistributedMesh& mesh) {
  return cells_of(mesh, {{"all", -1, mesh.dim()}});
}

std::vector<int> cells_of(const DistributedMesh& mesh, const std::vector<Part>& parts) {
  std::vector<bool> chosen(mesh.n_cells());
  for (const Part& part : parts)
    if (part.dim == mesh.dim() && part.group < 0)
      chosen.assign(mesh.n_cells(), true);
    else if (part.dim == mesh.dim())
      for (const int cell : mesh.cells_of(part.group))
        chosen[cell] = true;
  std::vector<int> cells;
  for (int cell = 0; cell < mesh.n_cells(); ++cell)
    if (chosen[cell])
      cells.push_back(cell);
  return cells;
}

std::vector<CellFace> faces_of(const DistributedMesh& mesh, const std::vector<Part>& parts) {
  std::vector<CellFace> faces;
  for (const Part& part : parts)
    if (part.dim == mesh.dim() - 1) {
      const std::vector<CellFace>& own = part.group < 0 ? mesh.outer_faces() : mesh.faces_of(part.group);
      faces.insert(faces.end(), own.begin(), own.end());
    }
  std::sort(faces.begin(), faces.end(), comes_before);
  faces.erase(std::unique(faces.begin(), faces.end(), std::not_fn(comes_before)), faces.end());
  return faces;
}

std::vector<bool> nodes_of(const DistributedMesh& mesh, const std::vector<Part>& parts, int degree) {
  std::vector<bool> chosen(mesh.space(degree).n_cell_nodes());
  for (const Part& part : parts) {
    const std::vector<bool> own = part.group >= 0          ? mesh.nodes_of(part.group, degree)
                                  : part.dim == mesh.dim() ? std::vector<bool>(chosen.size(), true)
                                                           : mesh.nodes_of(mesh.outer_faces(), degree);
    for (std::size_t node = 0; node < chosen.size(); ++node)
      chosen[node] = chosen[node] || own[node];
  }
  return chosen;
}

std::vector<CellFace> without(const std::vector<CellFace>& faces, const std::vector<CellFace>& others) {
  std::vector<CellFace> rest;
  std::set_difference(faces.begin(), faces.end(), others.begin(), others.end(), std::back_inserter(rest),
                      comes_before);
  return rest;
}

std::vector<CellFace> interior_faces(const DistributedMesh& mesh, const std::vector<CellFace>& faces) {
  return without(faces, faces_of(mesh, {{"all", -1, mesh.dim() - 1}}));
}

} // namespace katachi
