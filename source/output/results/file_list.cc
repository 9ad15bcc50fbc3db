#include "file_list.h"

#include <katachi/base/error.h>

#include "files.h"

#include <sys/stat.h>

#include <algorithm>
#include <sstream>

namespace katachi {

namespace fs = std::filesystem;

namespace {

using Stamp = FileList::Stamp;

constexpr std::int64_t ticks_per_second = 1'000'000'000;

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

/// Without the checksum.
std::optional<Stamp> status_of(const fs::path& file) {
  struct stat status = {};
  if (stat(file.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
    return std::nullopt;
  return Stamp{std::uintmax_t(status.st_size),
               status.st_mtim.tv_sec * ticks_per_second + status.st_mtim.tv_nsec};
}

std::string line_of(const std::string& name, const Stamp& stamp) {
  return '/' + std::to_string(stamp.size) + ' ' + std::to_string(stamp.time) + ' ' +
         std::to_string(stamp.checksum) + ' ' + name + '\n';
}

} // namespace

FileList FileList::read(const fs::path& folder) {
  FileList list(folder);
  std::istringstream lines(read_bytes(folder / list_name));
  for (std::string line; std::getline(lines, line);) {
    if (stays_inside(folder, line))
      list.files[line].reset();
    else if (line.rfind('/', 0) == 0) {
      std::istringstream words(line.substr(1));
      std::string name;
      if (Stamp stamp; std::getline((words >> stamp.size >> stamp.time >> stamp.checksum).ignore(), name) &&
                       list.files.count(name))
        list.files[name] = stamp;
    }
  }
  return list;
}

void FileList::add(const std::string& name) {
  if (const auto [entry, is_new] = files.try_emplace(name); is_new || entry->second) {
    entry->second.reset();
    append_to(folder / list_name, name + '\n');
  }
}

void FileList::stamp(const std::string& name) {
  std::optional<Stamp>& stamp = files[name] = status_of(folder / name);
  if (!stamp)
    return;
  stamp->checksum = checksum_of(folder / name);
  try {
    append_to(folder / list_name, line_of(name, *stamp));
  } catch (const InputError&) {
    // The disk is full, and the next result will say so.
  }
}

void FileList::save() const {
  std::string lines;
  for (const auto& [name, stamp] : files)
    lines += name + '\n' + (stamp ? line_of(name, *stamp) : "");
  write_atomically(folder / list_name, lines);
}

bool FileList::is_edited(const std::string& name) const {
  const auto entry = files.find(name);
  // The log grows until the program ends.
  const std::optional<Stamp> now =
      entry == files.end() || name == log_name ? std::nullopt : status_of(folder / name);
  if (!now)
    return false;
  if (const std::optional<Stamp>& then = entry->second)
    return now->size != then->size ||
           (now->time != then->time && checksum_of(folder / name) != then->checksum);
  const std::optional<Stamp> summary =
      files.count(summary_name) ? status_of(folder / summary_name) : std::nullopt;
  return summary && now->time > summary->time + 2 * ticks_per_second;
}

std::vector<std::string> FileList::release_edited() {
  std::vector<std::string> edited;
  for (const auto& file : files)
    if (is_edited(file.first))
      edited.push_back(file.first);
  for (const std::string& name : edited)
    files.erase(name);
  return edited;
}

} // namespace katachi
