#pragma once

/// Meshing the model that Gmsh holds. All but leaves_method_open belong within a GmshProcess::Service.

#include "../serial/point_algebra.h"

#include <string>

namespace katachi::meshing {

/// One way to mesh a geometry. The default is Gmsh's own.
struct Recipe {
  /// Cells for each full turn of a curve or a surface; 0 ignores the curvature and the thickness.
  int per_turn = 0;
  /// Takes the slow method for surfaces, which copes with bad parametrizations; or an STL file's own facets.
  bool is_cautious = false;
  /// Edges and faces below this share of the extent are removed, and gaps are sewn; 0 for none.
  double healing = 0;
};

/// Whether a script asks only for a shape and its sizes, so that any method of smoothing serves it.
bool leaves_method_open(const std::string& script);

Box model_box();
/// Throws GmshError if there is nothing to mesh.
int model_dim();
/// A script may have meshed and refined by itself.
bool is_meshed();

/// A size of 0 leaves it to the model and the recipe. Throws GmshError if there would be far too many cells.
void mesh_curves(double size, const Recipe& recipe);
/// Follows mesh_curves. Returns true if Gmsh's smoothing, which takes as long as its meshing, was left out:
/// call smooth_triangles.
bool mesh_cells(bool method_is_open);
/// Many times what mesh_cells takes on a sound geometry.
double seconds_to_mesh();

} // namespace katachi::meshing
