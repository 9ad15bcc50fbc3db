#pragma once

/// What is done about a request before its command runs. Both are collective.

#include "commands.h"

namespace katachi {

/// Throws InputError, with a recipe, if the parameter file is a mesh or a geometry.
void refuse_mesh_as_parameters(const Request& request);
/// With --resume: where the earlier run replaced an input by a result, reads the copy that it kept.
void recall_replaced_inputs(Request& request);

} // namespace katachi
