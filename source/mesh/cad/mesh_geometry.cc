#include "mesh_geometry.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>

#include "../serial/archive.h"
#include "../serial/curving.h"
#include "../serial/point_algebra.h"
#include "../serial/topology.h"
#include "gmsh_meshing.h"
#include "gmsh_process.h"
#include "smoothing.h"

#include <gmsh.h>
#include <unistd.h>

#include <fstream>
#include <map>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;
namespace fs = std::filesystem;

using DimTag = std::pair<int, int>;

void import_cad(const std::string& file, const std::string& format) {
  gmsh::vectorpair shapes;
  model::occ::importShapes(file, shapes, true, format);
  // The solids of an assembly must share the faces where they touch.
  if (shapes.size() > 1)
    model::occ::removeAllDuplicates();
  model::occ::synchronize();
}

/// Gmsh's own kernel calls many flat surfaces ruled.
bool is_flat(int surface) {
  std::vector<double> lower, upper, parameters, x;
  model::getParametrizationBounds(2, surface, lower, upper);
  const double fractions[] = {0.03, 0.27, 0.46, 0.71, 0.98};
  for (const double u : fractions)
    for (const double v : fractions)
      parameters.insert(parameters.end(),
                        {lower[0] + u * (upper[0] - lower[0]), lower[1] + v * (upper[1] - lower[1])});
  model::getValue(2, surface, parameters, x);
  const auto offset = [&](std::size_t i) {
    return Point{x[3 * i] - x[0], x[3 * i + 1] - x[1], x[3 * i + 2] - x[2]};
  };
  const Point normal = unit(cross(offset(20), offset(24)));
  for (std::size_t i = 1; i < 25; ++i)
    if (std::abs(dot(offset(i), normal)) > 1e-10 * norm(offset(24)))
      return false;
  return norm(normal) > 0;
}

std::string type_of(const DimTag& entity) {
  std::string type;
  model::getType(entity.first, entity.second, type);
  return type;
}

bool has_shape(const DimTag& entity) {
  const std::string type = type_of(entity);
  return type.rfind("Discrete", 0) != 0 && type.rfind("Boundary layer", 0) != 0 && type != "Unknown";
}

/// The curved entities below the cells' dimension, and the curves that bound such surfaces.
std::vector<DimTag> curved_entities(int dim) {
  std::vector<DimTag> curved;
  for (const DimTag& curve : entities_of(1))
    if (has_shape(curve) && type_of(curve) != "Line")
      curved.push_back(curve);
  for (const DimTag& surface : dim == 3 ? entities_of(2) : gmsh::vectorpair())
    if (has_shape(surface) && type_of(surface) != "Plane" && !is_flat(surface.second)) {
      curved.push_back(surface);
      gmsh::vectorpair curves;
      model::getBoundary({surface}, curves, false, false);
      for (const DimTag& curve : curves)
        curved.emplace_back(1, std::abs(curve.second));
    }
  sort_unique(curved);
  return curved;
}

/// Runs in the child: an empty request asks for the mesh, and any other for projections.
class GeometryService {
public:
  GeometryService(std::string file, std::string cad_format, double size, bool method_is_open)
      : file(std::move(file)), cad_format(std::move(cad_format)), size(size), method_is_open(method_is_open) {
  }

