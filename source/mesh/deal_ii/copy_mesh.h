#pragma once

#include "cells.h"

namespace katachi::deal_ii {

/// Collective: the active cells, with material and boundary ids as numbered groups. Quadrilaterals and
/// hexahedra keep their manifolds, and with them the triangulation. The order is as in MeshRecipe. Throws
/// InputError, without a file name.
template <int dim>
Mesh copy_mesh(std::shared_ptr<const dealii::Triangulation<dim>> source, int order);

} // namespace katachi::deal_ii
