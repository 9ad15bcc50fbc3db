#include <katachi/base/text.h>

#include "time_step.h"

namespace katachi::frame {

namespace {

/// The angle of a wave that one piece may span. A cubic then errs in a frequency by angle^4 / 1440, and in a
/// buckling factor by twice that; a straight line errs in a frequency by angle^2 / 24.
constexpr double cubic_angle = 0.7, linear_angle = 0.1;
/// To second order, the deflection that a piece's own load adds to its cubic is not amplified.
constexpr double second_order_angle = 0.2;
/// More would cost more digits in rounding than they gain.
constexpr int most_pieces = 400;
/// A tie needs short pieces only at its ends, where they matter little.
constexpr double most_pieces_in_tension = 32;
/// A division stands until it is too coarse by this factor, so that a design that changes a little keeps it.
constexpr double slack = 1.2;

using Needs = std::vector<double>;

/// Raises each member's need to what `need(index, element)` gives for any of its pieces, per length.
template <typename Need>
void raise(const Solver& solver, Needs& needs, const Need& need) {
  const Model& model = solver.model;
  for (int m = 0; m < static_cast<int>(model.members.size()); ++m)
    if (const Member& member = model.members[m]; member.is_divisible(model.dim))
      needs[member.given] =
          std::max(needs[member.given],
                   model.length_of(member.given) * need(m, Piece<double>(model, solver.c, m).element));
}

/// The greatest share of its kinetic energy that any of these modes has in the twisting of beams.
double twisting_share(const Solver& solver, const Modes& modes, Eigen::Index count) {
  double greatest = 0;
  for (Eigen::Index j = 0; j < count && solver.model.dim == 3; ++j) {
    const Vector shape = modes.shapes.col(j);
    double share = 0;
    for (const Member& member : solver.model.members) {
      const EndVector ends = solver.model.gather(member, shape);
      share += solver.c[Model::offset(member) + polar_mass] * member.length *
               (ends[3] * ends[3] + ends[9] * ends[9]) / 2;
    }
    greatest = std::max(greatest, share);
  }
  return greatest;
}

void raise_for_vibration(const Solver& solver, double omega, double twisting, Needs& needs) {
  // Open sections twist in slow waves, which count only as far as a mode twists. One that only twists must
  // show.
  const double twist_angle = std::min(0.5, linear_angle / std::sqrt(twisting));
  raise(solver, needs, [&](int, const Element<double>& element) {
    const double inertia = omega * omega * element.c[line_mass];
    double need = std::sqrt(inertia / element.c[axial_stiffness]) / linear_angle;
    if (element.c[torsional_stiffness] > 0)
      need = std::max(need, omega * std::sqrt(element.c[polar_mass] / element.c[torsional_stiffness]) /
                                twist_angle);
    for (int plane = 1; plane < 3; ++plane)
      if (element.bending_stiffness(plane) > 0)
        need = std::max({need, std::pow(inertia / element.bending_stiffness(plane), 0.25) / cubic_angle,
                         std::sqrt(inertia * element.shear_flexibility(plane)) / linear_angle});
    return need;
  });
}

void raise_for_axial_forces(const Solver& solver, const std::vector<Preload<double>>& preloads,
                            double multiple, double angle, Needs& needs) {
  raise(solver, needs, [&](int m, const Element<double>& element) {
    const double compression = compression_of(preloads[m], element.length),
                 force = multiple * std::abs(compression);
    double need = 0;
    for (int plane = 1; plane < 3; ++plane)
      if (element.bending_stiffness(plane) > 0)
        need = std::max(
            need,
            std::sqrt(force / element.bending_stiffness(plane)) *
                std::max(1 / angle, std::sqrt(2 * std::min(1.0, force * element.shear_flexibility(plane))) /
                                        linear_angle));
    return compression > 0
               ? need
               : std::min(need, most_pieces_in_tension / solver.model.length_of(element.member->given));
  });
}

/// Doubles the pieces of the members that `is_chosen(index)` picks by any piece.
template <typename Choice>
void double_pieces(const Solver& solver, Needs& needs, const Choice& is_chosen) {
  raise(solver, needs,
        [&](int m, const Element<double>& element) { return is_chosen(m) ? 2 / element.length : 0; });
}

void note_bars(const Solver& solver, double omega, Resolution& resolution) {
  const Model& model = solver.model;
  for (const Member& bar : model.members) {
    const SectionCoefficients c = Model::coefficients_of(bar, solver.c);
    if (bar.type != Member::Type::truss || model.dim == 1)
      continue;
    if (const double error = std::pow(omega * bar.length, 2) * c[line_mass] / c[axial_stiffness] / 24;
        error > 0.01)
      return resolution.notices.push_back(
          "Truss bars are not divided, and the waves of the higher modes are not long beside bar '" +
          model.member_ids[bar.given] + "'. Their frequencies may be too high by up to " +
          to_text(100 * error, 2) + "%. Beams with released ends are divided.");
  }
}

void raise_for_modes(Solver& solver, int count, Needs& needs, Resolution& resolution) {
  const Modes& modes = solver.modes(count);
  if (modes.eigenvalues.size() < count)
    double_pieces(solver, needs, [&](int m) { return has_mass(solver.model, solver.model.members[m]); });
  const Eigen::Index found = std::min<Eigen::Index>(count, modes.eigenvalues.size());
  if (found == 0)
    return;
  const double omega = std::sqrt(modes.eigenvalues[found - 1]);
  raise_for_vibration(solver, omega, twisting_share(solver, modes, found), needs);
  note_bars(solver, omega, resolution);
}

void raise_for_buckling(Solver& solver, int load_case, int count, Needs& needs, Resolution& resolution) {
  const Vector factors = solver.buckling(load_case, count).eigenvalues;
  const std::vector<Preload<double>> preloads = solver.preloads({load_case, Loading::Kind::first_order});
  if (factors.size() > 0)
    raise_for_axial_forces(solver, preloads, factors[std::min<Eigen::Index>(count, factors.size()) - 1],
                           cubic_angle, needs);
  double greatest = 0;
  for (std::size_t m = 0; m < preloads.size(); ++m)
    greatest = std::max(greatest, std::abs(compression_of(preloads[m], solver.model.members[m].length)));
  for (std::size_t m = 0; m < preloads.size() && solver.model.dim > 1; ++m)
    if (const Member& bar = solver.model.members[m];
        bar.type == Member::Type::truss && compression_of(preloads[m], bar.length) > 1e-6 * greatest) {
      resolution.notices.emplace_back(
          "The buckling factors leave out the bending of compressed truss bars, which have no inertia. "
          "To include it, make them beams with released ends.");
      break;
    }
  if (factors.size() >= count)
    return;
  // A piece has two ways to buckle in each plane, so this ends even if compression is only rounding error.
  double_pieces(solver, needs, [&](int m) {
    const Member& piece = solver.model.members[m];
    return solver.model.dim > 1 && compression_of(preloads[m], piece.length) > 1e-6 * greatest &&
           (piece.part[1] - piece.part[0]) * (count + 2) > 1;
  });
}

void choose_step(MotionStudy& study, const Dynamics& dynamics, const Demands& demands, double first_step,
                 Resolution& resolution) {
  // Twice the tolerance of the choice itself, so that a step that was chosen stands while the design changes
  // a little.
  const double error = study.error(dynamics.time_step);
  if (dynamics.chooses_step && (resolution.time_step == 0 || error > 0.01))
    resolution.time_step = std::min(dynamics.time_step, study.accurate_step(first_step, demands.most_steps));
  const double step = dynamics.chooses_step ? resolution.time_step : dynamics.time_step;
  if (!(study.error(step) > 0.02))
    return;
  resolution.notices.push_back("The time step of " + to_text(step, 6) +
                               " is too long for the modes that matter: peaks may be wrong by about " +
                               to_text(std::round(100 * study.error(step))) + "%. " +
                               (dynamics.chooses_step
                                    ? "A shorter one would pass a limit on size; lower Dynamics/End time."
                                    : "Set Dynamics/Time step to " +
                                          to_text(study.accurate_step(step, most_time_steps), 3) +
                                          ", or remove it to have it chosen."));
}

/// Returns whether any member got more pieces.
bool meet(const Needs& needs, Resolution& resolution) {
  std::vector<int> pieces = resolution.pieces;
  pieces.resize(needs.size(), 1);
  bool is_coarse = false;
  for (std::size_t m = 0; m < needs.size(); ++m) {
    is_coarse = is_coarse || (needs[m] > slack * pieces[m] && pieces[m] < most_pieces);
    if (needs[m] > 2 * most_pieces && pieces[m] == most_pieces)
      resolution.notices.push_back("A member has the most pieces allowed, " + std::to_string(most_pieces) +
                                   ", which is too few for the highest modes.");
    // A coarse model overstates what it cannot resolve, so the need is judged anew on the way.
    pieces[m] = static_cast<int>(
        std::clamp<double>(std::ceil(needs[m] - 1e-6), pieces[m], std::min(4 * pieces[m], most_pieces)));
  }
  if (is_coarse)
    resolution.pieces = pieces;
  return is_coarse;
}

/// Returns whether the solver's division will do. Each demand waits for those before it, which cost less.
bool is_fine(Solver& solver, const Demands& demands, double first_step, Resolution& resolution) {
  const Model& model = solver.model;
  Needs needs(model.member_ids.size());
  for (int k = 0; model.second_order && k < static_cast<int>(model.cases.size()); ++k)
    raise_for_axial_forces(solver, solver.preloads({k, Loading::Kind::first_order}), 1, second_order_angle,
                           needs);
  if (meet(needs, resolution))
    return false;
  if (demands.modes > 0)
    raise_for_modes(solver, demands.modes, needs, resolution);
  for (const int load_case : demands.buckling_cases)
    raise_for_buckling(solver, load_case, demands.buckling_modes, needs, resolution);
  if (meet(needs, resolution))
    return false;
  if (!demands.motion)
    return true;

  MotionStudy study(solver, demands.modes, demands.accelerations);
  double_pieces(solver, needs, [&](int m) { return study.hidden_shares()[model.members[m].given] > 1e-3; });
  raise_for_vibration(solver, study.telling_frequency(model.dynamics->time_step),
                      twisting_share(solver, study.modes, study.modes.eigenvalues.size()), needs);
  if (meet(needs, resolution))
    return false;
  choose_step(study, *model.dynamics, demands, first_step, resolution);
  return true;
}

} // namespace

std::vector<double> pieces_to_buckle(const Solver& solver, const std::vector<Preload<double>>& preloads,
                                     double multiple) {
  Needs needs(solver.model.member_ids.size());
  raise_for_axial_forces(solver, preloads, multiple, cubic_angle, needs);
  return needs;
}

std::shared_ptr<Solver> resolve(const std::shared_ptr<Solver>& given, const Demands& demands,
                                Resolution& resolution) {
  const double first_step = given->model.dynamics ? given->model.dynamics->time_step : 0;
  for (;;) {
    std::shared_ptr<Solver> solver =
        resolution.pieces.empty()
            ? given
            : std::make_shared<Solver>(resolved(given->model, given->c, resolution), given->c);
    const auto set_step = [&] {
      if (resolution.time_step > 0)
        solver->model.dynamics->set_time_step(resolution.time_step);
    };
    set_step();
    resolution.notices.clear();
    if (is_fine(*solver, demands, first_step, resolution)) {
      set_step();
      return solver;
    }
  }
}

bool refine(const Model& model, const Vector& c, const Demands& demands, Resolution& resolution) {
  const Resolution before = resolution;
  resolve(std::make_shared<Solver>(resolved(model, c, {}), c), demands, resolution);
  return resolution.pieces != before.pieces || resolution.time_step != before.time_step;
}

Model resolved(const Model& model, const Vector& c, const Resolution& resolution) {
  Model moved = model;
  moved.move_to(c);
  if (resolution.time_step > 0)
    moved.dynamics->set_time_step(resolution.time_step);
  return resolution.pieces.empty() ? moved : divided(moved, c, resolution.pieces);
}

} // namespace katachi::frame
