#include "gmsh_process.h"

#include <gmsh.h>

namespace katachi::meshing {

namespace {

void start_gmsh() {
  gmsh::initialize(0, nullptr, false);
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::option::setNumber("General.NoPopup", 1);
  gmsh::option::setNumber("General.ExpertMode", 1);
  gmsh::option::setNumber("General.NumThreads", 1);
}

std::string last_error() {
  std::string error;
  gmsh::logger::getLastError(error);
  return error;
}

} // namespace

GmshProcess::GmshProcess(const Service& service, double cpu_seconds)
    : ChildProcess({"Gmsh", start_gmsh, last_error}, service, cpu_seconds) {}

} // namespace katachi::meshing