  std::string operator()(const std::string& request) {
    return request.empty() ? make_mesh() : project(request);
  }

private:
  std::string make_mesh() {
    // Unlike open(), merge() runs no FILE.opt that lies beside the file.
    cad_format.empty() ? gmsh::merge(file) : import_cad(file, cad_format);
    const int order = static_cast<int>(gmsh_option("Mesh.ElementOrder"));
    scale = gmsh_option("Mesh.ScalingFactor");
    if (!(scale > 0))
      throw GmshError("Mesh.ScalingFactor must be positive");
    const Meshed meshed = mesh_model(size / scale, method_is_open);
    RawMesh raw = collect(meshed.dim);
    if (meshed.needs_smoothing)
      smooth_triangles(raw);
    for (Point& node : raw.nodes)
      node = scale * node;
    // A process that stays to project points gives back the memory of a large mesh.
    if (!curved.empty() && raw.elements.size() > 500'000)
      model::mesh::clear();
    return to_archive(raw, order);
  }

  RawMesh collect(int dim) {
    gmsh::vectorpair physicals, bodies;
    model::getPhysicalGroups(physicals);
    model::getPhysicalGroups(bodies, dim);
    GmshMesh mesh;
    RawMesh& raw = mesh.raw;
    raw.automatic_groups = physicals.empty();
    std::map<DimTag, std::vector<int>> elements, groups;
    for (const DimTag& entity : entities_of(-1)) {
      const auto [d, tag] = entity;
      std::vector<int> numbers = {tag};
      if (!raw.automatic_groups)
        model::getPhysicalGroupsForEntity(d, tag, numbers);
      const std::string name = (dim == 2 ? "surface " : "volume ") + std::to_string(tag);
      if (d == dim && numbers.empty() && !bodies.empty()) {
        raw.notices.push_back(name + " is in no physical group, and is left out, as Gmsh would leave it.");
        continue;
      }
      const std::vector<int>& added = elements[entity] = mesh.add_elements(d, tag);
      if (d == dim && added.empty())
        throw GmshError("Gmsh could not mesh " + name +
                        ". Check that its boundary is closed, or try a smaller size");
      for (const int number : numbers) {
        std::vector<int>& group = groups[{d, std::abs(number)}];
        group.insert(group.end(), added.begin(), added.end());
      }
    }
    for (auto& [group, members] : groups) {
      std::string name;
      model::getPhysicalName(group.first, group.second, name);
      raw.groups.push_back({trim(name), group.second, std::move(members), {}});
    }
    curved = curved_entities(dim);
    for (const DimTag& entity : curved)
      raw.entities.push_back(elements[entity]);
    // A 2D mesh is moved to z = 0, away from its curves.
    if (dim == 2)
      for (const RawElement& element : raw.elements)
        if (element.kind.dim == 2)
          plane = raw.nodes[raw.nodes_of(element)[0]][2];
    return std::move(raw);
  }

  std::string project(const std::string& request) const {
    std::vector<Point> points;
    std::vector<int> entities;
    ArchiveReader{request}(points, entities);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const auto [dim, tag] = curved.at(entities[i]);
      const Point x = (1 / scale) * points[i];
      std::vector<double> nearest, parameters;
      try {
        model::getClosestPoint(dim, tag, {x[0], x[1], plane.value_or(x[2])}, nearest, parameters);
      } catch (...) { // A point without a nearest place, such as one on an axis, stays where it is.
        continue;
      }
      if (nearest.size() == 3 && std::isfinite(nearest[0] + nearest[1] + nearest[2]))
        points[i] = scale * Point{nearest[0], nearest[1], plane ? 0 : nearest[2]};
    }
    return to_archive(points);
  }

  std::string file, cad_format;
  double size;
  bool method_is_open;
  std::vector<DimTag> curved;
  std::optional<double> plane;
  /// From the model to the mesh, as when Gmsh saves it.
  double scale = 1;
};

class GmshGeometry : public Geometry {
public:
  explicit GmshGeometry(std::unique_ptr<GmshProcess> process) : process(std::move(process)) {}

  void project(std::vector<Point>& points, const std::vector<int>& entities) const override {
    std::vector<Point> asked;
    std::vector<int> on;
    for (std::size_t i = 0; i < points.size(); ++i)
      if (entities[i] >= 0) {
        asked.push_back(points[i]);
        on.push_back(entities[i]);
      }
    try {
      ArchiveReader{process->ask(to_archive(asked, on), "Placing nodes on the geometry")}(asked);
    } catch (const GmshError& error) {
      throw SolverError(std::string("New nodes could not be placed on the geometry: ") + error.what() + ".");
    }
    for (std::size_t i = 0, next = 0; i < points.size(); ++i)
      if (entities[i] >= 0)
        points[i] = asked[next++];
  }

private:
  std::unique_ptr<GmshProcess> process;
};

