#pragma once

#include "point_algebra.h"
#include "topology.h"

namespace katachi::meshing {

/// A segment or a triangle.
struct Simplex {
  std::array<int, 3> vertices = {-1, -1, -1};

  int size() const { return vertices[2] < 0 ? 2 : 3; }
  int n_edges() const { return vertices[2] < 0 ? 1 : 3; }
  std::array<int, 2> edge(int e) const { return {vertices[e], vertices[(e + 1) % size()]}; }
  Key key() const { return key_of(vertices.data(), size()); }
};

/// The point with these weights of the vertices, whose places are in x.
Point on_chord(const std::vector<Point>& x, const Simplex& piece, const Point& weights);
/// The weights of the point of a straight piece that is nearest to the target.
Point nearest_weights(const std::vector<Point>& x, const Simplex& piece, const Point& target);

} // namespace katachi::meshing
