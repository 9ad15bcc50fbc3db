#pragma once

/// The greatest von Mises stress or displacement at the nodes of some groups, over some load cases. Stresses
/// are averaged at the nodes as in the results. That value has no derivative, so an optimizer works with
///
///     factor * unit * (sum over each cell's nodes of (value / unit)^exponent)^(1 / exponent),
///
/// and chooses the factor anew until this equals the true peak.

#include <katachi/continuum/state_solver.h>

#include <string>
#include <vector>

namespace katachi {

class Peak {
public:
  struct Norm {
    double exponent = 8, unit = 0, factor = 1;

    /// From the sum of form(), as Quantity::outer.
    double outer(double sum, int derivative = 0) const;
  };

  /// The values of `Response` that are peaks, with their descriptions.
  static const std::vector<std::pair<std::string, std::string>>& responses();
  /// Records errors in the section.
  Peak(const Section& section, const Model& model, std::vector<int> cases);

  /// Collective.
  double value(const Solution& solution) const;
  /// The sum in one load case, for fields that have been given a norm.
  Form form() const;
  void give(const Norm& norm, FieldSet& fields) const;

private:
  /// One material's cells.
  struct Piece {
    SitesPointer nodes, chosen_nodes;
    Expression value;
  };

  const Space* space;
  std::vector<int> cases;
  std::vector<Piece> pieces;
  /// For each cell node.
  std::vector<bool> is_chosen;
  std::string unit_name, exponent_name;
};

/// The derivative of this order of base^power by its base.
double power_derivative(double base, double power, int order);

} // namespace katachi
