#pragma once

/// Gmsh works in a child process. Its model and options are global, a script can make it exit, and bad
/// geometry can make it crash or spin; none of that may reach the program.

#include "../serial/raw_mesh.h"

#include <functional>
#include <stdexcept>
#include <string>

namespace katachi::meshing {

/// What Gmsh said, or how it ended.
class GmshError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

class GmshProcess {
public:
  /// Answers a request within the child, which sees the parent's memory as it was at the start. It may
  /// call Gmsh, but neither MPI nor deal.II.
  using Service = std::function<std::string(const std::string& request)>;

  /// With a positive `cpu_seconds`, the child is ended once it has used them.
  explicit GmshProcess(const Service& service, double cpu_seconds = 0);
  ~GmshProcess();
  GmshProcess(const GmshProcess&) = delete;
  GmshProcess& operator=(const GmshProcess&) = delete;

  /// Throws GmshError. `phase` is shown as progress while the answer takes long.
  std::string ask(const std::string& request, const std::string& phase);

private:
  /// Returns the child's wait status.
  int stop();

  int child = -1, channel = -1;
};

/// Within a Service: the nodes of Gmsh's model, to which elements are added entity by entity.
class GmshMesh {
public:
  GmshMesh();
  /// Returns the entity's elements as indices into raw.elements.
  std::vector<int> add_elements(int dim, int tag);

  RawMesh raw;

private:
  NumberIndex nodes;
};

} // namespace katachi::meshing
