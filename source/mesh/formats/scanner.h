#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

namespace katachi::meshing {

/// Reads words, numbers and binary values. Every failure is an InputError with the file and the place.
class Scanner {
public:
  /// The bytes must outlive the scanner. In a binary file, places are given as offsets instead of lines.
  Scanner(std::string_view bytes, std::string file, bool binary_file, std::size_t start = 0);

  /// Whether binary values have the other byte order than this machine.
  bool swap_bytes = false;

  [[noreturn]] void fail(const std::string& message) const;
  /// Skips white space.
  bool at_end();
  std::string_view word();
  /// Empty at the end.
  std::string_view peek();
  void expect(std::string_view wanted);
  /// The rest of this line, whose end is passed.
  std::string_view line();
  /// Passes the next occurrence of the text.
  void skip_past(const std::string& text);
  std::int64_t integer();
  double real();
  /// A count of things that take at least this many bytes each, so that no damaged one exhausts memory.
  std::size_t count(std::int64_t value, std::size_t bytes_each = 1) const;
  std::string_view take(std::size_t length);

  template <typename T>
  T binary() {
    char raw[sizeof(T)];
    std::memcpy(raw, take(sizeof(T)).data(), sizeof(T));
    if (swap_bytes)
      std::reverse(raw, raw + sizeof(T));
    T value;
    std::memcpy(&value, raw, sizeof(T));
    return value;
  }

private:
  [[noreturn]] void fail_at_end() const;

  std::string_view bytes;
  std::string file;
  bool binary_file;
  std::size_t position;
};

/// In quotes, shortened, and with bytes that a terminal cannot show replaced.
std::string quote(std::string_view text);

} // namespace katachi::meshing
