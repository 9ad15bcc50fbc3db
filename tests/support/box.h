#pragma once

/// The unit square or cube in each cell type, and problems on it written as overrides.

#include <katachi/mesh/element.h>

#include "program.h"

#include <string>
#include <vector>

namespace katachi::testing {

using Settings = std::vector<std::string>;

Settings operator+(Settings first, const Settings& second);

inline const std::vector<CellType> cell_types = {CellType::triangle, CellType::quadrilateral,
                                                 CellType::tetrahedron, CellType::hexahedron};

/// The halves `a` (x < 0.5) and `b` meet in `middle`. The faces are `left` and `right` in x, `bottom` and
/// `top` in y, and `back` and `front` in z. The points `origin` and `tip` are at x = 0 and x = 1 on the x
/// axis.
class Box {
public:
  /// With about `divisions` cells along an edge. `more` is appended to the geometry's script.
  Box(CellType type, int divisions, const std::string& more = "");

  Result run(const Settings& settings, int ranks = 1, const std::string& command = "run") const;
  /// The first components of three, for a field or a point.
  std::string field(const std::vector<std::string>& components, const char* separator = "; ") const;
  /// Plane strain or 3D elasticity with Young's modulus 10 and Poisson's ratio 0.25, so that lambda = mu = 4.
  Settings elastic() const;
  Settings clamped(const std::string& group) const;
  /// The symmetry planes through the origin.
  Settings on_rollers() const;
  /// These velocities, of three, on a group.
  Settings moving(const std::string& group, const std::vector<std::string>& velocity = {"0", "0", "0"}) const;
  /// Adds a file beside the parameters.
  void write(const std::string& name, const std::string& content) const { scratch.write(name, content); }

  const int dim;

private:
  Scratch scratch;
};

/// Each key with "TITLE/" before it.
Settings section(const std::string& title, const Settings& keys);
/// Two ranks for one cell type of each dimension.
int ranks_for(CellType type);

void expect_refusal(const Result& result, const std::vector<std::string>& phrases);
/// Of `katachi check` on a shape.
void expect_exact_derivatives(const Result& result);

} // namespace katachi::testing
