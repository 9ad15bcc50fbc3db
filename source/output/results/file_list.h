#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace katachi {

inline const std::string list_name = ".katachi-files", log_name = "run.log", summary_name = "summary.json";

/// The hidden list of the files that Katachi wrote in a folder, with what tells whether they are still as it
/// left them. A line is a name, or a slash and the stamp of the name that ends it. Later lines win.
class FileList {
public:
  struct Stamp {
    std::uintmax_t size = 0;
    std::int64_t time = 0;
    unsigned long checksum = 0;
  };

  /// Empty. Nothing is read or written unasked.
  explicit FileList(std::filesystem::path own_folder) : folder(std::move(own_folder)) {}
  static FileList read(const std::filesystem::path& folder);

  /// Lists a file that is about to be written or to grow, in the list's file too.
  void add(const std::string& name);
  /// Records the present content of a listed file, there too.
  void stamp(const std::string& name);
  /// Writes the list anew.
  void save() const;

  /// Whether the content differs from its stamp or, without one, is clearly later than the summary.
  bool is_edited(const std::string& name) const;
  /// Takes those off the list, and returns them.
  std::vector<std::string> release_edited();

  std::map<std::string, std::optional<Stamp>> files;

private:
  std::filesystem::path folder;
};

} // namespace katachi
