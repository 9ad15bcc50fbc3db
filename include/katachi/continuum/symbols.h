#pragma once

/// The symbols in which densities are written: the values and gradients of named finite-element fields
/// at a quadrature point. Any other symbol in a density is a scalar, such as a user's variable.

#include <katachi/input/expression.h>

#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// The names of the fields that models know.
namespace field {
inline const std::string position = "x";
inline const std::string starting_position = "x0";
/// The outward unit normal of a face; it has values only.
inline const std::string normal = "normal";
inline const std::string state = "u";
/// Nodal forces or fluxes that the supports exert.
inline const std::string reaction = "r";
/// The test function of the state equation, and so the adjoint state.
inline const std::string adjoint = "p";
/// The multiplier of the prescribed values, and so the adjoint's reaction.
inline const std::string adjoint_reaction = "m";
} // namespace field

/// A state may have several fields. Each has all four of these, as field::state has the four names above.
enum class Role { state, reaction, adjoint, adjoint_reaction };
std::string name_of(Role role, const std::string& state_field);
/// The test function of a field of the state.
inline std::string test_of(const std::string& state_field) {
  return name_of(Role::adjoint, state_field);
}
using FieldNames = std::vector<std::string>;

struct FieldSymbol {
  std::string field;
  int component = 0;
  /// 0 for the value, and 1 + j for the derivative by coordinate j.
  int slot = 0;

  std::string name() const;
  /// Nothing for a scalar's name.
  static std::optional<FieldSymbol> parse(const std::string& name);
};

Expression value_of(const std::string& field, int component = 0);
Expression derivative_of(const std::string& field, int component, int coordinate);
std::vector<Expression> values_of(const std::string& field, int components);

/// All the field symbols of an expression, or those of one field.
std::vector<FieldSymbol> field_symbols(const Expression& expression, const std::string& only_field = "");
/// The derivative with respect to `field` in the direction of the field `direction`.
Expression variation(const Expression& expression, const std::string& field, const std::string& direction);
/// With the symbols of one field replaced by those of another, or by zero if `other` is empty.
Expression with_field(const Expression& expression, const std::string& field, const std::string& other);
/// Whether the expression is a constant plus multiples of these fields' values and gradients.
bool is_affine_in(const Expression& expression, const FieldNames& fields);
Expression dot(const std::vector<Expression>& a, const std::vector<Expression>& b);

} // namespace katachi
