#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/bounds.h>

#include <cmath>

namespace katachi {

void notice_bound_like_a_share(const Expression& bound, double initial, const std::string& where) {
  const double number = bound.constant().value_or(0), ratio = initial / number;
  // A start that is far within its limit is common, so that side needs more evidence.
  if (number >= 0.05 && number <= 2 && (ratio > 10 || (ratio > 1e-12 && ratio < 0.01)))
    log::notice(where + ": the bound is the value itself, which starts at " + to_text(initial, 6) +
                ". For a share of that, write '" + to_text(number, 6) + "*initial'.");
}

} // namespace katachi
