#include "folder.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

namespace katachi {

namespace fs = std::filesystem;

namespace {

const std::string list_name = ".katachi-files";

[[noreturn]] void fail(const fs::path& file, int error) {
  throw InputError(file.string() + ": cannot write results here: " + std::strerror(error) + ". " +
                   (error == ENOSPC || error == EDQUOT ? "Free some space, or choose" : "Choose") +
                   " another folder with --output.");
}

void check(const fs::path& file, const std::error_code& error) {
  if (error)
    fail(file, error.value());
}

bool is_present(const fs::path& file) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(file, ignored));
}

fs::path temporary_for(const fs::path& file) {
  return file.parent_path() / ("." + file.filename().string() + ".part");
}

int open_to_write(const fs::path& file, int mode) {
  return open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | mode, 0666);
}

/// Returns 0 or the error number, as does the next.
int write_all(int descriptor, std::string_view content) {
  while (!content.empty())
    if (const ssize_t count = ::write(descriptor, content.data(), content.size()); count >= 0)
      content.remove_prefix(count);
    else if (errno != EINTR)
      return errno;
  return 0;
}

int write_to(const fs::path& file, int mode, std::string_view content) {
  const int descriptor = open_to_write(file, mode);
  if (descriptor < 0)
    return errno;
  const int error = write_all(descriptor, content);
  return close(descriptor) != 0 && error == 0 ? errno : error;
}

void append_to(const fs::path& file, std::string_view content) {
  if (const int error = write_to(file, O_APPEND, content))
    fail(file, error);
}

void create_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  check(folder, error);
}

void move_file(const fs::path& from, const fs::path& to) {
  create_folder(to.parent_path());
  if (rename(from.c_str(), to.c_str()) != 0)
    fail(from, errno);
}

void remove_empty_parents(const fs::path& folder, const fs::path& name) {
  for (fs::path parent = name.parent_path(); !parent.empty(); parent = parent.parent_path())
    rmdir((folder / parent).c_str());
}

void remove_file(const fs::path& folder, const std::string& name) {
  unlink((folder / name).c_str());
  unlink(temporary_for(folder / name).c_str());
  remove_empty_parents(folder, name);
}

/// A folder may have come from elsewhere, so its list is not trusted to point inside it.
bool stays_inside(const fs::path& folder, const fs::path& name) {
  if (name.empty() || name.is_absolute() || std::find(name.begin(), name.end(), "..") != name.end())
    return false;
  std::error_code ignored;
  for (fs::path parent = name.parent_path(); !parent.empty(); parent = parent.parent_path())
    if (fs::is_symlink(folder / parent, ignored))
      return false;
  return !fs::is_directory(folder / name, ignored);
}

std::set<std::string> read_list(const fs::path& folder) {
  std::set<std::string> names;
  std::istringstream lines(read_bytes(folder / list_name));
  for (std::string name; std::getline(lines, name);)
    if (stays_inside(folder, name))
      names.insert(name);
  return names;
}

void write_list(const fs::path& folder, const std::set<std::string>& names) {
  std::string lines;
  for (const std::string& name : names)
    lines += name + '\n';
  write_atomically(folder / list_name, lines);
}

void remove_results(const fs::path& folder) {
  if (!is_present(folder / list_name))
    return;
  for (const std::string& name : read_list(folder))
    remove_file(folder, name);
  remove_file(folder, list_name);
  rmdir(folder.c_str());
}

