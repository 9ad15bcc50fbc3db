#pragma once

#include <katachi/input/expression.h>

#include <functional>

namespace katachi {

/// Whether an expression is by its structure a constant plus multiples of the symbols chosen. Derivatives
/// cannot tell, as that of a jump vanishes.
bool is_affine(const Expression& expression, const std::function<bool(const std::string&)>& is_chosen);

} // namespace katachi
