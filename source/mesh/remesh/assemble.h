#pragma once

/// From the cells that fill an outline to a finished mesh.

#include "../cad/gmsh_process.h"
#include "outline.h"

namespace katachi::meshing {

/// Gmsh's cells do not have the outline as their boundary.
struct Misfit : GmshError {
  explicit Misfit(std::vector<Point> known_places = {})
      : GmshError("the new cells do not fit the boundary"), places(std::move(known_places)) {}

  std::vector<Point> places;
};

/// Empties cavities, restores the old mesh's groups and order, and improves the cells. The nodes still begin
/// with the outline's, used or not. Throws Misfit.
Mesh assemble(Mesh filled, const OldOutline& old, const Outline& outline);

} // namespace katachi::meshing
