#include <katachi/sizing/specification.h>

namespace katachi::sizing {

namespace {

using Kind = Key::Kind;

/// In the order of ProgramMethod.
const std::vector<std::string> method_names = {
    "sqp",      "slp",    "grg",           "augmented lagrangian", "gradient projection",
    "gradient", "newton", "interior point"};

std::vector<Key> quantity_keys() {
  return {{"Expression", Kind::field, "",
           "A formula in the variables. With a `Response`, the quantity is the sum of the two."},
          {"Response",
           Kind::choice,
           "",
           "A response of the frame. `mass` and `volume` are the members'. `compliance` is the work of the "
           "static loads in the worst case. `frequency` is in Hz. `stress` (the greatest along a member), "
           "`displacement` (each component, along members too), `acceleration` (absolute) and `elongation` "
           "are the largest magnitude over members or "
           "nodes, load cases and time. `axial stress` is positive in tension: an upper bound and minimizing "
           "concern its largest value, a lower bound and maximizing its least. `buckling factor` is the "
           "least of the cases.",
           {"none", "mass", "volume", "compliance", "frequency", "stress", "displacement", "elongation",
            "axial stress", "acceleration", "buckling factor"}},
          {"Mode", Kind::integer, "1",
           "Which frequency or buckling factor, counting from the lowest, repeated ones included."},
          {"Sections", Kind::text, "",
           "Narrows the response to the members of these sections, or to their nodes."},
          {"Members", Kind::text, "", "Narrows the response to these members, or to their nodes."},
          {"Nodes", Kind::text, "",
           "Narrows the response to these nodes alone, or to the members that end there."},
          {"Components", Kind::text, "",
           "The components of a displacement or an acceleration: any of `x, y, z, rx, ry, rz`. By default, "
           "the translations."},
          {"Cases", Kind::text, "", "Narrows the response to these load cases."},
          {"Static", Kind::boolean, "false",
           "Takes the response under the static loads although there is `Dynamics`."},
          {"Time integrand", Kind::field, "",
           "A formula in `response`, `t` and the variables, such as `response^2`. In place of the worst "
           "response, takes this integrated over time and summed over the members or components, in the "
           "worst load case."}};
}

} // namespace

const std::string& name_of(ProgramMethod method) {
  return method_names[static_cast<int>(method)];
}

void declare_sizing(Schema& schema) {
  declare_variables(schema);
  schema.declare(
      {"Variable",
       Subsection::Kind::named,
       "",
       {{"Weight", Kind::number, "",
         "For gradient projection: its entry of the weight matrix W. A heavier variable moves less. If any "
         "has one, the others have 1; by default W comes from the variables' sizes."}}});
  frame::declare_model(schema);

  std::vector<Key> keys = quantity_keys();
  keys.insert(keys.begin(),
              {"Goal", Kind::choice, "", "What to do with the quantity.", {"minimize", "maximize"}});
  schema.declare({"Objective", Subsection::Kind::single, "The quantity to optimize.", keys});

  keys = quantity_keys();
  const std::string formula =
      " It may use the variables, and `initial`: the quantity at the variables' `Start`.";
  keys.insert(
      keys.end(),
      {{"Lower bound", Kind::number, "", "The least value allowed." + formula},
       {"Upper bound", Kind::number, "", "The greatest value allowed." + formula},
       {"Equal to", Kind::number, "", "The value required, in place of bounds." + formula},
       {"Form",
        Kind::choice,
        "",
        "How a limit that holds at every instant is imposed: on the response's peaks, or on the time "
        "integral of its violation or of the square of that. The integrals converge more slowly.",
        {"peaks", "violation integral", "squared violation integral"}},
       {"Integral margin", Kind::number, "0.01",
        "An integral form counts the violation from this share inside the bound, and allows so little of it "
        "that the bound itself holds. The design may keep up to this share in reserve."}});
  schema.declare({"Constraint", Subsection::Kind::named, "A limit on a quantity.", keys});

  schema.declare(
      {"Optimizer",
       Subsection::Kind::single,
       "The method and its starting designs.",
       {{"Method", Kind::choice, "",
         "`sqp` and `augmented lagrangian` are NLopt's, `slp` uses GLPK, and `gradient` and "
         "`newton` are those of shape optimization. Beyond 100 variables `sqp` gives way to "
         "`interior point`, the only method meant for that size.",
         method_names},
        {"Starts", Kind::text, "",
         "Guesses such as `1, 3; 6, 0.1`, each with the variables in their order. By default the "
         "one guess is the variables' `Start`."},
        {"Start from",
         Kind::choice,
         "",
         "Optimizes from each guess (`given`), from one start that is improved from all guesses "
         "(`improved`), or from both where there are several guesses (`all`). The best minimum is "
         "the result.",
         {"all", "given", "improved"}},
        {"Start penalty", Kind::number, "",
         "The r of the improved start, in the objective's units. A larger one keeps further "
         "inside the constraints. By default up to four values are tried."},
        {"Step length", Kind::number, "",
         "For gradient projection: the descent part is this times the projected gradient over `Weight`, "
         "unless that fails or changes a variable by over half. By default it follows the curvature."},
        {"Tolerance", Kind::number, "1e-6",
         "On the relative violation of the constraints, and on the relative residual of the "
         "optimality conditions."},
        {"Maximum iterations", Kind::integer, "2000", "For each start."}}});
}

} // namespace katachi::sizing
