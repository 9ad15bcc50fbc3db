#pragma once

/// What a new mesh must respect: outer faces, interfaces, and the faces, edges and points of groups.

#include "../serial/simplex.h"

namespace katachi::meshing {

/// A quadratic piece of the old outline. The pieces of a part are oriented alike.
struct OldPiece : Simplex {
  /// For each edge, from the middle of its chord to that of its curve.
  std::array<Point, 3> bulges{};
  /// The smooth curve or patch that it belongs to.
  int part = -1;
  bool kept = false;
  std::vector<int> groups;
  /// Of a face: the regions behind it (in 2D on its left) and before it; -1 is the outside.
  std::array<int, 2> regions = {-1, -1};
};

/// The old outline's pieces of one dimension.
struct OldPieces : std::vector<OldPiece> {
  /// For each node of the old mesh.
  std::vector<std::vector<int>> at_node;
};

/// The outline of the old mesh, cut into smooth parts at corners and feature edges. A second-order mesh
/// gives the pieces their shape. Those of a first-order mesh bulge as the tangents at their vertices ask.
class OldOutline {
public:
  OldOutline(const Mesh& mesh, const std::vector<Point>& unmoved_nodes, const std::vector<CellFace>& kept);

  const OldPieces& faces() const { return mesh.dim() == 2 ? segments : triangles; }
  Point point_on(const OldPiece& piece, const Point& weights) const;
  /// The point near `target` on the part of pieces[piece]. The search begins at `piece`, and updates it.
  Point project(const OldPieces& pieces, int& piece, const Point& target) const;
  /// The unit normal near `target` on the patch of triangles[piece], likewise.
  Point normal_near(int& piece, const Point& target) const;

  const Mesh& mesh;
  /// The segments of a part follow each other from its start to its end.
  OldPieces segments, triangles;
  /// For each node, whether it must stay.
  std::vector<bool> pinned;
  /// For each node, the greatest angle between neighbouring pieces of one part.
  std::vector<double> turns;
  /// A region is a set of cells that no face of the outline divides. For each, one of its cells.
  std::vector<int> region_cells;
  /// For each node, a region that it touches.
  std::vector<int> node_regions;
};

struct Piece : Simplex {
  /// An old piece of the same part, close by.
  int origin = -1;
};

/// The outline of the new mesh.
struct Outline {
  /// The old mesh's pieces, or only its pinned nodes.
  Outline(const OldOutline& old, bool with_pieces);

  const std::vector<Piece>& faces() const { return triangles.empty() ? segments : triangles; }
  int add_node(const Point& place);

  /// Begins with all the nodes of the old mesh, whether used or not.
  std::vector<Point> nodes;
  std::vector<Piece> segments, triangles;
  /// The pinned nodes.
  std::vector<int> points;
};

class SizeField;

/// In 2D: divides each curve anew. For quadrilaterals, the number of a curve's segments stays odd or even.
Outline divide_curves(const OldOutline& old, const SizeField& sizes);

/// In 3D: improves the triangles by splitting, collapsing and flipping edges, and by moving nodes.
Outline improve_surface(const OldOutline& old, const SizeField& sizes, int n_rounds);

inline double angle_between(const Point& a, const Point& b) {
  return std::atan2(norm(cross(a, b)), dot(a, b));
}

/// The part of `a` that is perpendicular to `direction`.
inline Point across(const Point& a, const Point& direction) {
  const Point along = unit(direction);
  return a - dot(a, along) * along;
}

} // namespace katachi::meshing
