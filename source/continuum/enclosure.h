#pragma once

/// Where a fluid can leave its domain. A body with no open face has a pressure that is known up to a
/// constant, so its mean is made zero, by a multiplier that also spreads what the elements lose of the
/// balance of flow.

#include <katachi/continuum/materials.h>
#include <katachi/continuum/supports.h>

namespace katachi {

/// All calls are collective.
class Enclosure {
public:
  Enclosure(const Discretization& discretization, const std::vector<PartSection>& boundaries,
            const Supports& supports);

  /// A field on the constant space for each enclosed body.
  FieldNames multipliers() const;
  /// Those of the outlets and of the multipliers.
  void add_terms(const std::vector<Region>& regions, Form& stiffness, Form& preconditioner) const;
  /// A line for each enclosed body whose inflow and outflow differ.
  std::vector<std::string> imbalances(const FieldSet& fields) const;

private:
  struct Enclosed {
    std::string multiplier;
    std::vector<int> cells;
    /// The integrals of the prescribed outflow and speed.
    Form outflow, speed;
  };

  const Discretization& discretization;
  /// The open faces without a Traction.
  std::vector<CellFace> outlets;
  std::vector<Enclosed> enclosed;
};

} // namespace katachi
