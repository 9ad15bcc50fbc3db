#include "solid_file.h"

#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/discretization.h>
#include <katachi/input/text_file.h>
#include <katachi/mesh/mesh_file.h>

#include "../../mesh/serial/raw_mesh.h"
#include "../skin.h"

#include <map>
#include <sstream>

namespace katachi::shape {

namespace {

/// Three for each facet.
using Corners = std::vector<Point>;

Corners read_stl(const std::string& file) {
  const std::string bytes = meshing::read_bytes(file);
  constexpr std::size_t header = 84, record = 50;
  std::uint32_t count = 0;
  if (bytes.size() >= header)
    std::memcpy(&count, &bytes[header - 4], 4);
  Corners corners;
  if (bytes.size() == header + record * count) {
    for (std::size_t k = 0; k < 3 * std::size_t(count); ++k) {
      float x[3];
      std::memcpy(x, &bytes[header + k / 3 * record + (1 + k % 3) * sizeof x], sizeof x);
      if (!std::isfinite(x[0] + x[1] + x[2]))
        throw InputError(file + ": triangle " + std::to_string(k / 3 + 1) +
                         " has a coordinate that is no number.");
      corners.push_back({x[0], x[1], x[2]});
    }
    return corners;
  }
  std::istringstream text(meshing::as_text(bytes, file));
  std::string line, word;
  for (int number = 1; std::getline(text, line); ++number) {
    std::istringstream words(plain_characters(line));
    if (!(words >> word) || to_lower(word) != "vertex")
      continue;
    for (double& x : corners.emplace_back()) {
      const std::optional<double> value = words >> word ? to_number(word) : std::nullopt;
      if (!value)
        throw InputError(file + ":" + std::to_string(number) + ": " + excerpt(trim(line)) +
                         " is no vertex. Give three numbers, with a decimal point.");
      x = *value;
    }
  }
  if (corners.size() % 3 != 0)
    throw InputError(file + ": the last triangle is cut short. Export the file again.");
  return corners;
}

/// Flat facets between the nodes of curved cells follow a geometry to about a thousandth of its extent.
Corners read_outer_faces(const std::filesystem::path& file, int dim) {
  Mesh mesh = read_mesh(file);
  if (mesh.dim() != dim)
    throw InputError(file.string() + ": it is " + std::to_string(mesh.dim()) + "D, but the part is not.");
  if (mesh.geometry) {
    Eigen::AlignedBox3d extent;
    for (const Point& node : mesh.nodes)
      extent.extend(Vector3d(node.data()));
    mesh = read_mesh(file, {extent.diagonal().norm() / (dim == 2 ? 100 : 25), 2});
  }
  const Element& element = mesh.element();
  std::vector<std::vector<Facet>> patterns;
  for (int face = 0; face < element.n_faces; ++face)
    patterns.push_back(facets_of_face(element, face));
  Corners corners;
  for (const CellFace& face : outer_faces(mesh))
    for (const Facet& facet : patterns[face.face])
      for (const int node : facet)
        corners.push_back(mesh.nodes[mesh.cells[std::size_t(face.cell) * element.n_nodes + node]]);
  return corners;
}

void require_closed(const std::vector<Facet>& facets, const Places& places, const std::string& file) {
  std::map<std::pair<int, int>, int> balance;
  for (const Facet& facet : facets)
    for (int k = 0; k < 3; ++k)
      balance[std::minmax(facet[k], facet[(k + 1) % 3])] += facet[k] < facet[(k + 1) % 3] ? 1 : -1;
  for (const auto& [edge, count] : balance)
    if (count != 0)
      throw InputError(file + ": the surface has a hole, or a triangle that is turned over, at " +
                       point_text(&places(0, edge.first), 3) + ". Export it as one closed solid.");
}

} // namespace

Surface read_solid(const std::filesystem::path& file, int dim) {
  Corners corners;
  parallel::on_root([&] {
    const bool is_stl = to_lower(file.extension().string()) == ".stl";
    if (is_stl && dim == 2)
      throw InputError(file.string() +
                       ": an STL file is 3D, but the part is not. Give a plane geometry or mesh.");
    corners = is_stl ? read_stl(file.string()) : read_outer_faces(file, dim);
  });
  corners = parallel::from_bytes<Point>(parallel::broadcast(parallel::to_bytes(corners)));

  // Files give a corner once for each of its facets, at worst with the rounding of single precision.
  double largest = 0;
  for (const Point& corner : corners)
    largest = std::max(largest, Vector3d(corner.data()).lpNorm<Eigen::Infinity>());
  std::map<Point, int> numbers;
  Places places(3, corners.size());
  std::vector<Facet> facets;
  double volume = 0;
  for (std::size_t first = 0; first < corners.size() && largest > 0; first += 3) {
    Facet facet;
    for (int k = 0; k < 3; ++k) {
      Point key = corners[first + k];
      for (double& x : key)
        x = std::round(x / largest * (1 << 22) + 0.123);
      facet[k] = numbers.emplace(key, static_cast<int>(numbers.size())).first->second;
      places.col(facet[k]) = Vector3d(corners[first + k].data());
    }
    if (facet[0] != facet[1] && facet[0] != facet[2] && (facet[1] != facet[2] || dim == 2)) {
      facets.push_back(facet);
      volume += area_normal(places, facet).dot(places.col(facet[0]));
    }
  }
  if (facets.empty())
    throw InputError(file.string() + ": it holds no triangle. Give a closed surface.");
  places.conservativeResize(3, Eigen::Index(numbers.size()));
  if (dim == 3)
    require_closed(facets, places, file.string());
  for (Facet& facet : facets)
    if (volume < 0)
      std::swap(facet[0], facet[1]);
  return {dim, std::move(facets), places, places};
}

} // namespace katachi::shape
