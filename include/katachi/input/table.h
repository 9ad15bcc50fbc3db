#pragma once

/// CSV tables as people and spreadsheets save them. Columns are found by name, in any letter case and
/// without regard to spaces, hyphens and underscores. The header decides the delimiter. A number such as
/// 1,234 is read only where the table shows that its mark is the decimal one.

#include <katachi/base/error.h>

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace katachi {

/// Bad cells are recorded with their file, line and column; throw_if_errors() reports them together.
class Table {
public:
  struct Columns {
    std::vector<std::string> required;
    std::vector<std::string> optional = {};
    /// Whether columns of other names are allowed.
    bool others = false;
  };

  /// Does not communicate. Throws InputError for an unreadable file, a missing or unknown column, or a
  /// row that does not fit the header.
  Table(const std::filesystem::path& file, const Columns& columns);
  /// As if `text` were the file's content from the line `first_line` on.
  Table(const std::filesystem::path& file, const Columns& columns, std::string_view text,
        std::size_t first_line);

  std::size_t rows() const;
  /// In the file's order: known ones as spelt in `columns`, others in lower case.
  const std::vector<std::string>& headers() const;
  bool has_column(const std::string& column) const;

  /// Trimmed; empty for an empty cell or an absent column.
  std::string text(std::size_t row, const std::string& column) const;
  /// Whether the cell is spelt as a number.
  bool is_number(std::size_t row, const std::string& column) const;
  /// An empty cell is an error.
  double number(std::size_t row, const std::string& column) const;
  /// An empty cell or an absent column gives `fallback`.
  double number(std::size_t row, const std::string& column, double fallback) const;

  /// "file:line".
  std::string where(std::size_t row) const;
  void error(std::size_t row, const std::string& message) const;
  void throw_if_errors() const;

private:
  struct Data;
  std::shared_ptr<Data> data;
};

} // namespace katachi
