#pragma once

/// Notices for a mesh that is sound, and yet would give the answer of another body or model.

#include <katachi/input/parameters.h>
#include <katachi/mesh/distributed_mesh.h>

#include "../mesh/serial/imported.h"

namespace katachi {

/// Of cracks, of cells that do not suit the equation, and of what limits a study. Does not communicate.
void tell_of_model(const Parameters& parameters, const meshing::Imported& read);

/// Collective: tells if the mesh's volume is not the geometry's. Nothing is done for a `true_measure` of 0.
void compare_with_geometry(const Parameters& parameters, const DistributedMesh& mesh, double true_measure);
/// Collective, after that: tells if a uniform refinement has come no nearer. The nodes must be unmoved.
void compare_refined_with_geometry(const DistributedMesh& mesh, bool is_uniform);

} // namespace katachi
