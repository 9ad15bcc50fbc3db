#pragma once

/// deal.II and Gmsh bring some 200 shared libraries, whose loading takes longer than many frames take to
/// solve. The code that calls them is therefore in modules, which are loaded when first needed.

#include <string>

namespace katachi {

/// Loads libkatachi_NAME.so from beside libkatachi.so, and returns the address of its symbol katachi_NAME.
const void* load_module(const std::string& name);
/// The same for its symbol katachi_PART.
const void* load_module(const std::string& name, const std::string& part);

} // namespace katachi
