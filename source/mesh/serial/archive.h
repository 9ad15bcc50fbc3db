#pragma once

/// Values as bytes, for this machine's kind. A type is archived by one function template that calls
/// `archive(members...)`, and so serves for writing and reading.

#include <katachi/base/error.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace katachi::meshing {

class ArchiveWriter {
public:
  std::string bytes;

  template <typename... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

private:
  template <typename T>
  void put(const T& value) {
    if constexpr (std::is_trivially_copyable_v<T>)
      bytes.append(reinterpret_cast<const char*>(&value), sizeof(T));
    else
      archive_members(*this, const_cast<T&>(value));
  }
  template <typename T>
  void put(const std::vector<T>& values) {
    put(std::uint64_t{values.size()});
    for (const T& value : values)
      put(value);
  }
  void put(const std::string& text) {
    put(std::uint64_t{text.size()});
    bytes += text;
  }
};

/// Throws InputError if the bytes run out.
class ArchiveReader {
public:
  explicit ArchiveReader(std::string_view bytes) : rest(bytes) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

private:
  void need(std::uint64_t count) const {
    if (count > rest.size())
      throw InputError("The stored mesh is damaged.");
  }
  const char* take(std::uint64_t count) {
    need(count);
    const char* start = rest.data();
    rest.remove_prefix(count);
    return start;
  }
  std::uint64_t get_count() {
    std::uint64_t count = 0;
    get(count);
    need(count);
    return count;
  }
  template <typename T>
  void get(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>)
      std::memcpy(&value, take(sizeof(T)), sizeof(T));
    else
      archive_members(*this, value);
  }
  template <typename T>
  void get(std::vector<T>& values) {
    values.resize(get_count());
    for (T& value : values)
      get(value);
  }
  void get(std::string& text) {
    const std::uint64_t count = get_count();
    text.assign(take(count), count);
  }

  std::string_view rest;
};

template <typename... Values>
std::string to_archive(const Values&... values) {
  ArchiveWriter writer;
  writer(values...);
  return std::move(writer.bytes);
}

} // namespace katachi::meshing
