#pragma once

#include <filesystem>
#include <string>

namespace katachi::meshing {

/// A file as Gmsh can read it. Gmsh knows no encodings, and tells a format by the exact extension.
class GmshFile {
public:
  /// The file itself.
  explicit GmshFile(const std::string& file);
  /// A temporary one with this content and extension. A script gets links to the files beside it.
  GmshFile(const std::string& file, const std::string& content, const std::string& extension);
  ~GmshFile();
  GmshFile(const GmshFile&) = delete;
  GmshFile& operator=(const GmshFile&) = delete;

  /// A message of Gmsh's with the user's file in front: "'file', line 3: text" becomes "file:3: text."
  std::string located(std::string message) const;

  std::filesystem::path path;

private:
  std::string given;
  std::filesystem::path folder;
};

} // namespace katachi::meshing
