#include "fill.h"

#include "../cad/gmsh_process.h"
#include "../serial/archive.h"
#include "../serial/disjoint_sets.h"
#include "../serial/raw_mesh.h"

#include <gmsh.h>

#include <map>
#include <set>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;
namespace geo = gmsh::model::geo;

/// What the child returns: the outline's nodes and its own, and cells with their vertices in Gmsh's order.
struct Filling {
  std::vector<Point> nodes;
  std::vector<std::vector<int>> cells;
};

/// Runs in the child. Points, lines and nodes of the outline are tagged with their index plus one.
class Filler {
public:
  Filler(const OldOutline& old, const Outline& outline, const SizeField& sizes, int algorithm)
      : old(old), outline(outline), sizes(sizes), algorithm(algorithm), dim(old.mesh.dim()) {
    Box box;
    for (const Point& node : outline.nodes)
      box.add(node);
    origin = box.lower;
    extent = box.diagonal();
  }

  std::string operator()(const std::string& /*request*/) {
    for (const char* name : {"Geometry.AutoCoherence", "Mesh.MeshSizeExtendFromBoundary",
                             "Mesh.MeshSizeFromPoints", "Mesh.Renumber"})
      gmsh::option::setNumber(name, 0);
    gmsh::option::setNumber("Mesh.Algorithm", algorithm);
    gmsh::option::setNumber("Mesh.RecombineAll", old.mesh.type == CellType::quadrilateral ? 1 : 0);
    // Perfect matching gives better quadrilaterals than the greedy method, but can fail.
    gmsh::option::setNumber("Mesh.RecombinationAlgorithm", algorithm == adapt ? 0 : 1);
    gmsh::option::setNumber("Mesh.Smoothing", 3);
    gmsh::option::setNumber("Mesh.OptimizeThreshold", 0.45);
    dim == 2 ? describe_areas() : describe_volume();
    // From 4.9 on, Gmsh also passes the size that it would have chosen.
    model::mesh::setSizeCallback([this](int, int, double x, double y, double z, auto...) {
      return sizes.at(origin + extent * Point{x, y, z}) / extent;
    });
    model::mesh::generate(dim);
    const Filling filling = collect();
    return to_archive(filling.nodes, filling.cells);
  }

private:
  /// Some of Gmsh's tolerances are absolute.
  Point scaled(int node) const { return (1 / extent) * (outline.nodes[node] - origin); }

  /// The pinned nodes that belong to no piece.
  std::vector<int> lone_points() const {
    std::vector<int> lone;
    for (const int node : outline.points)
      if (old.segments.at_node[node].empty() && old.triangles.at_node[node].empty())
        lone.push_back(node);
    return lone;
  }

  void add_point(int node) {
    if (!points.insert(node).second)
      return;
    const Point x = scaled(node);
    geo::addPoint(x[0], x[1], x[2], 0, node + 1);
  }

  /// Joins lines, which are signed by their direction and listed by their start, into loops. The outermost
  /// comes first.
  std::vector<int> add_loops(std::multimap<int, int> lines) const {
    std::vector<std::pair<double, int>> loops;
    while (!lines.empty()) {
      std::vector<int> loop;
      double area = 0;
      const int start = lines.begin()->first;
      for (int node = start; loop.empty() || node != start;) {
        const auto found = lines.find(node);
        if (found == lines.end())
          throw GmshError("the boundary of a region is not closed");
        loop.push_back(found->second);
        lines.erase(found);
        const int next = outline.segments[std::abs(loop.back()) - 1].vertices[loop.back() > 0 ? 1 : 0];
        area += cross(scaled(node), scaled(next))[2];
        node = next;
      }
      loops.emplace_back(-area, geo::addCurveLoop(loop));
    }
    std::sort(loops.begin(), loops.end());
    std::vector<int> tags;
    tags.reserve(loops.size());
    for (const auto& loop : loops)
      tags.push_back(loop.second);
    return tags;
  }

