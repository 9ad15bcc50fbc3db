#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/frame/newmark.h>

#include "reading.h"
#include "results.h"
#include "scenes.h"
#include "storeys.h"

#include <algorithm>
#include <cmath>

namespace katachi::frame {

namespace {

using namespace results;

struct Column {
  std::string name;
  std::vector<double> values = {};
};

/// Follows one load case through time, keeping its peaks and a few histories.
class Recorder {
public:
  Recorder(Solver& solved, const Newmark& newmark, const SparseMatrix& stiffness,
           const TransientOptions& options, int load_case, Files& files)
      : solver(solved), model(solver.model), dynamics(*model.dynamics), c(solver.c), newmark(newmark),
        options(options), load_case(load_case), loading{load_case, Loading::Kind::in_time}, files(files),
        resting(solver.equilibrium(loading).displacements), peaks(Vector::Zero(model.n_unknowns)),
        node_peaks(model.n_given_nodes()), stress_peaks(model.member_ids.size()),
        force_peaks(model.member_ids.size(), EndVector::Zero()),
        watched(options.watched.empty() ? std::vector{most_mobile_node()} : options.watched),
        histories(watched.size() * model.dim), settled(model.nodes.size()), node_motions(model.nodes.size()),
        node_totals(model.nodes.size()), storeys(model) {
    // The supports' forces along the ground motion balance the elastic forces on all the unknowns.
    translation = swinging = Vector::Zero(model.n_unknowns);
    for (const Node& node : model.nodes)
      for (int i = 0; i < 3; ++i)
        if (const int unknown = node.unknowns[i]; unknown >= 0) {
          translation[unknown] = dynamics.direction[i];
          swinging[unknown] = solver.mass().coeff(unknown, unknown) > 0;
        }
    shear_weights = stiffness * translation;
    for (int node = 0; node < static_cast<int>(settled.size()); ++node)
      settled[node] = settlement_at(model.cases[load_case], node).head<3>();
    if (solver.is_second_order(loading))
      preloads = solver.preloads(loading);
    pieces.reserve(model.members.size());
    for (int m = 0; m < static_cast<int>(model.members.size()); ++m)
      prepare_piece(m);
  }

  void observe(int step, const Vector& motion, const Vector& velocity) {
    const double time = step * dynamics.time_step;
    u = resting + motion;
    if (!std::isfinite(u.squaredNorm()))
      throw SolverError("The motion overflows at t = " + to_text(time, 6) +
                        ". Check the units of the loads.");
    peaks = peaks.cwiseMax(u.cwiseAbs());
    load_factor = dynamics.load_factor ? newmark.load_factors()[step] : 1;
    Extreme total = observe_nodes(time, motion);
    for (int member = 0; member < model.n_given_members(); ++member)
      observe_member(member, time, motion, total);
    longest.push_back(total.value);
    summary.displacement.offer(total);
    if (summary.displacement.time == time) {
      at_peak = u;
      factor_at_peak = load_factor;
    }
    observe_acceleration(step, motion);
    storeys.observe([&](int node) -> Vector3 { return model.at_node(node, u).head<3>() + settled[node]; });
    if (const double ratio = storeys.greatest_ratio(); ratio > 0)
      summary.drift_ratio.offer({ratio, 0, time});
    base_shear.push_back(shear_weights.dot(motion));
    if (dynamics.ground_motion)
      summary.base_shear.offer({std::abs(base_shear.back()), 0, time});
    for (std::size_t k = 0; k < histories.size(); ++k) {
      const int node = watched[k / model.dim], axis = static_cast<int>(k) % model.dim;
      const int unknown = model.nodes[node].unknowns[axis];
      histories[k].displacement.push_back(unknown < 0 ? settled[node][axis] : u[unknown]);
      histories[k].velocity.push_back(unknown < 0 ? 0 : velocity[unknown]);
    }
    if (options.snapshots > 0 &&
        std::int64_t(step) * options.snapshots >= std::int64_t(n_snapshots) * dynamics.n_steps) {
      Fields fields = piece_lines(model);
      const int n_nodes = static_cast<int>(model.nodes.size());
      fields.point_data = {node_array("displacement", model, u, n_nodes),
                           node_array("velocity", model, velocity, n_nodes)};
      add_settlements(model.cases[load_case], fields.point_data[0]);
      files.fields.push_back({"motion" + file_suffix(), std::move(fields), n_snapshots++, time});
    }
  }

