#include <katachi/base/error.h>
#include <katachi/output/problem.h>

#include <algorithm>

namespace katachi {

namespace {

std::vector<ProblemType>& registry() {
  static std::vector<ProblemType> types;
  return types;
}

} // namespace

Verdict Problem::check(Run&) {
  throw InputError("This problem has no derivatives to test. Use 'katachi validate' to check its input.");
}

bool register_problem(ProblemType type) {
  std::vector<ProblemType>& types = registry();
  const auto place = std::find_if(types.begin(), types.end(),
                                  [&](const ProblemType& other) { return other.name >= type.name; });
  if (place != types.end() && place->name == type.name)
    throw std::logic_error("The problem '" + type.name + "' is registered twice.");
  types.insert(place, std::move(type));
  return true;
}

const std::vector<ProblemType>& problem_types() {
  return registry();
}

} // namespace katachi
