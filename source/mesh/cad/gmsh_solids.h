#pragma once

/// Loading CAD and STL files into Gmsh as solids. Both belong within a GmshProcess::Service, and throw
/// GmshError.

#include "gmsh_meshing.h"

#include <vector>

namespace katachi::meshing {

/// `format` is "step", "iges" or "brep". Solids that touch are joined, and loose faces that are not flat are
/// sewn into solids. Returns notices.
std::vector<std::string> load_cad(const std::string& file, const std::string& format, const Recipe& recipe);

/// Each smooth patch of a closed surface becomes a physical group. Returns the volume within.
double load_stl(const std::string& file, const Recipe& recipe);

} // namespace katachi::meshing
