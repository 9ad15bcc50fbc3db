#pragma once

#include <filesystem>
#include <vector>

namespace katachi {

/// Keeps other runs out of a folder. One that does not exist yet is locked under a hidden name, and keeps its
/// lock when it gets its own. Where the file system has no locks, nobody is kept out.
class FolderLock {
public:
  /// Waits a little, as the ranks of a killed run outlive their launcher. Throws InputError if the folder
  /// stays busy, or if another run has meanwhile finished results that would be replaced.
  FolderLock(const std::filesystem::path& folder, bool replaces_results);
  /// Leaves no trace if the folder was never made.
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  void make_folder();

private:
  void acquire();
  bool try_to_acquire();
  void release();

  std::filesystem::path folder, stand_in;
  const bool replaces_results;
  int descriptor = -1;
  bool holds_stand_in = false;
  /// Innermost first.
  std::vector<std::filesystem::path> new_parents;
};

} // namespace katachi
