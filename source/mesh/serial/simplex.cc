#include "simplex.h"

namespace katachi::meshing {

Point on_chord(const std::vector<Point>& x, const Simplex& piece, const Point& weights) {
  // From differences, so that a coordinate which the vertices share is not rounded.
  const Point& origin = x[piece.vertices[0]];
  Point offset{};
  for (int v = 1; v < piece.size(); ++v)
    offset += weights[v] * (x[piece.vertices[v]] - origin);
  return origin + offset;
}

Point nearest_weights(const std::vector<Point>& x, const Simplex& piece, const Point& target) {
  if (piece.size() == 3) {
    const Point& origin = x[piece.vertices[0]];
    const Point a = x[piece.vertices[1]] - origin, b = x[piece.vertices[2]] - origin, normal = cross(a, b);
    const double u = dot(cross(target - origin, b), normal) / dot(normal, normal);
    const double v = dot(cross(a, target - origin), normal) / dot(normal, normal);
    if (u >= 0 && v >= 0 && u + v <= 1)
      return {1 - u - v, u, v};
  }
  Point best{};
  double least = Box::far;
  for (int e = 0; e < piece.n_edges(); ++e) {
    const Point &start = x[piece.edge(e)[0]], along = x[piece.edge(e)[1]] - start;
    const double t = std::clamp(dot(target - start, along) / dot(along, along), 0.0, 1.0);
    if (const double distance = norm(start + t * along - target); distance < least) {
      least = distance;
      best = {};
      best[e] = 1 - t;
      best[(e + 1) % 3] = t;
    }
  }
  return best;
}

} // namespace katachi::meshing
