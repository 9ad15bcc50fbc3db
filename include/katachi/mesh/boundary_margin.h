#pragma once

#include <katachi/mesh/mesh.h>

#include <vector>

namespace katachi {

/// Where the boundary of the body that a mesh stands for may lie. On a flat part it is the mesh's own, up to
/// the rounding of a user's coordinates: a ten-thousandth of the body's diagonal. On a curved part it may be
/// twice as far from a face as the face and its neighbours leave its plane. A bend of over 40 degrees
/// between two faces is an edge of the body, and no curve.
class BoundaryMargin {
public:
  /// The mesh must outlive the object.
  explicit BoundaryMargin(const Mesh& mesh);

  bool holds(const Point& point) const;

private:
  int node_of(const CellFace& face, int node) const;
  Point normal_of(const CellFace& face) const;
  double distance(const CellFace& face, const Point& point) const;
  double bulge(const CellFace& face) const;

  const Mesh& mesh;
  const Element& element;
  const std::vector<CellFace> faces;
  double rounding;
};

} // namespace katachi
