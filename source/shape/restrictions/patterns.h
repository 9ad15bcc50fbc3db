#pragma once

/// Conditions that give the chosen faces the form of a way to make them, or a symmetry. The mesh need not
/// have that form. Some nodes lead, and each of the others has one condition, so that as many shapes remain
/// as the leaders can take. Each function fixes those roles at rest, and nothing here communicates.

#include "limit.h"

namespace katachi::shape {

/// A point and a unit vector.
struct Axis {
  Vector3d point, direction;
};

/// Faces that look along the direction stay flat and square to it; the others are walls along it.
ConditionsAt extruded(const Skin& skin, const std::vector<int>& chosen, const Vector3d& direction);
/// In 3D, facets between nodes of such walls lean if the wall is curved, unless their edges run along it.
/// These conditions, `weight` times the lean beyond a hundredth, ask for the nodes to be placed so that they
/// do not.
ConditionsAt upright(const Skin& skin, const std::vector<int>& chosen, const Vector3d& direction,
                     double weight);
/// In 2D, circles about the point.
ConditionsAt turned(const Skin& skin, const std::vector<int>& chosen, const Axis& axis);
/// Every facet looks towards the direction by at least the angle. If some look squarely away from it, the
/// mould has two halves, and each facet keeps to the half that it looks at.
ConditionsAt drawn(const Skin& skin, const std::vector<int>& chosen, const Vector3d& direction, double angle);

/// These two throw InputError, without a file name, if the faces are far from having the symmetry.
ConditionsAt mirrored(const Skin& skin, const std::vector<int>& chosen, const Axis& plane);
ConditionsAt repeated(const Skin& skin, const std::vector<int>& chosen, const Axis& axis, int count);

} // namespace katachi::shape
