#include "gmsh_geometry.h"

#include <katachi/base/error.h>

#include "../serial/archive.h"
#include "gmsh_model.h"
#include "gmsh_solids.h"
#include "smoothing.h"

#include <gmsh.h>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;

const std::string load_request = "load", curves_request = "curves", cells_request = "cells";

/// Runs in the child. Any other request than those above asks for projections.
class GeometryService {
public:
  GeometryService(GeometryFile file, const MeshingOptions& options, const Recipe& recipe)
      : file(std::move(file)), options(options), recipe(recipe) {}

  std::string operator()(const std::string& request) {
    if (request == load_request)
      load();
    else if (request == curves_request)
      prepare();
    else
      return request == cells_request ? make_mesh() : project(request);
    return "";
  }

private:
  void load() {
    // Unlike open(), merge() runs no FILE.opt that lies beside the file.
    if (file.format.empty())
      return gmsh::merge(file.path);
    // Joining an assembly takes far longer than reading it.
    limit_cpu_time(10 * seconds_to_read(std::filesystem::file_size(file.path)));
    if (file.format == "stl")
      stl_volume = load_stl(file.path, recipe);
    else
      notices = load_cad(file.path, file.format, recipe);
  }

  void prepare() {
    order = static_cast<int>(gmsh_option("Mesh.ElementOrder"));
    scale = gmsh_option("Mesh.ScalingFactor") * options.scale;
    if (!(scale > 0))
      throw GmshError("Mesh.ScalingFactor must be positive");
    keeps_mesh = is_meshed() && options.size == 0;
    if (!keeps_mesh)
      mesh_curves(options.size / scale, recipe);
  }

  std::string make_mesh() {
    // A script's own sizes may ask for any number of cells.
    limit_cpu_time(file.format.empty() && recipe.per_turn == 0 ? 0 : seconds_to_mesh());
    const bool needs_smoothing = !keeps_mesh && mesh_cells(leaves_method_open(file.script));
    limit_cpu_time(0);
    const int dim = model_dim();
    RawMesh raw = collect(dim);
    axes = lay_flat(raw);
    // A 2D mesh is moved to z = 0, away from its curves.
    for (const RawElement& element : raw.elements)
      if (dim == 2 && element.kind.dim == 2)
        plane = raw.nodes[raw.nodes_of(element)[0]][2];
    if (needs_smoothing)
      smooth_triangles(raw);
    for (Point& node : raw.nodes)
      node = scale * node;
    raw.true_measure *= std::pow(scale, dim);
    // A process that stays to project points gives back the memory of a large mesh.
    if (!curved.empty() && raw.elements.size() > 500'000)
      model::mesh::clear();
    return to_archive(raw, order);
  }

  RawMesh collect(int dim) {
    gmsh::vectorpair bodies, kept;
    model::getPhysicalGroups(bodies, dim);
    GmshMesh mesh;
    RawMesh& raw = mesh.raw;
    raw.notices = notices;
    for (const DimTag& entity : entities_of(-1)) {
      const auto [d, tag] = entity;
      std::vector<int> numbers;
      model::getPhysicalGroupsForEntity(d, tag, numbers);
      const std::string name = (dim == 2 ? "surface " : "volume ") + std::to_string(tag);
      if (d == dim && numbers.empty() && !bodies.empty()) {
        raw.notices.push_back(name + " is in no physical group, and is left out, as Gmsh would leave it.");
        continue;
      }
      const std::vector<int>& added = mesh.add_elements(entity);
      if (d == dim && added.empty())
        throw GmshError("Gmsh could not mesh " + name +
                        ". Check that its boundary is closed, or try a smaller size");
      if (d == dim)
        kept.push_back(entity);
      // Gmsh cuts the faces of an STL file further than its edges do.
      if (d == dim - 1 && file.format != "stl")
        raw.cad_faces.push_back(added);
    }
    mesh.add_groups();
    raw.true_measure = file.format == "stl" ? stl_volume : measure_of_entities(kept);
    curved = curved_entities(dim);
    for (const DimTag& entity : curved)
      raw.entities.push_back(mesh.elements[entity]);
    return std::move(raw);
  }

  std::string project(const std::string& request) const {
    std::vector<Point> points;
    std::vector<int> entities;
    ArchiveReader{request}(points, entities);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const auto [dim, tag] = curved.at(entities[i]);
      std::vector<double> x(3), nearest, parameters;
      for (int d = 0; d < 3; ++d)
        x[axes[d]] = d == 2 && plane ? *plane : (1 / scale) * points[i][d];
      try {
        model::getClosestPoint(dim, tag, x, nearest, parameters);
      } catch (...) { // A point without a nearest place, such as one on an axis, stays where it is.
        continue;
      }
      if (nearest.size() == 3 && std::isfinite(nearest[0] + nearest[1] + nearest[2]))
        points[i] = scale * Point{nearest[axes[0]], nearest[axes[1]], plane ? 0 : nearest[axes[2]]};
    }
    return to_archive(points);
  }

  GeometryFile file;
  MeshingOptions options;
  Recipe recipe;
  std::vector<std::string> notices;
  double stl_volume = 0;
  int order = 1;
  bool keeps_mesh = false;
  std::vector<DimTag> curved;
  std::array<int, 3> axes{};
  std::optional<double> plane;
  /// From the model to the mesh, as when Gmsh saves it.
  double scale = 1;
};

} // namespace

GmshGeometry::GmshGeometry(const GeometryFile& file, const MeshingOptions& options, const Recipe& recipe)
    : process(GeometryService(file, options, recipe)) {}

void GmshGeometry::load() {
  process.ask(load_request, "Reading the geometry");
}

void GmshGeometry::mesh_curves() {
  process.ask(curves_request, "Meshing");
}

std::pair<RawMesh, int> GmshGeometry::mesh_cells() {
  std::pair<RawMesh, int> meshed;
  ArchiveReader{process.ask(cells_request, "Meshing")}(meshed.first, meshed.second);
  return meshed;
}

void GmshGeometry::project(std::vector<Point>& points, const std::vector<int>& entities) const {
  std::vector<Point> asked;
  std::vector<int> on;
  for (std::size_t i = 0; i < points.size(); ++i)
    if (entities[i] >= 0) {
      asked.push_back(points[i]);
      on.push_back(entities[i]);
    }
  try {
    ArchiveReader{process.ask(to_archive(asked, on), "Placing nodes on the geometry")}(asked);
  } catch (const GmshError& error) {
    throw SolverError(std::string("New nodes could not be placed on the geometry: ") + error.what() + ".");
  }
  for (std::size_t i = 0, next = 0; i < points.size(); ++i)
    if (entities[i] >= 0)
      points[i] = asked[next++];
}

} // namespace katachi::meshing
