/// Finds the outline of the old mesh, and its corners and feature edges.

#include "../serial/disjoint_sets.h"
#include "outline.h"

#include <map>
#include <set>

namespace katachi::meshing {

namespace {

constexpr double degree = M_PI / 180;
/// A bend is a feature if the mesh was made with it and it has not flattened, or if it has become a crease.
constexpr double made_sharp = 33 * degree, flattened = 15 * degree, creased = 65 * degree;
constexpr double flat_angle = 1e-9;

/// Where pieces meet: a segment's end or a triangle's edge.
struct Joint {
  std::vector<int> pieces;
  bool is_border = false;
};
using Joints = std::map<Key, Joint>;

Key side_of(const Simplex& piece, int side) {
  return piece.size() == 2 ? key_of(&piece.vertices[side], 1) : key_of(piece.edge(side));
}

int side_at(const Simplex& piece, const Key& joint) {
  int side = 0;
  while (side_of(piece, side) != joint)
    ++side;
  return side;
}

void reverse(OldPiece& piece) {
  std::swap(piece.vertices[0], piece.vertices[1]);
  std::swap(piece.regions[0], piece.regions[1]);
}

Joints joints_of(const OldPieces& pieces) {
  Joints joints;
  for (std::size_t p = 0; p < pieces.size(); ++p)
    for (int side = 0; side < pieces[p].size(); ++side)
      joints[side_of(pieces[p], side)].pieces.push_back(static_cast<int>(p));
  return joints;
}

class Finder {
public:
  Finder(OldOutline& outline, const std::vector<Point>& unmoved)
      : outline(outline), mesh(outline.mesh), element(mesh.element()), unmoved(unmoved),
        edges(edge_table(mesh)) {}

  void find(const std::vector<CellFace>& kept) {
    outline.pinned.resize(mesh.nodes.size());
    outline.turns.resize(mesh.nodes.size());
    find_faces(kept);
    if (mesh.dim() == 3)
      find_patches();
    find_curves();
    for (OldPieces* pieces : {&outline.segments, &outline.triangles})
      index(*pieces);
    if (mesh.order == 2)
      for (OldPieces* pieces : {&outline.segments, &outline.triangles})
        for (OldPiece& piece : *pieces)
          for (int e = 0; e < piece.n_edges(); ++e)
            piece.bulges[e] = bulge(mesh.nodes, piece.edge(e));
    else {
      estimate_bulges_of_segments();
      estimate_bulges_of_triangles();
    }
    pin_what_cannot_move();
  }

private:
  void find_faces(const std::vector<CellFace>& kept) {
    const int n_faces = element.n_faces;
    const auto key = [&](const CellFace& face) {
      return key_of(nodes_of_cell(mesh, element, face.cell), element.face_vertices[face.face]);
    };
    std::vector<std::vector<int>> groups_of_cell(mesh.n_cells());
    std::map<Key, OldPiece> marked;
    for (std::size_t g = 0; g < mesh.groups.size(); ++g) {
      for (const int cell : mesh.groups[g].cells)
        groups_of_cell[cell].push_back(static_cast<int>(g));
      for (const CellFace& face : mesh.groups[g].faces)
        marked[key(face)].groups.push_back(static_cast<int>(g));
    }
    for (const CellFace& face : kept)
      marked[key(face)].kept = true;

    OldPieces& faces = mesh.dim() == 2 ? outline.segments : outline.triangles;
    const std::vector<std::vector<int>> outward = outward_face_vertices(element);
    DisjointSets regions(mesh.n_cells());
    face_table(mesh).for_each_run([&](const KeyTable::Entry* run, int count) {
      const int cell = run[0].value / n_faces, other = count == 2 ? run[1].value / n_faces : -1;
      if (other >= 0 && groups_of_cell[cell] == groups_of_cell[other] && marked.count(run->key) == 0)
        return regions.join(cell, other);
      OldPiece& face = faces.emplace_back(marked[run->key]);
      for (int v = 0; v < element.dim; ++v)
        face.vertices[v] = nodes_of_cell(mesh, element, cell)[outward[run->value % n_faces][v]];
      face.regions = {cell, other};
    });
    std::vector<int>& cells = outline.region_cells;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (regions.find(cell) == cell)
        cells.push_back(cell);
    const auto region_of = [&](int cell) {
      return static_cast<int>(std::lower_bound(cells.begin(), cells.end(), regions.find(cell)) -
                              cells.begin());
    };
    for (OldPiece& face : faces)
      for (int& side : face.regions)
        side = side < 0 ? -1 : region_of(side);
    outline.node_regions.resize(mesh.nodes.size());
    for (std::size_t i = 0; i < mesh.cells.size(); ++i)
      outline.node_regions[mesh.cells[i]] = region_of(static_cast<int>(i / element.n_nodes));
  }

  Point bulge(const std::vector<Point>& x, const std::array<int, 2>& edge) const {
    if (mesh.order == 1)
      return {};
    const int n_edges = static_cast<int>(element.edge_nodes.size());
    const int found = edges.find(key_of(edge)).first->value;
    const int middle = nodes_of_cell(mesh, element, found / n_edges)[element.edge_nodes[found % n_edges][2]];
    return x[middle] - 0.5 * (x[edge[0]] + x[edge[1]]);
  }

