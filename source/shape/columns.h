#pragma once

#include <katachi/base/vector.h>
#include <katachi/input/tape.h>

#include <algorithm>

namespace katachi::shape {

/// Formulas, compiled once, that are evaluated for each column of a matrix whose rows are their symbols.
class ColumnFormulas {
public:
  ColumnFormulas(const std::vector<Expression>& formulas, const std::vector<std::string>& symbols)
      : tape(formulas), n_formulas(static_cast<int>(formulas.size())) {
    for (const std::string& name : tape.inputs())
      rows.push_back(std::find(symbols.begin(), symbols.end(), name) - symbols.begin());
  }

  /// A row for each formula.
  DenseMatrix operator()(const DenseMatrix& arguments) {
    DenseMatrix results(n_formulas, arguments.cols());
    for (Eigen::Index first = 0; first < arguments.cols(); first += Tape::lanes) {
      const Eigen::Index count = std::min<Eigen::Index>(Tape::lanes, arguments.cols() - first);
      for (int i = 0; i < static_cast<int>(rows.size()); ++i)
        for (int lane = 0; lane < Tape::lanes; ++lane)
          tape.input(i)[lane] = arguments(rows[i], first + lane % count);
      tape.run();
      for (int k = 0; k < n_formulas; ++k)
        results.row(k).segment(first, count) = Eigen::Map<const Eigen::RowVectorXd>(tape.output(k), count);
    }
    return results;
  }

private:
  Tape tape;
  int n_formulas;
  std::vector<Eigen::Index> rows;
};

} // namespace katachi::shape
