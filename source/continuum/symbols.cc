#include <katachi/base/text.h>
#include <katachi/continuum/symbols.h>
#include <katachi/input/affine.h>

#include <algorithm>
#include <array>

namespace katachi {

std::string name_of(Role role, const std::string& state_field) {
  const std::array<std::string, 4> own = {field::state, field::reaction, field::adjoint,
                                          field::adjoint_reaction};
  const std::string& name = own[static_cast<int>(role)];
  return state_field == field::state ? name : role == Role::state ? state_field : name + " of " + state_field;
}

// No name of a user's can hold a colon.
std::string FieldSymbol::name() const {
  return field + ':' + std::to_string(component) + ':' + std::to_string(slot);
}

std::optional<FieldSymbol> FieldSymbol::parse(const std::string& name) {
  const std::vector<std::string> pieces = split(name, ':');
  if (pieces.size() != 3)
    return std::nullopt;
  return FieldSymbol{pieces[0], std::stoi(pieces[1]), std::stoi(pieces[2])};
}

Expression value_of(const std::string& field, int component) {
  return Expression::symbol(FieldSymbol{field, component, 0}.name());
}

Expression derivative_of(const std::string& field, int component, int coordinate) {
  return Expression::symbol(FieldSymbol{field, component, 1 + coordinate}.name());
}

std::vector<Expression> values_of(const std::string& field, int components) {
  std::vector<Expression> values;
  for (int i = 0; i < components; ++i)
    values.push_back(value_of(field, i));
  return values;
}

std::vector<FieldSymbol> field_symbols(const Expression& expression, const std::string& only_field) {
  std::vector<FieldSymbol> found;
  for (const std::string& name : expression.symbols())
    if (const auto symbol = FieldSymbol::parse(name);
        symbol && (only_field.empty() || symbol->field == only_field))
      found.push_back(*symbol);
  return found;
}

Expression variation(const Expression& expression, const std::string& field, const std::string& direction) {
  Expression sum;
  for (const FieldSymbol& symbol : field_symbols(expression, field))
    sum += expression.derivative(symbol.name()) *
           Expression::symbol(FieldSymbol{direction, symbol.component, symbol.slot}.name());
  return sum;
}

Expression with_field(const Expression& expression, const std::string& field, const std::string& other) {
  std::map<std::string, Expression> replacements;
  for (const FieldSymbol& symbol : field_symbols(expression, field))
    replacements[symbol.name()] =
        other.empty() ? 0 : Expression::symbol(FieldSymbol{other, symbol.component, symbol.slot}.name());
  return replacements.empty() ? expression : expression.substitute(replacements);
}

bool is_affine_in(const Expression& expression, const FieldNames& fields) {
  return is_affine(expression, [&](const std::string& name) {
    const std::optional<FieldSymbol> symbol = FieldSymbol::parse(name);
    return symbol && std::count(fields.begin(), fields.end(), symbol->field) > 0;
  });
}

Expression dot(const std::vector<Expression>& a, const std::vector<Expression>& b) {
  Expression sum;
  for (std::size_t i = 0; i < a.size(); ++i)
    sum += a[i] * b[i];
  return sum;
}

} // namespace katachi
