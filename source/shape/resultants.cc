#include "resultants.h"

#include <katachi/base/log.h>
#include <katachi/base/text.h>

namespace katachi::shape {

Resultants::Resultants(const Model& model, const FieldSet& fields) {
  for (const Loads::Spread& load : model.loads.spread) {
    Vector sum(load.density.size());
    for (Eigen::Index c = 0; c < sum.size(); ++c)
      sum[c] = integral_over(load.sites, load.density[c], fields);
    // Radial forces cancel around an axis.
    if (model.discretization.equation.is_axisymmetric && sum.size() > 1)
      sum[0] = 0;
    sums.emplace_back(sum, integral_over(load.sites, sqrt(dot(load.density, load.density)), fields));
  }
}

void Resultants::notice_changes(const Model& model, const FieldSet& fields) const {
  constexpr double noticed_share = 0.01;
  const Resultants now(model, fields);
  const auto text = [](const Vector& sum, double size) {
    const Vector shown = (sum.array().abs() > 1e-9 * size).select(sum, 0);
    return shown.size() == 1 ? to_text(shown[0], 6)
                             : point_text(shown.data(), static_cast<int>(shown.size()));
  };
  for (std::size_t k = 0; k < sums.size() && now.sums.size() == sums.size(); ++k) {
    const auto& [before, size] = sums[k];
    const Loads::Spread& load = model.loads.spread[k];
    if (!((now.sums[k].first - before).norm() > noticed_share * size))
      continue;
    const std::string total = load.key == "Flux" ? "Total flux" : "Total force";
    log::notice(load.where + ": this load's resultant has changed with the shape, from " +
                text(before, size) + " to " + text(now.sums[k].first, size) + ", and the objective with it." +
                (load.sites->kind == Sites::Kind::faces
                     ? " To keep it, give a '" + total + "' instead, or fix the faces."
                     : ""));
  }
}

} // namespace katachi::shape
