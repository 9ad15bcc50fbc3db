#include "conics.h"

#include "point_algebra.h"
#include "topology.h"

#include <Eigen/QR>

#include <map>
#include <optional>

namespace katachi::meshing {

namespace {

/// The nodes of three faces in a row. Five would lie on some conic whatever the curve.
using Row = std::array<Point, 7>;

/// v = a u^2 + b u v + c v^2 + d u + e, where u and v are the coordinates of a row's nodes along and across
/// its middle face's chord, from that face's middle node and scaled to about 1.
class Conic {
public:
  static std::optional<Conic> through(const Row& row) {
    constexpr double tolerance = 1e-6;
    Conic conic;
    conic.origin = row[3];
    conic.along = unit(row[4] - row[2]);
    conic.across = cross(conic.along, {0, 0, 1});
    for (Point* axis : {&conic.along, &conic.across}) {
      double reach = 0;
      for (const Point& node : row)
        reach = std::max(reach, std::abs(dot(node - conic.origin, *axis)));
      *axis = (1 / reach) * *axis;
    }
    // Fixed sizes draw a false warning about array bounds from GCC 12 with AVX-512.
    Eigen::MatrixXd terms(7, 5);
    Eigen::VectorXd heights(7);
    for (int i = 0; i < 7; ++i) {
      const double u = dot(row[i] - conic.origin, conic.along), v = dot(row[i] - conic.origin, conic.across);
      terms.row(i) << u * u, u * v, v * v, u, 1;
      heights[i] = v;
    }
    conic.k = terms.householderQr().solve(heights);
    return (terms * conic.k - heights).norm() < tolerance ? std::optional(conic) : std::nullopt;
  }

  /// By Newton's method, for a point that is close already.
  Point nearest(Point x) const {
    for (int step = 0; step < 6; ++step) {
      const double u = dot(x - origin, along), v = dot(x - origin, across);
      const double value = (k[0] * u + k[1] * v + k[3]) * u + (k[2] * v - 1) * v + k[4];
      const Point slope = (2 * k[0] * u + k[1] * v + k[3]) * along + (k[1] * u + 2 * k[2] * v - 1) * across;
      x = x - (value / dot(slope, slope)) * slope;
    }
    return x;
  }

private:
  Point origin{}, along{}, across{};
  Eigen::VectorXd k;
};

class Conics : public Geometry {
public:
  void project(std::vector<Point>& points, const std::vector<int>& entities) const override {
    for (std::size_t i = 0; i < points.size(); ++i)
      if (entities[i] >= 0)
        points[i] = of_entity[entities[i]].nearest(points[i]);
  }

  std::vector<Conic> of_entity;
};

struct Arc {
  CellFace face;
  int start, middle, end;
};

/// The outer faces that are not straight, by the vertex at which they start.
std::map<int, Arc> outer_arcs(const Mesh& mesh) {
  const Element& element = mesh.element();
  const std::vector<std::vector<int>> outward = outward_face_vertices(element);
  std::map<int, Arc> arcs;
  for (const CellFace& face : outer_faces(mesh)) {
    const int* cell = nodes_of_cell(mesh, element, face.cell);
    const Arc arc = {face, cell[outward[face.face][0]], cell[element.face_nodes[face.face][2]],
                     cell[outward[face.face][1]]};
    const Point chord = mesh.nodes[arc.end] - mesh.nodes[arc.start];
    if (norm(cross(chord, mesh.nodes[arc.middle] - mesh.nodes[arc.start])) > 1e-6 * dot(chord, chord))
      arcs.emplace(arc.start, arc);
  }
  return arcs;
}

} // namespace

void recognize_conics(Mesh& mesh) {
  if (mesh.dim() != 2 || mesh.order != 2)
    return;
  const std::map<int, Arc> arcs = outer_arcs(mesh);
  std::map<int, Conic> found;
  for (const auto& [start, a] : arcs) {
    const auto second = arcs.find(a.end),
               third = second == arcs.end() ? second : arcs.find(second->second.end);
    if (third == arcs.end())
      continue;
    const Arc &b = second->second, &c = third->second;
    const std::vector<Point>& x = mesh.nodes;
    if (const auto conic = Conic::through(
            {x[start], x[a.middle], x[b.start], x[b.middle], x[c.start], x[c.middle], x[c.end]}))
      for (const int member : {start, b.start, c.start})
        found.emplace(member, *conic);
  }
  const auto conics = std::make_shared<Conics>();
  for (const auto& [start, conic] : found) {
    conics->of_entity.push_back(conic);
    mesh.entities.push_back({{arcs.at(start).face}, {}});
  }
  if (!found.empty())
    mesh.geometry = conics;
}

} // namespace katachi::meshing
