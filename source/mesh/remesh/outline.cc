/// Placing nodes on the old outline.

#include "outline.h"

#include "field.h"

namespace katachi::meshing {

namespace {

/// Walks from piece to piece while that leads nearer to the target. Returns the weights in the last.
Point walk(const std::vector<Point>& x, const OldPieces& pieces, int& piece, const Point& target) {
  Point best = nearest_weights(x, pieces[piece], target);
  double least = norm(on_chord(x, pieces[piece], best) - target);
  const auto has_arrived = [&] {
    const std::array<int, 3>& v = pieces[piece].vertices;
    return *std::min_element(best.begin(), best.begin() + pieces[piece].size()) > 0 &&
           least < 0.05 * norm(x[v[1]] - x[v[0]]);
  };
  for (int from = -1; from != piece && !has_arrived();) {
    from = piece;
    for (int v = 0; v < pieces[from].size(); ++v)
      for (const int next : pieces.at_node[pieces[from].vertices[v]])
        if (next != from && pieces[next].part == pieces[from].part) {
          const Point weights = nearest_weights(x, pieces[next], target);
          if (const double distance = norm(on_chord(x, pieces[next], weights) - target); distance < least) {
            least = distance;
            best = weights;
            piece = next;
            if (has_arrived())
              return best;
          }
        }
  }
  return best;
}

/// Appends the new segments of the curve whose old ones are [first, last).
void divide_curve(const OldOutline& old, const SizeField& sizes, int first, int last, Outline& outline) {
  const std::vector<Point>& x = old.mesh.nodes;
  std::vector<double> counts = {0};
  double turn = 0;
  for (int s = first; s < last; ++s) {
    const auto [a, b] = old.segments[s].edge(0);
    const double length = norm(x[b] - x[a]);
    counts.push_back(counts.back() + 2 * length / (sizes.at_node(a) + sizes.at_node(b)));
    turn += 8 * norm(across(old.segments[s].bulges[0], x[b] - x[a])) / length;
  }
  const double wanted = std::max(counts.back(), std::min<double>(turn, last - first));
  int n = std::max(1, static_cast<int>(std::lround(wanted)));
  if (old.mesh.type == CellType::quadrilateral && (n + last - first) % 2 == 1)
    n += n <= 2 || n < wanted ? 1 : -1;

  for (int i = 1, s = 0, previous = old.segments[first].vertices[0]; i <= n; ++i) {
    const int origin = first + s;
    const double count = counts.back() * i / n;
    while (first + s + 1 < last && counts[s + 1] < count)
      ++s;
    const double t = (count - counts[s]) / (counts[s + 1] - counts[s]);
    const int next = i == n ? old.segments[last - 1].vertices[1]
                            : outline.add_node(old.point_on(old.segments[first + s], {1 - t, t, 0}));
    outline.segments.push_back({{{previous, next, -1}}, (origin + first + s) / 2});
    previous = next;
  }
}

} // namespace

Point OldOutline::point_on(const OldPiece& piece, const Point& weights) const {
  Point place = on_chord(mesh.nodes, piece, weights);
  for (int e = 0; e < piece.n_edges(); ++e)
    place += 4 * weights[e] * weights[(e + 1) % 3] * piece.bulges[e];
  return place;
}

Point OldOutline::project(const OldPieces& pieces, int& piece, const Point& target) const {
  // A bulge may shift a point along the piece as well; aiming off by the miss makes up for that.
  Point aim = target, place{};
  for (int step = 0; step < (mesh.order == 2 ? 4 : 1); ++step) {
    const Point weights = walk(mesh.nodes, pieces, piece, aim);
    place = point_on(pieces[piece], weights);
    aim = on_chord(mesh.nodes, pieces[piece], weights) + (target - place);
  }
  return place;
}

Point OldOutline::normal_near(int& piece, const Point& target) const {
  const Point weights = walk(mesh.nodes, triangles, piece, target);
  // Central differences are exact for a quadratic.
  const auto tangent = [&](const Point& step) {
    return point_on(triangles[piece], weights + step) - point_on(triangles[piece], weights - step);
  };
  return unit(cross(tangent({-1, 1, 0}), tangent({-1, 0, 1})));
}

Outline::Outline(const OldOutline& old, bool with_pieces) : nodes(old.mesh.nodes) {
  for (std::size_t node = 0; node < nodes.size(); ++node)
    if (old.pinned[node])
      points.push_back(static_cast<int>(node));
  if (!with_pieces)
    return;
  for (const OldPiece& segment : old.segments)
    segments.push_back({segment, static_cast<int>(segments.size())});
  for (const OldPiece& triangle : old.triangles)
    triangles.push_back({triangle, static_cast<int>(triangles.size())});
}

int Outline::add_node(const Point& place) {
  nodes.push_back(place);
  return static_cast<int>(nodes.size()) - 1;
}

Outline divide_curves(const OldOutline& old, const SizeField& sizes) {
  Outline outline(old, false);
  const int n_segments = static_cast<int>(old.segments.size());
  for (int first = 0, last = 0; first < n_segments; first = last) {
    while (last < n_segments && old.segments[last].part == old.segments[first].part)
      ++last;
    if (old.segments[first].kept)
      for (int s = first; s < last; ++s)
        outline.segments.push_back({old.segments[s], s});
    else
      divide_curve(old, sizes, first, last, outline);
  }
  return outline;
}

} // namespace katachi::meshing
