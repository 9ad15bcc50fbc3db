#include "gmsh_solids.h"

#include "../serial/disjoint_sets.h"
#include "../serial/measure.h"
#include "gmsh_model.h"
#include "gmsh_process.h"

#include <gmsh.h>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;
namespace occ = gmsh::model::occ;

/// Open CASCADE pads its boxes.
bool lies_in_a_coordinate_plane(const Box& box) {
  const Point sides = box.upper - box.lower;
  return *std::min_element(sides.begin(), sides.end()) < 1e-5 * box.diagonal() + 1e-6;
}

gmsh::vectorpair shapes_of(int dim) {
  gmsh::vectorpair shapes;
  occ::getEntities(shapes, dim);
  return shapes;
}

/// Facets that turn by more than this meet at an edge of the body.
const double sharp_angle = 40 * M_PI / 180;

/// The triangles of the model's surfaces.
class Facets {
public:
  Facets() {
    for (const DimTag& surface : entities_of(2))
      for (const int e : mesh.add_elements(surface)) {
        const int* v = mesh.raw.nodes_of(mesh.raw.elements[e]);
        all.push_back({{v[0], v[1], v[2]}, surface.second});
        for (int k = 0; k < 3; ++k)
          at_edge.emplace(std::pair(v[k], v[(k + 1) % 3]), all.size() - 1);
      }
  }

  void require_closed() const {
    if (all.empty())
      throw GmshError("there are no triangles. Is this an STL file, and whole?");
    for (const auto& [edge, facet] : at_edge)
      if (at_edge.count(edge) != 1 || at_edge.count({edge.second, edge.first}) != 1)
        throw GmshError("the STL surface has a hole, a branch or a triangle that is turned over at " +
                        text_of(mesh.raw.nodes[edge.first], 3) + ". Export it as one closed solid");
  }

  /// The facets that hang together over edges at which they turn by less than the angle. Sets are in an
  /// order that does not depend on how Gmsh has cut the surface.
  std::vector<std::vector<int>> joined(double angle) const {
    DisjointSets sets(all.size());
    for (const auto& [edge, facet] : at_edge)
      if (const int other = at_edge.find({edge.second, edge.first})->second;
          all[facet].surface == all[other].surface ||
          dot(normal(facet), normal(other)) >= std::cos(angle) - 1e-9)
        sets.join(facet, other);
    std::map<int, std::vector<int>> members;
    std::map<int, std::array<Point, 3>> least;
    for (int facet = 0; facet < static_cast<int>(all.size()); ++facet) {
      std::array<Point, 3> x = corners(facet);
      std::sort(x.begin(), x.end());
      std::array<Point, 3>& known = least.try_emplace(sets.find(facet), x).first->second;
      known = std::min(known, x);
      members[sets.find(facet)].push_back(facet);
    }
    std::vector<std::vector<int>> ordered;
    for (auto& entry : members)
      ordered.push_back(std::move(entry.second));
    std::sort(ordered.begin(), ordered.end(),
              [&](const auto& a, const auto& b) { return least[a[0]] < least[b[0]]; });
    return ordered;
  }

  std::vector<int> surfaces_of(const std::vector<int>& facets) const {
    std::vector<int> surfaces;
    surfaces.reserve(facets.size());
    for (const int facet : facets)
      surfaces.push_back(all[facet].surface);
    sort_unique(surfaces);
    return surfaces;
  }

  double volume_within(const std::vector<int>& shell) const {
    double sum = 0;
    for (const int facet : shell)
      sum += determinant(corners(facet, corners(shell[0])[0]).data(), 3) / 6;
    return std::abs(sum);
  }

  /// By the solid angle that the first shell takes up, as seen from a point of the second.
  bool encloses(const std::vector<int>& shell, const std::vector<int>& other) const {
    const Point eye = corners(other[0])[0];
    double half_angle = 0;
    for (const int facet : shell) {
      std::array<Point, 3> x = corners(facet, eye);
      std::transform(x.begin(), x.end(), x.begin(), unit);
      half_angle +=
          std::atan2(determinant(x.data(), 3), 1 + dot(x[0], x[1]) + dot(x[1], x[2]) + dot(x[2], x[0]));
    }
    return std::abs(half_angle) > M_PI;
  }

private:
  struct Facet {
    std::array<int, 3> vertices;
    int surface;
  };