  void add_peak_rows(Files::Csv& nodes, Files::Csv& members) const {
    for (int node = 0; node < model.n_given_nodes(); ++node) {
      const Vector6 greatest =
          model.at_node(node, peaks) + settlement_at(model.cases[load_case], node).cwiseAbs();
      std::vector<CsvCell> row = {model.cases[load_case].name, model.nodes[node].id, node_peaks[node].value,
                                  node_peaks[node].time};
      for (const int i : components_in(model.dim))
        row.emplace_back(greatest[i]);
      nodes.add(row);
    }
    for (int m = 0; m < model.n_given_members(); ++m) {
      const EndVector forces =
          end_section_forces(model.members[model.first_piece(m)], force_peaks[m]).cwiseAbs();
      std::vector<CsvCell> row = member_row(model, load_case, m, forces);
      const bool known = stress_peaks[m].index >= 0;
      row.push_back(known ? CsvCell(stress_peaks[m].value) : "");
      row.push_back(known ? CsvCell(stress_peaks[m].time) : "");
      members.add(row);
    }
  }

  void add_arrays(Fields& fields) const {
    fields.point_data.push_back(node_array(in_case("displacement at the peak", model, load_case), model,
                                           at_peak, model.n_given_nodes()));
    add_settlements(model.cases[load_case], fields.point_data.back());
    fields.point_data.push_back(
        node_array(in_case("peak components", model, load_case), model, peaks, model.n_given_nodes()));
    fields.cell_data.push_back(peak_axial_forces());
    if (has_all_stresses(model))
      fields.cell_data.push_back(peak_stresses());
  }

  Files::Csv history_table() const {
    std::vector<Column> columns = {{"time", times()}};
    if (dynamics.ground_motion)
      columns.insert(columns.end(), {{"ground_acceleration", to_list(newmark.ground_accelerations())},
                                     {"base_shear", base_shear}});
    if (dynamics.load_factor)
      columns.push_back({"load_factor", to_list(newmark.load_factors())});
    columns.push_back({"max_displacement", longest});
    for (std::size_t k = 0; k < histories.size(); ++k)
      columns.insert(columns.end(), {{"u" + label(k), histories[k].displacement},
                                     {"v" + label(k), histories[k].velocity},
                                     {"a" + label(k), absolute_acceleration(k)}});
    std::vector<std::string> names;
    names.reserve(columns.size());
    for (const Column& column : columns)
      names.push_back(column.name);
    Files::Csv table("time_history" + file_suffix() + ".csv", names);
    std::vector<CsvCell> row;
    for (std::size_t step = 0; step < longest.size(); ++step) {
      row.clear();
      for (const Column& column : columns)
        row.emplace_back(column.values[step]);
      table.add(row);
    }
    return table;
  }

  void describe(Report& report) const {
    const Extreme& peak = summary.displacement;
    report.add_heading(in_case("Response in time", model, load_case));
    report.add_paragraph("In " + std::to_string(dynamics.n_steps) + " steps of " +
                         to_text(dynamics.time_step, 6) +
                         ", the largest displacement relative to the ground is " + to_text(peak.value, 6) +
                         ", " + place_of(model, peak) + ", at t = " + to_text(peak.time, 6) + ".");
    const auto series = [&](const std::string& name, const std::vector<double>& values) {
      return Plot::Series{name, times(), values, Plot::Series::Style::line};
    };
    Plot displacements{"Displacements relative to the ground", "time", "displacement", {}};
    // Components that hardly move would only crowd the plot.
    double widest = 0;
    for (const History& history : histories)
      widest = std::max(widest, history.range());
    for (std::size_t k = 0; k < histories.size() && displacements.series.size() < 6; ++k)
      if (histories[k].range() > widest / 20)
        displacements.series.push_back(series("u" + label(k), histories[k].displacement));
    if (!displacements.series.empty())
      report.add_plot(displacements);
    if (dynamics.ground_motion) {
      report.add_plot({"Ground motion",
                       "time",
                       "acceleration",
                       {series("ground", to_list(newmark.ground_accelerations()))}});
      report.add_plot({"Base shear", "time", "force", {series("base shear", base_shear)}});
    }
    if (dynamics.load_factor)
      report.add_plot(
          {"Load factor", "time", "factor", {series("load factor", to_list(newmark.load_factors()))}});
    report.add_scenes(
        {supported(deformed_picture("At the peak", solver, at_peak, Action{load_case, factor_at_peak}), model,
                   true),
         {has_all_stresses(model) ? member_picture("Peak stresses", model, peak_stresses())
                                  : member_picture("Peak axial forces", model, peak_axial_forces())}});
    storeys.describe("Peak storey drifts", report);
  }

