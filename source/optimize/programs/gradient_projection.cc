/// Gradient projection after Kikuta, Matsui and Niinobe. A step is a descent part, the weighted gradient
/// projected onto the active constraints, plus a part that restores those constraints. Both come from one
/// projection, which also drops the constraints whose multiplier would be negative.

#include "search.h"

#include <algorithm>
#include <cmath>

namespace katachi::programming {

namespace {

/// The largest change of a variable in one step, relative to its size.
constexpr double widest_reach = 0.5;

/// The rows' values, lowered so that a step need remove only this share of the violation.
Vector partly_restored(const Linearization& model, Vector values, double share) {
  const double level = (1 - share) * model.design.violation;
  for (int j = 0; j < values.size(); ++j)
    values[j] -= model.equality[j] ? std::clamp(model.design.values[model.rows[j]], -level, level) : level;
  return values;
}

double relative_size(const Vector& move, const Vector& sizes) {
  return move.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>();
}

struct Restoration {
  double share;
  Vector move;
};

/// The shortest move that removes the violation, or as great a share of it as is possible within the reach.
std::optional<Restoration> restoring_part(const ScaledProgram& program, const Linearization& model,
                                          const Vector& sizes, double reach) {
  const Vector none = Vector::Zero(program.size());
  if (model.design.violation < 1e-13)
    return Restoration{0, none};
  for (double share = 1; share > 1e-7;) {
    const std::optional<Step> step =
        project(program, model, none, partly_restored(model, model.values(), share), weight_of_sizes(sizes));
    if (!step) {
      share /= 3;
      continue;
    }
    const double size = relative_size(step->move, program.step_sizes(model.design));
    if (size <= reach)
      return Restoration{share, step->move};
    share *= std::max(0.2, 0.9 * reach / size);
  }
  return std::nullopt;
}

/// A nearby design that violates less although no slope shows the way, as at the centre of a sphere on which
/// the design must lie.
std::optional<Linearization> leave_stationary_point(Search& search, const Design& here, Vector move) {
  for (int i = 0; i < move.size(); ++i)
    move[i] *= 0.05 * std::sin(1.0 + i * i);
  for (const double sign : {1, -1})
    if (const std::optional<Design> trial = search.program.analyse(here.y + sign * move);
        trial && trial->violation < (1 - 1e-6) * here.violation)
      return search.linearize(*trial);
  return std::nullopt;
}

/// The weight matrix, as the scaled variables' sizes: the user's, or else one over their own sizes squared.
struct Metric {
  Metric(const Search& search, const Design& design) : sizes(search.program.step_sizes(design)) {
    const MinimizeOptions& options = search.options;
    const std::vector<int>& free = search.program.free_variables();
    if (options.weights.size() == 0 && options.step_length == 0)
      return;
    Vector given(free.size());
    for (int k = 0; k < given.size(); ++k)
      given[k] = std::sqrt(search.program.objective_unit() /
                           (options.weights.size() > 0 ? options.weights[free[k]] : 1.0)) /
                 search.program.variable_unit(k);
    const double ratio = relative_size(given, sizes.head(given.size()));
    sizes.head(given.size()) = given / ratio;
    length = options.step_length * ratio * ratio;
  }

  Vector sizes;
  /// The user's step length in this metric, or zero.
  double length = 0;
};

} // namespace

bool restore(Search& search, double goal) {
  ScaledProgram& program = search.program;
  std::optional<Linearization> model = search.linearize(search.current());
  for (double reach = widest_reach; model && model->design.violation > goal;) {
    const Vector sizes = program.step_sizes(model->design);
    const std::optional<Restoration> step = restoring_part(program, *model, sizes, reach);
    if (!step || step->share == 0) {
      model = leave_stationary_point(search, model->design, sizes);
      reach = widest_reach;
      if (!model || !search.accept(*model))
        return false;
      continue;
    }
    const std::optional<Design> trial = program.analyse(model->design.y + step->move);
    const double ratio = trial ? (1 - trial->violation / model->design.violation) / step->share : 0.0;
    std::optional<Linearization> next = ratio > 0.1 ? search.linearize(*trial) : std::nullopt;
    if (!next) {
      reach = relative_size(step->move, sizes) / 3;
      continue;
    }
    reach = std::min(ratio > 0.5 ? 2 * reach : reach, 2 * widest_reach);
    model = std::move(next);
    if (!search.accept(*model))
      return false;
  }
  return model.has_value();
}

void run_gradient_projection(Search& search) {
  ScaledProgram& program = search.program;
  std::optional<Linearization> model = search.linearize(search.current());
  Merit merit;
  // The descent part is `length` times the projected gradient: 1 / (2 beta) in the paper.
  double length = search.options.step_length > 0 ? Metric(search, search.current()).length : 1;
  for (double reach = widest_reach; model && reach > 1e-13 && length > 1e-15;) {
    const Vector sizes = Metric(search, model->design).sizes;
    const std::optional<Restoration> restoration = restoring_part(program, *model, sizes, 0.8 * reach);
    if (!restoration && model->design.violation > search.options.tolerance)
      return;
    const auto solve = [&](const Vector& values) {
      return project(program, *model, model->gradient,
                     partly_restored(*model, values, restoration ? restoration->share : 0.0),
                     weight_of_sizes(std::sqrt(length) * sizes));
    };
    std::optional<Step> step = solve(model->values());
    const double size = step ? relative_size(step->move, program.step_sizes(model->design)) : 4 * reach;
    if (size > reach) {
      length *= std::min(0.5, reach / size);
      continue;
    }
    if (size < 1e-15)
      return;
    // The multipliers of a short descent part are mostly those of the restoring part.
    Step judged = *step;
    if (!restoration || restoration->share < 1)
      judged.multipliers.setZero();
    std::optional<Merit::Success> success = merit.attempt(search, *model, judged, solve);
    if (!success) {
      reach = size / 3;
      continue;
    }
    // Barzilai and Borwein's length: the inverse of the Lagrangian's curvature along the last move.
    const Vector move = success->model.design.y - model->design.y;
    const std::optional<Vector> change =
        gradient_change(program, *model, success->model.design, step->multipliers);
    const double curvature = change ? move.dot(*change) / move.cwiseQuotient(sizes).squaredNorm() : 0.0;
    length = std::min(1e4, curvature * length > 0.01 ? 1 / curvature : 100 * length);
    length = search.options.step_length > 0 ? Metric(search, success->model.design).length
                                            : std::max(length, 1e-8);
    reach = std::min(success->ratio > 0.25 ? 3 * reach : reach, widest_reach);
    model = std::move(success->model);
    if (!search.accept(*model))
      return;
  }
}

} // namespace katachi::programming
