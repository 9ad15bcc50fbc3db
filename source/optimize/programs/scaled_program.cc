#include "scaled_program.h"

#include <katachi/base/error.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace katachi::programming {

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Vector pick(const Vector& values, const std::vector<int>& indices) {
  Vector result(indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i)
    result[i] = values[indices[i]];
  return result;
}

int largest_in(const Vector& values, int first, int length) {
  return static_cast<int>(std::max_element(&values[first], &values[first] + length) - values.data());
}

void sort_by_falling(const Vector& values, std::vector<int>& rows) {
  std::stable_sort(rows.begin(), rows.end(), [&](int a, int b) { return values[a] > values[b]; });
}

/// Adds the highest peaks of a series in time, each with its higher neighbour: a peak that lies between two
/// steps makes both active. No more than `most` can be active together.
void add_peaks(const Vector& values, int first, int last, double floor, std::size_t most,
               std::vector<int>& rows) {
  std::vector<int> peaks;
  for (int r = first; r <= last; ++r)
    if (values[r] > floor && (r == first || values[r] > values[r - 1]) &&
        (r == last || values[r] >= values[r + 1]))
      peaks.push_back(r);
  sort_by_falling(values, peaks);
  for (std::size_t p = 0; p < std::min(peaks.size(), most); ++p) {
    const int r = peaks[p];
    if (values[r] < values[peaks[0]] - (p < 3 ? 0.3 : 0.02))
      break;
    rows.push_back(r);
    rows.push_back(r == last || (r > first && values[r - 1] > values[r + 1]) ? r - 1 : r + 1);
  }
}

} // namespace

Vector Linearization::values_at(const Design& other) const {
  return pick(other.values, rows);
}

double Linearization::violation(const Vector& row_values) const {
  double worst = 0;
  for (int j = 0; j < row_values.size(); ++j)
    worst = std::max(worst, equality[j] ? std::abs(row_values[j]) : row_values[j]);
  return worst;
}

ScaledProgram::ScaledProgram(Program& unscaled, double tolerance_of_test)
    : program(unscaled), layout(program.layout()), tolerance(tolerance_of_test),
      shift(layout.blocks[0].rows() > 1 ? 1 : 0) {
  for (int i = 0; i < layout.lower.size(); ++i)
    if (layout.lower[i] < layout.upper[i])
      free.push_back(i);
  least_sizes.setZero(Eigen::Index(free.size()));
  int row = 0;
  for (int b = 0; b < static_cast<int>(layout.blocks.size()); ++b) {
    const Program::Block& block = layout.blocks[b];
    block_starts.push_back(row);
    for (int s = 0; s < block.series; ++s, row += block.length)
      if (row + shift > 0)
        all_series.push_back({row + shift, block.length, b});
  }
}

const ScaledProgram::Series& ScaledProgram::series_of(int row) const {
  const auto is_before = [](int r, const Series& series) { return r < series.first; };
  return *(std::upper_bound(all_series.begin(), all_series.end(), row, is_before) - 1);
}

bool ScaledProgram::evaluate(const Vector& x) {
  if (last_x.size() == x.size() && last_x == x)
    return true;
  last_x.resize(0);
  last_gradients.clear();
  ++analyses;
  try {
    last_values = program.values(x);
  } catch (const SolverError& error) {
    failure = error.what();
    return false;
  }
  if (!last_values.allFinite()) {
    failure = "The objective or a constraint is not a finite number.";
    return false;
  }
  last_x = x;
  return true;
}

bool ScaledProgram::differentiate(const std::vector<int>& program_rows) {
  std::vector<int> missing;
  for (const int row : program_rows)
    if (!last_gradients.count(row))
      missing.push_back(row);
  if (missing.empty())
    return true;
  try {
    const DenseMatrix gradients = program.gradients(missing);
    for (std::size_t j = 0; j < missing.size(); ++j) {
      Vector gradient = pick(gradients.col(j), free);
      if (!gradient.allFinite())
        throw SolverError("A derivative of the objective or of a constraint is not a finite number.");
      last_gradients[missing[j]] = std::move(gradient);
    }
  } catch (const SolverError& error) {
    failure = error.what();
    return false;
  }
  return true;
}