  void warn() const { warn_of_large_displacements(solver, loading, at_peak, factor_at_peak); }

  TransientSummary summary;

private:
  struct History {
    std::vector<double> displacement, velocity;

    double range() const {
      const auto [low, high] = std::minmax_element(displacement.begin(), displacement.end());
      return *high - *low;
    }
  };

  /// With what does not change in time. The bows bound its distance from the chord: at rest, and under its
  /// own loads for a load factor of 1. The second is negative if no load on it varies.
  struct MovingPiece {
    Piece<double> piece;
    EndVector resting_ends, resting_forces;
    double resting_bow, applied_bow;
  };

  static std::vector<double> to_list(const Vector& values) { return {values.begin(), values.end()}; }

  /// The node that the cause of the motion would move most if it were static.
  int most_mobile_node() const {
    const Vector shape =
        dynamics.ground_motion ? solver.factor().solve(body_load(model, c, dynamics.direction))
        : dynamics.load_factor ? solver.factor().solve(load_of(model, c, {load_case, 1, 0}))
        : dynamics.initial_displacements.empty() ? model.to_vector(dynamics.initial_velocities)
                                                 : model.to_vector(dynamics.initial_displacements);
    Extreme most;
    for (int node = 0; node < model.n_given_nodes(); ++node)
      most.offer({model.at_node(node, shape).head<3>().norm(), node});
    return most.index;
  }

  /// A bound on the distance from the chord, along the piece too.
  double bow_of(const State<double>& state) {
    profile.clear();
    profile.add(0, state, Field::displacement);
    profile.keep_beyond(profile.vector_at(0), profile.vector_at(1));
    return profile.bound();
  }

  void prepare_piece(int m) {
    const Piece<double> piece(model, c, m, solver.action_of(loading));
    const EndVector ends = model.gather(model.members[m], resting);
    const bool bows = !model.members[m].is_spring();
    const Piece<double> applied(model, c, m, Action{load_case, dynamics.load_factor ? 1.0 : 0.0, 0});
    const bool varies = !applied.loads.terms.empty() || !applied.loads.uniform.isZero(0);
    pieces.push_back({piece, ends, piece.state(ends).forces, bows ? bow_of(piece.state(ends)) : 0,
                      varies ? bow_of(applied.state(EndVector::Zero())) : -1});
  }

  /// Returns the largest displacement.
  Extreme observe_nodes(double time, const Vector& motion) {
    Extreme total;
    for (int node = 0; node < static_cast<int>(model.nodes.size()); ++node) {
      double all = 0, moving = 0;
      for (int i = 0; i < 3; ++i) {
        const int unknown = model.nodes[node].unknowns[i];
        const double whole = unknown < 0 ? settled[node][i] : u[unknown],
                     part = unknown < 0 ? 0 : motion[unknown];
        all += whole * whole;
        moving += part * part;
      }
      node_totals[node] = std::sqrt(all);
      node_motions[node] = std::sqrt(moving);
      if (node >= static_cast<int>(node_peaks.size()))
        continue;
      node_peaks[node].offer({node_totals[node], node, time});
      total.offer({node_totals[node], node, time});
      summary.motion.offer({node_motions[node], node, time});
    }
    return total;
  }

  void observe_between_nodes(const State<double>& state, double time, Extreme& extreme) {
    const Member& piece = *state.element.member;
    along_piece.clear();
    along_piece.add(0, state, Field::displacement);
    Peak peak = along_piece.longest();
    peak.distance += piece.part[0] * model.length_of(piece.given);
    extreme.offer(displacement_at(model, piece.given, peak, time));
  }

