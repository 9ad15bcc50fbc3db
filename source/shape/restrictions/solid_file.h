#pragma once

#include "../surface.h"

#include <filesystem>

namespace katachi::shape {

/// Collective: the closed surface in an STL file, or that of a geometry or a mesh, with outward normals.
/// Throws InputError if it has holes or another dimension.
Surface read_solid(const std::filesystem::path& file, int dim);

} // namespace katachi::shape
