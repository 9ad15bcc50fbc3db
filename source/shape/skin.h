#pragma once

/// A mesh's outer faces and moving interfaces, as flat facets between all their nodes. Every rank holds the
/// whole skin, which grows more slowly than the mesh, in an order that does not depend on the ranks.

#include <katachi/shape/motion.h>

#include "surface.h"

namespace katachi::shape {

class Skin {
public:
  using Role = Motion::Face::Role;

  /// Where two facets meet: at an edge, or in 2D at a node.
  struct Hinge {
    /// Those that the facets share, and then the first facet's other one and the second's.
    std::array<int, 4> nodes;
    std::array<int, 2> facets;
  };

  /// Collective. `rest` is like the mesh's positions, and the shape against which distortion is measured.
  Skin(const DistributedMesh& mesh, const Motion& motion, const Vector& rest);

  /// Collective: an owned vector's values at the skin's nodes, a column for each.
  DenseMatrix gather(const Vector& owned, int components) const;
  Places gather(const Vector& owned) const;
  /// Collective, the transpose.
  Vector spread(const Places& forces) const;
  /// Collective: for each node, the projector on the directions that are not held. Hanging nodes have none.
  DenseMatrix projectors(const HeldDirections& held) const;

  std::vector<int> facets_where(const std::function<bool(int)>& is_chosen) const;
  std::vector<int> outer_facets() const {
    return facets_where([&](int f) { return !is_interface[f]; });
  }
  /// Collective.
  std::vector<int> facets_of(const std::vector<Part>& parts) const;
  Surface surface(const std::vector<int>& chosen, const Places& places) const;

  const int dim;
  Places rest;
  std::vector<Facet> facets;
  /// For each facet.
  std::vector<Role> roles;
  std::vector<bool> is_interface;
  /// Those with a free facet.
  std::vector<Hinge> hinges;
  /// For each node.
  std::vector<bool> can_move;
  /// For each node at rest: its share of the facets, and the mean length of their edges.
  Vector node_areas, node_sizes;
  double free_area = 0;

private:
  void number_facets(const Motion& motion, const Vector& rest_positions);
  void find_hinges();
  void measure();

  const DistributedMesh& mesh;
  /// The skin's nodes that this rank answers for, with their cell nodes.
  std::vector<std::pair<int, int>> own_nodes;
  /// This rank's facets, with their faces.
  std::vector<std::pair<int, CellFace>> own_facets;
};

/// The sine and the cosine of a hinge's turn, both times the same positive factor. The turn is positive where
/// the body is convex. `x(k, i)` is coordinate i of the hinge's node k, as a number or an expression.
template <typename Coordinate>
auto turn_of(int dim, const Coordinate& x) {
  using Number = decltype(x(0, 0));
  using Triple = std::array<Number, 3>;
  const auto from_first = [&](int k) {
    return Triple{x(k, 0) - x(0, 0), x(k, 1) - x(0, 1), x(k, 2) - x(0, 2)};
  };
  const auto inner = [](const Triple& a, const Triple& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; };
  const auto cross = [](const Triple& a, const Triple& b) {
    return Triple{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  };
  const Triple edge = dim == 3 ? from_first(1) : Triple{0, 0, 1};
  const Triple first = cross(edge, from_first(dim - 1)), second = cross(from_first(dim), edge);
  using std::sqrt;
  return std::pair(inner(second, from_first(dim - 1)) * -sqrt(inner(edge, edge)), inner(first, second));
}

/// A face of the reference cell as facets between the element's nodes.
std::vector<Facet> facets_of_face(const Element& element, int face);

/// In radians.
double turn_at(const Skin& skin, const Skin::Hinge& hinge, const Places& places);

} // namespace katachi::shape