  void observe_member(int member, double time, const Vector& motion, Extreme& total) {
    const int first = model.first_piece(member), end = model.first_piece(member + 1);
    const bool has_stress = model.sections[model.members[first].section].has_stress;
    profile.clear();
    for (int m = first; m < end; ++m) {
      auto& [piece, resting_ends, resting_forces, resting_bow, applied_bow] = pieces[m];
      const Member& described = model.members[m];
      const bool varies = applied_bow >= 0;
      if (varies)
        piece.load(model, {load_case, load_factor});
      const EndVector moved = model.gather(described, motion);
      // Most pieces at most steps need no more than their end forces.
      std::optional<State<double>> state;
      if (has_stress || varies || !preloads.empty())
        state.emplace(piece.state(resting_ends + moved));
      if (!preloads.empty())
        state->stiffen(preloads[m]);
      const EndVector forces = state ? state->forces : resting_forces + piece.element.elastic_forces(moved);
      for (int side = m == first ? 0 : 6; side < (m + 1 == end ? 12 : 6); side += 6)
        force_peaks[member].segment<6>(side) =
            force_peaks[member].segment<6>(side).cwiseMax(forces.segment<6>(side).cwiseAbs());
      if (has_stress)
        profile.add(m, *state, Field::stress);
      if (described.is_spring())
        continue;
      // Few pieces can hold the largest displacement, and only they are searched.
      const double bow = piece.element.bow(moved) + (varies ? std::abs(load_factor) * applied_bow : 0);
      const auto [a, b] = described.nodes;
      if (std::max(node_totals[a], node_totals[b]) + resting_bow + bow > total.value)
        observe_between_nodes(piece.state(resting_ends + moved), time, total);
      if (std::max(node_motions[a], node_motions[b]) + bow > summary.motion.value)
        observe_between_nodes(
            Piece<double>(model, c, m, Action{load_case, varies ? load_factor : 0, 0}).state(moved), time,
            summary.motion);
    }
    if (has_stress) {
      const Extreme stress{profile.greatest_sum().value, member, time};
      stress_peaks[member].offer(stress);
      summary.stress.offer(stress);
    }
  }

  /// Of the step before, as absolute_acceleration() does.
  void observe_acceleration(int step, const Vector& motion) {
    const Vector& ground = newmark.ground_accelerations();
    const double h = dynamics.time_step;
    if (step >= 2 && motion.size() > 0)
      summary.acceleration.offer({((motion - 2 * last_motions[0] + last_motions[1]) / (h * h) +
                                   (ground[step] + 2 * ground[step - 1] + ground[step - 2]) / 4 * translation)
                                      .cwiseProduct(swinging)
                                      .lpNorm<Eigen::Infinity>(),
                                  0, (step - 1) * h});
    last_motions[1].swap(last_motions[0]);
    last_motions[0] = motion;
  }

  std::vector<double> times() const {
    std::vector<double> values(longest.size());
    for (std::size_t step = 0; step < values.size(); ++step)
      values[step] = static_cast<double>(step) * dynamics.time_step;
    return values;
  }

  /// By central differences of the velocity, as the scheme keeps no accelerations.
  std::vector<double> absolute_acceleration(std::size_t k) const {
    const std::vector<double>& velocity = histories[k].velocity;
    const double share = dynamics.direction[static_cast<int>(k) % model.dim];
    std::vector<double> values;
    const Vector& ground = newmark.ground_accelerations();
    for (int step = 0; step <= dynamics.n_steps; ++step) {
      const int before = std::max(step - 1, 0), after = std::min(step + 1, dynamics.n_steps);
      // The ground's part is averaged as the scheme averages it, lest its jitter be left over.
      const double ground_change = (ground[before] + ground[step]) / 2 * (step - before) +
                                   (ground[step] + ground[after]) / 2 * (after - step);
      values.push_back(((velocity[after] - velocity[before]) / dynamics.time_step + share * ground_change) /
                       (after - before));
    }
    return values;
  }

  std::string label(std::size_t k) const {
    return std::string(component_names[k % model.dim]) + " " + model.nodes[watched[k / model.dim]].id;
  }

  /// Cases go by number here, as their names may not suit a file.
  std::string file_suffix() const {
    return model.cases.size() == 1 ? "" : "_" + std::to_string(load_case + 1);
  }

