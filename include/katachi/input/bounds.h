#pragma once

#include <katachi/input/expression.h>

#include <string>

namespace katachi {

/// Gives a notice if the bound is a plain number that would make sense as a share of the quantity's `initial`
/// value, and is far from that value itself. `where` names its key.
void notice_bound_like_a_share(const Expression& bound, double initial, const std::string& where);

} // namespace katachi
