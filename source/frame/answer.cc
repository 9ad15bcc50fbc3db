#include "answer.h"

#include <katachi/base/text.h>

#include "results.h"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace katachi::frame {

namespace {

/// Where and when the summary says that an extreme is.
std::string remark_on(const std::string& key, const Json& summary) {
  std::vector<std::string> parts;
  if (summary.contains(key + "_member"))
    parts.push_back("in member " + summary[key + "_member"].get<std::string>());
  else if (summary.contains(key + "_node"))
    parts.push_back("at node " + summary[key + "_node"].get<std::string>());
  if (summary.contains(key + "_time"))
    parts.push_back("at t = " + to_text(summary[key + "_time"].get<double>(), 6));
  if (summary.contains(key + "_case"))
    parts.push_back("in case " + summary[key + "_case"].get<std::string>());
  return join(parts, ", ");
}

} // namespace

void add_key_figures(const Json& summary, Answer& answer) {
  const auto add = [&](const std::string& name, const std::string& key, bool shows_zero = false) {
    if (summary.contains(key) && (shows_zero || summary[key] != 0))
      answer.figures.push_back({name, summary[key].get<double>(), remark_on(key, summary)});
  };
  const auto add_least = [&](const std::string& name, const std::string& key, const std::string& remark) {
    const std::vector<double> values = summary.value(key, std::vector<double>());
    if (const auto first = std::upper_bound(values.begin(), values.end(), 0.0); first != values.end())
      answer.figures.push_back({name, *first, remark});
  };
  const bool moves = summary.contains("time_steps");
  const std::string at_rest = moves ? " at rest" : "";
  add("peak displacement in time", "peak_displacement", true);
  add("peak stress in time", "peak_stress");
  add("peak drift ratio in time", "peak_drift_ratio");
  add("peak base shear", "peak_base_shear");
  add("peak acceleration", "peak_acceleration");
  add("peak displacement" + at_rest, "max_displacement", !moves && !summary.contains("frequencies"));
  add("peak stress" + at_rest, "max_stress");
  if (!moves)
    add("drift ratio", "max_drift_ratio");
  add_least("lowest frequency", "frequencies", "Hz");
  add_least("buckling factor", "buckling_factors", remark_on("buckling", summary));
  add("mass", "mass");
}

std::vector<Answer::Figure> key_figures(const Model& model, const Vector& c, const Resolution& resolution) {
  Solver solver(resolved(model, c, model.second_order ? resolution : Resolution()), c);
  std::vector<Answer::Figure> figures;
  if (const double mass = total_mass(solver.model, c); mass > 0)
    figures.push_back({"mass", mass});
  if (model.dynamics || model.floats)
    return figures;
  Extreme stress, displacement;
  for (int k = 0; k < static_cast<int>(model.cases.size()); ++k)
    if (model.cases[k].is_combination == model.cases.back().is_combination) {
      const StaticSummary summary = summarize_equilibrium(solver, k);
      stress.offer(summary.stress);
      displacement.offer(summary.displacement);
    }
  if (results::has_all_stresses(model) && stress.value > 0)
    figures.push_back({"peak stress", stress.value, "in member " + model.member_ids[stress.index]});
  if (displacement.value > 0)
    figures.push_back(
        {"peak displacement", displacement.value, results::place_of(solver.model, displacement)});
  return figures;
}

} // namespace katachi::frame
