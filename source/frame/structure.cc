#include <katachi/frame/structure.h>

#include "reader.h"
#include "transient.h"

#include <utility>

namespace katachi::frame {

namespace {

using Quotient = Readings::Quotient;

/// One piece's part of shape . (K + geometric K_G - inertial M) shape, where the state gives the axial
/// forces.
template <typename T>
T energy_of(const Piece<T>& piece, const EndVector& shape, double inertial, double geometric = 0,
            const EndVector& ends = EndVector::Zero()) {
  const Element<T>& element = piece.element;
  const Ends<T> local = element.to_local(shape.cast<T>());
  T sum = work(local, element.elastic_forces(local));
  if (inertial != 0)
    sum -= inertial * work(local, element.inertia_forces(local));
  if (geometric != 0)
    sum +=
        geometric * work(local, element.geometric_forces(piece.preload(state_at(piece, ends, false)), local));
  return sum;
}

/// In tiles that fit the cache, which for a thousand variables is several times as fast.
void add_transpose(const DenseMatrix& matrix, DenseMatrix& sum) {
  constexpr Eigen::Index tile = 32;
  for (Eigen::Index j = 0; j < sum.cols(); j += tile)
    for (Eigen::Index i = 0; i < sum.rows(); i += tile) {
      const Eigen::Index rows = std::min(tile, sum.rows() - i), columns = std::min(tile, sum.cols() - j);
      sum.block(i, j, rows, columns) += matrix.block(j, i, columns, rows).transpose();
    }
}

bool is_in_time(const Loading& loading) {
  return loading.kind == Loading::Kind::in_time;
}

} // namespace

class Structure::Implementation {
public:
  Implementation(Model frame, const std::vector<std::string>& names)
      : solver(std::move(frame), {}), model(solver.model), dependence(solver, names) {}

  void move_to(const Vector& x) {
    known = Known();
    solver.move_to(dependence.move_to(x));
  }

  void read(const std::vector<Gauge>& gauges, const Loading& loading, double* values);
  Reader& reader_at(int member, const Loading& loading, int step);
  DenseMatrix gradients(const std::vector<Readings>& functions);
  void add_hessian(const Readings& function, DenseMatrix& hessian);
  void add_hessian(const Quotient& quotient, DenseMatrix& hessian);

  Solver solver;
  const Model& model;
  int n_modes = 0, n_buckling_modes = 0;
  std::optional<bool> by_adjoints;

private:
  /// A function's partial derivatives.
  struct Slopes {
    std::vector<std::pair<int, double>> by_variables;
    std::vector<StateSlope> by_state;
  };
  /// One piece's part in a reading.
  struct Part {
    const Gauge* gauge;
    Place place;
    double weight;
  };
  /// To second order, R_u is the solver's stiffness plus `forces` times the transpose of `strains`: what a
  /// unit axial force in each piece adds, and how that force follows the unknowns.
  struct Coupling {
    SparseMatrix forces, strains;
  };

  Transient& transient();
  const Vector& static_part(const Loading& loading) { return solver.equilibrium(loading).displacements; }
  Action action_at(const Loading& loading, int step) {
    return {loading.load_case, is_in_time(loading) ? transient().load_factor(step) : 1.0};
  }
  EndVector ends_at(const Member& member, const Loading& loading, int step);
  void spread(const Member& member, const EndVector& local, int column, Entries& entries) const;
  const Coupling& coupling(const Loading& loading);
  /// With R_u, or with its transpose.
  DenseMatrix solve(const Loading& loading, const DenseMatrix& loads, bool transposed);
  /// -R_x for the static part.
  SparseMatrix pseudo_loads(const Loading& loading);
  /// One column for each unknown.
  const DenseMatrix& static_tangents(const Loading& loading);

  void add_parts(const Readings::Term& term, const Loading& loading, std::vector<Part>& parts);
  void add_slopes(const Part& part, const Loading& loading, int step, Slopes& slopes);
  void add_slopes(const Quotient& quotient, const Loading& loading, Slopes& slopes);
  Slopes slopes_of(const Readings& function);
  /// The gradients with the motion held fixed, and the rest.
  DenseMatrix static_gradients(const Loading& loading, const std::vector<Slopes>& slopes);
  DenseMatrix motion_gradients(int load_case, std::vector<Slopes> slopes);
  void add_curvatures(int index, const std::vector<Part>& parts, const Loading& loading,
                      const Vector& adjoint, DenseMatrix& hessian, Entries& mixed, Entries& by_states);

