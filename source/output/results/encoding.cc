#include "encoding.h"

#include <katachi/base/text.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <boost/locale/utf.hpp>

#include <cmath>

namespace katachi {

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (auto next = text.begin(); next != text.end();) {
    const auto start = next;
    const auto code = boost::locale::utf::utf_traits<char>::decode(next, text.end());
    const bool control = code < ' ' && code != '\n' && code != '\t';
    if (control || code == 0xFFFE || code == 0xFFFF || !boost::locale::utf::is_valid_codepoint(code)) {
      escaped += "\uFFFD";
      next = start + 1;
    } else if (code == '&')
      escaped += "&amp;";
    else if (code == '<')
      escaped += "&lt;";
    else if (code == '>')
      escaped += "&gt;";
    else if (code == '"')
      escaped += "&quot;";
    else
      escaped.append(start, next);
  }
  return escaped;
}

std::string csv_text(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  const bool formula = first != std::string_view::npos &&
                       std::string_view("=+-@").find(text[first]) != std::string_view::npos &&
                       !to_number(text);
  const std::string plain = (formula ? "'" : "") + std::string(text);
  if (plain.find_first_of(",;\"\t\r\n") == std::string::npos)
    return plain;
  std::string quoted = "\"";
  for (const char c : plain)
    quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string csv_number(double value) {
  if (std::isnan(value))
    return {};
  // The shortest text of 100000 is 1e+05, which no reader of an id or a count expects.
  constexpr double largest_whole = 1e15;
  if (std::abs(value) < largest_whole && value == std::trunc(value))
    return std::to_string(static_cast<long long>(value));
  return to_text(value);
}

std::string base64(std::string_view bytes) {
  namespace iterators = boost::archive::iterators;
  using Letters = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  const std::string text(Letters(bytes.data()), Letters(bytes.data() + bytes.size()));
  return text + std::string((3 - bytes.size() % 3) % 3, '=');
}

} // namespace katachi
