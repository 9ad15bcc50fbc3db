#include "folder_lock.h"

#include <katachi/base/error.h>
#include <katachi/base/timer.h>

#include "file_list.h"
#include "files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <utility>

namespace katachi {

namespace fs = std::filesystem;

FolderLock::FolderLock(const fs::path& given, bool replaces) : folder(given), replaces_results(replaces) {
  while (!is_present(folder) && (!folder.has_filename() || folder.filename() == ".") &&
         folder.has_relative_path())
    folder = folder.parent_path();
  // A name may be as long as the file system allows.
  stand_in = folder.parent_path() /
             (".katachi-new-" + std::to_string(std::hash<std::string>()(folder.filename().string())));
  for (fs::path parent = folder.parent_path(); !parent.empty() && !is_present(parent);
       parent = parent.parent_path())
    new_parents.push_back(parent);
  acquire();
}

FolderLock::~FolderLock() {
  release();
  for (const fs::path& parent : new_parents)
    rmdir(parent.c_str());
}

void FolderLock::acquire() {
  constexpr int attempts = 100, pause_in_microseconds = 50000;
  const auto time_of_summary = [&] {
    std::error_code ignored;
    return fs::last_write_time(folder / summary_name, ignored);
  };
  fs::file_time_type earlier = time_of_summary();
  // A run that began with this one may have finished while this one read its input. A program's later runs
  // would meet its own results, and a time in the future is another machine's.
  static bool is_first_run = true;
  if (const auto now = fs::file_time_type::clock::now(); std::exchange(is_first_run, false) && earlier <= now)
    earlier = now - std::chrono::microseconds(std::llround(1e6 * Timer::elapsed()));
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (try_to_acquire()) {
      if (!replaces_results || time_of_summary() <= earlier)
        return;
      release();
      throw InputError(folder.string() +
                       ": another run has just written its results here. Run again to replace "
                       "them, or choose another folder with --output.");
    }
    usleep(pause_in_microseconds);
  }
  throw InputError(folder.string() +
                   ": another run is writing here. Wait for it, or choose another folder with --output.");
}

bool FolderLock::try_to_acquire() {
  const bool is_new = !is_present(folder);
  const fs::path& path = is_new ? stand_in : folder;
  if (is_new)
    create_folder(stand_in);
  descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return errno != ENOENT;
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    release();
    return false;
  }
  // The last holder may have renamed or removed it since it was opened.
  struct stat held = {}, named = {};
  const bool is_same =
      fstat(descriptor, &held) == 0 && stat(path.c_str(), &named) == 0 && held.st_ino == named.st_ino;
  holds_stand_in = is_new && is_same;
  if (is_same && is_new != is_present(folder))
    return true;
  release();
  return false;
}

void FolderLock::release() {
  if (std::exchange(holds_stand_in, false))
    rmdir(stand_in.c_str());
  if (descriptor < 0)
    return;
  // A child process may share the descriptor.
  flock(descriptor, LOCK_UN);
  close(std::exchange(descriptor, -1));
}

void FolderLock::make_folder() {
  if (holds_stand_in && !is_present(folder) && rename(stand_in.c_str(), folder.c_str()) == 0)
    holds_stand_in = false;
  else if (holds_stand_in || !is_present(folder)) {
    // Someone has made or removed the folder since the run began.
    create_folder(folder);
    release();
    acquire();
  }
}

} // namespace katachi
