#include "skin.h"

#include <katachi/base/parallel.h>

#include <algorithm>
#include <map>
#include <set>

namespace katachi::shape {

namespace {

/// A facet as its rank tells the others of it.
struct Notice {
  struct Node {
    Point place;
    /// Global; negative for a hanging node, which each rank has for itself.
    std::int64_t index;
    bool operator<(const Node& other) const {
      return std::tie(place, index) < std::tie(other.place, other.index);
    }
  };

  std::array<Node, 3> nodes;
  std::array<int, 3> cell_nodes;
  Motion::Face face;
  int rank;
};

} // namespace

std::vector<Facet> facets_of_face(const Element& element, int face) {
  Places places(3, element.n_nodes);
  for (int node = 0; node < element.n_nodes; ++node)
    places.col(node) = Vector3d(element.nodes[node].data());
  const std::vector<int>&vertices = element.face_vertices[face], &nodes = element.face_nodes[face];
  const Vector3d origin = places.col(vertices[0]), first = places.col(vertices[1]) - origin,
                 second = places.col(vertices[element.dim - 1]) - origin;
  const int n = element.degree;
  const auto node_at = [&](int i, int j) {
    const auto found = std::find_if(nodes.begin(), nodes.end(), [&](int node) {
      return (places.col(node) - origin - (i * first + j * second) / n).isZero(1e-9);
    });
    return found == nodes.end() ? -1 : *found;
  };
  std::vector<Facet> facets;
  const auto add = [&](Facet facet) {
    if (*std::min_element(facet.begin(), facet.end()) < 0)
      return;
    if (area_normal(places, facet).dot(Vector3d(element.face_normals[face].data())) < 0)
      facet = {facet[1], facet[0], facet[element.dim == 2 ? 0 : 2]};
    facets.push_back(facet);
  };
  for (int i = 0; i < n; ++i) {
    if (element.dim == 2)
      add({node_at(i, 0), node_at(i + 1, 0), node_at(i + 1, 0)});
    for (int j = 0; j < n && element.dim == 3; ++j) {
      add({node_at(i, j), node_at(i + 1, j), node_at(i, j + 1)});
      add({node_at(i + 1, j), node_at(i + 1, j + 1), node_at(i, j + 1)});
    }
  }
  return facets;
}

Skin::Skin(const DistributedMesh& cells, const Motion& motion, const Vector& rest_positions)
    : dim(cells.dim()), mesh(cells) {
  number_facets(motion, rest_positions);
  find_hinges();
  measure();
  const DenseMatrix free_parts = projectors(motion.restraints());
  for (Eigen::Index node = 0; node < rest.cols(); ++node)
    can_move.push_back(!free_parts.col(node).isZero(0));
}

void Skin::number_facets(const Motion& motion, const Vector& rest_positions) {
  const Space& space = mesh.geometry_space();
  const Element& element = *space.element;
  const Vector coordinates = space.distribute(rest_positions, dim);
  std::vector<std::vector<Facet>> patterns;
  for (int face = 0; face < element.n_faces; ++face)
    patterns.push_back(facets_of_face(element, face));
  std::vector<Notice> notices;
  for (const Motion::Face& face : motion.faces())
    for (const Facet& pattern : patterns[face.where.face]) {
      Notice& notice = notices.emplace_back(Notice{{}, {}, face, parallel::rank()});
      for (int k = 0; k < 3; ++k) {
        const int corner = std::min(k, dim - 1);
        const int node = notice.cell_nodes[k] =
            space.cell_nodes[std::size_t(face.where.cell) * element.n_nodes +
                             pattern[face.is_reversed ? dim - 1 - corner : corner]];
        std::copy_n(&coordinates[Eigen::Index(node) * dim], dim, notice.nodes[k].place.begin());
        notice.nodes[k].index = node < space.layout->n_local()
                                    ? space.layout->global_index(node)
                                    : -1 - std::int64_t(node) * parallel::size() - parallel::rank();
      }
    }
  const std::vector<std::string> all = parallel::all_gather(parallel::to_bytes(notices));
  notices.clear();
  for (const std::string& bytes : all)
    for (const Notice& notice : parallel::from_bytes<Notice>(bytes))
      notices.push_back(notice);
  std::sort(notices.begin(), notices.end(),
            [](const Notice& a, const Notice& b) { return a.nodes < b.nodes; });

  std::map<std::int64_t, int> numbers;
  std::vector<Point> places;
  for (const Notice& notice : notices) {
    Facet facet;
    for (int k = 0; k < 3; ++k) {
      const auto [entry, is_new] = numbers.emplace(notice.nodes[k].index, static_cast<int>(places.size()));
      facet[k] = entry->second;
      if (is_new)
        places.push_back(notice.nodes[k].place);
      if (is_new && notice.rank == parallel::rank())
        own_nodes.emplace_back(facet[k], notice.cell_nodes[k]);
    }
    if (notice.rank == parallel::rank())
      own_facets.emplace_back(static_cast<int>(facets.size()), notice.face.where);
    facets.push_back(facet);
    roles.push_back(notice.face.role);
    is_interface.push_back(notice.face.is_interface);
  }
  rest = Eigen::Map<const Places>(places[0].data(), 3, Eigen::Index(places.size()));
}

void Skin::find_hinges() {
  // By the shared nodes in their order, and whether on an interface: the facet and its other node.
  std::map<std::array<int, 3>, std::pair<int, int>> beginnings;
  const int n_joints = dim == 2 ? 1 : 3;
  for (int f = 0; f < static_cast<int>(facets.size()); ++f)
    for (int k = 0; k < n_joints; ++k)
      beginnings[{facets[f][k], dim == 2 ? -1 : facets[f][(k + 1) % 3], is_interface[f]}] = {
          f, facets[f][(k + 2) % 3]};
  for (int f = 0; f < static_cast<int>(facets.size()); ++f)
    for (int k = 0; k < n_joints; ++k) {
      const int a = facets[f][k], b = facets[f][(k + 1) % 3];
      const auto next = beginnings.find({b, dim == 2 ? -1 : a, is_interface[f]});
      if (next == beginnings.end() || (dim == 3 && a > b))
        continue;
      const auto [other, tip] = next->second;
      if (roles[f] == Role::free || roles[other] == Role::free)
        hinges.push_back(
            {dim == 2 ? std::array{b, a, tip, tip} : std::array{a, b, facets[f][(k + 2) % 3], tip},
             {f, other}});
    }
}

void Skin::measure() {
  node_areas = node_sizes = Vector::Zero(rest.cols());
  for (std::size_t f = 0; f < facets.size(); ++f) {
    const double area = area_normal(rest, facets[f]).norm();
    free_area += roles[f] == Role::free ? area : 0;
    for (int k = 0; k < dim; ++k) {
      node_areas[facets[f][k]] += area / dim;
      node_sizes[facets[f][k]] +=
          area / dim * (rest.col(facets[f][k]) - rest.col(facets[f][(k + 1) % dim])).norm();
    }
  }
  node_sizes.array() /= node_areas.array();
}

DenseMatrix Skin::gather(const Vector& owned, int components) const {
  const Vector values = mesh.geometry_space().distribute(owned, components);
  DenseMatrix result = DenseMatrix::Zero(components, rest.cols());
  for (const auto& [node, cell_node] : own_nodes)
    result.col(node) = values.segment(Eigen::Index(cell_node) * components, components);
  parallel::sum(result.data(), result.size());
  return result;
}

Places Skin::gather(const Vector& owned) const {
  Places result = Places::Zero(3, rest.cols());
  result.topRows(dim) = gather(owned, dim);
  return result;
}

Vector Skin::spread(const Places& forces) const {
  const Space& space = mesh.geometry_space();
  Vector values = Vector::Zero(Eigen::Index(space.n_cell_nodes()) * dim);
  for (const auto& [node, cell_node] : own_nodes)
    values.segment(Eigen::Index(cell_node) * dim, dim) = forces.col(node).head(dim);
  return space.collect(values, dim);
}

DenseMatrix Skin::projectors(const HeldDirections& held) const {
  DenseMatrix result = DenseMatrix::Zero(9, rest.cols());
  for (const auto& [node, cell_node] : own_nodes)
    if (const auto found = held.projectors().find(cell_node); found != held.projectors().end())
      std::copy(found->second.begin(), found->second.end(), result.col(node).data());
    else if (cell_node < mesh.geometry_space().layout->n_local())
      result.col(node).reshaped(3, 3).diagonal().head(dim).setOnes();
  parallel::sum(result.data(), result.size());
  return result;
}

std::vector<int> Skin::facets_where(const std::function<bool(int)>& is_chosen) const {
  std::vector<int> chosen;
  for (int f = 0; f < static_cast<int>(facets.size()); ++f)
    if (is_chosen(f))
      chosen.push_back(f);
  return chosen;
}

std::vector<int> Skin::facets_of(const std::vector<Part>& parts) const {
  std::set<std::pair<int, int>> faces;
  for (const CellFace& face : faces_of(mesh, parts))
    faces.emplace(face.cell, face.face);
  std::vector<double> marks(facets.size());
  for (const auto& [facet, face] : own_facets)
    marks[facet] = double(faces.count({face.cell, face.face}));
  parallel::sum(marks.data(), marks.size());
  return facets_where([&](int f) { return marks[f] > 0; });
}

Surface Skin::surface(const std::vector<int>& chosen, const Places& places) const {
  std::vector<Facet> corners;
  for (const int f : chosen)
    corners.push_back(facets[f]);
  return {dim, std::move(corners), places, rest};
}

double turn_at(const Skin& skin, const Skin::Hinge& hinge, const Places& places) {
  const auto [sine, cosine] = turn_of(skin.dim, [&](int k, int i) { return places(i, hinge.nodes[k]); });
  return std::atan2(sine, cosine);
}

} // namespace katachi::shape