  /// The direction from the middle of a joint into a piece, or into its chord.
  Point inward(const std::vector<Point>& x, const OldPiece& piece, const Key& joint, double curved) const {
    const int side = side_at(piece, joint), a = piece.vertices[side];
    const int b = piece.vertices[(side + 1) % piece.size()];
    if (piece.size() == 2)
      return x[b] - x[a] + 4 * curved * bulge(x, {a, b});
    const int c = piece.vertices[(side + 2) % 3];
    const Point bend = bulge(x, {a, c}) + bulge(x, {b, c}) - bulge(x, {a, b});
    return across(x[c] - x[a] + 2 * curved * bend, x[b] - x[a]);
  }

  /// Marks the joints where parts end, besides those marked already.
  void mark_borders(const OldPieces& pieces, Joints& joints) {
    DisjointSets flats(pieces.size());
    std::vector<bool> at_bend(mesh.nodes.size());
    std::vector<std::pair<const Key*, double>> bends;
    for (auto& entry : joints) {
      const Key& key = entry.first;
      Joint& joint = entry.second;
      const OldPiece &a = pieces[joint.pieces.front()], &b = pieces[joint.pieces.back()];
      const auto turn = [&](const std::vector<Point>& x, double curved) {
        return angle_between(inward(x, a, key, curved), -1 * inward(x, b, key, curved));
      };
      const double now = turn(mesh.nodes, 1), of_chords = turn(mesh.nodes, 0);
      if (joint.pieces.size() != 2 || a.groups != b.groups || a.kept != b.kept || a.part != b.part ||
          now > creased || (now > flattened && turn(unmoved, 1) > made_sharp))
        joint.is_border = true;
      if (!joint.is_border && of_chords < flat_angle)
        flats.join(joint.pieces[0], joint.pieces[1]);
      else
        at_bend[key[0]] = at_bend[std::max(key[0], key[1])] = true;
      if (!joint.is_border && of_chords >= flat_angle)
        bends.emplace_back(&key, of_chords);
    }
    // A line or a plane is meant as one if a vertex lies within it. It ends however slight the bend.
    std::vector<bool> is_meant(pieces.size());
    for (std::size_t p = 0; p < pieces.size(); ++p)
      for (int v = 0; v < pieces[p].size(); ++v)
        if (!at_bend[pieces[p].vertices[v]])
          is_meant[flats.find(static_cast<int>(p))] = true;
    for (const auto& [key, angle] : bends) {
      Joint& joint = joints[*key];
      joint.is_border = is_meant[flats.find(joint.pieces[0])] || is_meant[flats.find(joint.pieces[1])];
      for (const int node : *key)
        if (node >= 0 && !joint.is_border)
          outline.turns[node] = std::max(outline.turns[node], angle);
    }
  }

  /// Numbers and orients the patches, and makes segments of their borders and of the groups' edges.
  void find_patches() {
    OldPieces& triangles = outline.triangles;
    Joints joints = joints_of(triangles);
    std::map<Key, std::vector<int>> groups_of_edge;
    for (std::size_t g = 0; g < mesh.groups.size(); ++g)
      for (const auto& edge : mesh.groups[g].edges)
        groups_of_edge[key_of(edge)].push_back(static_cast<int>(g));
    for (auto& [key, joint] : joints)
      joint.is_border = groups_of_edge.count(key) > 0;
    mark_borders(triangles, joints);
    for (std::size_t t = 0; t < triangles.size(); ++t)
      if (triangles[t].part < 0)
        spread_patch(static_cast<int>(t), joints);

    for (const auto& entry : groups_of_edge)
      joints[entry.first].is_border = true;
    std::map<std::multiset<int>, int> labels;
    for (const auto& [key, joint] : joints)
      if (joint.is_border) {
        OldPiece& segment = outline.segments.emplace_back();
        segment.vertices = {key[0], key[1], -1};
        segment.groups = groups_of_edge[key];
        segment.kept = joint.pieces.empty();
        std::multiset<int> patches;
        for (const int t : joint.pieces) {
          patches.insert(triangles[t].part);
          segment.kept = segment.kept || triangles[t].kept;
        }
        // Until the curves are numbered, this ends them wherever the patches beside them change.
        segment.part = labels.emplace(patches, labels.size()).first->second;
      }
  }

  void spread_patch(int seed, const Joints& joints) {
    OldPieces& triangles = outline.triangles;
    triangles[seed].part = seed;
    for (std::vector<int> front = {seed}; !front.empty();) {
      const OldPiece& from = triangles[front.back()];
      front.pop_back();
      for (int e = 0; e < 3; ++e) {
        const Key key = side_of(from, e);
        const Joint& joint = joints.at(key);
        for (const int t : joint.pieces)
          if (OldPiece& next = triangles[t]; !joint.is_border && next.part < 0) {
            if (next.edge(side_at(next, key)) == from.edge(e))
              reverse(next);
            next.part = seed;
            front.push_back(t);
          }
      }
    }
  }

