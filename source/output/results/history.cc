#include "history.h"

#include "encoding.h"

#include <algorithm>
#include <cmath>

namespace katachi {

namespace {

/// A block holds a column's name, a zero byte and its values.
std::string block_name(std::size_t column) {
  return "katachi/history/" + std::to_string(column);
}

} // namespace

bool History::add(const std::vector<std::pair<std::string, double>>& row) {
  const std::size_t n_columns = names.size(), n_rows = rows() + 1;
  for (std::vector<double>& values : columns)
    values.push_back(NAN);
  for (const auto& [name, value] : row) {
    const std::size_t index = std::find(names.begin(), names.end(), name) - names.begin();
    if (index == names.size()) {
      names.push_back(name);
      columns.emplace_back(n_rows, NAN);
    }
    columns[index].back() = value;
  }
  return names.size() > n_columns;
}

std::vector<double> History::column(const std::string& name) const {
  const auto found = std::find(names.begin(), names.end(), name);
  return found == names.end() ? std::vector<double>() : columns[found - names.begin()];
}

std::string History::csv(std::size_t first) const {
  std::string text;
  const auto separator = [&](std::size_t column) { return column + 1 < names.size() ? ',' : '\n'; };
  for (std::size_t column = 0; first == 0 && column < names.size(); ++column)
    text.append(csv_text(names[column])).push_back(separator(column));
  for (std::size_t row = first; row < rows(); ++row)
    for (std::size_t column = 0; column < names.size(); ++column)
      text.append(csv_number(columns[column][row])).push_back(separator(column));
  return text;
}

void History::save_to(Checkpoint& checkpoint) const {
  for (std::size_t column = 0; column < names.size(); ++column)
    checkpoint.blocks[block_name(column)] = names[column] + '\0' + parallel::to_bytes(columns[column]);
}

void History::restore_from(Checkpoint& checkpoint) {
  *this = {};
  while (const auto block = checkpoint.blocks.extract(block_name(names.size()))) {
    const std::string& bytes = block.mapped();
    const std::size_t end = bytes.find('\0');
    names.push_back(bytes.substr(0, end));
    columns.push_back(parallel::from_bytes<double>(bytes.substr(end + 1)));
    columns.back().resize(rows(), NAN);
  }
}

} // namespace katachi
