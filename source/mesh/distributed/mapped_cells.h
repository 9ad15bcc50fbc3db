#pragma once

#include "../deal_ii/module.h"

#include <map>
#include <tuple>

namespace katachi::distributed {

/// FEValues' results on runs of Tape::lanes cells. An iteration integrates dozens of densities at the same
/// positions, so the results are kept until the positions change, as far as there is room. Nothing here
/// communicates.
class MappedCells {
public:
  /// Some cells with one rule.
  struct Batch;

  /// With ties, `node_of` is that of the geometry's TiedSpace.
  MappedCells(deal_ii::Grid& grid, int dim, std::vector<int> node_of = {});

  /// `face` is -1 for points within the cells.
  std::shared_ptr<Batch> batch(const QuadratureRule& rule, int face, const std::vector<int>& cells);
  /// Of the geometry's cell nodes. Two calls with one `serial` must have the same positions, unless it is 0.
  void move_to(const Vector& positions, long serial);
  /// For the batch's cells from `first` on, with the gradients of this degree, if it is not 0.
  std::shared_ptr<const deal_ii::Mapped> on(Batch& batch, int first, int degree);

private:
  using Key = std::tuple<int, std::vector<Point>, std::vector<double>, std::vector<int>>;

  deal_ii::Grid& grid;
  const int dim;
  const std::vector<int> node_of;
  std::map<Key, std::shared_ptr<Batch>, std::less<>> batches;
  Vector present;
  long present_serial = 0;
  std::size_t most_bytes, kept_bytes = 0;
};

} // namespace katachi::distributed
