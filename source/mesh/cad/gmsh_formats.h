#pragma once

#include "../serial/raw_mesh.h"

namespace katachi::meshing {

struct ForeignFormat {
  /// For messages, and the one by which Gmsh knows it.
  std::string name, extension;
};

/// Reads a mesh of a format that Katachi has no reader of its own for. `bytes` are those of `file`. Throws
/// InputError.
RawMesh read_with_gmsh(std::string bytes, const std::string& file, const ForeignFormat& format);

} // namespace katachi::meshing
