#pragma once

#include <katachi/output/checkpoint.h>

#include <string>
#include <utility>
#include <vector>

namespace katachi {

/// Columns of numbers that grow a row at a time. A value that a row lacks is NaN.
class History {
public:
  /// Returns whether the row brought a new column.
  bool add(const std::vector<std::pair<std::string, double>>& row);
  std::size_t rows() const { return columns.empty() ? 0 : columns.front().size(); }
  /// Empty if there is no such column.
  std::vector<double> column(const std::string& name) const;
  /// The rows from `first` on, after the header if `first` is 0.
  std::string csv(std::size_t first) const;

  void save_to(Checkpoint& checkpoint) const;
  /// Takes its blocks out of the checkpoint.
  void restore_from(Checkpoint& checkpoint);

private:
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;
};

} // namespace katachi
