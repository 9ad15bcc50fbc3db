#include <katachi/base/timer.h>

#include "../serial/point_algebra.h"
#include "../serial/topology.h"
#include "remote_cells.h"
#include "state.h"

#include <Eigen/LU>

namespace katachi {

using namespace distributed;
using namespace meshing;

namespace {

/// A face, or part of one, as one of its cells sees it: for each corner, twice its reference coordinates.
using Corners = std::array<std::array<int, 3>, 4>;

/// A face between two cells; where levels differ, the finer face.
struct Contact {
  int cell, face;
  Corners own, other;
};

/// A point of a base cell, counted in cells of some level from its origin.
using Lattice = std::array<int, 3>;

/// Finds the cells beyond this rank's faces from their places in the base cells.
class ContactFinder {
public:
  explicit ContactFinder(State& mesh_state)
      : state(mesh_state), element(state.coarse.element()), dim(state.dim) {
    const std::vector<LevelChanges>& changes = state.derived.level_changes;
    for (int cell = 0; cell < state.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces; ++face)
        if (!changes.empty() && (changes[cell].finer >> face & 1))
          for (const int child : element.face_vertices[face])
            add(cell, face, state.leaves[cell].child(child, dim), false);
        else
          add(cell, face, state.leaves[cell], !changes.empty() && (changes[cell].coarser >> face & 1));
  }

  std::vector<Contact> contacts;
  std::vector<Leaf> neighbours;

private:
  /// `piece` is the cell, or its child if the neighbour is finer.
  void add(int cell, int face, const Leaf& piece, bool neighbour_is_coarser) {
    const int level = piece.level(dim), n_corners = 1 << (dim - 1), base = static_cast<int>(piece.base);
    const bool leaves_base = (piece.base_faces(dim) >> face & 1) != 0;
    const CellFace there = leaves_base ? state.beyond({base, face}) : CellFace{base, face ^ 1};
    if (there.cell < 0)
      return;
    Corners own{}, other{};
    for (int corner = 0; corner < n_corners; ++corner) {
      own[corner] = piece.place(dim);
      for (int d = 0; d < dim; ++d)
        own[corner][d] += element.face_vertices[face][corner] >> d & 1;
      other[corner] = leaves_base ? seen_from(there.cell, {base, face}, level, own[corner]) : own[corner];
    }
    Lattice place = *std::min_element(other.begin(), other.begin() + n_corners);
    place[there.face / 2] -= there.face % 2;
    const Leaf neighbour = leaf_at(there.cell, level, place);
    neighbours.push_back(neighbour_is_coarser ? neighbour.parent(dim) : neighbour);
    contacts.push_back(
        {cell, face, within(state.leaves[cell], level, own), within(neighbours.back(), level, other)});
  }

  /// A point on a face of the base mesh, in the lattice of the cell beyond.
  Lattice seen_from(int cell, const CellFace& face, int level, const Lattice& point) const {
    const int *near = nodes_of_cell(state.coarse, element, face.cell),
              *far = nodes_of_cell(state.coarse, element, cell);
    const auto far_vertex = [&](int v) {
      return static_cast<int>(std::find(far, far + element.n_vertices, near[v]) - far);
    };
    const int origin = element.face_vertices[face.face][0];
    Lattice result{};
    for (int d = 0; d < dim; ++d) {
      const int start = far_vertex(origin) >> d & 1;
      result[d] = start << level;
      for (int axis = 0; axis < dim; ++axis)
        if (axis != face.face / 2)
          result[d] += point[axis] * ((far_vertex(origin | 1 << axis) >> d & 1) - start);
    }
    return result;
  }

  Leaf leaf_at(int base, int level, const Lattice& place) const {
    Leaf leaf = {base};
    for (int bit = level - 1; bit >= 0; --bit)
      leaf = leaf.child((place[0] >> bit & 1) | (place[1] >> bit & 1) << 1 | (place[2] >> bit & 1) << 2, dim);
    return leaf;
  }

  Corners within(const Leaf& leaf, int level, Corners points) const {
    const Lattice origin = leaf.place(dim);
    const int scale = leaf.level(dim) == level ? 2 : 1;
    for (int corner = 0; corner < 1 << (dim - 1); ++corner)
      for (int d = 0; d < dim; ++d)
        points[corner][d] = scale * points[corner][d] - 2 * origin[d];
    return points;
  }

