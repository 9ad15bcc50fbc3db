#include <katachi/mesh/space.h>

#include <algorithm>

namespace katachi {

namespace {

/// Calls visit(local node, weight) for the nodes that give a cell node its value.
template <typename Visit>
void for_each_source(const Space& space, int n_local, int node, const Visit& visit) {
  if (node < n_local)
    visit(node, 1.0);
  else
    for (const auto& [source, weight] : space.hanging[node - n_local])
      visit(source, weight);
}

/// Calls visit(entry, local row, local column, weight) for each place to which an entry adds.
template <typename Visit>
void for_each_share(const Space& space, const Sparsity& pattern, const Visit& visit) {
  const int n_local = space.layout->n_local();
  for (int node = 0; node < pattern.n_rows; ++node)
    for_each_source(space, n_local, node, [&](int row, double row_weight) {
      for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry)
        for_each_source(space, n_local, pattern.columns[entry],
                        [&](int column, double weight) { visit(entry, row, column, row_weight * weight); });
    });
}

std::shared_ptr<const Sparsity> condense_pattern(const Space& space, const Sparsity& pattern) {
  const int n_local = space.layout->n_local();
  std::vector<std::vector<int>> feeding(n_local);
  for (int node = 0; node < pattern.n_rows; ++node)
    for_each_source(space, n_local, node, [&](int row, double) { feeding[row].push_back(node); });
  auto result = std::make_shared<Sparsity>(Sparsity{n_local, n_local, {0}, {}});
  std::vector<int> last_row(n_local, -1);
  for (int row = 0; row < n_local; ++row) {
    for (const int node : feeding[row])
      for (int entry = pattern.row_start[node]; entry < pattern.row_start[node + 1]; ++entry)
        for_each_source(space, n_local, pattern.columns[entry], [&](int column, double) {
          if (std::exchange(last_row[column], row) != row)
            result->columns.push_back(column);
        });
    std::sort(result->columns.begin() + result->row_start.back(), result->columns.end());
    result->row_start.push_back(static_cast<int>(result->columns.size()));
  }
  return result;
}

} // namespace

Vector Space::distribute(const Vector& owned, int components) const {
  Vector values = layout->with_ghosts(owned, components);
  if (hanging.empty())
    return values;
  Eigen::Index next = values.size();
  values.conservativeResizeLike(Vector::Zero(Eigen::Index(n_cell_nodes()) * components));
  for (const auto& line : hanging)
    for (int c = 0; c < components; ++c, ++next)
      for (const auto& [source, weight] : line)
        values[next] += weight * values[source * components + c];
  return values;
}

Vector Space::collect(const Vector& at_cell_nodes, int components) const {
  if (hanging.empty())
    return layout->sum_to_owners(at_cell_nodes, components);
  Eigen::Index next = Eigen::Index(layout->n_local()) * components;
  Vector local = at_cell_nodes.head(next);
  for (const auto& line : hanging)
    for (int c = 0; c < components; ++c, ++next)
      for (const auto& [source, weight] : line)
        local[source * components + c] += weight * at_cell_nodes[next];
  return layout->sum_to_owners(local, components);
}

BlockMatrix Space::condense(BlockMatrix on_cell_nodes) const {
  if (hanging.empty() || on_cell_nodes.empty())
    return on_cell_nodes;
  for (auto known = condensed_patterns.begin(); known != condensed_patterns.end();)
    known = known->first.expired() ? condensed_patterns.erase(known) : std::next(known);
  std::shared_ptr<const Sparsity>& pattern = condensed_patterns[on_cell_nodes.sparsity];
  if (!pattern)
    pattern = condense_pattern(*this, *on_cell_nodes.sparsity);

  BlockMatrix result(pattern, on_cell_nodes.block_rows, on_cell_nodes.block_columns);
  const int block_size = result.block_rows * result.block_columns;
  for_each_share(*this, *on_cell_nodes.sparsity, [&](int entry, int row, int column, double weight) {
    double* const sum = result.block(pattern->find(row, column));
    for (int i = 0; i < block_size; ++i)
      sum[i] += weight * on_cell_nodes.block(entry)[i];
  });
  return result;
}

} // namespace katachi
