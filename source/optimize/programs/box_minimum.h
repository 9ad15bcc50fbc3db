#pragma once

#include <katachi/base/vector.h>

#include <functional>

namespace katachi::programming {

/// Returns the value at x, and sets the gradient.
using SmoothFunction = std::function<double(const Vector& x, Vector& gradient)>;

/// Moves x towards a local minimum between the bounds, by NLopt. The function must be cheap, and not throw.
void minimize_in_box(const SmoothFunction& function, const Vector& lower, const Vector& upper, Vector& x);

} // namespace katachi::programming