  Dependence dependence;
  std::optional<Transient> motions;
  /// What has been computed at this design.
  struct Known {
    bool motions = false;
    std::map<Loading, DenseMatrix> static_tangents;
    std::map<Loading, Coupling> couplings;
    /// For one loading, by member, each with the step that it is at.
    std::optional<Loading> loading;
    std::map<int, std::pair<int, Reader>> readers;
    /// To first order, a reading's slopes by the ends' displacements depend only on its place.
    std::map<const Gauge*, std::pair<Place, EndVector>> end_slopes;
  } known;
};

Transient& Structure::Implementation::transient() {
  if (!motions)
    motions.emplace(solver, dependence);
  if (!known.motions)
    motions->prepare();
  known.motions = true;
  return *motions;
}

EndVector Structure::Implementation::ends_at(const Member& member, const Loading& loading, int step) {
  EndVector ends = global_ends(model, member, static_part(loading));
  if (is_in_time(loading))
    ends += global_ends(model, member, transient().motion(loading.load_case).col(step));
  return ends;
}

Reader& Structure::Implementation::reader_at(int member, const Loading& loading, int step) {
  if (!(known.loading == loading))
    known.readers.clear();
  known.loading = loading;
  auto found = known.readers.find(member);
  if (found == known.readers.end())
    found = known.readers
                .try_emplace(member, -1,
                             Reader(model, solver.c, member, action_at(loading, step),
                                    solver.is_second_order(loading)))
                .first;
  auto& [present, reader] = found->second;
  if (present != step)
    reader.move_to(action_at(loading, step).applied,
                   [&](const Member& piece) { return ends_at(piece, loading, step); });
  present = step;
  return reader;
}

void Structure::Implementation::read(const std::vector<Gauge>& gauges, const Loading& loading,
                                     double* values) {
  const int steps = is_in_time(loading) ? model.dynamics->n_steps + 1 : 1;
  const Vector& u = static_part(loading);
  const DenseMatrix* const motion = is_in_time(loading) ? &transient().motion(loading.load_case) : nullptr;
  for (std::size_t g = 0, end = 1; g < gauges.size(); g = end++) {
    const Gauge& gauge = gauges[g];
    Eigen::Map<Vector> readings(values + g * steps, steps);
    if (gauge.type == Gauge::Type::compliance) {
      readings[0] = static_load(model, solver.c, loading.load_case).dot(u);
      for (int index = 0; index < static_cast<int>(model.members.size()); ++index)
        if (is_loaded(model, index, loading.load_case))
          readings[0] += Piece<double>(model, solver.c, index, Action{loading.load_case})
                             .state(EndVector::Zero())
                             .strain_work();
    } else if (gauge.type == Gauge::Type::node) {
      const int unknown = model.nodes[gauge.index].unknowns[gauge.component];
      readings.setConstant(gauge.weights[0] * u[unknown]);
      if (motion)
        readings += gauge.weights[0] * motion->row(unknown).transpose();
    } else {
      while (end < gauges.size() && gauges[end].is_on_member() && gauges[end].index == gauge.index)
        ++end;
      Reader reader(model, solver.c, gauge.index, action_at(loading, 0), solver.is_second_order(loading));
      for (int step = 0; step < steps; ++step) {
        reader.move_to(action_at(loading, step).applied, [&](const Member& piece) {
          const EndVector ends = global_ends(model, piece, u);
          return motion ? EndVector(ends + global_ends(model, piece, motion->col(step))) : ends;
        });
        for (std::size_t k = g; k < end; ++k)
          values[k * steps + step] = reader.value(gauges[k]);
      }
    }
  }
}

void Structure::Implementation::spread(const Member& member, const EndVector& local, int column,
                                       Entries& entries) const {
  for (int i = 0; i < 12; ++i)
    if (const int unknown = unknown_of(model, member, i); unknown >= 0)
      entries.emplace_back(unknown, column, member.axes.col(i % 3).dot(local.segment<3>(i / 3 * 3)));
}

const Structure::Implementation::Coupling& Structure::Implementation::coupling(const Loading& loading) {
  if (!known.couplings.count(loading)) {
    Entries forces, strains;
    const int n_pieces = static_cast<int>(model.members.size());
    for (int index = 0; index < n_pieces; ++index) {
      const Member& member = model.members[index];
      const Piece<double> piece(model, solver.c, index, solver.action_of(loading));
      if (!piece.turns)
        continue;
      const EndVector ends = piece.state(model.gather(member, static_part(loading))).ends;
      spread(member, piece.element.geometric_forces(piece.element.preload_of(1), ends), index, forces);
      spread(member, piece.element.stretching * (EndVector::Unit(6) - EndVector::Unit(0)), index, strains);
    }
    known.couplings[loading] = {sparse_matrix(model.n_unknowns, n_pieces, forces),
                                sparse_matrix(model.n_unknowns, n_pieces, strains)};
  }
  return known.couplings[loading];
}

// The iteration converges as fast as that which found the equilibrium.
DenseMatrix Structure::Implementation::solve(const Loading& loading, const DenseMatrix& loads,
                                             bool transposed) {
  DenseMatrix solution = solver.factor(loading).solve_columns(loads);
  if (!solver.is_second_order(loading))
    return solution;
  const auto& [forces, strains] = coupling(loading);
  DenseMatrix change = solution;
  for (int pass = 0; (change.colwise().norm().array() > 1e-15 * solution.colwise().norm().array()).any();
       ++pass) {
    if (pass == 1000)
      throw SolverError("The frame is too close to its limit load for its derivatives to be found.");
    const DenseMatrix axial = (transposed ? forces : strains).transpose() * change;
    change = -solver.factor(loading).solve_columns((transposed ? strains : forces) * axial);
    solution += change;
  }
  return solution;
}

SparseMatrix Structure::Implementation::pseudo_loads(const Loading& loading) {
  const Action action = solver.action_of(loading);
  const Vector& u = static_part(loading);
  return dependence.by_variables(dependence.nodal_slopes(action)) -
         dependence.sum_slopes([&](int index, int k) {
           return state_at(dependence.piece(index, k, action), global_ends(model, model.members[index], u),
                           solver.is_second_order(loading))
               .forces;
         });
}

const DenseMatrix& Structure::Implementation::static_tangents(const Loading& loading) {
  if (!known.static_tangents.count(loading)) {
    DenseMatrix tangents = DenseMatrix::Zero(dependence.design().size(), model.n_unknowns);
    add_transpose(solve(loading, DenseMatrix(pseudo_loads(loading)), false), tangents);
    known.static_tangents[loading] = std::move(tangents);
  }
  return known.static_tangents[loading];
}

void Structure::Implementation::add_parts(const Readings::Term& term, const Loading& loading,
                                          std::vector<Part>& parts) {
  const Gauge& gauge = *term.gauge;
  if (gauge.type == Gauge::Type::compliance) {
    for (int index = 0; index < static_cast<int>(model.members.size()); ++index)
      if (is_loaded(model, index, loading.load_case))
        parts.push_back({&gauge, {index}, term.weight});
  } else if (gauge.type == Gauge::Type::elongation)
    for (int index = model.first_piece(gauge.index); index < model.first_piece(gauge.index + 1); ++index)
      parts.push_back({&gauge, {index}, term.weight});
  else if (gauge.is_on_member())
    parts.push_back({&gauge, reader_at(gauge.index, loading, term.step).peak(gauge).place, term.weight});
}

void Structure::Implementation::add_slopes(const Part& part, const Loading& loading, int step,
                                           Slopes& slopes) {
  const int index = part.place.piece;
  const Member& member = model.members[index];
  const Action action = action_at(loading, step);
  const bool second_order = solver.is_second_order(loading);
  const EndVector ends = ends_at(member, loading, step);
  const std::vector<int>& variables = dependence.variables_of(index);
  for (int k = 0; k < static_cast<int>(variables.size()); ++k)
    slopes.by_variables.emplace_back(
        variables[k], part.weight * part_of(*part.gauge, part.place,
                                            state_at(dependence.piece(index, k, action), ends, second_order))
                                        .slope);

  if (is_in_time(loading) && !model.dynamics->variables.empty()) {
    // The piece's own loads follow the load factor, in which a reading at a fixed place is linear.
    Place fixed = part.place;
    fixed.is_stationary = false;
    const Piece<double> applied(model, solver.c, index, Action{loading.load_case, 1, 0});
    const double by_factor = part.weight * part_of(*part.gauge, fixed, applied.state(EndVector::Zero()));
    for (const auto& [variable, factors] : transient().load_factor_slopes())
      slopes.by_variables.emplace_back(variable, by_factor * factors[step]);
  }

  const auto [entry, is_new] = known.end_slopes.try_emplace(part.gauge);
  auto& [place, by_ends] = entry->second;
  if (is_new || second_order || !(place == part.place) || part.gauge->type == Gauge::Type::compliance) {
    place = part.place;
    const Piece<FirstOrder>& piece = dependence.piece(index, -1, action);
    for (int i = 0; i < 12; ++i) {
      by_ends[i] = 0;
      if (unknown_of(model, member, i) < 0)
        continue;
      Ends<FirstOrder> seeded = ends.cast<FirstOrder>();
      seeded[i].slope = 1;
      by_ends[i] =
          part_of(*part.gauge, place, piece.state(piece.element.to_local(seeded), second_order)).slope;
    }
  }
  for (int i = 0; i < 12; ++i)
    if (by_ends[i] != 0)
      slopes.by_state.push_back({step, unknown_of(model, member, i), part.weight * by_ends[i]});
}

void Structure::Implementation::add_slopes(const Quotient& quotient, const Loading& loading, Slopes& slopes) {
  const double inertial = quotient.is_buckling ? 0 : quotient.value;
  const double geometric = quotient.is_buckling ? quotient.value : model.second_order ? 1 : 0;
  const Vector& shape = quotient.shape;
  Vector gradient =
      -inertial * (dependence.slopes() *
                   (dependence.mass_slopes([&](int i, int) { return shape[i]; }).transpose() * shape));
  Vector by_forces = Vector::Zero(static_cast<Eigen::Index>(model.members.size()));
  const std::optional<Action> action =
      geometric != 0 ? std::optional(solver.action_of(loading)) : std::nullopt;
  for (int index = 0; index < by_forces.size(); ++index) {
    const Member& member = model.members[index];
    const EndVector moved = global_ends(model, member, shape);
    const EndVector ends = action ? global_ends(model, member, static_part(loading)) : EndVector::Zero();
    const std::vector<int>& variables = dependence.variables_of(index);
    for (int k = 0; k < static_cast<int>(variables.size()); ++k)
      gradient[variables[k]] +=
          energy_of(dependence.piece(index, k, action), moved, inertial, geometric, ends).slope;
    if (!action)
      continue;
    const Element<double> element = Piece<double>(model, solver.c, index).element;
    const EndVector local = element.to_local(moved);
    by_forces[index] = geometric * local.dot(element.geometric_forces(element.preload_of(1), local));
  }
  for (int i = 0; i < gradient.size(); ++i)
    slopes.by_variables.emplace_back(i, quotient.weight * gradient[i]);
  const Vector by_state = action ? Vector(coupling(loading).strains * by_forces) : Vector();
  for (int i = 0; i < by_state.size(); ++i)
    slopes.by_state.push_back({0, i, quotient.weight * by_state[i]});
}

Structure::Implementation::Slopes Structure::Implementation::slopes_of(const Readings& function) {
  const Loading& loading = function.loading;
  Slopes slopes;
  std::vector<Part> parts;
  for (const Readings::Term& term : function.terms) {
    const Gauge& gauge = *term.gauge;
    parts.clear();
    add_parts(term, loading, parts);
    for (const Part& part : parts)
      add_slopes(part, loading, term.step, slopes);
    if (gauge.type == Gauge::Type::node)
      slopes.by_state.push_back(
          {term.step, model.nodes[gauge.index].unknowns[gauge.component], term.weight * gauge.weights[0]});
    if (gauge.type != Gauge::Type::compliance)
      continue;
    const Vector load = nodal_load(model, {loading.load_case});
    for (int i = 0; i < load.size(); ++i)
      slopes.by_state.push_back({0, i, term.weight * load[i]});
    const Vector gradient = dependence.slopes() *
                            (dependence.nodal_slopes({loading.load_case}).transpose() * static_part(loading));
    for (int i = 0; i < gradient.size(); ++i)
      slopes.by_variables.emplace_back(i, term.weight * gradient[i]);
  }
  for (const Quotient& quotient : function.quotients)
    add_slopes(quotient, loading, slopes);
  return slopes;
}

DenseMatrix Structure::Implementation::static_gradients(const Loading& loading,
                                                        const std::vector<Slopes>& slopes) {
  DenseMatrix gradients =
      DenseMatrix::Zero(dependence.design().size(), static_cast<Eigen::Index>(slopes.size()));
  std::vector<int> with_state;
  for (int f = 0; f < gradients.cols(); ++f) {
    for (const auto& [variable, value] : slopes[f].by_variables)
      gradients(variable, f) += value;
    if (!slopes[f].by_state.empty())
      with_state.push_back(f);
  }
  const auto count = static_cast<Eigen::Index>(with_state.size());
  if (count == 0)
    return gradients;
  if (by_adjoints ? !*by_adjoints : known.static_tangents.count(loading) || count > gradients.rows()) {
    const DenseMatrix& tangents = static_tangents(loading);
    for (const int f : with_state)
      for (const StateSlope& slope : slopes[f].by_state)
        gradients.col(f) += slope.value * tangents.col(slope.unknown);
    return gradients;
  }
  DenseMatrix loads = DenseMatrix::Zero(model.n_unknowns, count);
  for (Eigen::Index k = 0; k < count; ++k)
    for (const StateSlope& slope : slopes[with_state[k]].by_state)
      loads(slope.unknown, k) += slope.value;
  const DenseMatrix changes = pseudo_loads(loading).transpose() * solve(loading, loads, true);
  for (Eigen::Index k = 0; k < count; ++k)
    gradients.col(with_state[k]) += changes.col(k);
  return gradients;
}

DenseMatrix Structure::Implementation::motion_gradients(int load_case, std::vector<Slopes> slopes) {
  DenseMatrix gradients =
      DenseMatrix::Zero(dependence.design().size(), static_cast<Eigen::Index>(slopes.size()));
  if (gradients.cols() <= gradients.rows()) {
    for (int f = 0; f < gradients.cols(); ++f)
      gradients.col(f) = transient().adjoint(load_case, std::move(slopes[f].by_state));
    return gradients;
  }
  for (int i = 0; i < gradients.rows(); ++i) {
    const DenseMatrix tangent = transient().tangent(load_case, i);
    for (int f = 0; f < gradients.cols(); ++f)
      for (const StateSlope& slope : slopes[f].by_state)
        gradients(i, f) += slope.value * tangent(slope.unknown, slope.step);
  }
  return gradients;
}

DenseMatrix Structure::Implementation::gradients(const std::vector<Readings>& functions) {
  std::map<Loading, std::vector<int>> columns_of;
  for (std::size_t f = 0; f < functions.size(); ++f)
    if (!functions[f].terms.empty() || !functions[f].quotients.empty())
      columns_of[functions[f].loading].push_back(static_cast<int>(f));
  DenseMatrix result =
      DenseMatrix::Zero(dependence.design().size(), static_cast<Eigen::Index>(functions.size()));
  // Load cases that have one motion share its derivatives.
  std::map<int, std::pair<std::vector<int>, std::vector<Slopes>>> of_motion;
  for (const auto& [loading, columns] : columns_of) {
    std::vector<Slopes> slopes;
    for (const int f : columns)
      slopes.push_back(slopes_of(functions[f]));
    result(Eigen::all, columns) = static_gradients(loading, slopes);
    for (std::size_t k = 0; is_in_time(loading) && k < columns.size(); ++k)
      if (!slopes[k].by_state.empty()) {
        auto& [moving_columns, moving_slopes] = of_motion[transient().motion_of(loading.load_case)];
        moving_columns.push_back(columns[k]);
        moving_slopes.push_back(std::move(slopes[k]));
      }
  }
  for (auto& [load_case, moving] : of_motion)
    result(Eigen::all, moving.first) += motion_gradients(load_case, std::move(moving.second));
  return result;
}

/// The second derivatives of one piece's part of the Lagrangian r - adjoint . R, by its variables and
/// unknowns.
void Structure::Implementation::add_curvatures(int index, const std::vector<Part>& parts,
                                               const Loading& loading, const Vector& adjoint,
                                               DenseMatrix& hessian, Entries& mixed, Entries& by_states) {
  const Member& member = model.members[index];
  const bool second_order = solver.is_second_order(loading);
  const Ends<SecondOrder> ends = global_ends(model, member, static_part(loading)).cast<SecondOrder>();
  const Ends<SecondOrder> multipliers = global_ends(model, member, adjoint).cast<SecondOrder>();
  const auto piece_along = [&](int first, int second) {
    return Piece<SecondOrder>(model, solver.c, index, solver.action_of(loading),
                              dependence.lift(first, second));
  };
  // `first` and `second` are the ends' components that move with the two directions, or -1.
  const auto curvature = [&](const Piece<SecondOrder>& piece, int first, int second) {
    Ends<SecondOrder> seeded = ends;
    if (first >= 0)
      seeded[first].value.slope = 1;
    if (second >= 0)
      seeded[second].slope.value = 1;
    const State<SecondOrder> state = piece.state(piece.element.to_local(seeded), second_order);
    SecondOrder sum = -work(piece.element.to_local(multipliers), state.forces);
    for (const Part& part : parts)
      sum += part.weight * part_of(*part.gauge, part.place, state);
    return sum.slope.slope;
  };
  std::vector<std::pair<int, int>> free;
  for (int i = 0; i < 12; ++i)
    if (const int unknown = unknown_of(model, member, i); unknown >= 0)
      free.emplace_back(i, unknown);

  const std::vector<int>& variables = dependence.variables_of(index);
  for (std::size_t a = 0; a < variables.size(); ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      const double value = curvature(piece_along(variables[a], variables[b]), -1, -1);
      hessian(variables[a], variables[b]) += value;
      hessian(variables[b], variables[a]) += a == b ? 0 : value;
    }
    const Piece<SecondOrder> piece = piece_along(variables[a], -1);
    for (const auto& [i, unknown] : free)
      mixed.emplace_back(unknown, variables[a], curvature(piece, -1, i));
  }
  // Otherwise the Lagrangian is linear in the unknowns.
  if (!second_order &&
      std::none_of(parts.begin(), parts.end(), [](const Part& part) { return part.place.is_stationary; }))
    return;
  const Piece<SecondOrder> piece = piece_along(-1, -1);
  for (std::size_t a = 0; a < free.size(); ++a)
    for (std::size_t b = 0; b <= a; ++b)
      by_states.emplace_back(free[a].second, free[b].second,
                             curvature(piece, free[a].first, free[b].first) / (a == b ? 2 : 1));
}

