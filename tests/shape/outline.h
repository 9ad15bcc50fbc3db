#pragma once

#include <katachi/mesh/mesh_file.h>

#include "support/box.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace katachi::testing {

/// The least and the greatest of a function at the nodes of a group of faces in a run's shape.msh.
inline std::pair<double, double> range_on(const Result& result, const std::string& group,
                                          const std::function<double(double, double, double)>& function) {
  const Mesh mesh = read_mesh(result.file("shape.msh"));
  std::pair<double, double> range = {HUGE_VAL, -HUGE_VAL};
  for (const CellFace& face : mesh.groups[find_group(mesh, group, mesh.dim() - 1, mesh.dim() - 1)].faces)
    for (const int k : mesh.element().face_nodes[face.face]) {
      const Point& x = mesh.nodes[mesh.cells[std::size_t(face.cell) * mesh.element().n_nodes + k]];
      range = {std::min(range.first, function(x[0], x[1], x[2])),
               std::max(range.second, function(x[0], x[1], x[2]))};
    }
  return range;
}

/// The least integral of a formula over a body from this script. Its group `rim` is free, and has no load.
inline Result least_integral(const std::string& geometry, const std::string& integrand,
                             const Settings& settings, int ranks = 1, const std::string& command = "run") {
  const Scratch scratch;
  scratch.write("body.geo", "SetFactory(\"OpenCASCADE\");\n" + geometry + "\n");
  return Result(scratch.write("body.prm", "set Problem = shape optimization\n"),
                Settings{"Mesh/File=body.geo", "Boundary rim/Value=0", "Boundary rim/Shape=free",
                         "Output/Fields=false", "Optimizer/Recheck=false",
                         "Objective/Domain integrand=" + integrand} +
                    settings,
                ranks, command);
}

inline const std::string unit_disk = "Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.1; Physical Surface(1) = "
                                     "{1}; Physical Curve(\"rim\") = {1};";

} // namespace katachi::testing
