#pragma once

#include "limit.h"

#include <map>

namespace katachi::shape {

/// The subsections `Restriction`, and the sliding on curved faces. They outlast a mesh, and remember the
/// starting surface. All calls are collective.
class Restrictions {
public:
  static void declare(Schema& schema);
  explicit Restrictions(const Parameters& input) : parameters(input) {}

  /// Records errors in the parameters. The skin must outlive the limits. `start` has the starting shape on
  /// it, and is null for a new mesh, which keeps the starting surface of the last call.
  std::vector<Limit> limits(const Model& model, const Motion& motion, const Skin& skin, const Places* start);

private:
  class Reader;

  const Parameters parameters;
  /// By the place of their key or subsection in the file.
  std::map<std::string, std::shared_ptr<const Surface>> surfaces;
};

/// Keeps the free faces from touching any that they do not touch at rest.
Limit contact_limit(const Skin& skin, double reach);

} // namespace katachi::shape