/// A running Katachi holds a read lock on its folder; a folder can take no other kind.
struct flock whole_file(short type) {
  struct flock range = {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  return range;
}

void hold(int descriptor) {
  struct flock range = whole_file(F_RDLCK);
  fcntl(descriptor, F_SETLK, &range);
}

/// Waits a little, as the ranks of a killed run outlive their launcher.
void require_idle(const fs::path& folder) {
  constexpr int attempts = 100, pause_in_microseconds = 50000;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    const int descriptor = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
      return;
    struct flock range = whole_file(F_WRLCK);
    const bool busy = fcntl(descriptor, F_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    close(descriptor);
    if (!busy)
      return;
    usleep(pause_in_microseconds);
  }
  throw InputError(folder.string() +
                   ": another run is writing here. Wait for it, or choose another folder with --output.");
}

void require_writable(const fs::path& folder) {
  fs::path nearest = fs::absolute(folder);
  while (!is_present(nearest) && nearest.has_relative_path())
    nearest = nearest.parent_path();
  const fs::path probe = nearest / (".katachi-probe-" + std::to_string(getpid()));
  const int error = write_to(probe, O_TRUNC, "?");
  unlink(probe.c_str());
  if (error != 0)
    fail(folder, error);
}

bool is_verdict(const std::string& name) {
  return name == "summary.json" || name == "report.html";
}

} // namespace

AtomicFile::AtomicFile(fs::path file)
    : path(std::move(file)), descriptor(open_to_write(temporary_for(path), O_TRUNC)),
      error(descriptor < 0 ? errno : 0) {}

AtomicFile::~AtomicFile() {
  if (descriptor >= 0)
    close(descriptor);
  if (descriptor >= 0 || error != 0)
    unlink(temporary_for(path).c_str());
}

void AtomicFile::append(std::string_view content) {
  if (error == 0)
    error = write_all(descriptor, content);
}

void AtomicFile::commit(bool durable) {
  if (error == 0 && durable && fsync(descriptor) != 0 && errno != EINVAL)
    error = errno;
  if (error == 0 &&
      (close(std::exchange(descriptor, -1)) != 0 || rename(temporary_for(path).c_str(), path.c_str()) != 0))
    error = errno;
  if (error != 0)
    fail(path, error);
  if (const int parent = durable ? open(path.parent_path().c_str(), O_RDONLY | O_CLOEXEC) : -1; parent >= 0) {
    fsync(parent);
    close(parent);
  }
}

void write_atomically(const fs::path& file, std::string_view content) {
  AtomicFile output(file);
  output.append(content);
  output.commit();
}

std::string read_bytes(const fs::path& file) {
  std::error_code ignored;
  std::ostringstream content;
  if (fs::is_regular_file(file, ignored))
    content << std::ifstream(file, std::ios::binary).rdbuf();
  return content.str();
}

ResultFolder::ResultFolder(fs::path folder_, std::vector<fs::path> inputs_, bool resume_)
    : folder(std::move(folder_)), inputs(std::move(inputs_)), resume(resume_) {
  require_writable(folder);
  require_idle(folder);
}

ResultFolder::~ResultFolder() {
  try {
    if (undoable)
      take_back();
  } catch (const std::exception&) {
    // What could not be moved back is still in `previous`.
  }
  if (lock >= 0)
    close(lock);
}

const fs::path* ResultFolder::input_at(const std::string& name) const {
  std::error_code ignored;
  for (const fs::path& input : inputs)
    if (fs::equivalent(input, folder / name, ignored))
      return &input;
  return nullptr;
}

void ResultFolder::begin() {
  create_folder(folder);
  require_idle(folder);
  lock = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  hold(lock);
  listed = read_list(folder);
  std::set<std::string> superseded;
  for (const std::string& name : listed)
    if ((!resume || is_verdict(name)) && !input_at(name))
      superseded.insert(name);

  // The remains of a run that achieved nothing must not displace the results which that run set aside. A
  // failure or a Taylor test has a verdict, but leaves those results in place.
  const std::set<std::string> older = read_list(folder / previous_name);
  const bool achieved = std::any_of(superseded.begin(), superseded.end(), [&](const std::string& name) {
    return ((is_verdict(name) && older.empty()) || fs::path(name).stem() == "checkpoint") &&
           is_present(folder / name);
  });
  for (const std::string& name : older)
    if (input_at(previous_name + '/' + name))
      throw InputError((folder / previous_name / name).string() +
                       ": this input would be deleted with the earlier results. Copy it elsewhere first.");
  if (achieved && !resume)
    remove_results(folder / previous_name);
  if (achieved && (!resume || older.empty()))
    set_aside(superseded);
  for (const std::string& name : superseded) {
    remove_file(folder, name);
    listed.erase(name);
  }
  undoable = !resume && is_present(folder / previous_name / list_name);
  write_list(folder, listed);
  begun = true;
}