void Structure::Implementation::add_hessian(const Readings& function, DenseMatrix& hessian) {
  const Loading& loading = function.loading;
  const DenseMatrix& tangents = static_tangents(loading);
  Vector load = Vector::Zero(model.n_unknowns);
  for (const StateSlope& slope : slopes_of(function).by_state)
    load[slope.unknown] += slope.value;
  const Vector adjoint = solve(loading, load, true);

  std::vector<Part> parts;
  double compliance_weight = 0;
  for (const Readings::Term& term : function.terms) {
    add_parts(term, loading, parts);
    compliance_weight += term.gauge->type == Gauge::Type::compliance ? term.weight : 0.0;
  }
  std::vector<std::vector<Part>> parts_of(model.members.size());
  for (const Part& part : parts)
    parts_of[part.place.piece].push_back(part);
  // Of the unknowns' own block, only the half that its transpose completes.
  Entries mixed, by_states;
  for (int index = 0; index < static_cast<int>(parts_of.size()); ++index)
    add_curvatures(index, parts_of[index], loading, adjoint, hessian, mixed, by_states);

  const SparseMatrix nodal = dependence.nodal_slopes(solver.action_of(loading));
  dependence.add_hessian(nodal.transpose() * (adjoint + compliance_weight * static_part(loading)), hessian);
  const SparseMatrix all_mixed = sparse_matrix(model.n_unknowns, hessian.cols(), mixed) +
                                 compliance_weight * dependence.by_variables(nodal);
  DenseMatrix half = tangents * all_mixed;
  if (!by_states.empty())
    half.noalias() += DenseMatrix(tangents * sparse_matrix(model.n_unknowns, model.n_unknowns, by_states)) *
                      tangents.transpose();
  hessian += half;
  add_transpose(half, hessian);
}

