#pragma once

/// Writing and moving files of results. Nothing here communicates; failures are InputErrors.

#include <filesystem>
#include <string>
#include <string_view>

namespace katachi {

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
/// The CRC-32 of its content.
unsigned long checksum_of(const std::filesystem::path& file);
void append_to(const std::filesystem::path& file, std::string_view content);
bool is_present(const std::filesystem::path& file);
void create_folder(const std::filesystem::path& folder);
void move_file(const std::filesystem::path& from, const std::filesystem::path& to);
/// With its temporary file, and the subfolders that this leaves empty.
void remove_file(const std::filesystem::path& folder, const std::string& name);
/// Tests the folder, or the nearest above it that exists, and leaves it as it is.
void require_writable(const std::filesystem::path& folder);
[[noreturn]] void fail_to_write(const std::filesystem::path& file, int error);

} // namespace katachi
