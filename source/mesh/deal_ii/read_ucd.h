#pragma once

#include "../serial/raw_mesh.h"

namespace katachi::deal_ii {

/// The module's symbol katachi_ucd: reads the text of an AVS UCD file through GridIn. Throws InputError.
using ReadUcd = meshing::RawMesh (*)(const std::string& text, const std::string& file);

} // namespace katachi::deal_ii
