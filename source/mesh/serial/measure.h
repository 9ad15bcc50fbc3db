#pragma once

/// Lengths, areas, volumes and extents, and how messages give them.

#include "point_algebra.h"
#include "topology.h"

namespace katachi::meshing {

struct Extent {
  double measure = 0;
  Box box;
};

Extent extent_of(const Mesh& mesh);
/// Of cells, faces or points.
Extent extent_of(const Mesh& mesh, const Group& group);
/// `edges` is the mesh's edge_table.
Extent extent_of_edges(const Mesh& mesh, const Group& group, const KeyTable& edges);

/// Coordinates that are mere rounding beside `scale` are given as 0.
std::string text_of(const Point& point, int dim, double scale = 0);
std::string text_of(const Box& box, int dim, double scale);

/// The share by which a mesh may miss the volume of its geometry without a notice.
constexpr double fair_measure_error = 0.01;
/// "volume is 9, which is 10% less than the geometry's 10."
std::string comparison_of_measures(double of_mesh, double of_geometry, int dim);
/// Empty if they agree, or if the geometry's is 0 for unknown.
std::string notice_of_measure(double of_mesh, double of_geometry, int dim, int order);

} // namespace katachi::meshing
