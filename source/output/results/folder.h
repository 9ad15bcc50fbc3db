#pragma once

/// The folder of results as the root sees it. Nothing here communicates; failures are InputErrors.
///
/// A hidden list names the files that Katachi wrote, and no other file is ever removed. One that has been
/// edited since is the user's. At the first write, the results that this run supersedes move to the subfolder
/// `previous`. They are deleted when the run is complete, and moved back if it is abandoned before it has
/// made anything worth keeping.

#include "file_list.h"
#include "files.h"
#include "folder_lock.h"

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace katachi {

/// The subfolder in which superseded results wait.
inline const std::string previous_name = "previous";

class ResultFolder {
public:
  /// Checks that the folder can be written and locks it, leaving it as it is. `inputs` are the files that the
  /// run reads, the parameter file first.
  ResultFolder(std::filesystem::path folder, std::vector<std::filesystem::path> inputs, bool resume);
  ~ResultFolder();
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;

  /// Lists the name as Katachi's, and returns the path at which to write it.
  std::filesystem::path claim(const std::string& name);
  void write(const std::string& name, std::string_view content);
  void append(const std::string& name, std::string_view content);
  /// Tells that a claimed file is whole, so that later changes to it are the user's.
  void seal(const std::string& name) { listed.stamp(claimed.at(name)); }
  /// The run is worth keeping even if it is never complete.
  void keep() { undoable = false; }
  /// Removes Katachi's files whose names start so, inputs excepted.
  void remove_starting_with(const std::string& start);
  /// From now on the run is not undone. The superseded results are deleted, or left in `previous`.
  void complete(bool keep_superseded);

  /// Inputs that a result has replaced, and where their copies are.
  const std::map<std::string, std::string>& moved_inputs() const { return copies; }

private:
  void begin();
  void set_aside(const std::vector<std::string>& names);
  void take_back();
  void make_way_for(const std::string& name);
  const std::filesystem::path* input_at(const std::string& name) const;

  std::filesystem::path folder;
  std::vector<std::filesystem::path> inputs;
  bool resume;
  bool begun = false, undoable = false;
  std::optional<FolderLock> lock;
  FileList listed;
  /// The names that this run has claimed, and the name that each is written under.
  std::map<std::string, std::string> claimed;
  std::map<std::string, std::string> copies;
};

/// If the last run in the folder read this file and then replaced it by a result, the copy of what it read.
std::optional<std::filesystem::path> copy_of_replaced_input(const std::filesystem::path& folder,
                                                            const std::filesystem::path& file);

} // namespace katachi
