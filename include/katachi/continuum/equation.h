#pragma once

/// The registry of state equations. An equation is defined by its energy density, or by the density of its
/// weak form. Its matrix, its adjoint, its flux and all shape and material derivatives follow from that.

#include <katachi/continuum/symbols.h>

#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace katachi {

struct Equation {
  /// A key of `Material`, valid strictly between its limits.
  struct Constant {
    std::string key;
    std::string description;
    /// A number, or the key of an earlier constant. Empty if the user must give a value.
    std::string default_value = "";
    double lower = 0, upper = std::numeric_limits<double>::infinity();
  };

  struct Physics {
    /// In the value and the gradient of field::state. The weak form is its variation, plus `residual`.
    Expression energy;
    /// What integrands, probes and output may use besides the state's components, by name.
    std::vector<std::pair<std::string, Expression>> derived;
    /// Linear in the test functions, field::adjoint and test_of() each further field.
    Expression residual = 0;
    /// What a fluid's weak form gains on faces that are open.
    Expression outlet = 0;
    /// If given, GMRES may solve the equation, with this weak form as its preconditioner. It is symmetric,
    /// joins no two fields, and is definite in each, as the Schur complement that it stands for.
    Expression preconditioner = 0;
    /// What must be positive for the constants to make sense, with a name for it.
    std::vector<std::pair<std::string, Expression>> conditions = {};
  };

  /// A further scalar field of the state. To see it in results and integrands, list it in `derived`.
  struct Field {
    std::string name;
    /// How far its degree is below that of field::state.
    int lower_degree = 0;
    /// The key of `Boundary` that prescribes it, if any.
    std::string key = "";
  };

  std::string name;
  std::string description;
  /// 2 or 3, or 0 for both.
  int dim = 0;
  /// Whether field::state is a vector (ux, uy, uz) rather than a scalar (u).
  bool is_vector = false;
  std::vector<Constant> constants;
  /// From the dimension and the constants by key. These may depend on the state. Among them are `Temperature`
  /// and, for a directional material, its unit axes as `axis 00` to `axis 22`.
  std::function<Physics(int, const Scope&)> physics;
  std::vector<Field> fields = {};
  /// The constants of a material with axes, which gives these in place of the others.
  std::vector<Constant> directional_constants = {};
  /// Whether the mesh is the section of a body of revolution, with x as the radius.
  bool is_axisymmetric = false;
  /// Whether field::state is an incompressible velocity, and the first further field its pressure.
  bool is_fluid = false;
};

/// Returns true, so that `const bool registered = register_equation({...});` registers at start-up.
bool register_equation(Equation equation);
/// The built-in equations, the default first, and then those registered.
const std::vector<Equation>& equations();

} // namespace katachi
