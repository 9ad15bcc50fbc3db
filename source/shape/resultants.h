#pragma once

#include <katachi/continuum/model.h>

namespace katachi::shape {

/// The resultants of the loads that are given for each unit of area or volume. An optimizer can gain by
/// shrinking what such a load acts on. All calls are collective.
class Resultants {
public:
  Resultants() = default;
  Resultants(const Model& model, const FieldSet& fields);

  /// Gives a notice for each that differs for these fields, perhaps of another mesh.
  void notice_changes(const Model& model, const FieldSet& fields) const;

private:
  /// For each load, the resultant and the integral of its size.
  std::vector<std::pair<Vector, double>> sums;
};

} // namespace katachi::shape
