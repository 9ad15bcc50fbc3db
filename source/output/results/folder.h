#pragma once

/// The folder of results as the root sees it. Nothing here communicates; failures are InputErrors.
///
/// A hidden list names the files that Katachi wrote, and no other file is ever removed. At the first
/// write, the results that this run supersedes move to the subfolder `previous`. They are deleted when the
/// run is complete, and moved back if it is abandoned before it has made anything worth keeping.

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace katachi {

/// The subfolder in which superseded results wait.
inline const std::string previous_name = "previous";

/// A file that is written under a temporary name, and renamed when it is whole.
class AtomicFile {
public:
  explicit AtomicFile(std::filesystem::path file);
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  /// A failure is kept for commit().
  void append(std::string_view content);
  /// If `durable`, the file then survives a power cut.
  void commit(bool durable = false);

private:
  std::filesystem::path path;
  int descriptor, error;
};

void write_atomically(const std::filesystem::path& file, std::string_view content);
/// Empty if the file cannot be read.
std::string read_bytes(const std::filesystem::path& file);

class ResultFolder {
public:
  /// Checks that the folder can be written, leaving it as it is. `inputs` are the files that the run
  /// reads, the parameter file first.
  ResultFolder(std::filesystem::path folder, std::vector<std::filesystem::path> inputs, bool resume);
  ~ResultFolder();
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;

  /// Lists the name as Katachi's, and returns the path at which to write it.
  std::filesystem::path claim(const std::string& name);
  void write(const std::string& name, std::string_view content);
  void append(const std::string& name, std::string_view content);
  /// Commits a claimed file that makes the run worth keeping even if it is never complete.
  void commit_durably(AtomicFile& file);
  /// Removes Katachi's files whose names start so, inputs excepted.
  void remove_starting_with(const std::string& start);
  /// From now on the run is not undone. The superseded results are deleted, or left in `previous`.
  void complete(bool keep_superseded);

  /// Inputs that a result has replaced, and where their copies are.
  const std::map<std::string, std::string>& moved_inputs() const { return copies; }

private:
  void begin();
  void set_aside(const std::set<std::string>& names);
  void take_back();
  void make_way_for(const std::string& name);
  void list(const std::string& name);
  const std::filesystem::path* input_at(const std::string& name) const;

  std::filesystem::path folder;
  std::vector<std::filesystem::path> inputs;
  bool resume;
  bool begun = false, undoable = false;
  int lock = -1;
  std::set<std::string> listed;
  /// The names that this run has claimed, and the name that each is written under.
  std::map<std::string, std::string> claimed;
  std::map<std::string, std::string> copies;
};

} // namespace katachi
