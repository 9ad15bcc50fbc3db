#pragma once

#include <katachi/continuum/equation.h>
#include <katachi/continuum/form.h>
#include <katachi/continuum/part.h>

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// What every piece of a model needs to turn a user's expression into a form: the mesh, the equation, the
/// degree and the names that data may use.
class Discretization {
public:
  /// The keys of `Model` that are not loads.
  static void declare(Schema& schema);
  /// Throws all errors so far if the equation does not suit the mesh.
  Discretization(const Parameters& parameters, const DistributedMesh& mesh, const Scope& variables);

  const Space& space() const { return mesh.space(degree); }
  /// The functions that are the same everywhere, for unknowns that are single numbers.
  const Space& constant_space() const;
  /// "u", or "ux", "uy" and so on.
  std::string component_name(int component) const;
  /// `scope` with the outward normal nx, ny, nz.
  Scope with_normal(Scope scope) const;
  /// `scope` with those names of `state_scope` that the user has not given another meaning.
  Scope with_state(Scope scope) const;
  /// Records an error at each of these keys that is given, unless `allowed`.
  void refuse_unless(bool allowed, const Section& section, const std::vector<std::string>& keys,
                     const std::string& reason) const;

  /// Quadrature for a density: as for a mass matrix, or lower where that is exact. `quadratic` says that the
  /// density is at most quadratic in the fields' gradients.
  SitesPointer sites(std::vector<int> cells, const Expression& density, bool quadratic = false) const;
  SitesPointer sites(const std::vector<CellFace>& faces) const;

  const DistributedMesh& mesh;
  const Equation& equation;
  const int dim, components, degree;
  /// The coordinates, the starting coordinates and the variables.
  const Scope data_scope;
  /// The circumference in a body of revolution, and otherwise 1. Every integral over the body has it.
  const Expression ring;
  /// `ring`, or a plane body's thickness.
  const Expression thickness;
  /// The state's components, and the derived values that are linear in it and the same in every material.
  const Scope state_scope;
  /// The subsection `Constants`.
  const Scope user_constants;

private:
  mutable std::optional<Space> constants_space;
};

/// Conditions on the user's data that only their values on the mesh can show to be broken.
class DataChecks {
public:
  /// The value must be finite and strictly between the limits. `where` names its key.
  void require(SitesPointer sites, const Expression& value, const std::string& where,
               double lower = -std::numeric_limits<double>::infinity(),
               double upper = std::numeric_limits<double>::infinity());
  /// Collective: a line for each broken condition. Unless `all`, only those with limits are checked; a
  /// value that is not finite shows in the results anyway. Those on the state wait until it has values.
  std::vector<std::string> faults(const FieldSet& fields, bool all) const;

private:
  struct Condition {
    SitesPointer sites;
    Expression value;
    std::string where;
    double lower, upper;
  };
  std::vector<Condition> conditions;
};

/// "(1, 2.5)".
std::string point_text(const double* coordinates, int dim);

} // namespace katachi