Vector ScaledProgram::variable_sizes(const Vector& x) const {
  // If all positive variables have shrunk, their typical values were too large by that factor.
  double shrinkage = 0;
  for (const int i : free)
    if (layout.lower[i] > 0 && layout.typical[i] != 0)
      shrinkage = std::max(shrinkage, std::min(1.0, x[i] / std::abs(layout.typical[i])));
  Vector result(free.size());
  for (std::size_t k = 0; k < free.size(); ++k) {
    const int i = free[k];
    const double range = layout.upper[i] - layout.lower[i];
    const double typical = layout.typical[i] != 0 ? std::abs(layout.typical[i]) : 1.0;
    const double size =
        std::max({std::abs(x[i]), least_sizes[k], layout.lower[i] > 0 ? shrinkage * typical : typical});
    result[k] = std::min(size, std::max(range, std::abs(x[i])));
  }
  return result;
}

double ScaledProgram::reference_of(double slope, double objective) const {
  // At an unconstrained minimum the slope itself vanishes. The objective's value then stands in, unless an
  // offset makes it large; and where that vanishes too, a slope twelve orders below the first counts as zero.
  const double value = std::abs(objective);
  const double reference = std::max({slope, std::min(slope_at_start, value), 1e-3 * value,
                                     share_of_first_slope(tolerance) * slope_at_start});
  return reference > 0 ? reference : 1.0;
}

bool ScaledProgram::scale_blocks() {
  const int n_blocks = static_cast<int>(layout.blocks.size());
  std::vector<int> unscaled, worst_rows;
  block_scales.resize(n_blocks);
  for (int b = 0; b < n_blocks; ++b) {
    block_scales[b] = layout.blocks[b].scale;
    if (b == 0 || block_scales[b] == 0) {
      unscaled.push_back(b);
      worst_rows.push_back(largest_in(last_values, block_starts[b], layout.blocks[b].rows()));
    }
  }
  if (!differentiate(worst_rows))
    return false;
  for (std::size_t k = 0; k < unscaled.size(); ++k) {
    const int b = unscaled[k];
    const Vector& gradient = last_gradients[worst_rows[k]];
    const double slope = gradient.cwiseProduct(scales.head(free.size())).norm();
    if (b == 0) {
      if (slope_at_start == 0)
        slope_at_start = slope;
      objective_scale = reference_of(slope, last_values[worst_rows[k]]);
    }
    const double size = last_values.segment(block_starts[b], layout.blocks[b].rows()).cwiseAbs().maxCoeff();
    block_scales[b] = size > 0 || slope > 0 ? std::max(size, slope) : 1.0;
  }
  if (shift)
    objective_scale = block_scales[0] = std::max(objective_scale, block_scales[0]);
  return true;
}

std::optional<Design> ScaledProgram::rescale(const Vector& x, double& first_slope) {
  const int n = static_cast<int>(free.size());
  slope_at_start = first_slope;
  scales.resize(n + shift);
  scales.head(n) = variable_sizes(x);
  if (!evaluate(x) || !scale_blocks())
    return std::nullopt;
  first_slope = slope_at_start;
  Vector y(n + shift);
  lower = Vector::Constant(n + shift, -infinity);
  upper = Vector::Constant(n + shift, infinity);
  for (int k = 0; k < n; ++k) {
    y[k] = x[free[k]] / scales[k];
    lower[k] = layout.lower[free[k]] / scales[k];
    upper[k] = layout.upper[free[k]] / scales[k];
  }
  if (shift) {
    scales[n] = objective_scale;
    y[n] = last_values.head(layout.blocks[0].rows()).maxCoeff() / objective_scale;
  }
  return current_design(y);
}

Design ScaledProgram::current_design(const Vector& y) const {
  const int objective_rows = layout.blocks[0].rows();
  Design design{y, Vector(last_values.size() + shift), 0, last_x,
                last_values.head(objective_rows).maxCoeff()};
  for (std::size_t b = 0; b < layout.blocks.size(); ++b) {
    const Program::Block& block = layout.blocks[b];
    const double scale = b == 0 ? objective_scale : block_scales[b];
    const double level = b == 0 && shift ? y[size() - 1] : 0.0;
    for (int r = block_starts[b]; r < block_starts[b] + block.rows(); ++r) {
      const double value = design.values[r + shift] = last_values[r] / scale - level;
      if (r + shift > 0)
        design.violation = std::max(design.violation, block.equality ? std::abs(value) : value);
    }
  }
  if (shift)
    design.values[0] = y[size() - 1];
  return design;
}