// With b = (K_x - lambda M_x) shape and m = shape . M_x shape, an eigenvalue's second derivative is shape .
// (K_xx - lambda M_xx) shape, less lambda_x m' and its transpose, less 2 (b . mode)^2 / (its eigenvalue -
// lambda) for every other mode.
void Structure::Implementation::add_hessian(const Quotient& quotient, DenseMatrix& hessian) {
  const Vector& shape = quotient.shape;
  const double lambda = quotient.value, weight = quotient.weight;
  for (int index = 0; index < static_cast<int>(model.members.size()); ++index)
    for (const int first : dependence.variables_of(index))
      for (const int second : dependence.variables_of(index))
        hessian(first, second) +=
            weight * energy_of(Piece<SecondOrder>(model, solver.c, index, dependence.lift(first, second)),
                               global_ends(model, model.members[index], shape), lambda)
                         .slope.slope;
  const SparseMatrix nodal = dependence.mass_slopes([&](int i, int) { return shape[i]; });
  dependence.add_hessian(-weight * lambda * (nodal.transpose() * shape), hessian);

  const auto slopes_of_forces = [&](auto forces) {
    return dependence.sum_slopes([&](int index, int k) {
      const Element<FirstOrder>& element = dependence.piece(index, k).element;
      return (element.*
              forces)(element.to_local(global_ends(model, model.members[index], shape).cast<FirstOrder>()));
    });
  };
  const SparseMatrix momenta =
      slopes_of_forces(&Element<FirstOrder>::inertia_forces) + dependence.by_variables(nodal);
  const SparseMatrix loads = slopes_of_forces(&Element<FirstOrder>::elastic_forces) - lambda * momenta;
  const Vector slopes = loads.transpose() * shape;
  // The second part is the square root's own curvature.
  const Vector partner = weight * (momenta.transpose() * shape + slopes / (4 * lambda));
  hessian -= slopes * partner.transpose() + partner * slopes.transpose();
  hessian -= 2 * weight * (loads.transpose() * solver.factor().solve_columns(DenseMatrix(loads)));
  const Modes& modes = solver.modes(n_modes);
  for (int k = 0; k < modes.eigenvalues.size(); ++k) {
    const double other = modes.eigenvalues[k], gap = other - lambda, close = 0.02 * lambda;
    const Vector coupling = loads.transpose() * modes.shapes.col(k);
    hessian -= 2 * weight * (gap / (gap * gap + close * close) - 1 / other) * coupling * coupling.transpose();
  }
}

