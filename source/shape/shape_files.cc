#include "shape_files.h"

#include <katachi/base/log.h>

namespace katachi::shape {

void write_shape_files(const Model& model, Run& run) {
  const DistributedMesh& mesh = model.body.mesh();
  if (mesh.has_hanging_nodes())
    log::notice("shape.msh has the finest conforming level of the mesh; solution.vtu has every cell.");
  run.write_shared_file("shape.msh", [&](const parallel::Sink& put) { mesh.write_msh(put); });
  if (mesh.dim() == 3)
    run.write_shared_file("shape.stl", [&](const parallel::Sink& put) { mesh.write_stl(put); });
}

} // namespace katachi::shape