std::optional<Design> ScaledProgram::analyse(const Vector& wanted) {
  if (!wanted.allFinite())
    return std::nullopt;
  const Vector y = wanted.cwiseMax(lower).cwiseMin(upper);
  Vector x = layout.lower;
  for (std::size_t k = 0; k < free.size(); ++k) {
    const int i = free[k];
    x[i] = y[k] * scales[k];
    // Scaling rounds, which must neither take a variable off its bound nor cost another analysis.
    if (last_x.size() > 0 && y[k] == last_x[i] / scales[k])
      x[i] = last_x[i];
    for (const double bound : {layout.lower[i], layout.upper[i]})
      if (std::abs(x[i] - bound) <= 1e-14 * scales[k] && (bound == 0 || std::abs(x[i] / bound - 1) < 1e-12))
        x[i] = bound;
    x[i] = std::clamp(x[i], layout.lower[i], layout.upper[i]);
  }
  if (!evaluate(x))
    return std::nullopt;
  return current_design(y);
}

std::optional<Linearization> ScaledProgram::linearize(const Design& design, const std::vector<int>& rows) {
  std::vector<int> program_rows(shift ? 0 : 1, 0);
  for (const int row : rows)
    program_rows.push_back(row - shift);
  if (!evaluate(design.x) || !differentiate(program_rows))
    return std::nullopt;
  const int n = static_cast<int>(free.size());
  Linearization model{design, Vector::Zero(size()), rows, DenseMatrix(size(), rows.size()), {}};
  if (shift)
    model.gradient[n] = 1;
  else
    model.gradient = last_gradients[0].cwiseProduct(scales) / objective_scale;
  for (std::size_t j = 0; j < rows.size(); ++j) {
    const Series& series = series_of(rows[j]);
    const Vector& gradient = last_gradients[rows[j] - shift];
    for (int k = 0; k < n; ++k)
      model.normals(k, j) = gradient[k] * scales[k] / block_scales[series.block];
    if (shift)
      model.normals(n, j) = series.block == 0 ? -1 : 0;
    model.equality.push_back(is_equality(series));
  }
  return model;
}

