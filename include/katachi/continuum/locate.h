#pragma once

#include <katachi/continuum/field_set.h>
#include <katachi/continuum/sites.h>

#include <functional>

namespace katachi {

/// Collective: the point as a site of weight 1 on exactly one rank, or null on all ranks if it lies outside
/// the mesh. A point that misses by less than a twentieth of a cell counts as inside, since one on a curved
/// boundary misses its polygon, unless `may_miss` is given and denies that. A point between cells belongs to
/// the one towards greater x, or else y, or else z.
SitesPointer locate(const Point& point, const FieldSet& fields, const std::function<bool()>& may_miss = {});

} // namespace katachi
