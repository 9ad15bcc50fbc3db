#include "scanner.h"

#include <katachi/base/error.h>

#include <charconv>

namespace katachi::meshing {

namespace {

bool is_space(char c) {
  return c == ' ' || (c >= '\t' && c <= '\r');
}

template <typename Number>
bool parse(std::string_view text, Number& value) {
  const char *start = text.data() + (text[0] == '+' ? 1 : 0), *end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(start, end, value);
  return error == std::errc() && stop == end;
}

} // namespace

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string shown(text.substr(0, longest));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return "'" + shown + (text.size() > longest ? "...'" : "'");
}

Scanner::Scanner(std::string_view bytes, std::string file, bool binary_file, std::size_t start)
    : bytes(bytes), file(std::move(file)), binary_file(binary_file), position(start) {}

void Scanner::fail(const std::string& message) const {
  if (binary_file)
    throw InputError(file + ": at byte " + std::to_string(position) + ": " + message);
  const auto line = 1 + std::count(bytes.begin(), bytes.begin() + (position > 0 ? position - 1 : 0), '\n');
  throw InputError(file + ":" + std::to_string(line) + ": " + message);
}

void Scanner::fail_at_end() const {
  fail("the file ends too early: it is truncated or damaged. Save or copy it again.");
}

bool Scanner::at_end() {
  while (position < bytes.size() && is_space(bytes[position]))
    ++position;
  return position == bytes.size();
}

std::string_view Scanner::word() {
  if (at_end())
    fail_at_end();
  const std::size_t start = position;
  while (position < bytes.size() && !is_space(bytes[position]))
    ++position;
  return bytes.substr(start, position - start);
}

std::string_view Scanner::peek() {
  const std::size_t start = position;
  const std::string_view next = at_end() ? std::string_view() : word();
  position = start;
  return next;
}

void Scanner::expect(std::string_view wanted) {
  if (const std::string_view found = word(); found != wanted) {
    if (position == bytes.size())
      fail_at_end();
    fail("expected " + quote(wanted) + ", but found " + quote(found) + ". The file is damaged.");
  }
}

std::string_view Scanner::line() {
  const std::size_t start = position, end = std::min(bytes.find('\n', start), bytes.size());
  position = std::min(end + 1, bytes.size());
  return bytes.substr(start, end - start);
}

void Scanner::skip_past(const std::string& text) {
  const std::size_t found = bytes.find(text, position);
  if (found == std::string_view::npos)
    fail(quote(text) + " is missing: the file is truncated or damaged. Save or copy it again.");
  position = found + text.size();
}

std::int64_t Scanner::integer() {
  std::int64_t value = 0;
  if (const std::string_view text = word(); !parse(text, value))
    fail("expected a whole number, but found " + quote(text) + ".");
  return value;
}

double Scanner::real() {
  double value = 0;
  if (const std::string_view text = word(); !parse(text, value))
    fail("expected a number, but found " + quote(text) + ".");
  return value;
}

std::size_t Scanner::count(std::int64_t value, std::size_t bytes_each) const {
  if (value < 0 || static_cast<std::size_t>(value) > (bytes.size() - position) / bytes_each)
    fail("a count of " + std::to_string(value) +
         " does not fit in the rest of the file, which is truncated or damaged. Save or copy it again.");
  return value;
}

std::string_view Scanner::take(std::size_t length) {
  if (length > bytes.size() - position)
    fail_at_end();
  position += length;
  return bytes.substr(position - length, length);
}

} // namespace katachi::meshing
