#include "mesh_geometry.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include "../serial/curving.h"
#include "../serial/measure.h"
#include "gmsh_file.h"
#include "gmsh_geometry.h"
#include "slivers.h"

#include <sys/resource.h>

namespace katachi::meshing {

namespace {

/// A cell below this quality is a sliver, which spoils the stresses near it and soon stops a shape's motion.
constexpr double sliver_quality = 0.05;
/// No finer mesh is tried unasked once one has so many cells.
constexpr int enough_cells = 50'000;
/// Once failures have taken so much processor time, no further method is tried.
constexpr double patience_in_seconds = 90;

/// Of those that have ended.
double seconds_of_children() {
  rusage usage{};
  getrusage(RUSAGE_CHILDREN, &usage);
  return double(usage.ru_utime.tv_sec);
}

std::string script_of(const std::string& bytes, const std::string& file) {
  std::string text = as_text(bytes, file);
  // Gmsh drops all but the first statement of a last line that has no end.
  if (const std::string last = text.substr(text.rfind('\n') + 1);
      std::count(last.begin(), last.end(), ';') > 1)
    text += '\n';
  return text;
}

/// Whether a script reads a CAD file, and says nothing that would join its solids.
bool leaves_cad_unjoined(const std::string& script) {
  const auto has_any = [text = to_lower(script)](std::initializer_list<const char*> words) {
    return std::any_of(words.begin(), words.end(),
                       [&](const char* word) { return text.find(word) != std::string::npos; });
  };
  return has_any({".step\"", ".stp\"", ".iges\"", ".igs\"", ".brep\""}) &&
         has_any({"merge", "shapefromfile"}) && !has_any({"coherence", "boolean"});
}

/// Gmsh's own kernel knows no volumes, but the second-order cells on it come close.
double estimate_true_measure(const Mesh& mesh) {
  if (!mesh.geometry || mesh.order > 1 || mesh.n_cells() > enough_cells / 5)
    return 0;
  Mesh curved = mesh;
  set_order(curved, 2);
  snap_to_geometry(curved, static_cast<int>(mesh.nodes.size()));
  return extent_of(curved).measure;
}

struct Attempt {
  Imported imported;
  Recipe recipe;
  bool is_improved = false;
  /// Of the straight cells.
  double quality = 0;
  /// The share by which it misses the geometry's volume.
  double error = 0;
};

class Mesher {
public:
  Mesher(const std::string& name, const std::string& format, const MeshingOptions& options)
      : name(name), options(options), file{"", format, ""} {
    std::string bytes = read_bytes(name);
    if (is_script()) {
      file.script = script_of(bytes, name);
      bytes.erase(std::remove(bytes.begin(), bytes.end(), '\r'), bytes.end());
    }
    const std::string extension = std::filesystem::path(name).extension();
    if (is_script() && (file.script != bytes || extension != ".geo"))
      readable.emplace(name, file.script, ".geo");
    else if (format == "stl" && extension != ".stl")
      readable.emplace(name, bytes, ".stl");
    else
      readable.emplace(name);
    file.path = readable->path;
  }

  Imported run() {
    const bool is_stl = file.format == "stl";
    is_stl ? require_loadable({16, true}) : attempt({});
    if (!best && is_script() && !leaves_method_open(file.script))
      throw InputError(first_failure);
    // A script says how it wants to be meshed.
    const bool may_improve = !is_script() && !(best && takes_plain());
    if (!best || (may_improve && is_poor(true)))
      attempt({16});
    if (!best || (may_improve && is_poor(false)))
      attempt({finer_turn()});
    if (!best || (is_stl && best->error > fair_measure_error))
      attempt({16, true});
    for (const double healing : {1e-5, 1e-4, 1e-3})
      if (!best && !is_script() && !is_stl)
        attempt({16, false, healing});
    if (!best)
      throw InputError(first_failure +
                       " Further attempts failed too. Try a smaller size, or repair the geometry there.");
    if (best->recipe.per_turn > 0 || best->is_improved)
      mesh_choice().improvement +=
          std::filesystem::path(name).filename().string() + ": " + description(*best) + "\n";
    return std::move(best->imported);
  }

private:
  bool is_script() const { return file.format.empty(); }
  bool takes_plain() const { return mesh_choice().wants_plain && file.format != "stl"; }

  /// A given size stands, unless the mesh is far off: it may be meant for refinement.
  bool is_poor(bool is_first) const {
    const Mesh& mesh = best->imported.mesh;
    if (mesh.n_cells() >= enough_cells)
      return false;
    if (options.size > 0)
      return is_first && best->error > (mesh.order == 1 ? 15 : 1) * fair_measure_error;
    return best->error > fair_measure_error || (is_first && best->quality < sliver_quality);
  }

  /// Straight cells miss a volume by the square of their size.
  int finer_turn() const {
    const double needed = best ? 16 * std::sqrt(best->error / (0.8 * fair_measure_error)) : 32;
    return static_cast<int>(std::clamp(needed, 24.0, 48.0));
  }

