#pragma once

/// Derivatives along a motion of the nodes, with the fields' nodal values held.

#include <katachi/continuum/form.h>

namespace katachi {

/// Collective: `fields` with the nodes' rate of change, an owned vector like the positions.
FieldSet with_rate(FieldSet fields, const Vector& rate);
/// The form's shape derivative along that rate.
Form along_rate(const Form& form, int dim);
/// This rank's part of the change of a reading at a point that stays where it is in space.
double drift_of(const Sites& point, const Expression& reading, const FieldSet& fields);

} // namespace katachi
