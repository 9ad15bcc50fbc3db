#pragma once

#include <katachi/continuum/body.h>

namespace katachi {

/// The key `Mesh/Morph`.
void declare_morph(Schema& schema);

/// A move of the nodes, given as a formula in their starting positions and in variables.
class Morph {
public:
  /// Records errors in `parameters`.
  Morph(const Parameters& parameters, int dim, const Scope& variables = {});

  bool empty() const { return move.empty(); }
  bool depends_on(const std::string& variable) const;
  /// The moved positions, for these values of the variables.
  Vector positions(const Body& body, const std::map<std::string, double>& values = {}) const;
  /// Their derivative by one variable.
  Vector rate(const Body& body, const std::map<std::string, double>& values,
              const std::string& variable) const;
  /// Collective: moves the body. Throws InputError if that turns a cell inside out.
  void apply(Body& body, const std::map<std::string, double>& values = {}) const;

private:
  std::string where;
  std::vector<Expression> move;
};

} // namespace katachi
