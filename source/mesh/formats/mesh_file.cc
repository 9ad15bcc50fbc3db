#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>
#include <katachi/mesh/mesh_file.h>

#include "../modules.h"
#include "../serial/conics.h"
#include "../serial/curving.h"
#include "../serial/raw_mesh.h"
#include "../serial/topology.h"

#include <cmath>
#include <fstream>
#include <map>

namespace katachi {

std::string meshing::read_bytes(const std::string& file) {
  constexpr std::uintmax_t most_bytes = std::uintmax_t{4} << 30;
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error)
    throw InputError(file + ": the file cannot be read: " + error.message() + ".");
  if (size == 0)
    throw InputError(file + ": the file is empty.");
  if (size > most_bytes)
    throw InputError(
        file + ": the file is larger than 4 GB, which is the limit. Use a coarser mesh, and refine it.");
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size)))
    throw InputError(file + ": the file cannot be read. Check its permissions.");
  return bytes;
}

std::string meshing::as_text(std::string bytes, const std::string& file) {
  const bool plain = std::all_of(bytes.begin(), bytes.end(), [](unsigned char c) {
    return (c >= ' ' && c <= '~') || c == '\n' || c == '\t';
  });
  return plain ? std::move(bytes) : decode_text(std::move(bytes), file);
}

Mesh read_mesh(const std::filesystem::path& file, const MeshingOptions& options) {
  using namespace meshing;
  const std::string name = file.string(), extension = to_lower(file.extension().string());
  if (!(options.size >= 0) || !std::isfinite(options.size))
    throw InputError(name + ": the size is " + to_text(options.size) + ", but must be positive.");
  if (options.order < 0 || options.order > 2)
    throw InputError(name + ": the order is " + std::to_string(options.order) + ", but must be 1 or 2.");

  const std::map<std::string, std::string> geometries = {{".geo", ""},     {".step", "step"},
                                                         {".stp", "step"}, {".iges", "iges"},
                                                         {".igs", "iges"}, {".brep", "brep"}};
  if (const auto format = geometries.find(extension); format != geometries.end())
    return gmsh_module().mesh_geometry(name, format->second, options);

  const std::map<std::string, RawMesh (*)(std::string, const std::string&)> readers = {
      {".msh", read_msh}, {".inp", read_abaqus}, {".vtk", read_vtk}, {".vtu", read_vtu}};
  const auto reader = readers.find(extension);
  if (reader == readers.end())
    throw InputError(name +
                     ": the kind of file is unknown. Give a mesh (.msh, .inp, .vtk, .vtu) or a geometry "
                     "(.geo, .step, .stp, .iges, .igs, .brep).");
  const RawMesh raw = reader->second(read_bytes(name), name);
  Mesh mesh = build_mesh(raw, name);
  if (options.size > 0)
    log::notice(name + " is a mesh already, so the size has no effect on it.");
  if (options.order > 0)
    set_order(mesh, options.order);
  recognize_conics(mesh);
  return mesh;
}

} // namespace katachi
