#include "module.h"

#include <deal.II/base/partitioner.h>

namespace katachi::deal_ii {

namespace {

using dealii::ArrayView;

/// Each component travels by itself, so that one Partitioner serves vectors of any width. Messages between
/// two ranks keep their order, which lets all components share a channel.
class PartitionerGhosts : public Ghosts {
public:
  explicit PartitionerGhosts(const NodeLayout& layout) : n_owned(layout.n_owned()) {
    dealii::IndexSet owned(layout.n_global()), others(layout.n_global());
    if (n_owned > 0)
      owned.add_range(layout.global_index(0), layout.global_index(0) + n_owned);
    for (int node = n_owned; node < layout.n_local(); ++node)
      places.push_back(layout.global_index(node));
    std::vector<dealii::types::global_dof_index> sorted = places;
    std::sort(sorted.begin(), sorted.end());
    others.add_indices(sorted.begin(), std::unique(sorted.begin(), sorted.end()));
    partitioner = std::make_unique<dealii::Utilities::MPI::Partitioner>(owned, others, MPI_COMM_WORLD);
    for (auto& place : places)
      place = partitioner->global_to_local(place) - n_owned;
  }

  void update(Vector& local, int components) const override {
    Buffers by(*this, local, components);
    for (int c = 0; c < components; ++c)
      partitioner->export_to_ghosted_array_start(0, ArrayView<const double>(column(by.owned, c)),
                                                 column(by.shared, c), column(by.ghosts, c), by.requests[c]);
    for (int c = 0; c < components; ++c)
      partitioner->export_to_ghosted_array_finish(column(by.ghosts, c), by.requests[c]);
    for (Eigen::Index k = 0; k < Eigen::Index(places.size()); ++k)
      by.nodes.col(n_owned + k) = by.ghosts.row(places[k]);
  }

  void add_to_owners(Vector& local, int components) const override {
    constexpr auto add = dealii::VectorOperation::add;
    Buffers by(*this, local, components);
    for (Eigen::Index k = 0; k < Eigen::Index(places.size()); ++k)
      by.ghosts.row(places[k]) += by.nodes.col(n_owned + k);
    for (int c = 0; c < components; ++c)
      partitioner->import_from_ghosted_array_start(add, 0, column(by.ghosts, c), column(by.shared, c),
                                                   by.requests[c]);
    for (int c = 0; c < components; ++c)
      partitioner->import_from_ghosted_array_finish(add, ArrayView<const double>(column(by.shared, c)),
                                                    column(by.owned, c), column(by.ghosts, c),
                                                    by.requests[c]);
    by.nodes.leftCols(n_owned) = by.owned.transpose();
  }

private:
  struct Buffers {
    Buffers(const PartitionerGhosts& self, Vector& local, int components)
        : nodes(local.data(), components, self.n_owned + Eigen::Index(self.places.size())),
          owned(nodes.leftCols(self.n_owned).transpose()),
          shared(self.partitioner->n_import_indices(), components),
          ghosts(DenseMatrix::Zero(self.partitioner->n_ghost_indices(), components)), requests(components) {}

    Eigen::Map<DenseMatrix> nodes;
    /// A column for each component.
    DenseMatrix owned, shared, ghosts;
    std::vector<std::vector<MPI_Request>> requests;
  };

  static ArrayView<double> column(DenseMatrix& values, int c) {
    return {values.data() + c * values.rows(), std::size_t(values.rows())};
  }

  int n_owned;
  /// Of each ghost among the Partitioner's, which are sorted.
  std::vector<dealii::types::global_dof_index> places;
  std::unique_ptr<dealii::Utilities::MPI::Partitioner> partitioner;
};

std::unique_ptr<Ghosts> make_ghosts(const NodeLayout& layout) {
  return std::make_unique<PartitionerGhosts>(layout);
}

} // namespace

extern "C" const MakeGhosts katachi_ghosts = make_ghosts;

} // namespace katachi::deal_ii
