#pragma once

/// Gmsh works in a child process. Its model and options are global, a script can make it exit, and bad
/// geometry can make it crash or spin; none of that may reach the program.

#include "../serial/child_process.h"

namespace katachi::meshing {

using GmshError = ChildError;

class GmshProcess : public ChildProcess {
public:
  explicit GmshProcess(const Service& service, double cpu_seconds = 0);
};

} // namespace katachi::meshing
