#include "gmsh_file.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include <unistd.h>

#include <fstream>

namespace katachi::meshing {

namespace fs = std::filesystem;

GmshFile::GmshFile(const std::string& file) : path(fs::absolute(file)), given(file) {}

GmshFile::GmshFile(const std::string& file, const std::string& content, const std::string& extension)
    : GmshFile(file) {
  std::error_code ignored;
  std::string pattern = fs::temp_directory_path(ignored) / "katachi-XXXXXX";
  if (mkdtemp(pattern.data()))
    folder = pattern;
  const fs::path copy = folder / path.filename().replace_extension(extension);
  if (folder.empty() || !(std::ofstream(copy, std::ios::binary) << content << std::flush))
    throw InputError(file + ": no temporary copy could be made for Gmsh. Set TMPDIR to a folder with room.");
  for (const fs::directory_entry& entry : fs::directory_iterator(path.parent_path(), ignored))
    if (extension == ".geo")
      fs::create_symlink(entry.path(), folder / entry.path().filename(), ignored);
  path = copy;
}

GmshFile::~GmshFile() {
  std::error_code ignored;
  if (!folder.empty())
    fs::remove_all(folder, ignored);
}

std::string GmshFile::located(std::string message) const {
  const std::string marker = "', line ";
  for (std::size_t at = 0; (at = message.find(path.string(), at)) != std::string::npos; at += given.size())
    message.replace(at, path.string().size(), given);
  message = trim(message);
  if (message.empty() || (message.back() != '.' && message.back() != '?'))
    message += '.';
  const std::size_t end_of_name = message.find(marker), colon = message.find(':', end_of_name);
  if (message[0] != '\'' || colon == std::string::npos)
    return given + ": " + message;
  const std::size_t line = end_of_name + marker.size();
  return message.substr(1, end_of_name - 1) + ":" + trim(message.substr(line, colon - line)) +
         message.substr(colon);
}

} // namespace katachi::meshing
