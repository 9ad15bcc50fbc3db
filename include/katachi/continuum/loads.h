#pragma once

#include <katachi/continuum/materials.h>

#include <string>
#include <vector>

namespace katachi {

struct LoadCase {
  /// Empty if the model has no `Load` subsection.
  std::string name;
  /// The work of the loads on field::adjoint, without that of springs and other terms linear in the state.
  Form work;
  /// Their terms of the residual: those without the state, and those with it that other cases lack.
  Form forcing = {}, feedback = {};
};

/// The loads of all cases. Each has those of `Model` and `Boundary`, and those of its `Load` subsections.
struct Loads {
  /// A load whose resultant is given. Its traction is linear in a few amplitudes, which are unknowns on the
  /// constant space with the resultant's components as their equations. They are zero in other cases.
  struct Total {
    std::string amplitudes;
    int count;
  };

  /// A load that is given for each unit of area or volume, so that its resultant changes with the shape.
  struct Spread {
    std::string where, key;
    SitesPointer sites;
    std::vector<Expression> density;
  };

  /// Records errors in `parameters`.
  Loads(const Parameters& parameters, const std::vector<PartSection>& boundaries,
        const Discretization& discretization, const std::vector<Region>& regions, DataChecks& checks);

  /// At least one.
  std::vector<LoadCase> cases;
  /// The terms of the residual with the state that all cases have.
  Form feedback;
  std::vector<Total> totals;
  std::vector<Spread> spread;
  /// Whether a load depends on the equation's own fields.
  bool follows_state = false;
};

void declare_loads(Schema& schema);
inline std::vector<LoadCase> read_loads(const Parameters& parameters,
                                        const std::vector<PartSection>& boundaries,
                                        const Discretization& discretization,
                                        const std::vector<Region>& regions, DataChecks& checks) {
  return Loads(parameters, boundaries, discretization, regions, checks).cases;
}

} // namespace katachi
