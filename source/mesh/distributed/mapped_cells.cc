#include "mapped_cells.h"

namespace katachi::distributed {

struct MappedCells::Batch {
  struct Table {
    std::unique_ptr<deal_ii::Evaluator> evaluator;
    std::vector<std::shared_ptr<const deal_ii::Mapped>> runs;
  };

  QuadratureRule rule;
  int face;
  const std::vector<int>& cells;
  /// By degree.
  std::map<int, Table> tables = {};
  int idle_moves = 0;
};

// Small meshes keep all. Large ones keep about a sixth of what a cell needs in a run of degree 2.
MappedCells::MappedCells(deal_ii::Grid& cells, int dimension, std::vector<int> tied_nodes)
    : grid(cells), dim(dimension), node_of(std::move(tied_nodes)),
      most_bytes((16 << 20) + grid.leaves().size() * (dim == 2 ? 256 : 2048)) {}

std::shared_ptr<MappedCells::Batch> MappedCells::batch(const QuadratureRule& rule, int face,
                                                       const std::vector<int>& cells) {
  const auto key = std::tie(face, rule.points, rule.weights, cells);
  auto known = batches.find(key);
  if (known == batches.end()) {
    known = batches.emplace(key, nullptr).first;
    known->second = std::make_shared<Batch>(Batch{rule, face, std::get<3>(known->first)});
  }
  known->second->idle_moves = 0;
  return known->second;
}

void MappedCells::move_to(const Vector& positions, long serial) {
  const bool is_known = std::exchange(present_serial, serial) == serial && serial != 0;
  if (is_known || (present.size() == positions.size() && present == positions))
    return;
  present = positions;
  Vector untied(Eigen::Index(node_of.size()) * dim);
  for (std::size_t node = 0; node < node_of.size(); ++node)
    untied.segment(Eigen::Index(node) * dim, dim) = present.segment(Eigen::Index(node_of[node]) * dim, dim);
  grid.move_to(node_of.empty() ? present : untied);
  kept_bytes = 0;
  // Sites that follow the shape, such as probes, never come again; those of a line search's end do.
  constexpr int most_idle_moves = 8;
  for (auto known = batches.begin(); known != batches.end();) {
    Batch& batch = *known->second;
    for (auto& [degree, table] : batch.tables)
      std::fill(table.runs.begin(), table.runs.end(), nullptr);
    const bool is_over = ++batch.idle_moves > most_idle_moves && known->second.use_count() == 1;
    known = is_over ? batches.erase(known) : std::next(known);
  }
}

std::shared_ptr<const deal_ii::Mapped> MappedCells::on(Batch& batch, int first, int degree) {
  const int run = first / Tape::lanes, n_cells = static_cast<int>(batch.cells.size());
  for (const auto& [own_degree, table] : batch.tables)
    if ((degree == 0 || degree == own_degree) && table.runs[run])
      return table.runs[run];
  Batch::Table& table = batch.tables[degree];
  if (!table.evaluator) {
    table.evaluator = grid.evaluator(batch.rule, batch.face, degree);
    table.runs.resize((n_cells + Tape::lanes - 1) / Tape::lanes);
  }
  auto result = std::make_shared<const deal_ii::Mapped>(
      table.evaluator->on(&batch.cells[first], std::min(Tape::lanes, n_cells - first)));
  const std::size_t bytes =
      sizeof(Lanes) * (result->weights.size() + result->normals.size() + result->gradients.size());
  if (kept_bytes + bytes <= most_bytes) {
    kept_bytes += bytes;
    table.runs[run] = result;
  }
  return result;
}

} // namespace katachi::distributed