std::vector<int> ScaledProgram::near_rows(const Design& design, double margin) const {
  const Vector& values = design.values;
  std::vector<int> rows, candidates;
  for (const Series& series : all_series)
    if (is_equality(series))
      rows.push_back(series.first);
    else if (series.length > 1)
      add_peaks(values, series.first, series.first + series.length - 1, -margin, size() + 2, candidates);
    else if (values[series.first] > -margin)
      candidates.push_back(series.first);
  sort_by_falling(values, candidates);
  const std::size_t plenty = 200 + 2 * size();
  for (std::size_t k = 0; k < candidates.size(); ++k)
    if (k < plenty || (design.violation < 1e-3 && values[candidates[k]] > -1e-3))
      rows.push_back(candidates[k]);
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

std::optional<DenseMatrix> ScaledProgram::difference_hessian(const Linearization& model,
                                                             const Vector& multipliers) {
  const Vector gradient = model.gradient + model.normals * multipliers;
  const Vector& y = model.design.y;
  DenseMatrix columns = DenseMatrix::Zero(size(), size());
  for (std::size_t k = 0; k < free.size(); ++k) {
    const double length = 1e-6 * (lower[k] > 0 ? y[k] : std::max(1.0, std::abs(y[k])));
    const double step = upper[k] - y[k] > y[k] - lower[k] ? length : -length;
    const std::optional<Design> moved = analyse(y + step * Vector::Unit(size(), k));
    const std::optional<Linearization> there = moved ? linearize(*moved, model.rows) : std::nullopt;
    if (!there)
      return std::nullopt;
    columns.col(k) = (there->gradient + there->normals * multipliers - gradient) / (moved->y[k] - y[k]);
  }
  return DenseMatrix(0.5 * (columns + columns.transpose()));
}

std::optional<DenseMatrix> ScaledProgram::hessian(const Linearization& model, const Vector& multipliers) {
  if (!program.has_hessian())
    return difference_hessian(model, multipliers);
  if (!evaluate(model.design.x))
    return std::nullopt;
  std::vector<int> rows(shift ? 0 : 1, 0);
  std::vector<double> weights(rows.size(), 1 / objective_scale);
  for (int j = 0; j < multipliers.size(); ++j)
    if (multipliers[j] != 0) {
      rows.push_back(model.rows[j] - shift);
      weights.push_back(multipliers[j] / block_scales[series_of(model.rows[j]).block]);
    }
  DenseMatrix result = DenseMatrix::Zero(size(), size());
  try {
    const DenseMatrix whole = program.hessian(rows, Eigen::Map<Vector>(weights.data(), weights.size()));
    for (std::size_t l = 0; l < free.size(); ++l)
      for (std::size_t k = 0; k < free.size(); ++k)
        result(k, l) = scales[k] * whole(free[k], free[l]) * scales[l];
  } catch (const SolverError&) {
    return std::nullopt;
  }
  return result.allFinite() ? std::optional(std::move(result)) : std::nullopt;
}

Vector ScaledProgram::sizes(const Design& design) const {
  Vector result = Vector::Ones(size());
  result.head(free.size()) = variable_sizes(design.x).cwiseQuotient(scales.head(free.size()));
  return result;
}

Vector ScaledProgram::step_sizes(const Design& design) const {
  Vector result = sizes(design);
  for (int k = 0; k < size(); ++k)
    if (lower[k] > 0)
      result[k] = std::sqrt(result[k] * std::max(design.y[k], 1e-3 * result[k]));
  return result;
}

double ScaledProgram::reference_slope(const Linearization& model) const {
  if (shift)
    return 1;
  const Vector size_of = sizes(model.design);
  Vector slopes = model.gradient.cwiseProduct(size_of) * objective_scale;
  // At a bound a slope may be boundless, as a square root's is at zero, and would hide the others.
  const double most = std::max(slope_at_start, std::abs(model.design.objective));
  for (int k = 0; k < size(); ++k)
    if (room(model.design, k, slopes[k]) < 1e-3 * size_of[k])
      slopes[k] = std::min(std::abs(slopes[k]), most);
  return reference_of(slopes.norm(), model.design.objective) / objective_scale;
}

Groups::Groups(const ScaledProgram& program, const Design& design, int most_series) {
  const std::vector<ScaledProgram::Series>& all = program.series();
  std::vector<int> inequalities;
  Vector heights(all.size());
  for (std::size_t s = 0; s < all.size(); ++s) {
    heights[s] = design.values[largest_in(design.values, all[s].first, all[s].length)];
    if (program.is_equality(all[s]))
      ranges.push_back({{all[s].first, 1}});
    else
      inequalities.push_back(static_cast<int>(s));
  }
  equalities = size();
  if (static_cast<int>(inequalities.size()) > most_series)
    sort_by_falling(heights, inequalities);

  const std::vector<int> near = program.near_rows(design, 0.5);
  std::vector<Range> rest;
  int kept = 0;
  for (const int s : inequalities) {
    int first = all[s].first;
    const int end = first + all[s].length;
    if (++kept > most_series) {
      rest.push_back({first, end - first});
      continue;
    }
    // A series is cut half way between one near row and the next.
    const auto last_near = std::lower_bound(near.begin(), near.end(), end);
    for (auto row = std::lower_bound(near.begin(), near.end(), first); last_near - row > 1; ++row) {
      const int cut = (row[0] + row[1] + 1) / 2;
      ranges.push_back({{first, cut - first}});
      first = cut;
    }
    ranges.push_back({{first, end - first}});
  }
  if (!rest.empty())
    ranges.push_back(rest);
}

std::vector<int> Groups::leaders(const Design& design) const {
  std::vector<int> rows;
  for (const std::vector<Range>& group : ranges) {
    int leader = group[0].first;
    for (const Range& range : group)
      if (const int row = largest_in(design.values, range.first, range.length);
          design.values[row] > design.values[leader])
        leader = row;
    rows.push_back(leader);
  }
  return rows;
}

Vector Groups::values(const Design& design) const {
  return pick(design.values, leaders(design));
}

} // namespace katachi::programming