Structure::Structure(Model model, const std::vector<std::string>& names)
    : implementation(std::make_unique<Implementation>(std::move(model), names)) {}

Structure::~Structure() = default;

void Structure::move_to(const Vector& x) {
  implementation->move_to(x);
}

const Model& Structure::model() const {
  return implementation->model;
}

const Vector& Structure::coefficients() const {
  return implementation->solver.c;
}

void Structure::read(const std::vector<Gauge>& gauges, const Loading& loading, double* values) {
  implementation->read(gauges, loading, values);
}

double Structure::distance_of(const Gauge& gauge, const Loading& loading, int step) {
  return implementation->reader_at(gauge.index, loading, step).peak(gauge).distance;
}

void Structure::require_modes(int count) {
  implementation->n_modes = std::max(implementation->n_modes, count);
}

void Structure::require_buckling_modes(int count) {
  implementation->n_buckling_modes = std::max(implementation->n_buckling_modes, count);
}

const Modes& Structure::modes() {
  const Modes& modes = implementation->solver.modes(implementation->n_modes);
  if (modes.eigenvalues.size() < implementation->n_modes)
    throw SolverError("The frame has too few modes: there is one for each unknown with mass.");
  return modes;
}

Loading Structure::vibrating() const {
  return implementation->solver.vibrating();
}

const Modes& Structure::buckling(int load_case) {
  return implementation->solver.buckling(load_case, implementation->n_buckling_modes);
}

DenseMatrix Structure::gradients(const std::vector<Readings>& functions, std::optional<bool> by_adjoints) {
  implementation->by_adjoints = by_adjoints;
  return implementation->gradients(functions);
}

void Structure::add_hessian(const Readings& function, DenseMatrix& hessian) {
  implementation->add_hessian(function, hessian);
}

void Structure::add_hessian(const Readings::Quotient& quotient, DenseMatrix& hessian) {
  implementation->add_hessian(quotient, hessian);
}

} // namespace katachi::frame