  Fields::Array peak_axial_forces() const {
    Fields::Array array{in_case("peak axial force", model, load_case), 1, {}};
    for (const EndVector& forces : force_peaks)
      array.values.push_back(std::max(forces[0], forces[6]));
    return array;
  }

  Fields::Array peak_stresses() const {
    Fields::Array array{in_case("peak stress", model, load_case), 1, {}};
    for (const Extreme& stress : stress_peaks)
      array.values.push_back(stress.value);
    return array;
  }

  Solver& solver;
  const Model& model;
  const Dynamics& dynamics;
  const Vector& c;
  const Newmark& newmark;
  const TransientOptions& options;
  const int load_case;
  const Loading loading;
  Files& files;
  const Vector resting;
  Vector peaks, u, at_peak, shear_weights;
  /// The unknowns' shares of the ground's motion, and 1 for those that are translations with mass.
  Vector translation, swinging;
  std::array<Vector, 2> last_motions;
  std::vector<Extreme> node_peaks, stress_peaks;
  std::vector<EndVector> force_peaks;
  std::vector<MovingPiece> pieces;
  /// Empty unless the frame is of second order.
  std::vector<Preload<double>> preloads;
  const std::vector<int> watched;
  /// For each watched node and axis.
  std::vector<History> histories;
  std::vector<Vector3> settled;
  /// The lengths of the nodes' translations at this step, without the static part and with it.
  std::vector<double> node_motions, node_totals;
  Storeys storeys;
  Profile profile, along_piece;
  std::vector<double> longest, base_shear;
  double load_factor = 1, factor_at_peak = 1;
  int n_snapshots = 0;
};

} // namespace

std::vector<TransientSummary> show_transient(Solver& solver, const TransientOptions& options, Files& files,
                                             Report& report) {
  const Model& model = solver.model;
  Newmark newmark(model, solver.assembler.block_size());
  Files::Csv nodes{"peak_displacements.csv",
                   headers({"case", "node", "displacement", "time"}, displacement_names, model.dim)};
  Files::Csv members{"peak_member_forces.csv", member_headers(model.dim, {"stress", "time"})};
  Fields fields = member_lines(model);
  std::vector<TransientSummary> summaries;
  SparseMatrix stiffness;
  double rounding_error = 0;
  const int n_cases = static_cast<int>(model.cases.size());
  const int cases_per_motion = model.dynamics->load_factor || model.second_order ? 1 : n_cases;
  const std::string phase = "Stepping in time";
  for (int first = 0; first < n_cases; first += cases_per_motion) {
    if (first == 0 || model.second_order) {
      stiffness = solver.stiffness({first, Loading::Kind::in_time});
      newmark.prepare(solver.c, stiffness, solver.mass());
    }
    if (const Vector force = solver.mass() * Vector::Ones(model.n_unknowns); first == 0 && !force.isZero(0)) {
      const Vector shape = solver.solve(force).displacements;
      rounding_error = newmark.rounding_error(
          shape, model.second_order ? Vector(force + (stiffness - solver.stiffness()) * shape) : force);
    }
    std::vector<Recorder> recorders;
    recorders.reserve(cases_per_motion);
    for (int k = first; k < first + cases_per_motion; ++k)
      recorders.emplace_back(solver, newmark, stiffness, options, k, files);
    newmark.integrate(first, [&](int step, const Vector& motion, const Vector& velocity) {
      for (Recorder& recorder : recorders)
        recorder.observe(step, motion, velocity);
      log::progress(phase, (first + cases_per_motion * (step + 0.0) / model.dynamics->n_steps) / n_cases);
    });
    for (const Recorder& recorder : recorders) {
      recorder.add_peak_rows(nodes, members);
      recorder.add_arrays(fields);
      recorder.warn();
      files.tables.push_back(recorder.history_table());
      if (summaries.size() < most_cases_drawn)
        recorder.describe(report);
      summaries.push_back(recorder.summary);
      summaries.back().rounding_error = rounding_error;
    }
  }
  files.tables.push_back(std::move(nodes));
  files.tables.push_back(std::move(members));
  files.fields.push_back({"peaks", std::move(fields)});
  return summaries;
}

} // namespace katachi::frame