void ResultFolder::set_aside(const std::set<std::string>& names) {
  const fs::path previous = folder / previous_name;
  for (const std::string& name : names)
    if (is_present(previous / name))
      fail(previous / name, EEXIST);
  create_folder(previous);
  try {
    write_list(previous, names);
  } catch (const InputError&) {
    rmdir(previous.c_str());
    throw;
  }
  undoable = !resume;
  for (const std::string& name : names)
    if (is_present(folder / name))
      move_file(folder / name, previous / name);
}

void ResultFolder::take_back() {
  for (const auto& [name, written] : claimed)
    if (!input_at(written))
      remove_file(folder, written);
  for (const auto& [input, copy] : copies)
    move_file(copy, input);
  const fs::path previous = folder / previous_name;
  for (const std::string& name : read_list(previous))
    if (is_present(previous / name)) {
      move_file(previous / name, folder / name);
      listed.insert(name);
    }
  remove_results(previous);
  write_list(folder, listed);
}

void ResultFolder::list(const std::string& name) {
  if (listed.insert(name).second)
    append_to(folder / list_name, name + '\n');
}

void ResultFolder::make_way_for(const std::string& name) {
  std::error_code error;
  if (!is_present(folder / name) || fs::is_directory(folder / name, error))
    return;
  if (!listed.count(name)) {
    std::string backup = name + ".bak";
    while (is_present(folder / backup))
      backup += ".bak";
    move_file(folder / name, folder / backup);
    log::notice((folder / name).string() + " was not written by Katachi, and is kept as " + backup + ".");
  } else if (const fs::path* const input = input_at(name); input && input != &inputs.front()) {
    const std::string copy = "input/" + name;
    make_way_for(copy);
    list(copy);
    create_folder((folder / copy).parent_path());
    write_atomically(folder / copy, read_bytes(*input));
    copies[input->string()] = fs::absolute(folder / copy).lexically_normal();
    log::notice("A result replaces the input " + input->string() + ", which is kept as " + copy + ".");
  }
}

fs::path ResultFolder::claim(const std::string& name) {
  if (!begun)
    begin();
  if (const auto found = claimed.find(name); found != claimed.end())
    return folder / found->second;
  std::string written = name;
  if (!listed.count(name) && input_at(name)) {
    written = fs::path(name).replace_filename("result-" + fs::path(name).filename().string());
    log::notice(name + " is an input, so the result of that name is written as " + written + ".");
  }
  make_way_for(written);
  list(written);
  if (fs::path(written).has_parent_path())
    create_folder((folder / written).parent_path());
  claimed[name] = written;
  return folder / written;
}

void ResultFolder::write(const std::string& name, std::string_view content) {
  write_atomically(claim(name), content);
}

void ResultFolder::append(const std::string& name, std::string_view content) {
  append_to(claim(name), content);
}

void ResultFolder::commit_durably(AtomicFile& file) {
  file.commit(true);
  hold(lock); // Closing any descriptor of the folder released the lock.
  undoable = false;
}

void ResultFolder::remove_starting_with(const std::string& start) {
  if (!begun)
    begin();
  for (auto name = listed.lower_bound(start); name != listed.end() && name->rfind(start, 0) == 0;)
    if (input_at(*name))
      ++name;
    else {
      remove_file(folder, *name);
      claimed.erase(*name);
      name = listed.erase(name);
    }
}

void ResultFolder::complete(bool keep_superseded) {
  undoable = false;
  if (!keep_superseded)
    remove_results(folder / previous_name);
  else if (is_present(folder / previous_name / list_name))
    log::line("The earlier results are kept in " + (folder / previous_name).string() + ".");
  write_list(folder, listed);
}

} // namespace katachi
