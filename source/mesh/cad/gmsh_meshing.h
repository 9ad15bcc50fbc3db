#pragma once

/// Meshing the model that Gmsh holds. All but leaves_method_open belong within a GmshProcess::Service.

#include <string>
#include <utility>
#include <vector>

namespace katachi::meshing {

/// Pairs of a dimension and a tag; all of them for a dimension of -1.
std::vector<std::pair<int, int>> entities_of(int dim);
double gmsh_option(const std::string& name);

/// Whether a script asks only for a shape and its sizes, so that any method of smoothing serves it.
bool leaves_method_open(const std::string& script);

struct Meshed {
  int dim;
  /// Gmsh's smoothing, which takes as long as its meshing, was left out: call smooth_triangles.
  bool needs_smoothing;
};

/// A size of 0 leaves it to the model. Throws GmshError if there is nothing to mesh, or far too much.
Meshed mesh_model(double size, bool method_is_open);

} // namespace katachi::meshing
