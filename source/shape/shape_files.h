#pragma once

#include <katachi/continuum/model.h>
#include <katachi/output/run.h>

namespace katachi::shape {

/// Collective: writes the body's present shape, in the formats that other programs open.
void write_shape_files(const Model& model, Run& run);

} // namespace katachi::shape
