#pragma once

#include <katachi/continuum/state_report.h>
#include <katachi/study/convergence.h>

#include "errors.h"

#include <optional>
#include <vector>

namespace katachi {

/// The levels of a study, and what they show. Nothing here communicates but the Run's own calls.
class StudyTable {
public:
  struct Level {
    std::int64_t cells, unknowns;
    std::optional<ErrorNorms> errors;
    Figures figures;
    double seconds;
  };

  StudyTable(bool is_adaptive, int dim, int degree);

  /// Collective: adds a row to the history and to study.csv too.
  void add(const Level& level, Run& run);
  /// Prints the table, and puts it in the summary and the report. Returns its conclusion.
  std::string publish(Run& run) const;

private:
  /// One named number of each level; not a number where a level has none.
  using Column = std::pair<std::string, std::vector<double>>;

  std::vector<Column> columns() const;
  std::vector<double> errors(bool of_gradient) const;
  std::vector<double> values_of(const std::string& figure) const;
  /// The order with which a figure converges if the problem is smooth.
  double formal_order(const std::string& figure) const;
  Extrapolation extrapolation_of(const std::string& figure) const;
  /// From the finest of the first `count` levels.
  std::optional<double> error_order(bool of_gradient, std::size_t count) const;
  void publish_levels(Run& run) const;
  void plot_values(Run& run) const;
  std::string publish_errors(Run& run) const;
  std::string publish_extrapolations(Run& run) const;

  bool adaptive;
  int dim, degree;
  std::vector<Level> levels;
  std::vector<double> sizes;
};

} // namespace katachi
