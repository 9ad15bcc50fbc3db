#pragma once

/// A state problem on one mesh. For each load case the state u and the reactions r make
///
///     a(u, p) - work(p) - r.p + m.(g - u)
///
/// vanish for all p and m, where r and m live on the held nodes and g is the prescribed values there.
/// Treating the reactions as unknowns lets quantities depend on them, and lets g depend on the shape or on
/// variables, with no special case in the derivatives.
///
/// a is linear in p, but need be neither linear in u nor symmetric. The state's fields are field::state, the
/// equation's further ones, a multiplier for the mean pressure of each enclosed fluid, and last the
/// amplitudes of total loads.

#include <katachi/algebra/linear_solver.h>
#include <katachi/continuum/body.h>
#include <katachi/continuum/loads.h>
#include <katachi/continuum/supports.h>

#include <vector>

namespace katachi {

class Enclosure;

class Model {
public:
  /// The subsections Mesh, Model, Material, Boundary, Load and Solver.
  static void declare(Schema& schema);
  /// Records errors in `parameters`; after those are thrown, call verify(). `variables` are symbols that the
  /// data may use. The body must outlive the model, and not be refined meanwhile.
  Model(const Parameters& parameters, const Body& body, const Scope& variables = {});
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  /// The fields at the body's present positions, without a state and without the variables' values.
  FieldSet fields() const;
  /// Adds a field with fixed values on the state's space, and returns its name.
  std::string add_scalar_field(const Vector& owned);

  /// Collective. Throws InputError if data are not finite or out of range, or if a body is not held.
  void verify(const FieldSet& fields) const;
  /// Collective: whether the materials are in their valid range, as a trial design's must be.
  bool is_physical(const FieldSet& fields) const { return checks.faults(fields, false).empty(); }

  /// a(u, p), without the terms that only one of several cases has.
  const Form& stiffness() const { return stiffness_form; }
  /// With those of this one.
  Form stiffness(int load_case) const;
  /// m.g - work(p).
  const Form& forcing(int load_case) const { return forcings[load_case]; }
  /// Their sum.
  Form residual(int load_case) const;
  /// With the supports' turning: all of the above that depends on the shape or on variables.
  Form lagrangian(int load_case) const;
  /// As Equation::Physics has it; empty if the equation offers none.
  const Form& preconditioner() const { return preconditioner_form; }
  /// The kinetic term of modes: the density times u.p. A scalar's density is 1 unless given.
  Form mass() const;

  bool is_linear() const { return linear; }
  /// Whether the matrix is known to be symmetric and positive definite before it is assembled.
  bool is_definite() const;
  /// Whether one matrix serves all cases.
  bool shares_matrix() const;
  /// If not, the state is zero.
  bool is_loaded() const;

  /// Notes that a key needs modes, and records an error there if the model has none.
  void require_modes(const Section& section, const std::string& key);

  int n_cases() const { return static_cast<int>(cases.size()); }
  /// The load case with this name. Throws InputError, without a file name, if there is none.
  int find_case(const std::string& name) const;
  std::int64_t n_unknowns() const;

private:
  DataChecks checks;

public:
  const Body& body;
  const Discretization discretization;
  const std::vector<PartSection> boundaries;
  const std::vector<Region> regions;
  const Supports supports;
  const Loads loads;
  const std::vector<LoadCase>& cases;
  const SolverOptions solver_options;
  /// Where a nonlinear equation's iteration starts; empty if the user does not say.
  const std::vector<Expression> initial_state;
  /// How many modes the results show.
  const int n_reported_modes;

private:
  void declare_state();
  void add_regions(const Section& section);

  const std::string file_name;
  std::shared_ptr<const Enclosure> enclosure;
  FieldSet fixed_fields;
  int n_added_fields = 0;
  Form stiffness_form, preconditioner_form;
  std::vector<Form> forcings;
  bool linear = true, needs_modes = false;
};

} // namespace katachi
