#pragma once

#include <katachi/continuum/state_solver.h>
#include <katachi/output/fields.h>

#include <string>
#include <vector>

namespace katachi {

/// A solution at the nodes of the state's space, for output. Gradients, strains and stresses are recovered
/// by averaging the cells around each node, weighted by their measure. Each material is averaged by itself,
/// so a node on an interface is several points here, and jumps stay sharp.
class NodalValues {
public:
  struct Content {
    /// Strains, stresses or gradients.
    bool derived = true;
    /// The displacement of the mesh from its starting positions.
    bool motion = false;
  };

  /// Collective.
  NodalValues(const Model& model, const Solution& solution, Content content);

  /// Collective: a load case's state and derived values by name, at a site from locate().
  std::vector<std::pair<std::string, double>> at(const Sites& site, int load_case) const;
  /// Collective: the least and the greatest of each of those.
  std::vector<std::pair<std::string, std::array<double, 2>>> ranges(int load_case) const;

  /// This rank's cells, for ParaView.
  Fields paraview_fields() const;
  /// This rank's 2D cells or part of the 3D surface, with the first load case's von Mises stress or else
  /// its state.
  Fields picture() const;

  /// Some columns of the values.
  struct Array {
    std::string name;
    int components;
    /// -1 for the mesh's own.
    int load_case;
    int first_column;
    bool is_derived;
  };

  const std::vector<Array>& all_arrays() const { return arrays; }
  /// The points are this rank's.
  int n_points() const { return static_cast<int>(values.size() / n_columns); }
  double value(int point, int column) const { return values[std::size_t(point) * n_columns + column]; }
  int point_of(int cell, int node) const { return cell_points[std::size_t(cell) * element.n_nodes + node]; }
  Point position(int point) const;

private:
  void add_region(const Region& region, const Solution& solution, Content content);

  const Model& model;
  const Element& element;
  /// The coordinates come first.
  std::vector<Array> arrays;
  int n_columns = 0;
  std::vector<double> values;
  std::vector<int> cell_points;
};

} // namespace katachi
