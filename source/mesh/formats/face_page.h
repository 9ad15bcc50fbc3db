#pragma once

#include <katachi/mesh/mesh.h>

namespace katachi::meshing {

/// A page of HTML that needs no other file. It draws the mesh, and names the groups and the place of the face
/// that is pointed at.
std::string face_page(const Mesh& mesh, const std::string& title);

} // namespace katachi::meshing
