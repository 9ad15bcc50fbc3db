#include <katachi/base/text.h>
#include <katachi/continuum/mode_report.h>
#include <katachi/continuum/scenes.h>
#include <katachi/continuum/state_answer.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// Shown as zero: less than this share of the greatest value of its kind.
constexpr double negligible = 1e-9;

Answer::Figure amount_of_material(const Model& model, const FieldSet& fields) {
  const auto has_density = [](const Region& region) { return region.density.has_value(); };
  if (!is_solid(model) || !std::all_of(model.regions.begin(), model.regions.end(), has_density))
    return {"volume", volume_of(model, fields)};
  double mass = 0;
  for (const Region& region : model.regions) {
    const Expression density = *region.density * model.discretization.thickness;
    mass += integral_over(model.discretization.sites(region.cells, density), density, fields);
  }
  return {"mass", mass};
}

/// Of the shown field with this index.
Answer::Figure peak_of(const std::string& name, std::size_t index, const Model& model,
                       const NodalValues& nodal) {
  Answer::Figure peak = {name};
  for (int k = 0; k < model.n_cases(); ++k) {
    const Extent extent = extent_of(shown_fields(model, nodal, k).at(index), nodal);
    const double value = -extent.low > extent.high ? extent.low : extent.high;
    if (k > 0 && std::abs(value) <= std::abs(peak.value))
      continue;
    // The von Mises stress has a tiny floor.
    peak.value = std::abs(value) > 1e-49 ? value : 0;
    const double size = std::hypot(extent.peak[0], extent.peak[1], extent.peak[2]);
    std::vector<std::string> place;
    for (int d = 0; d < model.discretization.dim; ++d)
      place.push_back(to_text(std::abs(extent.peak[d]) > negligible * size ? extent.peak[d] : 0, 4));
    if (peak.value != 0)
      peak.remark =
          "at (" + join(place, ", ") + ")" + (model.n_cases() > 1 ? " in case " + model.cases[k].name : "");
  }
  return peak;
}

void add_constraint(const Goals::Named& constraint, const Solution& solution, Answer& answer) {
  constexpr double slack = 1e-3;
  const double value = constraint.quantity.value(solution);
  const double initial = answer.before("constraint " + constraint.name).value_or(value);
  const double magnitude = std::max(constraint.quantity.magnitude(solution), std::abs(initial)),
               size = magnitude > 0 ? magnitude : 1;
  std::vector<std::string> limits;
  double worst = -HUGE_VAL;
  for (const Goals::Bound& bound : constraint.bounds) {
    const double limit = bound.value.evaluate({{"initial", initial}}), excess = bound.sign * (value - limit);
    // As in the optimizer, a bound that is zero by cancellation is no measure.
    const double scale = std::abs(limit) > 1e-6 * size ? std::abs(limit) : size;
    limits.push_back(limit_text(bound.is_equality ? 0 : static_cast<int>(bound.sign), limit));
    worst = std::max(worst, (bound.is_equality ? std::abs(excess) : excess) / scale);
  }
  answer.add_constraint(constraint.name, value, join(limits, " and "),
                        worst > slack     ? "violated"
                        : worst >= -slack ? "active"
                                          : "inactive");
}

/// A row for each entry of `key` in each load case, and a column for each of the entries' values that is
/// wanted.
Answer::Table table_of(Answer::Table table, const Json& summary, const std::string& key,
                       const std::function<bool(const std::string&, const Json&)>& is_wanted) {
  const bool has_cases = summary.contains("cases") && summary["cases"].size() > 1;
  const Json cases = has_cases ? summary["cases"] : Json{{"", summary}};
  for (const auto& [load_case, results] : cases.items()) {
    const Json entries = results.value(key, Json::object());
    // Components, such as ux and uy or x and y, share their rounding error.
    const auto family = [](const std::string& name) { return name.size() > 1 ? name[0] : ' '; };
    std::map<char, double> sizes;
    for (const Json& values : entries)
      for (const auto& [name, value] : values.items())
        if (value.is_number())
          sizes[family(name)] = std::max(sizes[family(name)], std::abs(value.get<double>()));
    for (const auto& [entry, values] : entries.items()) {
      std::vector<std::string>& row = table.rows.emplace_back(std::vector<std::string>{entry, load_case});
      for (const auto& [name, value] : values.items()) {
        if (!value.is_number() || !is_wanted(name, values))
          continue;
        const std::size_t column =
            std::find(table.headers.begin(), table.headers.end(), name) - table.headers.begin();
        if (column == table.headers.size())
          table.headers.push_back(name);
        row.resize(table.headers.size());
        const double number = value.get<double>();
        row[column] = to_text(std::abs(number) > negligible * sizes[family(name)] ? number : 0, 6);
      }
    }
  }
  return table;
}

} // namespace

std::vector<Answer::Figure> key_figures(const Parameters& parameters, const Setup& setup,
                                        const Solution& solution, const NodalValues& nodal) {
  const Model& model = setup.model;
  std::vector<Answer::Figure> figures;
  if (const Section section = parameters.section("Objective"); setup.goals.objective)
    figures.push_back({"objective", setup.goals.objective->value(solution),
                       section.has("Response") ? section.text("Response") : ""});
  figures.push_back(amount_of_material(model, solution[0]));
  Figures quantities;
  for (const Goals::Named& observed : setup.goals.observed)
    quantities.emplace_back("quantity " + observed.name, observed.quantity.finite_value(solution));
  if (const bool has_state = !only_vibrates(model, solution); has_state && is_solid(model))
    figures.insert(figures.end(),
                   {peak_of("peak stress", 0, model, nodal), peak_of("peak displacement", 1, model, nodal)});
  else if (has_state)
    figures.push_back(peak_of("peak of " + shown_fields(model, nodal, 0)[0].name, 0, model, nodal));
  for (const Figures& list : {quantities, mode_figures(model, solution)})
    for (const auto& [name, value] : list)
      figures.push_back({name, value});
  return figures;
}

void add_key_figures(const Parameters& parameters, const Setup& setup, const Solution& solution,
                     const NodalValues& nodal, Answer& answer) {
  for (const Answer::Figure& figure : key_figures(parameters, setup, solution, nodal))
    answer.figures.push_back(figure);
  for (const Goals::Named& constraint : setup.goals.constraints)
    add_constraint(constraint, solution, answer);
}

void add_probes_and_reactions(const Json& summary, Answer& answer) {
  answer.tables.push_back(table_of({"Probes", {"Probe", "Case"}, {}}, summary, "probes",
                                   [](const std::string& name, const Json& values) {
                                     const bool is_strain = name.size() == 3 && name[0] == 'e';
                                     return !is_strain || !values.contains("mises");
                                   }));
  answer.tables.push_back(table_of({"Reactions of the supports", {"Reaction at", "Case", "x", "y", "z"}, {}},
                                   summary, "reactions",
                                   [](const std::string&, const Json&) { return true; }));
}

} // namespace katachi
