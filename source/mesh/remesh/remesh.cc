#include <katachi/base/error.h>
#include <katachi/mesh/remesh.h>

#include "../modules.h"
#include "assemble.h"
#include "fill.h"

namespace katachi {

using namespace meshing;

namespace {

/// One way to make the mesh.
struct Attempt {
  /// In 2D.
  int algorithm;
  /// In 3D: how many rounds improve the surface.
  int n_rounds;
};

/// The vertices of the cells that are not much better than the worst.
std::vector<Point> worst_places(const Mesh& mesh, const std::vector<double>& qualities, double good_enough) {
  const double limit =
      std::clamp(2 * *std::min_element(qualities.begin(), qualities.end()), 0.05, good_enough);
  const Element& element = mesh.element();
  std::vector<Point> corners;
  for (int cell = 0; cell < static_cast<int>(qualities.size()); ++cell)
    for (int v = 0; v < element.n_vertices && qualities[cell] < limit; ++v)
      corners.push_back(mesh.nodes[nodes_of_cell(mesh, element, cell)[v]]);
  return corners;
}

/// Thin walls and tight bends show as poor cells, so each attempt refines where the last was worst.
Mesh best_mesh(const OldOutline& old, SizeField sizes) {
  constexpr Attempt attempts[] = {{frontal, 6}, {frontal, 6}, {delaunay, 8}, {frontal, 5}, {adapt, 0}};
  constexpr double worthwhile_gain = 1.15;
  const int dim = old.mesh.dim();
  double good_enough = dim == 2 ? 0.5 : 0.25, best_quality = 0;
  Mesh best;
  std::string failure = "the new cells would be tangled";
  for (const auto& [algorithm, n_rounds] : attempts) {
    // The last resort keeps the old surface, or makes far too many quadrilaterals.
    if (algorithm == adapt && best_quality > 0)
      break;
    const Outline outline = dim == 3 ? improve_surface(old, sizes, n_rounds) : divide_curves(old, sizes);
    try {
      Mesh mesh = assemble(fill(old, outline, sizes, algorithm), old, outline);
      const std::vector<double> qualities = qualities_of(mesh);
      const double quality = *std::min_element(qualities.begin(), qualities.end());
      sizes.shrink_at(worst_places(mesh, qualities, good_enough));
      if (quality > worthwhile_gain * best_quality) {
        best = std::move(mesh);
        best_quality = quality;
      }
    } catch (const GmshError& error) {
      failure = error.what();
      const auto* misfit = dynamic_cast<const Misfit*>(&error);
      sizes.shrink_at(misfit && !misfit->places.empty()
                          ? misfit->places
                          : worst_places(old.mesh, qualities_of(old.mesh), good_enough));
    }
    if (best_quality >= good_enough)
      break;
    good_enough *= 0.85;
  }
  if (best.cells.empty())
    throw SolverError("No new mesh could be made (" + failure + "). The boundary may have run into itself.");
  return best;
}

/// Enlarges the places where the body has grown much, which keeps the number of cells from growing as much.
std::vector<Point> with_limited_growth(std::vector<Point> unmoved_nodes, const std::vector<Point>& nodes) {
  constexpr double most_growth = 2;
  meshing::Box before, now;
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    before.add(unmoved_nodes[node]);
    now.add(nodes[node]);
  }
  const double factor = std::max(1.0, now.diagonal() / before.diagonal() / most_growth);
  for (Point& place : unmoved_nodes)
    place = {factor * place[0], factor * place[1], factor * place[2]};
  return unmoved_nodes;
}

Remeshed mesh_anew(const Mesh& mesh, const std::vector<Point>& unmoved_nodes,
                   const std::vector<Point>& starting_nodes, const std::vector<CellFace>& kept) {
  if (!can_remesh(mesh.type))
    throw SolverError("Hexahedra cannot be remeshed. Use tetrahedra.");
  const std::vector<Point> sized_nodes = with_limited_growth(unmoved_nodes, mesh.nodes);
  const OldOutline old(mesh, sized_nodes, kept);
  const Locator locator(mesh);
  Remeshed result = {best_mesh(old, SizeField(old, locator, sized_nodes)), {}};
  drop_unused_nodes(result.mesh);
  for (const Point& node : result.mesh.nodes)
    result.starting_nodes.push_back(locator.interpolate(starting_nodes, node));
  return result;
}

} // namespace

extern "C" const GmshModule katachi_gmsh = {meshing::mesh_geometry, meshing::read_with_gmsh, mesh_anew};

} // namespace katachi