  void describe_areas() {
    const std::size_t n_regions = old.region_cells.size();
    std::vector<std::multimap<int, int>> borders(n_regions);
    std::vector<std::vector<int>> inner_lines(n_regions);
    int line = 0;
    for (const Piece& segment : outline.segments) {
      const auto [a, b] = segment.edge(0);
      const auto [left, right] = old.segments[segment.origin].regions;
      add_point(a);
      add_point(b);
      geo::addLine(a + 1, b + 1, ++line);
      geo::mesh::setTransfiniteCurve(line, 2);
      if (left == right)
        inner_lines[left].push_back(line);
      if (left != right && left >= 0)
        borders[left].emplace(a, line);
      if (left != right && right >= 0)
        borders[right].emplace(b, -line);
    }
    for (const int node : lone_points())
      add_point(node);
    for (std::size_t region = 0; region < n_regions; ++region)
      geo::addPlaneSurface(add_loops(borders[region]), static_cast<int>(region) + 1);
    geo::synchronize();
    for (std::size_t region = 0; region < n_regions; ++region)
      model::mesh::embed(1, inner_lines[region], 2, static_cast<int>(region) + 1);
    for (const int node : lone_points())
      model::mesh::embed(0, {node + 1}, 2, old.node_regions[node] + 1);
  }

  /// Whether each triangle lies between the body and the space around it, which is not a cavity.
  std::vector<bool> find_hull() const {
    const auto outward = [&](const Piece& triangle) {
      const auto [behind, before] = old.triangles[triangle.origin].regions;
      return before < 0 ? 1 : behind < 0 ? -1 : 0;
    };
    DisjointSets shells(outline.nodes.size());
    for (const Piece& triangle : outline.triangles)
      for (int v = 1; v < 3 && outward(triangle) != 0; ++v)
        shells.join(triangle.vertices[0], triangle.vertices[v]);
    std::map<int, double> volumes;
    for (const Piece& triangle : outline.triangles) {
      const auto [a, b, c] = triangle.vertices;
      volumes[shells.find(a)] += outward(triangle) * dot(scaled(a), cross(scaled(b), scaled(c)));
    }
    std::vector<bool> on_hull;
    for (const Piece& triangle : outline.triangles)
      on_hull.push_back(outward(triangle) != 0 && volumes[shells.find(triangle.vertices[0])] > 0);
    return on_hull;
  }

  /// One volume within the hull. All else is embedded in it, which keeps Gmsh from optimizing it away.
  void describe_volume() {
    constexpr int outer = 1, inner = 2, curve = 1, volume = 1;
    std::vector<bool> added(outline.nodes.size());
    const auto add_entity = [&](int entity_dim, int tag, const std::vector<int>& vertices) {
      model::addDiscreteEntity(entity_dim, tag);
      std::vector<std::size_t> all, fresh;
      std::vector<double> coordinates;
      for (const int node : vertices) {
        all.push_back(node + 1);
        if (!added[node]) {
          const Point x = scaled(node);
          added[node] = true;
          fresh.push_back(node + 1);
          coordinates.insert(coordinates.end(), x.begin(), x.end());
        }
      }
      model::mesh::addNodes(entity_dim, tag, fresh, coordinates);
      model::mesh::addElementsByType(tag, gmsh_type_of(entity_dim, entity_dim + 1, 1), {}, all);
    };
    std::vector<int> outer_faces, inner_faces, inner_edges;
    const std::vector<bool> on_hull = find_hull();
    for (std::size_t t = 0; t < on_hull.size(); ++t)
      std::copy_n(outline.triangles[t].vertices.begin(), 3,
                  std::back_inserter(on_hull[t] ? outer_faces : inner_faces));
    for (const Piece& segment : outline.segments)
      if (!is_on_triangle(old.segments[segment.origin]))
        inner_edges.insert(inner_edges.end(), {segment.vertices[0], segment.vertices[1]});

    add_entity(2, outer, outer_faces);
    geo::addVolume({geo::addSurfaceLoop({outer})}, volume);
    geo::synchronize();
    const auto embed = [&](int entity_dim, int tag, const std::vector<int>& vertices) {
      if (vertices.empty())
        return;
      add_entity(entity_dim, tag, vertices);
      model::mesh::embed(entity_dim, {tag}, 3, volume);
    };
    embed(2, inner, inner_faces);
    embed(1, curve, inner_edges);
    for (const int node : lone_points())
      embed(0, node + 1, {node});
  }

