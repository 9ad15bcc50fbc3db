#pragma once

#include <katachi/continuum/field_set.h>
#include <katachi/continuum/sites.h>

#include "../mesh/distributed/mapped_cells.h"

#include <array>
#include <deque>
#include <vector>

namespace katachi {

/// Runs a tape over a batch of sites, a lane to a cell, with its inputs from deal.II's FEValues:
///
///     for (Sweep sweep(...); sweep.next_cells();)
///       for (int q = 0; q < sweep.n_points(); ++q) { sweep.evaluate(q); ... }
class Sweep {
public:
  /// One element's shape functions on the present cells.
  struct Shapes {
    /// A FieldSymbol's slot of one function, at all the points.
    const Lanes* at(std::size_t node, int slot) const {
      return slot == 0 ? &values[node * n_points]
                       : &mapped->gradients[(node * element->dim + slot - 1) * n_points];
    }

    const Element* element;
    std::size_t n_points;
    bool has_gradients = false;
    std::vector<Lanes> values = {};
    std::shared_ptr<const deal_ii::Mapped> mapped = {};
  };

  Sweep(Sites::Kind kind, const Sites::Batch& batch, Tape& tape, const FieldSet& fields);
  /// Those of a symbol's field, with its slot among the ones on offer. Call it before next_cells().
  const Shapes& shapes_for(const FieldSymbol& symbol);

  bool next_cells();
  /// The lanes in use; the others repeat the last cell.
  int n_cells() const { return count; }
  int cell(int lane) const { return batch.cells[first + std::min(lane, count - 1)]; }
  int n_points() const { return static_cast<int>(batch.rule.points.size()); }

  void evaluate(int point);
  Eigen::Map<const Lanes> output(int k) const { return Eigen::Map<const Lanes>(tape.output(k)); }
  const Lanes& weight() const { return point_weight; }

private:
  /// One component of one field.
  struct Source {
    const FieldSet::Field* field;
    int component;
    const Shapes* shapes;
    /// The tape's inputs by slot; null where it has none.
    std::array<double*, 4> inputs;
    std::vector<Lanes> at_nodes;
  };

  Source& source(const FieldSymbol& symbol);

  Sites::Kind kind;
  const Sites::Batch& batch;
  Tape& tape;
  const FieldSet& fields;
  distributed::MappedCells& mapped_cells;
  std::shared_ptr<distributed::MappedCells::Batch> mapped_batch;
  std::shared_ptr<const deal_ii::Mapped> geometry;
  std::deque<Shapes> shapes;
  std::vector<Source> sources;
  std::array<double*, 3> normal_inputs = {};
  int first = 0, count = 0;
  Lanes point_weight;
};

} // namespace katachi
