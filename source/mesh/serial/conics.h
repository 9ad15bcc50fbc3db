#pragma once

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// Gives a second-order 2D mesh a Geometry wherever three outer faces in a row lie on one conic. The faces'
/// own parabolas meet at slight kinks, where stresses would grow without bound as the mesh is refined.
void recognize_conics(Mesh& mesh);

} // namespace katachi::meshing
