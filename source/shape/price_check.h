#pragma once

#include <katachi/output/taylor_test.h>

#include "stage.h"

namespace katachi::shape {

/// Collective: Taylor tests of what the parameters add to the objective: a restraint that is given as a
/// number, the smoothing, and each limit with exact slopes. They are made away from the rest shape, where the
/// prices have no slope.
std::vector<TaylorResult> check_prices(Stage& stage, const ShapeOptions& options);

} // namespace katachi::shape
