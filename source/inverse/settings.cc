#include "settings.h"

#include <katachi/base/text.h>
#include <katachi/inverse/inverse_analysis.h>

#include "survey.h"

#include <climits>
#include <cmath>

namespace katachi {

namespace {

int read_interval(const Section& section) {
  const std::string text = to_lower(section.text("Update"));
  if (text == "always" || text == "on increase")
    return text == "always" ? 1 : 0;
  if (to_number(text))
    return section.integer("Update", 1, INT_MAX);
  section.error("Update", "Give 'always', 'on increase' or a number of steps.");
  return 1;
}

} // namespace

void declare_inverse_analysis(Schema& schema) {
  using Kind = Key::Kind;
  declare_variables(schema);
  schema.declare(
      {"Variable",
       Subsection::Kind::named,
       "",
       {{"Prior mean", Kind::number, "", "What was expected before measuring; by default `Start`."},
        {"Prior deviation", Kind::number, "",
         "The standard deviation of that expectation. Without one, the variable has no prior."},
        {"True value", Kind::number, "", "The value behind synthetic data; by default `Start`."}}});
  schema.declare(
      {"Inverse",
       Subsection::Kind::single,
       "The measurements, and how the variables are fitted to them.",
       {{"Measurements", Kind::path, "",
         "A CSV table with the columns name, x, y, z, component, value and standard deviation, and "
         "optionally reference x, reference y, reference z and case. The component frequency takes a mode in "
         "place of the point. On a frame, node, or member and at, may "
         "stand for the point."},
        {"Covariance", Kind::path, "",
         "A CSV matrix of the covariances of some or all measurements: the column name, and one for each."},
        {"Prior covariance", Kind::path, "", "The same for the priors of some or all variables."},
        {"Data",
         Kind::choice,
         "",
         "`synthetic` replaces the table's values by the model's at each variable's `True value`, plus "
         "noise, and writes them to synthetic.csv.",
         {"measured", "synthetic"}},
        {"Noise", Kind::number, "1",
         "The noise of synthetic data, as a multiple of the stated one; 0 for none."},
        {"Seed", Kind::integer, "1", "Of the random numbers for that noise."},
        {"Jacobian",
         Kind::choice,
         "",
         "`exact` reuses the state's factorization; `finite differences` solves anew for each variable.",
         {"exact", "finite differences"}},
        {"Differentiation",
         Kind::choice,
         "",
         "For exact Jacobians: `direct` takes a back-substitution for each variable and load case, `adjoint` "
         "one for each gauge, and `automatic` whichever is fewer.",
         {"automatic", "direct", "adjoint"}},
        {"Update", Kind::text, "always",
         "When the Jacobian is computed anew: `always`, `on increase` of the objective, or after a number of "
         "steps and on an increase."},
        {"Broyden", Kind::boolean, "true", "Whether each step corrects a Jacobian that is kept."},
        {"Tolerance", Kind::number, "1e-3",
         "The length of the remaining step at which to stop, in posterior deviations, over the root mean "
         "square of the weighted residuals."},
        {"Maximum iterations", Kind::integer, "200", "The most steps to take."}}});
}

InverseSettings::InverseSettings(const Parameters& parameters, const std::vector<std::string>& reserved)
    : variables(read_variables(parameters, reserved)) {
  const Section inverse = parameters.section("Inverse");
  const Eigen::Index n = Eigen::Index(variables.size());
  Vector deviations(n), truth(n);
  fit.guess = fit.lower = fit.upper = fit.prior_mean = Vector(n);
  const std::vector<Section> sections = parameters.sections("Variable");
  for (Eigen::Index i = 0; i < n; ++i) {
    const Variable& variable = variables[i];
    const Section& section = sections[i];
    names.push_back(variable.name);
    fit.guess[i] = variable.start;
    fit.lower[i] = variable.lower;
    fit.upper[i] = variable.upper;
    fit.prior_mean[i] = section.has("Prior mean") ? section.number("Prior mean") : variable.start;
    deviations[i] = section.has("Prior deviation") ? section.positive_number("Prior deviation") : HUGE_VAL;
    truth[i] = section.has("True value") ? section.number("True value") : variable.start;
  }
  fit.prior = Covariance(deviations);
  bool priors_are_read = !inverse.has("Prior covariance");
  if (!priors_are_read)
    if (const std::filesystem::path file = inverse.path("Prior covariance"); !file.empty())
      priors_are_read = parameters.attempt([&] { fit.prior = read_covariance(file, names, deviations); });
  for (Eigen::Index i = 0; i < n && priors_are_read; ++i)
    if (sections[i].has("Prior mean") && std::isinf(fit.prior.deviations()[i]))
      sections[i].error("Prior mean", "a mean alone has no effect. Add 'Prior deviation'.");

  measurements = inverse.path("Measurements");
  if (inverse.has("Covariance"))
    covariance = inverse.path("Covariance");
  const Synthetic recipe = {truth, inverse.number("Noise"), inverse.integer("Seed", 0, INT_MAX)};
  if (recipe.noise < 0)
    inverse.error("Noise", "Give 0 or more.");
  if (inverse.choice("Data") == "synthetic")
    synthetic = recipe;

  method = {inverse.choice("Jacobian") != "exact", read_interval(inverse), inverse.boolean("Broyden"),
            inverse.positive_number("Tolerance")};
  using Differentiation = ForwardModel::Differentiation;
  const std::string way = inverse.choice("Differentiation");
  differentiation = way == "direct"    ? Differentiation::direct
                    : way == "adjoint" ? Differentiation::adjoint
                                       : Differentiation::automatic;
  most_iterations = inverse.integer("Maximum iterations", 0, INT_MAX);
}

} // namespace katachi
