#include "files.h"

#include <katachi/base/error.h>

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

namespace katachi {

namespace fs = std::filesystem;

namespace {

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

void remove_empty_parents(const fs::path& folder, const fs::path& name) {
  for (fs::path parent = name.parent_path(); !parent.empty(); parent = parent.parent_path())
    rmdir((folder / parent).c_str());
}

} // namespace

void fail_to_write(const fs::path& file, int error) {
  throw InputError(file.string() + ": cannot write results here: " + std::strerror(error) + ". " +
                   (error == ENOSPC || error == EDQUOT ? "Free some space, or choose" : "Choose") +
                   " another folder with --output.");
}

bool is_present(const fs::path& file) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(file, ignored));
}

void append_to(const fs::path& file, std::string_view content) {
  if (const int error = write_to(file, O_APPEND, content))
    fail_to_write(file, error);
}

void create_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    fail_to_write(folder, error.value());
}

void move_file(const fs::path& from, const fs::path& to) {
  create_folder(to.parent_path());
  if (rename(from.c_str(), to.c_str()) != 0)
    fail_to_write(from, errno);
}

void remove_file(const fs::path& folder, const std::string& name) {
  unlink((folder / name).c_str());
  unlink(temporary_for(folder / name).c_str());
  remove_empty_parents(folder, name);
}

void require_writable(const fs::path& folder) {
  fs::path nearest = fs::absolute(folder);
  while (!is_present(nearest) && nearest.has_relative_path())
    nearest = nearest.parent_path();
  const fs::path probe = nearest / (".katachi-probe-" + std::to_string(getpid()));
  const int error = write_to(probe, O_TRUNC, "?");
  unlink(probe.c_str());
  if (error != 0)
    fail_to_write(folder, error);
}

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
    fail_to_write(path, error);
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

unsigned long checksum_of(const fs::path& file) {
  std::ifstream stream(file, std::ios::binary);
  std::string piece(1 << 16, '\0');
  unsigned long sum = 0;
  while (stream.read(piece.data(), std::streamsize(piece.size())).gcount() > 0)
    sum = crc32_z(sum, reinterpret_cast<const Bytef*>(piece.data()), stream.gcount());
  return sum;
}

} // namespace katachi
