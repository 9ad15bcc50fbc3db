#pragma once

/// Broyden's correction of a kept Jacobian, in the units of the steps.

#include <katachi/optimize/covariance.h>

namespace katachi {

/// The columns of `steps` lead from earlier points, the latest last, to the present one, and those of
/// `changes` are what they did to the predictions. With `is_tangent`, the Jacobian is the true one at the
/// latest of those points.
///
/// The columns are first stretched to explain the latest change, since a variable's effect keeps its pattern
/// far better than its size. The rest is the least change that fits the latest step exactly, and the others
/// the more loosely the longer they are.
void correct_by_secants(DenseMatrix& jacobian, const DenseMatrix& steps, const DenseMatrix& changes,
                        const Covariance& noise, bool is_tangent);

} // namespace katachi
