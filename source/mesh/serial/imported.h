#pragma once

/// A mesh together with what else its file tells.

#include <katachi/mesh/mesh_file.h>

namespace katachi::meshing {

struct Imported {
  Mesh mesh;
  /// Not yet shown, and without the file's name.
  std::vector<std::string> notices = {};
  /// The notice of cracks or loose pieces, which ties may make void.
  std::string joints = {};
  /// For each curve (in 2D) or surface of a geometry, the faces on it.
  std::vector<std::vector<CellFace>> cad_faces = {};
  /// The area or volume of the geometry; 0 if that is unknown.
  double true_measure = 0;
  /// The type of a deck's axisymmetric elements, if it has any.
  std::string axisymmetric_type = {};
};

/// read_mesh, which leaves `joints` and what follows it to the caller. Throws InputError.
Imported import_mesh(const std::filesystem::path& file, const MeshingOptions& options);

/// A checkpoint fits one mesh only. A run therefore records whether a CAD file was given a better mesh than
/// Gmsh's own, and its resumption asks for the same.
struct MeshChoice {
  /// Take Gmsh's own mesh if there is one, however poor.
  bool wants_plain = false;
  /// What was done instead; empty if nothing was.
  std::string improvement;
};
MeshChoice& mesh_choice();

} // namespace katachi::meshing
