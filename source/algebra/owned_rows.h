#pragma once

#include <katachi/algebra/block_matrix.h>
#include <katachi/algebra/held_directions.h>
#include <katachi/algebra/node_layout.h>

#include <memory>
#include <unordered_map>
#include <vector>

namespace katachi {

/// Numbers the columns of a range of rows: its own nodes first, then others as they come.
struct ColumnNumbers {
  std::int64_t first;
  int n_rows;
  std::vector<std::int64_t> ghosts;
  std::unordered_map<std::int64_t, int> known;

  bool is_row(std::int64_t global) const { return global >= first && global < first + n_rows; }
  int operator()(std::int64_t global) {
    if (is_row(global))
      return static_cast<int>(global - first);
    const auto [place, is_new] = known.try_emplace(global, n_rows + static_cast<int>(ghosts.size()));
    if (is_new)
      ghosts.push_back(global);
    return place->second;
  }
};

/// Turns a sum over ranks of matrices on local nodes into complete rows, each on one rank.
/// All calls but the accessors are collective.
class OwnedRows {
public:
  /// The rows of `local` are the first local nodes of `source`, and its columns any of them.
  /// This rank receives `n_rows` rows, whose ranges follow one another in rank order.
  OwnedRows(const NodeLayout& source, std::shared_ptr<const Sparsity> local, int n_rows);

  /// Its owned nodes are the rows, and its local nodes the columns.
  const NodeLayout& layout() const { return *columns; }
  /// Always has the diagonal.
  const std::shared_ptr<const Sparsity>& sparsity() const { return pattern; }

  /// The rows of P A P + s (I - P), where P removes the held directions and s is the node's mean diagonal.
  BlockMatrix sum(const BlockMatrix& matrix, const HeldDirections& held = HeldDirections()) const;

private:
  std::shared_ptr<const Sparsity> local_pattern, pattern;
  std::unique_ptr<NodeLayout> columns;
  /// How many entries go to each rank, and to all.
  std::vector<int> send_counts;
  int n_sent = 0;
  /// For each local entry, its index in `pattern`, or else -1 minus its place among those sent.
  std::vector<int> destinations;
  /// For each entry received, its index in `pattern`.
  std::vector<int> arrivals;
};

} // namespace katachi