  bool is_on_triangle(const OldPiece& segment) const {
    for (const int t : old.triangles.at_node[segment.vertices[0]])
      for (const int vertex : old.triangles[t].vertices)
        if (vertex == segment.vertices[1])
          return true;
    return false;
  }

  Filling collect() const {
    Filling filling = {outline.nodes, {}};
    std::unordered_map<std::size_t, int> indices;
    std::vector<std::size_t> tags;
    std::vector<double> x, parameters;
    for (const int node : points) {
      model::mesh::getNodes(tags, x, parameters, 0, node + 1);
      indices[tags.at(0)] = node;
    }
    for (int d = 0; d < 3 && dim == 3; ++d) {
      model::mesh::getNodes(tags, x, parameters, d, -1, false, false);
      for (std::size_t i = 0; i < tags.size(); ++i)
        if (tags[i] <= outline.nodes.size() &&
            norm(Point{x[3 * i], x[3 * i + 1], x[3 * i + 2]} - scaled(static_cast<int>(tags[i]) - 1)) < 1e-9)
          indices[tags[i]] = static_cast<int>(tags[i]) - 1;
    }
    model::mesh::getNodes(tags, x, parameters, -1, -1, false, false);
    for (std::size_t i = 0; i < tags.size(); ++i)
      if (indices.emplace(tags[i], filling.nodes.size()).second)
        filling.nodes.push_back(origin + extent * Point{x[3 * i], x[3 * i + 1], x[3 * i + 2]});

    std::vector<int> types;
    std::vector<std::vector<std::size_t>> numbers, vertices;
    model::mesh::getElements(types, numbers, vertices, dim);
    for (std::size_t t = 0; t < types.size(); ++t)
      for (std::size_t i = 0; i < vertices[t].size(); ++i) {
        if (i % (vertices[t].size() / numbers[t].size()) == 0)
          filling.cells.emplace_back();
        filling.cells.back().push_back(indices.at(vertices[t][i]));
      }
    return filling;
  }

  const OldOutline& old;
  const Outline& outline;
  const SizeField& sizes;
  int algorithm, dim;
  Point origin{};
  double extent = 1;
  /// The nodes that are points of Gmsh's geometry.
  std::set<int> points;
};

} // namespace

Mesh fill(const OldOutline& old, const Outline& outline, const SizeField& sizes, int algorithm) {
  const double cpu_seconds = 10 + 1e-3 * (sizes.wanted_cells() + old.mesh.n_cells());
  GmshProcess process(Filler(old, outline, sizes, algorithm), cpu_seconds);
  Mesh mesh;
  mesh.type = old.mesh.type;
  std::vector<std::vector<int>> cells;
  ArchiveReader{process.ask("", "Remeshing")}(mesh.nodes, cells);
  if (mesh.type == CellType::quadrilateral)
    pair_triangles(cells, mesh.nodes, outline);
  for (std::vector<int>& cell : cells) {
    if (mesh.type == CellType::quadrilateral && !cell.empty())
      std::swap(cell[2], cell[3]);
    mesh.cells.insert(mesh.cells.end(), cell.begin(), cell.end());
  }
  orient_cells(mesh);
  return mesh;
}

} // namespace katachi::meshing