  State& state;
  const Element& element;
  int dim;
};

/// At the points of a rule on a face, the shape functions' gradients: a row for each node, and three columns.
class GradientTables {
public:
  GradientTables(const Element& shapes, const QuadratureRule& on_first_face)
      : element(shapes), rule(on_first_face) {}

  const std::vector<Eigen::MatrixX3d>& on(const Corners& corners) {
    std::vector<Eigen::MatrixX3d>& table = tables[corners];
    for (std::size_t q = table.size(); q < rule.points.size(); ++q) {
      Point point{};
      for (int d = 0; d < element.dim; ++d)
        point[d] = 0.5 * (corners[0][d] + rule.points[q][1] * (corners[1][d] - corners[0][d]) +
                          rule.points[q][2] * (corners[2][d] - corners[0][d]));
      const std::vector<Point> gradients = element.gradients(point);
      Eigen::MatrixX3d& matrix = table.emplace_back(element.n_nodes, 3);
      for (int node = 0; node < element.n_nodes; ++node)
        matrix.row(node) = Eigen::RowVector3d(gradients[node].data());
    }
    return table;
  }

private:
  const Element& element;
  const QuadratureRule& rule;
  std::map<Corners, std::vector<Eigen::MatrixX3d>> tables;
};

using OnCell = Eigen::Map<const DenseMatrix>;

/// In 2D, the third axis maps to itself.
Eigen::Matrix3d jacobian(const OnCell& positions, const Eigen::MatrixX3d& gradients) {
  Eigen::Matrix3d result = Eigen::Matrix3d::Identity();
  result.topRows(positions.rows()) = positions.lazyProduct(gradients);
  return result;
}

double derivative(const OnCell& values, int component, const Eigen::MatrixX3d& gradients,
                  const Eigen::Vector3d& direction) {
  double sum = 0;
  for (Eigen::Index node = 0; node < gradients.rows(); ++node)
    sum += values(component, node) * gradients.row(node).dot(direction);
  return sum;
}

/// The longest diagonal.
double diameter(const OnCell& positions) {
  const int last = (1 << positions.rows()) - 1;
  double longest = 0;
  for (int v = 0; 2 * v < last; ++v)
    longest = std::max(longest, (positions.col(v) - positions.col(last - v)).norm());
  return longest;
}

} // namespace

std::vector<double> DistributedMesh::jump_indicators(const Field& field) const {
  const CellType type = coarse().type;
  if (is_simplex(type))
    throw std::logic_error("jump_indicators needs quadrilaterals or hexahedra.");
  const Timer timer("error indicators");
  const ContactFinder found(*implementation);
  const std::vector<CellAddress> addresses = locate(implementation->leaves, found.neighbours);
  const CellValues own_positions = by_cell(geometry_space(), positions(), dim()),
                   other_positions = own_positions.fetch(addresses);
  const CellValues own_values = by_cell(space(field.degree), field.owned, field.components),
                   other_values = own_values.fetch(addresses);

  const QuadratureRule rule = face_quadrature(type, 0, 2 * std::max(field.degree, coarse().order));
  GradientTables geometry(coarse().element(), rule), shapes(Element::get(type, field.degree), rule);
  std::vector<double> indicators(n_cells());
  for (std::size_t i = 0; i < found.contacts.size(); ++i) {
    const auto& [cell, face, own, other] = found.contacts[i];
    const auto &own_geometry = geometry.on(own), &other_geometry = geometry.on(other);
    const auto &own_shapes = shapes.on(own), &other_shapes = shapes.on(other);
    const int side = own[1][0] - own[0][0] + own[1][1] - own[0][1] + own[1][2] - own[0][2];
    const double share = std::pow(0.5 * side, dim() - 1);
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const Eigen::Matrix3d map = jacobian(own_positions.on(cell), own_geometry[q]), inverse = map.inverse();
      const Eigen::Vector3d area = map.determinant() * inverse.row(face / 2), normal = area.normalized();
      const Eigen::Vector3d here = inverse * normal,
                            beyond = jacobian(other_positions.on(i), other_geometry[q]).inverse() * normal;
      for (int c = 0; c < field.components; ++c) {
        const double jump = derivative(own_values.on(cell), c, own_shapes[q], here) -
                            derivative(other_values.on(i), c, other_shapes[q], beyond);
        indicators[cell] += share * rule.weights[q] * area.norm() * jump * jump;
      }
    }
  }
  for (int cell = 0; cell < n_cells(); ++cell)
    indicators[cell] *= diameter(own_positions.on(cell)) / 24;
  return indicators;
}

} // namespace katachi
