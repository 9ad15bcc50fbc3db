#include "shape_files.h"

#include <katachi/base/log.h>

#include "../mesh/distributed/state.h"
#include "../mesh/formats/write_abaqus.h"
#include "../mesh/formats/write_step.h"
#include "../mesh/serial/curving.h"

namespace katachi::shape {

namespace {

/// These files are made from the whole mesh, on the root.
void write_for_other_programs(const Model& model, Run& run) {
  constexpr std::int64_t most_cells = 2'000'000;
  if (model.body.mesh().n_global_cells() > most_cells)
    return log::notice(
        "The mesh is too large to gather on one rank, so there is no shape.inp or shape.step.");
  Mesh whole = model.body.mesh().gather();
  if (model.discretization.dim == 2)
    run.write_file("shape.step", parallel::is_root() ? meshing::to_step(whole) : "");
  // Other solvers take the degree from the elements.
  if (parallel::is_root() && model.discretization.degree > 1)
    meshing::set_order(whole, 2);
  const std::string& equation = model.discretization.equation.name;
  const char* const family = equation == "plane strain"               ? "CPE"
                             : equation.rfind("axisymmetric", 0) == 0 ? "CAX"
                                                                      : "CPS";
  run.write_file("shape.inp", parallel::is_root() ? meshing::to_abaqus(whole, family) : "");
}

} // namespace

void write_shape_files(const Model& model, Run& run) {
  const DistributedMesh& mesh = model.body.mesh();
  if (mesh.state().derived.has_hanging_nodes)
    log::notice("shape.msh has the finest conforming level of the mesh; solution.vtu has every cell.");
  run.write_shared_file("shape.msh", [&](const parallel::Sink& put) { mesh.write_msh(put); });
  if (mesh.dim() == 3)
    run.write_shared_file("shape.stl", [&](const parallel::Sink& put) { mesh.write_stl(put); });
  write_for_other_programs(model, run);
}

} // namespace katachi::shape
