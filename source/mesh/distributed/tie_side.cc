#include "tie_side.h"

#include "../serial/topology.h"

namespace katachi::distributed {

using namespace meshing;

namespace {

/// The chords of a circle in seven parts, Gmsh's coarsest, leave a gap of 0.11 of their length.
constexpr double widest_gap = 0.15;

/// The part of a polygon within a convex one in the same plane.
std::vector<Point> clipped(std::vector<Point> polygon, const std::vector<Point>& convex) {
  const Point normal = cross(convex[1] - convex[0], convex[2] - convex[0]);
  for (std::size_t side = 0; side < convex.size(); ++side) {
    const Point inward = cross(normal, convex[(side + 1) % convex.size()] - convex[side]);
    const std::vector<Point> before = std::exchange(polygon, {});
    for (std::size_t k = 0; k < before.size(); ++k) {
      const Point &a = before[k], &b = before[(k + 1) % before.size()];
      const double at_a = dot(a - convex[side], inward), at_b = dot(b - convex[side], inward);
      if (at_a > 0)
        polygon.push_back(a);
      if ((at_a > 0) != (at_b > 0))
        polygon.push_back(a + (at_a / (at_a - at_b)) * (b - a));
    }
  }
  return polygon;
}

double area_of(const std::vector<Point>& polygon) {
  Point sum{};
  for (std::size_t k = 2; k < polygon.size(); ++k)
    sum += cross(polygon[k - 1] - polygon[0], polygon[k] - polygon[0]);
  return norm(sum) / 2;
}

} // namespace

double size_of(const Element& geometry, const TiedFace& face) {
  double size = 0;
  for (std::size_t a = 0; a < geometry.face_vertices[face.face].size(); ++a)
    for (std::size_t b = 0; b < a; ++b)
      size = std::max(size, norm(face.nodes[a] - face.nodes[b]));
  return size;
}

template <typename Visit>
void TieSide::for_each_bin(const Point& centre, double radius, const Visit& visit) const {
  Bin lower{}, upper{};
  for (int d = 0; d < element.dim; ++d) {
    lower[d] = std::llround((centre[d] - radius) / bin_size);
    upper[d] = std::llround((centre[d] + radius) / bin_size);
  }
  for (auto i = lower[0]; i <= upper[0]; ++i)
    for (auto j = lower[1]; j <= upper[1]; ++j)
      for (auto k = lower[2]; k <= upper[2]; ++k)
        visit(Bin{i, j, k});
}

TieSide::TieSide(const Element& geometry, std::vector<TiedFace> all)
    : faces(std::move(all)), element(geometry) {
  for (const TiedFace& face : faces) {
    centres.push_back(frame_at(face, centre_of(face.face)));
    sizes.push_back(size_of(element, face));
    bin_size = std::max({bin_size, sizes.back(), widest_gap * face.first_size});
  }
  for (std::size_t i = 0; i < faces.size(); ++i)
    for_each_bin(centres[i].x, sizes[i] + widest_gap * faces[i].first_size,
                 [&](const Bin& bin) { bins[bin].push_back(static_cast<int>(i)); });
}

Point TieSide::centre_of(int face) const {
  Point sum{};
  for (const int v : element.face_vertices[face])
    sum += element.nodes[v];
  return (1.0 / double(element.face_vertices[face].size())) * sum;
}

std::array<Point, 2> TieSide::axes_of(int face) const {
  const std::vector<int>& v = element.face_vertices[face];
  return {element.nodes[v[1]] - element.nodes[v[0]],
          element.dim == 3 ? element.nodes[v[2]] - element.nodes[v[0]] : Point{0, 0, 1}};
}

TieSide::Frame TieSide::frame_at(const TiedFace& face, const Point& reference) const {
  const std::vector<double> values = element.values(reference);
  const std::vector<Point> gradients = element.gradients(reference);
  const auto [first, second] = axes_of(face.face);
  Frame frame = {face.nodes[0], {}, {0, 0, element.dim == 2 ? 1.0 : 0.0}, {}};
  for (std::size_t k = 1; k < element.face_nodes[face.face].size(); ++k) {
    const int node = element.face_nodes[face.face][k];
    const Point offset = face.nodes[k] - face.nodes[0];
    frame.x += values[node] * offset;
    frame.first += dot(gradients[node], first) * offset;
    frame.second += dot(gradients[node], second) * offset;
  }
  const bool turns_outward = dot(cross(first, second), element.face_normals[face.face]) > 0;
  frame.normal = (turns_outward ? 1 : -1) * unit(cross(frame.first, frame.second));
  return frame;
}

std::pair<TieSide::Place, double> TieSide::project(const TiedFace& face, int index, const Point& x) const {
  const std::vector<int>& vertices = element.face_vertices[face.face];
  const auto [first, second] = axes_of(face.face);
  const bool is_triangle = vertices.size() == 3;
  double s = is_triangle ? 1.0 / 3 : 0.5, t = element.dim == 2 ? 0 : s;
  Point reference = centre_of(face.face);
  Frame frame = index < 0 ? frame_at(face, reference) : centres[index];
  for (int step = 0; step < 20; ++step) {
    const Point area = cross(frame.first, frame.second), miss = x - frame.x;
    const double ds = dot(cross(miss, frame.second), area) / dot(area, area),
                 dt = dot(cross(frame.first, miss), area) / dot(area, area);
    if (!(std::abs(ds) + std::abs(dt) > 1e-12))
      break;
    s = std::clamp(s + ds, -1.0, 2.0);
    t = std::clamp(t + dt, -1.0, 2.0);
    reference = element.nodes[vertices[0]] + s * first + t * second;
    frame = frame_at(face, reference);
  }
  const double beside = element.dim == 2 ? std::max(-s, s - 1)
                        : is_triangle    ? std::max({-s, -t, s + t - 1})
                                         : std::max({-s, -t, s - 1, t - 1});
  return {{index, reference, beside}, norm(x - frame.x)};
}

std::vector<int> TieSide::faces_near(const Point& x, double radius, const Point& normal) const {
  std::vector<int> near;
  const auto add = [&](const std::vector<int>& in_bin) {
    std::copy_if(in_bin.begin(), in_bin.end(), std::back_inserter(near),
                 [&](int index) { return dot(centres[index].normal, normal) < -0.5; });
  };
  if (std::pow(2 * radius / bin_size, element.dim) > double(bins.size()))
    for (const auto& entry : bins)
      add(entry.second);
  else
    for_each_bin(x, radius, [&](const Bin& bin) {
      if (const auto found = bins.find(bin); found != bins.end())
        add(found->second);
    });
  sort_unique(near);
  return near;
}

std::vector<Point> TieSide::outline_on(const Frame& plane, const TiedFace& face, double width) const {
  std::vector<Point> outline(face.nodes.begin(),
                             face.nodes.begin() + std::ptrdiff_t(element.face_vertices[face.face].size()));
  if (element.dim == 2)
    outline.insert(outline.end(), {outline[0] + Point{0, 0, width}, outline[1] + Point{0, 0, width}});
  if (outline.size() == 4)
    std::swap(outline[2], outline[3]);
  for (Point& x : outline)
    x = x - dot(x - plane.x, plane.normal) * plane.normal;
  return outline;
}

std::vector<TieSide::Sample> TieSide::overlap(const TiedFace& other, int degree) const {
  const Frame plane = frame_at(other, centre_of(other.face));
  const double size = size_of(element, other);
  const std::vector<Point> own = outline_on(plane, other, size);
  const double whole = area_of(own);
  // Each triangle of a piece is a square with one side collapsed.
  const QuadratureRule rule = cell_quadrature(CellType::quadrilateral, degree + 1);
  std::vector<Sample> samples;
  double shared = 0;
  for (const int index : faces_near(plane.x, size + widest_gap * other.first_size, plane.normal)) {
    const std::vector<Point> piece = clipped(outline_on(plane, faces[index], size), own);
    for (std::size_t k = 2; k < piece.size(); ++k) {
      const Point first = piece[k - 1] - piece[0], second = piece[k] - piece[k - 1];
      const double area = norm(cross(first, second)) / (element.dim == 2 ? size : 1);
      for (std::size_t q = 0; q < rule.points.size() && norm(cross(first, second)) > 1e-12 * whole; ++q) {
        const double s = rule.points[q][0], t = rule.points[q][1];
        Point x = piece[0] + s * (first + t * second);
        x[2] *= element.dim - 2;
        const Point reference = project(other, -1, x).first.reference;
        const auto [place, gap] = project(faces[index], index, frame_at(other, reference).x);
        if (gap > widest_gap * std::max(faces[index].first_size, other.first_size))
          continue;
        samples.push_back({reference, place, rule.weights[q] * s * area});
        shared += samples.back().weight * (element.dim == 2 ? size : 1);
      }
    }
  }
  return shared > whole / 2 ? samples : std::vector<Sample>();
}

std::optional<TieSide::Place> TieSide::meet(const TiedFace& other, const Point& reference,
                                            double most_beside) const {
  const Point x = frame_at(other, reference).x, normal = frame_at(other, centre_of(other.face)).normal;
  std::optional<Place> best;
  double least = Box::far;
  for (const int index : faces_near(x, widest_gap * other.first_size, normal)) {
    const Frame& centre = centres[index];
    if (norm(cross(x - centre.x, centre.normal)) > sizes[index])
      continue;
    const auto [place, gap] = project(faces[index], index, x);
    const double distance = gap + std::max(place.beside, 0.0) * sizes[index];
    if (place.beside <= most_beside &&
        gap <= widest_gap * std::max(faces[index].first_size, other.first_size) && distance < least) {
      least = distance;
      best = place;
    }
  }
  return best;
}

} // namespace katachi::distributed
