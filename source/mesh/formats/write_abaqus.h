#pragma once

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// The nodes, elements, sets, surfaces and ties, for an Abaqus or CalculiX job to include. `plane_family` is
/// CPS, CPE or CAX, and serves in 2D. Second-order quadrilaterals and hexahedra get 8 and 20 nodes.
std::string to_abaqus(const Mesh& mesh, const std::string& plane_family);

} // namespace katachi::meshing
