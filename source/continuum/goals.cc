#include <katachi/continuum/goals.h>

#include <algorithm>

namespace katachi {

namespace {

std::vector<Key> with_quantity(std::vector<Key> keys) {
  const std::vector<Key> terms = Quantity::keys();
  keys.insert(keys.end(), terms.begin(), terms.end());
  return keys;
}

std::vector<Goals::Bound> read_bounds(const Section& section) {
  std::vector<Goals::Bound> bounds;
  for (const std::string key : {"Lower bound", "Upper bound", "Equal to"})
    if (section.has(key))
      bounds.push_back({key == "Lower bound" ? -1.0 : 1.0, key == "Equal to",
                        section.expression(key, {{"initial", Expression::symbol("initial")}}),
                        section.where(key)});
  if (bounds.empty())
    section.error("", "it has no bound. Give a 'Lower bound', an 'Upper bound' or 'Equal to'.");
  if (bounds.size() > 1 && section.has("Equal to"))
    section.error("Equal to", "an equality takes no other bound. Remove one of them.");
  return bounds;
}

} // namespace

void Goals::declare(Schema& schema) {
  schema.declare(
      {"Objective", Subsection::Kind::single,
       "The quantity to optimize or, in an analysis, to report: the sum of the terms given.",
       with_quantity({{"Goal", Key::Kind::choice, "", "The direction.", {"minimize", "maximize"}}})});
  const std::string about_initial = " It may use `initial`, the quantity's value for the starting shape.";
  schema.declare(
      {"Constraint", Subsection::Kind::named, "A quantity that an optimization keeps within bounds.",
       with_quantity({{"Lower bound", Key::Kind::number, "", "The least value." + about_initial},
                      {"Upper bound", Key::Kind::number, "", "The greatest value." + about_initial},
                      {"Equal to", Key::Kind::number, "", "The required value." + about_initial}})});
  schema.declare({"Quantity", Subsection::Kind::named,
                  "A quantity that is reported, and that an `Expression` may use.", Quantity::keys()});
}

Goals::Goals(const Parameters& parameters, Model& model)
    : sense(parameters.section("Objective").choice("Goal") == "maximize" ? -1 : 1) {
  Quantity::Known known;
  for (const Section& section : parameters.sections("Quantity")) {
    observed.push_back({section.name(), Quantity(section, model, known)});
    // A symbol with colons would be a field's.
    if (section.name().find(':') == std::string::npos)
      known[section.name()] = std::make_shared<const Quantity>(observed.back().quantity);
  }
  if (const Section section = parameters.section("Objective"); section.exists())
    objective.emplace(section, model, known);
  for (const Section& section : parameters.sections("Constraint"))
    constraints.push_back({section.name(), Quantity(section, model, known), read_bounds(section)});
}

std::vector<const Quantity*> Goals::terms() const {
  std::vector<const Quantity*> all;
  if (objective)
    all.push_back(&*objective);
  for (const Named& constraint : constraints)
    all.push_back(&constraint.quantity);
  for (std::size_t k = 0; k < all.size(); ++k)
    for (const auto& ingredient : all[k]->ingredients())
      if (!std::count(all.begin(), all.end(), ingredient.second.get()))
        all.push_back(ingredient.second.get());
  return all;
}

} // namespace katachi
