#pragma once

/// The outline of a 2D mesh as cubic splines through its nodes.

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// Cubic Bezier arcs that share their tangents.
struct Spline {
  /// The parameter at each node, from 0 on.
  std::vector<double> knots;
  /// The first node, the two inner control points of each arc, and the last node: those of the B-spline whose
  /// inner knots are double. A straight line has only its ends.
  std::vector<Point> controls;
};

/// Each spline ends where the next begins, with the body on the left.
using Loop = std::vector<Spline>;
/// The outer loop, and then the holes.
using Region = std::vector<Loop>;

/// A spline ends at a corner, where the groups change, and where a straight stretch begins or ends.
std::vector<Region> smooth_outline(const Mesh& mesh);

} // namespace katachi::meshing