  static std::string description(const Attempt& chosen) {
    const Recipe& recipe = chosen.recipe;
    return (recipe.per_turn > 0 ? std::to_string(recipe.per_turn) + " cells to a full turn"
                                : "Gmsh's sizes") +
           (recipe.is_cautious ? ", by the cautious method" : "") +
           (recipe.healing > 0 ? ", healed to " + to_text(recipe.healing) + " of its extent" : "") +
           (chosen.is_improved ? ", with its slivers improved." : ".");
  }

  /// The volume counts first, and then the cells' quality.
  static bool is_better(const Attempt& a, const Attempt& b) {
    return std::pair(std::max(a.error, fair_measure_error), -a.quality) <
           std::pair(std::max(b.error, fair_measure_error), -b.quality);
  }

  void require_loadable(const Recipe& recipe) const {
    try {
      GmshGeometry(file, options, recipe).load();
    } catch (const GmshError& error) {
      throw InputError(readable->located(error.what()));
    }
  }

  /// Keeps the result if it is the best so far. Throws InputError if no other recipe could help.
  void attempt(const Recipe& recipe) {
    if (!best && seconds_of_children() - started > patience_in_seconds)
      return;
    const bool is_first = n_attempts++ == 0;
    // Gmsh may fail to cut an STL surface into patches, and yet fill it as it is.
    bool can_recover = !is_first || file.format == "stl";
    std::string failure;
    try {
      const auto geometry = std::make_shared<GmshGeometry>(file, options, recipe);
      geometry->load();
      can_recover = !is_first;
      geometry->mesh_curves();
      can_recover = true;
      Attempt made = finish(geometry, recipe);
      if (!best || is_better(made, *best))
        best = std::move(made);
      return;
    } catch (const GmshError& error) {
      failure = readable->located(error.what());
    } catch (const InputError& error) {
      failure = error.what();
    }
    if (!can_recover)
      throw InputError(failure);
    if (first_failure.empty())
      first_failure = failure;
  }

  Attempt build(RawMesh raw, const Recipe& recipe) const {
    if (!is_script() && (recipe.per_turn > 0 || !takes_plain()))
      try {
        if (RawMesh improved = raw; improve_slivers(improved, sliver_quality))
          return {build_mesh(std::move(improved), name), recipe, true};
      } catch (const InputError&) { // A collapse may have folded the surface.
      }
    return {build_mesh(std::move(raw), name), recipe};
  }

  Attempt finish(const std::shared_ptr<GmshGeometry>& geometry, const Recipe& recipe) const {
    auto [raw, order] = geometry->mesh_cells();
    Attempt made = build(std::move(raw), recipe);
    Imported& imported = made.imported;
    Mesh& mesh = imported.mesh;
    if (options.order == 0 && order > 2)
      imported.notices.push_back("Mesh.ElementOrder is " + std::to_string(order) +
                                 ", but the geometry has order 2 at most.");
    if (!imported.joints.empty() && leaves_cad_unjoined(file.script))
      imported.joints +=
          " The script leaves the solids of its CAD file unjoined, and so numbers their faces otherwise than "
          "'katachi mesh' does for that file: add 'Coherence;' after it is read.";
    if (std::any_of(mesh.entities.begin(), mesh.entities.end(),
                    [](const Mesh::Entity& entity) { return entity.faces.size() + entity.edges.size() > 0; }))
      mesh.geometry = geometry;
    else
      mesh.entities.clear();

    if (!is_script() || recipe.per_turn > 0) {
      const std::vector<double> qualities = qualities_of(mesh);
      const auto worst = std::min_element(qualities.begin(), qualities.end());
      made.quality = *worst;
      if (made.quality < sliver_quality / 5)
        imported.notices.push_back(
            "a sliver of quality " + to_text(made.quality, 2) + " remains at " +
            text_of(mesh.nodes[nodes_of_cell(mesh, mesh.element(),
                                             static_cast<int>(worst - qualities.begin()))[0]],
                    mesh.dim()) +
            ", where stresses may be wrong. Try a smaller size, or simplify the geometry there.");
    }
    const int n_given = static_cast<int>(mesh.nodes.size()), given_order = mesh.order;
    set_order(mesh, options.order > 0 ? options.order : std::clamp(order, given_order, 2));
    if (mesh.order > given_order && !snap_to_geometry(mesh, n_given))
      imported.notices.push_back(nodes_stay_off);
    if (imported.true_measure == 0)
      imported.true_measure = estimate_true_measure(mesh);
    if (imported.true_measure > 0 && (!is_script() || recipe.per_turn > 0))
      made.error = std::abs(extent_of(mesh).measure / imported.true_measure - 1);
    return made;
  }

  const std::string& name;
  const MeshingOptions& options;
  GeometryFile file;
  std::optional<GmshFile> readable;
  std::optional<Attempt> best;
  std::string first_failure;
  int n_attempts = 0;
  const double started = seconds_of_children();
};

} // namespace

Imported mesh_geometry(const std::string& file, const std::string& format, const MeshingOptions& options) {
  return Mesher(file, format, options).run();
}

} // namespace katachi::meshing
