#pragma once

#include <katachi/continuum/quantity.h>

#include <optional>
#include <string>
#include <vector>

namespace katachi {

/// The subsections Objective, Constraint and Quantity.
struct Goals {
  /// One bound of a constraint.
  struct Bound {
    /// 1 for an upper bound or an equality, and -1 for a lower bound.
    double sign;
    bool is_equality;
    /// Of the symbol `initial`.
    Expression value;
    std::string where;
  };

  struct Named {
    std::string name;
    Quantity quantity;
    std::vector<Bound> bounds = {};
  };

  static void declare(Schema& schema);
  /// Records errors in `parameters`.
  Goals(const Parameters& parameters, Model& model);

  /// The objective, the constraints' quantities, and then those that their expressions use.
  std::vector<const Quantity*> terms() const;

  std::optional<Quantity> objective;
  /// 1 to minimize and -1 to maximize.
  double sense;
  std::vector<Named> constraints;
  /// Reported, and known to expressions.
  std::vector<Named> observed;
};

} // namespace katachi
