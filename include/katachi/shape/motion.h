#pragma once

/// Which nodes of the mesh may move, and in which directions. Outer faces, interfaces between materials,
/// and the groups that `Boundary` and `Load` name all stay where they are unless their `Shape` says
/// otherwise.

#include <katachi/continuum/model.h>

#include <vector>

namespace katachi {

/// All calls are collective.
class Motion {
public:
  /// An outer face, or an interface that is not fixed.
  struct Face {
    /// A `curved` face slides, but is no plane. It takes normal forces like a free one, and a limit must keep
    /// it on its surface.
    enum class Role { fixed, sliding, curved, free };

    CellFace where;
    Role role;
    bool is_interface;
    /// Whether an interface's normal, which looks at the later material, points into the face's cell.
    bool is_reversed;
  };

  /// The key `Shape` of Boundary and Material.
  static void declare(Schema& schema);
  /// Records errors in `parameters`. The `anchors` are points that must keep their places.
  Motion(const Parameters& parameters, const Model& model, const std::vector<SitesPointer>& anchors = {});

  /// This rank's.
  const std::vector<Face>& faces() const { return all_faces; }
  /// Fixed nodes, and the normals of sliding planes.
  const HeldDirections& restraints() const { return held; }
  /// Those, and the normal at each node of a free boundary: the mean of its faces' normals, weighted by
  /// their measure. Likewise those of curved sliding faces.
  HeldDirections restraints_and_normals(const FieldSet& fields) const;

  /// The radius of a ball of the body's volume.
  double body_length() const { return ball_radius; }
  /// The size of the free boundary, or the thickness of the body behind it if that is less.
  double feature_length() const { return feature_radius; }

  /// In a gathered mesh with the same groups, the outer faces that cannot move. Does not communicate.
  std::vector<CellFace> fixed_faces(const Mesh& whole) const;

private:
  /// The parts with one value of `Shape`.
  struct Parts {
    std::vector<Part> named;
    bool has_all = false;
  };

  void read_shapes(const Parameters& parameters);
  void find_interfaces();
  void hold_fixed_nodes(const std::vector<CellFace>& fixed, const std::vector<CellFace>& moving);
  void hold_anchors(const std::vector<SitesPointer>& anchors);
  std::vector<CellFace> curved_faces(const std::vector<CellFace>& sliding) const;
  void list_faces(const std::vector<CellFace>& faces, Face::Role role);
  void measure_lengths(const std::vector<CellFace>& free_faces);

  const Model& model;
  const DistributedMesh& mesh;
  const int dim, order;
  Parts fixed_parts, sliding_parts, free_parts;
  HeldDirections held;
  SitesPointer free_outer_faces, free_interfaces, curved_sliding_faces;
  std::vector<Face> all_faces;
  std::vector<int> region_of_cell;
  /// At each cell node, the mean index of the regions around it if there are several, and otherwise -1.
  Vector mean_region;
  double ball_radius = 1, feature_radius = 1;
};

} // namespace katachi
