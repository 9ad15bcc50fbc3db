#pragma once

/// Values as text of a file format, such that users' text stays text.

#include <string>
#include <string_view>

namespace katachi {

/// For the content or a quoted attribute of HTML or XML. Control characters and bytes that are not
/// UTF-8 become U+FFFD.
std::string escape_markup(std::string_view text);

/// Quoted where needed, and led by an apostrophe where a spreadsheet would see a formula.
std::string csv_text(std::string_view text);
/// Reads back exactly. NaN is an empty cell.
std::string csv_number(double value);

std::string base64(std::string_view bytes);

} // namespace katachi