  /// Pins the corners, and sorts the segments into curves between them. A closed curve gets one corner.
  void find_curves() {
    OldPieces& segments = outline.segments;
    Joints joints = joints_of(segments);
    for (const Group& group : mesh.groups)
      for (const int point : group.points)
        joints[key_of(&point, 1)].is_border = outline.pinned[point] = true;
    for (auto joint = joints.begin(); joint != joints.end();)
      joint = joint->second.pieces.empty() ? joints.erase(joint) : std::next(joint);
    mark_borders(segments, joints);
    for (const auto& [key, joint] : joints)
      outline.pinned[key[0]] = joint.is_border;

    OldPieces sorted;
    std::vector<bool> taken(segments.size());
    const auto follow = [&](int node, int s) {
      for (const int part = static_cast<int>(sorted.size()); !taken[s];) {
        taken[s] = true;
        OldPiece& segment = sorted.emplace_back(segments[s]);
        if (segment.vertices[0] != node)
          reverse(segment);
        segment.part = part;
        node = segment.vertices[1];
        if (const std::vector<int>& next = joints[key_of(&node, 1)].pieces; !outline.pinned[node])
          s = next[0] + next[1] - s;
      }
    };
    for (const bool closed : {false, true})
      for (const auto& [key, joint] : joints)
        for (const int s : joint.pieces)
          if (!taken[s] && (closed || joint.is_border)) {
            outline.pinned[key[0]] = true;
            follow(key[0], s);
          }
    segments = std::move(sorted);
  }

  void index(OldPieces& pieces) const {
    pieces.at_node.resize(mesh.nodes.size());
    for (std::size_t p = 0; p < pieces.size(); ++p)
      for (int v = 0; v < pieces[p].size(); ++v)
        pieces.at_node[pieces[p].vertices[v]].push_back(static_cast<int>(p));
  }

  Point chord(const std::array<int, 2>& edge) const { return mesh.nodes[edge[1]] - mesh.nodes[edge[0]]; }

  /// Each end that is no corner has the tangent of the circle through it and its neighbours.
  void estimate_bulges_of_segments() {
    OldPieces& segments = outline.segments;
    for (std::size_t s = 0; s < segments.size(); ++s) {
      const Point own = chord(segments[s].edge(0));
      int count = 0;
      Point sum{};
      for (const int end : {0, 1})
        if (!outline.pinned[segments[s].vertices[end]]) {
          const Point next = chord(segments[end == 0 ? s - 1 : s + 1].edge(0));
          const Point tangent = unit(dot(next, next) * own + dot(own, own) * next);
          sum += (end == 0 ? 0.25 : -0.25) * norm(own) * across(tangent, own);
          ++count;
        }
      segments[s].bulges[0] = (1.0 / std::max(count, 1)) * sum;
    }
  }

  /// Zero on the border of a patch, where the triangles lie to one side.
  Point normal_at(int node) const {
    Point sum{};
    if (outline.segments.at_node[node].empty())
      for (const int t : outline.triangles.at_node[node]) {
        const std::array<int, 3>& v = outline.triangles[t].vertices;
        const int at = v[0] == node ? 0 : v[1] == node ? 1 : 2;
        sum += cross(unit(chord({node, v[(at + 1) % 3]})), unit(chord({node, v[(at + 2) % 3]})));
      }
    return unit(sum);
  }

  void estimate_bulges_of_triangles() {
    for (OldPiece& triangle : outline.triangles)
      for (int e = 0; e < 3; ++e) {
        const std::array<int, 2> edge = triangle.edge(e);
        const Point a = normal_at(edge[0]), b = normal_at(edge[1]), along = chord(edge);
        const double count = std::max(1.0, dot(a, a) + dot(b, b));
        triangle.bulges[e] = (0.25 / count) * (dot(along, b) * b - dot(along, a) * a);
        for (const int s : outline.segments.at_node[edge[0]])
          if (outline.segments[s].key() == key_of(edge))
            triangle.bulges[e] = outline.segments[s].bulges[0];
      }
  }

  /// The vertices of kept pieces, and those at which patches merely touch.
  void pin_what_cannot_move() {
    for (const OldPieces* pieces : {&outline.segments, &outline.triangles})
      for (const OldPiece& piece : *pieces)
        for (int v = 0; v < piece.size(); ++v) {
          const int node = piece.vertices[v];
          const bool touches = outline.segments.at_node[node].empty() &&
                               piece.part != (*pieces)[pieces->at_node[node][0]].part;
          if (piece.kept || touches)
            outline.pinned[node] = true;
        }
  }

  OldOutline& outline;
  const Mesh& mesh;
  const Element& element;
  const std::vector<Point>& unmoved;
  const KeyTable edges;
};

} // namespace

OldOutline::OldOutline(const Mesh& mesh, const std::vector<Point>& unmoved_nodes,
                       const std::vector<CellFace>& kept)
    : mesh(mesh) {
  Finder(*this, unmoved_nodes).find(kept);
}

} // namespace katachi::meshing
