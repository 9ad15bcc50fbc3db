#pragma once

/// Conditions on how far the chosen faces are from something. Nothing here communicates.

#include "../columns.h"
#include "limit.h"

namespace katachi::shape {

/// `sign` times the height above the starting faces is at most `most`.
Conditions within_move(const Surface& faces, const Surface& start, double sign, double most);
/// The nodes stay on the smooth surface through the starting ones.
Conditions on_surface(const Surface& faces, const Surface& start);

/// `formulas` gives a function of x, y and z that must not be negative, its gradient and its Hessian. Throws
/// InputError, without a file name, where it is broken but shows no way back.
Conditions within_clearance(const Surface& faces, ColumnFormulas& formulas);
/// With `sign` 1 the faces stay inside a closed surface, and with -1 outside.
Conditions beside_solid(const Surface& faces, const Surface& solid, double sign);

/// The nearest point of `others` within reach that looks back at a side: through the material with `sign` -1,
/// and across a gap with 1. Two faces do so if they are within 45 degrees of parallel, and each lies before
/// the other.
std::optional<Surface::Foot> opposite_foot(const Surface& faces, const Surface::Side& side,
                                           const Surface& others, double sign, double reach);
/// The distances to those points are at least `least`, which is given for each side.
Conditions apart(const Surface& faces, const Surface& others, double sign, const std::vector<double>& least,
                 double reach);

} // namespace katachi::shape