  std::array<Point, 3> corners(int facet, const Point& origin = {}) const {
    const auto [a, b, c] = all[facet].vertices;
    return {mesh.raw.nodes[a] - origin, mesh.raw.nodes[b] - origin, mesh.raw.nodes[c] - origin};
  }
  Point normal(int facet) const {
    const std::array<Point, 3> x = corners(facet);
    return unit(cross(x[1] - x[0], x[2] - x[0]));
  }

  GmshMesh mesh;
  std::vector<Facet> all;
  /// By directed edge.
  std::multimap<std::pair<int, int>, int> at_edge;
};

/// A shell within an odd number of others is a cavity of the smallest of them. Returns the volume.
double add_volumes(const Facets& facets) {
  const std::vector<std::vector<int>> shells = facets.joined(M_PI);
  std::map<std::size_t, std::vector<int>> loops;
  double total = 0;
  for (std::size_t s = 0; s < shells.size(); ++s) {
    std::vector<std::pair<double, std::size_t>> around;
    for (std::size_t other = 0; other < shells.size(); ++other)
      if (other != s && facets.encloses(shells[other], shells[s]))
        around.emplace_back(facets.volume_within(shells[other]), other);
    const bool is_cavity = around.size() % 2 == 1;
    std::vector<int>& own = loops[is_cavity ? std::min_element(around.begin(), around.end())->second : s];
    own.insert(is_cavity ? own.end() : own.begin(),
               model::geo::addSurfaceLoop(facets.surfaces_of(shells[s])));
    total += (is_cavity ? -1 : 1) * facets.volume_within(shells[s]);
  }
  std::vector<int> volumes;
  volumes.reserve(loops.size());
  for (const auto& entry : loops)
    volumes.push_back(model::geo::addVolume(entry.second));
  model::geo::synchronize();
  for (const int volume : volumes)
    model::addPhysicalGroup(3, {volume}, volume);
  return total;
}

} // namespace

std::vector<std::string> load_cad(const std::string& file, const std::string& format, const Recipe& recipe) {
  gmsh::vectorpair shapes;
  occ::importShapes(file, shapes, true, format);
  Box box;
  for (const auto& [dim, tag] : shapes) {
    Box own;
    occ::getBoundingBox(dim, tag, own.lower[0], own.lower[1], own.lower[2], own.upper[0], own.upper[1],
                        own.upper[2]);
    box.add(own.lower);
    box.add(own.upper);
  }
  std::vector<std::string> notices;
  if (shapes_of(3).empty() && !shapes_of(2).empty() && !lies_in_a_coordinate_plane(box)) {
    for (const double gap : {1e-6, 1e-5, 1e-4, 1e-3})
      if (shapes_of(3).empty() && gap >= recipe.healing) {
        occ::healShapes(shapes, {}, gap * box.diagonal(), false, false, false, true, true);
        if (shapes_of(3).empty()) {
          gmsh::clear();
          occ::importShapes(file, shapes, true, format);
        }
      }
    if (shapes_of(3).empty())
      throw GmshError("its faces enclose no solid, even when sewn, and lie in no coordinate plane. Shells "
                      "are not supported: export a solid");
    notices.emplace_back("it has loose faces, which were sewn into a solid.");
  } else if (recipe.healing > 0) {
    // Sewing takes a solid apart, and would close each cavity as a solid of its own.
    occ::healShapes(shapes, {}, recipe.healing * box.diagonal(), true, true, true, false, false);
    notices.emplace_back("it could be meshed only without its tiniest edges and faces. The numbers of its "
                         "faces may then depend on the size: choose them with a Group subsection.");
  }
  // The solids of an assembly must share the faces where they touch.
  if (shapes_of(shapes_of(3).empty() ? 2 : 3).size() > 1)
    occ::removeAllDuplicates();
  occ::synchronize();
  return notices;
}

double load_stl(const std::string& file, const Recipe& recipe) {
  try {
    gmsh::merge(file);
  } catch (...) {
    throw GmshError("Gmsh cannot read it as STL. Is it whole?");
  }
  Facets().require_closed();
  model::mesh::classifySurfaces(sharp_angle, true, !recipe.is_cautious, sharp_angle);
  const Facets facets;
  facets.require_closed();
  if (!recipe.is_cautious)
    model::mesh::createGeometry();
  const double volume = add_volumes(facets);
  int number = 0;
  for (const std::vector<int>& patch : facets.joined(sharp_angle))
    model::addPhysicalGroup(2, facets.surfaces_of(patch), ++number);
  return volume;
}

} // namespace katachi::meshing
