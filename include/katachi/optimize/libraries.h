#pragma once

/// NLopt and GLPK are optional. Without them, what needs them throws InputError.

#include <katachi/optimize/minimize.h>

#include <string>

namespace katachi {

/// Empty if this build has what the method needs; otherwise a sentence that names the library and the fix.
std::string lack_of_library(ProgramMethod method);

} // namespace katachi
