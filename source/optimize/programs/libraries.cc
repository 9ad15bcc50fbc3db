/// What stands in for nlopt_methods.cc and slp.cc, where the build leaves them out.

#include <katachi/base/error.h>
#include <katachi/optimize/libraries.h>

#include "box_minimum.h"
#include "search.h"

namespace katachi {

namespace {

std::string lack_of(const std::string& library) {
  return "needs " + library + ", which this build of Katachi lacks. Build it again with " + library +
         " installed, or ";
}

} // namespace

std::string lack_of_library(ProgramMethod method) {
  const std::string other_method = "choose another method, such as 'interior point'.";
  if (!KATACHI_WITH_NLOPT && (method == ProgramMethod::sqp || method == ProgramMethod::augmented_lagrangian))
    return "The method " + lack_of("NLopt") + other_method;
  if (!KATACHI_WITH_GLPK && method == ProgramMethod::slp)
    return "The method " + lack_of("GLPK") + other_method;
  return "";
}

#if !KATACHI_WITH_NLOPT
void programming::run_sqp(Search&) {
  throw InputError(lack_of_library(ProgramMethod::sqp));
}

void programming::run_augmented_lagrangian(Search&) {
  throw InputError(lack_of_library(ProgramMethod::augmented_lagrangian));
}

void programming::minimize_in_box(const SmoothFunction&, const Vector&, const Vector&, Vector&) {
  throw InputError("An improved start " + lack_of("NLopt") + "set 'Start from = given'.");
}
#endif

#if !KATACHI_WITH_GLPK
void programming::run_slp(Search&) {
  throw InputError(lack_of_library(ProgramMethod::slp));
}
#endif

} // namespace katachi
