#pragma once

/// Supports along the normals of faces. At a node, the mean N of its faces' normals, weighted by their
/// measure, gives one condition N.u = g; on an edge of the group each face gives its own.
///
/// With other supports at the node, its conditions d.u = g are oblique. The dual directions D, with D_i.d_j =
/// 0 unless i = j, then give the prescribed vector, the sum of g D, and each support's reaction (r.D) d. They
/// are nodal fields that count as fixed in derivatives: only N itself must follow the shape, and it does so
/// as a sum over the faces' nodes.

#include <katachi/continuum/supports.h>

namespace katachi {

class NormalSupports {
public:
  explicit NormalSupports(const Discretization& setting) : discretization(setting) {}

  /// Reads one key, and adds to the lists of Supports. Where groups meet smoothly, the first added wins.
  void add(const PartSection& boundary, const std::string& key, DataChecks& checks,
           std::vector<Supports::Support>& supports, Form& prescribed, Form& turning);
  /// The part of a reaction field that belongs to the support of this coordinate.
  Expression share_of(const std::string& field, int component) const;
  /// Collective: adds the normals to the held coordinates, and gives `fields` the dual directions.
  HeldDirections orient(const HeldDirections& components, FieldSet& fields) const;

private:
  const Discretization& discretization;
  /// For each group, the nodes of each face.
  std::vector<SitesPointer> groups;
};

} // namespace katachi
