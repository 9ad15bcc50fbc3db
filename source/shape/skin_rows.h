#pragma once

#include "surface.h"

#include <Eigen/SparseCore>

namespace katachi::shape {

/// Linear functions of the moves of the skin's nodes, with three columns for each node.
using SkinMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// Builds one row by row.
class SkinRows {
public:
  struct Term {
    int node;
    Vector3d slope;
  };

  void add(const std::vector<Term>& terms, double factor = 1) {
    for (const Term& term : terms)
      for (int i = 0; i < 3; ++i)
        if (term.slope[i] != 0)
          entries.emplace_back(n_rows, 3 * term.node + i, factor * term.slope[i]);
    ++n_rows;
  }

  SkinMatrix matrix(Eigen::Index n_nodes) const;

private:
  std::vector<Eigen::Triplet<double>> entries;
  int n_rows = 0;
};

} // namespace katachi::shape