/// A script as Gmsh can read it. One in another encoding is copied, among links to the files beside it.
class ReadableScript {
public:
  ReadableScript(const std::string& file, bool is_script) : path(fs::absolute(file)) {
    std::string bytes = read_bytes(file);
    if (!is_script)
      return;
    text = as_text(bytes, file);
    // Gmsh drops all but the first statement of a last line that has no end.
    if (const std::string last = text.substr(text.rfind('\n') + 1);
        std::count(last.begin(), last.end(), ';') > 1)
      text += '\n';
    bytes.erase(std::remove(bytes.begin(), bytes.end(), '\r'), bytes.end());
    if (text == bytes && path.extension() == ".geo")
      return;
    std::error_code ignored;
    std::string pattern = fs::temp_directory_path(ignored) / "katachi-XXXXXX";
    if (!mkdtemp(pattern.data()))
      throw InputError(file + ": no temporary folder could be made to convert it. Save it as UTF-8.");
    folder = pattern;
    const fs::path copy = folder / path.filename().replace_extension(".geo");
    std::ofstream(copy) << text;
    for (const fs::directory_entry& entry : fs::directory_iterator(path.parent_path(), ignored))
      fs::create_symlink(entry.path(), folder / entry.path().filename(), ignored);
    path = copy;
  }
  ~ReadableScript() {
    std::error_code ignored;
    if (!folder.empty())
      fs::remove_all(folder, ignored);
  }
  ReadableScript(const ReadableScript&) = delete;
  ReadableScript& operator=(const ReadableScript&) = delete;

  fs::path path, folder;
  std::string text;
};

/// Turns Gmsh's "'file', line 3: text" into "file:3: text".
std::string located(std::string message, const std::string& file, const std::string& file_for_gmsh) {
  const std::string marker = "', line ";
  if (message.empty() || message.back() != '.')
    message += '.';
  const std::size_t end_of_name = message.find(marker), colon = message.find(':', end_of_name);
  if (message[0] != '\'' || colon == std::string::npos)
    return file + ": " + message;
  const std::string name = message.substr(1, end_of_name - 1);
  const std::size_t line = end_of_name + marker.size();
  return (name == file_for_gmsh ? file : name) + ":" + trim(message.substr(line, colon - line)) +
         message.substr(colon);
}

} // namespace

Mesh mesh_geometry(const std::string& file, const std::string& cad_format, const MeshingOptions& options) {
  const ReadableScript script(file, cad_format.empty());
  std::unique_ptr<GmshProcess> process;
  RawMesh raw;
  int order = 1;
  try {
    process = std::make_unique<GmshProcess>(
        GeometryService(script.path, cad_format, options.size, leaves_method_open(script.text)));
    ArchiveReader{process->ask("", "Meshing")}(raw, order);
  } catch (const GmshError& error) {
    throw InputError(located(error.what(), file, script.path));
  }
  if (options.order == 0 && order > 2)
    log::notice(file + ": Mesh.ElementOrder is " + std::to_string(order) +
                ", but the geometry has order 2 at most.");
  Mesh mesh = build_mesh(raw, file);
  if (std::any_of(mesh.entities.begin(), mesh.entities.end(),
                  [](const Mesh::Entity& entity) { return entity.faces.size() + entity.edges.size() > 0; }))
    mesh.geometry = std::make_shared<GmshGeometry>(std::move(process));
  else
    mesh.entities.clear();
  const int n_given = static_cast<int>(mesh.nodes.size()), given_order = mesh.order;
  set_order(mesh, options.order > 0 ? options.order : std::clamp(order, given_order, 2));
  if (mesh.order > given_order)
    snap_to_geometry(mesh, n_given);
  return mesh;
}

} // namespace katachi::meshing
