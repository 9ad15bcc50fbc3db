#pragma once

/// A Program as the methods see it: minimize row 0 over y, with every number of order one.
///
/// Variables with equal bounds are left out. An objective of several rows becomes a last variable t, which
/// is minimized while each of those rows stays below it.

#include <katachi/optimize/program.h>

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace katachi::programming {

/// Rows and bounds further from their limit than this have no multiplier in the test of convergence.
inline constexpr double test_margin = 1e-3;

struct Design {
  Vector y, values;
  /// The largest over the constraints, and not negative.
  double violation = 0;
  /// In the user's units.
  Vector x;
  double objective = 0;
};

/// The objective and some constraint rows, to first order.
struct Linearization {
  Design design;
  Vector gradient;
  std::vector<int> rows;
  /// One column or entry for each of `rows`.
  DenseMatrix normals;
  std::vector<bool> equality;

  Vector values_at(const Design& other) const;
  Vector values() const { return values_at(design); }
  /// The violation, if the rows had these values.
  double violation(const Vector& row_values) const;
};

class ScaledProgram {
public:
  struct Series {
    int first, length, block;
  };

  ScaledProgram(Program& program, double tolerance);

  /// Scales anew about x, and returns that design. `first_slope` is set if it is zero.
  std::optional<Design> rescale(const Vector& x, double& first_slope);

  int size() const { return static_cast<int>(lower.size()); }
  /// All constraint rows, in order.
  const std::vector<Series>& series() const { return all_series; }
  bool is_equality(const Series& series) const { return layout.blocks[series.block].equality; }
  const Series& series_of(int row) const;
  /// The program's blocks and variables.
  const Program::Layout& original() const { return layout; }
  /// The program's variables that y begins with.
  const std::vector<int>& free_variables() const { return free; }

  /// At y, moved within the bounds. Nothing if the analysis fails.
  std::optional<Design> analyse(const Vector& y);
  /// Nothing if a derivative does not exist.
  std::optional<Linearization> linearize(const Design& design, const std::vector<int>& rows);
  /// The equalities, and the rows or the peaks in time that are less than `margin` below their limit.
  std::vector<int> near_rows(const Design& design, double margin) const;
  bool has_hessian() const { return program.has_hessian(); }
  /// Of the objective plus the weighted rows. Without an exact one, by differences of gradients.
  std::optional<DenseMatrix> hessian(const Linearization& model, const Vector& multipliers);

  /// The distance to the bound toward which `slope` drives a variable.
  double room(const Design& design, int variable, double slope) const {
    return slope > 0 ? design.y[variable] - lower[variable] : upper[variable] - design.y[variable];
  }
  /// How far each variable might reasonably move: its own size, but not far below its typical one.
  Vector sizes(const Design& design) const;
  /// The same for a metric, in which a positive variable slows down as it gets small.
  Vector step_sizes(const Design& design) const;
  /// From the next scaling on, a variable's size is at least this, given in the present scaling.
  void enlarge(int variable, double size) { least_sizes[variable] = size * scales[variable]; }
  /// The norm against which the Lagrangian's gradient, times sizes(), is small.
  double reference_slope(const Linearization& model) const;
  /// It is no less than this part of the first slope.
  static double share_of_first_slope(double tolerance) { return std::min(1.0, 1e-12 / tolerance); }
  /// A variable's unit of y, in the user's units.
  double variable_unit(int variable) const { return scales[variable]; }
  double objective_unit() const { return objective_scale; }
  /// The factors from a scaled multiplier to one in the user's units.
  double multiplier_unit(int block) const { return objective_scale / block_scales[block]; }
  double bound_multiplier_unit(int variable) const { return objective_scale / scales[variable]; }

  Vector lower, upper;
  int analyses = 0;
  /// The message of the last analysis that failed.
  std::string failure;

private:
  bool evaluate(const Vector& x);
  bool differentiate(const std::vector<int>& program_rows);
  Design current_design(const Vector& y) const;
  Vector variable_sizes(const Vector& x) const;
  bool scale_blocks();
  double reference_of(double slope, double objective) const;
  std::optional<DenseMatrix> difference_hessian(const Linearization& model, const Vector& multipliers);

  Program& program;
  const Program::Layout& layout;
  double tolerance;
  /// 1 with the variable t, whose row comes before the program's; otherwise 0.
  int shift;
  std::vector<int> free, block_starts;
  std::vector<Series> all_series;
  Vector scales, block_scales, least_sizes;
  double objective_scale = 1, slope_at_start = 0;

  /// The design last analysed, in the user's units; gradients are over the free variables.
  Vector last_x, last_values;
  std::map<int, Vector> last_gradients;
};

/// Divides the constraint rows into groups, for methods that need a fixed and short list of constraints. A
/// group's value is that of its largest row, so no constraint is lost. The rows that matter at the design
/// given are in groups of their own, or apart from each other, which keeps the groups smooth nearby.
class Groups {
public:
  /// Series beyond the `most_series` highest share one group.
  Groups(const ScaledProgram& program, const Design& design, int most_series);

  /// The equalities come first.
  int size() const { return static_cast<int>(ranges.size()); }
  int n_equalities() const { return equalities; }
  /// The largest row of each group.
  std::vector<int> leaders(const Design& design) const;
  Vector values(const Design& design) const;

private:
  struct Range {
    int first, length;
  };
  std::vector<std::vector<Range>> ranges;
  int equalities = 0;
};

} // namespace katachi::programming
