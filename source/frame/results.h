#pragma once

/// What a frame analysis shows of its solutions. The root alone computes it, and nothing here communicates.

#include <katachi/output/run.h>

#include "profile.h"
#include "solver.h"

namespace katachi::frame {

/// Files that wait for all ranks to write them.
struct Files {
  /// Kept as text: a large frame has too many cells to hold a string for each.
  struct Csv {
    Csv(std::string file, const std::vector<std::string>& headers) : name(std::move(file)) {
      add({headers.begin(), headers.end()});
    }

    void add(const std::vector<CsvCell>& row) {
      for (const CsvCell& cell : row)
        text.append(cell.encoded).push_back(&cell == &row.back() ? '\n' : ',');
    }

    std::string name, text;
  };
  struct Vtk {
    std::string name;
    Fields fields;
    /// Negative unless it belongs to a series.
    int step = -1;
    double time = 0;
  };

  std::vector<Csv> tables;
  std::vector<Vtk> fields;
};

/// The largest of some values, and the node or member that has it.
struct Extreme {
  double value = 0;
  /// -1 before the first offer.
  int index = -1;
  double time = 0;
  /// For a displacement between nodes: the member, and the distance from its first node. The index is then
  /// the nearer node's.
  int member = -1;
  double distance = 0;

  /// Of values equal but for rounding, as in a symmetric frame, the first stays the one named.
  void offer(const Extreme& candidate) {
    if (index < 0 || candidate.value > value * (1 + 1e-12))
      *this = candidate;
  }
};

struct StaticSummary {
  double energy = 0;
  Extreme displacement, stress, drift_ratio;
  /// The sum of the supports' forces.
  Vector3 reaction = Vector3::Zero();
  bool is_loaded = false;
};

StaticSummary summarize_equilibrium(Solver& solver, int load_case);
/// One summary for each load case.
std::vector<StaticSummary> show_equilibrium(Solver& solver, Files& files, Report& report);

/// Returns the frequencies of the first `count`.
std::vector<double> show_modes(const Solver& solver, const Modes& modes, int count, Files& files,
                               Report& report);
/// Returns up to `count` factors for each case.
std::vector<std::vector<double>> show_buckling(Solver& solver, int count, Files& files, Report& report);

struct TransientOptions {
  /// Nodes whose histories are written; if none, one is chosen.
  std::vector<int> watched;
  int snapshots = 0;
};

struct TransientSummary {
  /// `motion` leaves out the static part.
  Extreme displacement, motion, stress, base_shear, acceleration, drift_ratio;
  /// The relative error that rounding makes in the stiffness that the steps see.
  double rounding_error = 0;
};

/// Integrates in time, for each load case.
std::vector<TransientSummary> show_transient(Solver& solver, const TransientOptions& options, Files& files,
                                             Report& report);

double total_mass(const Model& model, const Vector& c);

/// Shared by the functions above.
namespace results {

inline constexpr std::array<const char*, 6> displacement_names = {"ux", "uy", "uz", "rx", "ry", "rz"};
inline constexpr std::array<const char*, 6> force_names = {"fx", "fy", "fz", "mx", "my", "mz"};
inline constexpr std::size_t most_cases_drawn = 6;

/// `first`, followed by the names of the components that this dimension has.
std::vector<std::string> headers(std::vector<std::string> first, const std::array<const char*, 6>& names,
                                 int dim);
/// The headers of a table of members, whose rows begin with member_row().
std::vector<std::string> member_headers(int dim, const std::vector<std::string>& last);
/// `forces` are the section forces at the two ends.
std::vector<CsvCell> member_row(const Model& model, int load_case, int member, const EndVector& forces);
/// The name, followed by the case's if there are several.
std::string in_case(const std::string& name, const Model& model, int load_case);
/// Three components of the first nodes, from the component `first`.
Fields::Array node_array(const std::string& name, const Model& model, const Vector& u, int n_nodes,
                         int first = 0);
void add_settlements(const LoadCase& load_case, Fields::Array& array, int first = 0);
Vector6 settlement_at(const LoadCase& load_case, int node);
/// Whether every beam has a stress, and there is a beam or bar.
bool has_all_stresses(const Model& model);
/// The section forces at both ends of a member, from what the nodes exert on it.
EndVector end_section_forces(const Member& member, EndVector forces);
/// A displacement at a distance from a member's first node.
Extreme displacement_at(const Model& model, int member, const Peak& peak, double time = 0);
/// "at node 3", or "in member 2, 1.5 from its first node".
std::string place_of(const Model& model, const Extreme& displacement);
/// Magnified, with beams bent as they are between their nodes. Without an action it is the shape of a mode.
Picture deformed_picture(const std::string& title, const Solver& solver, const Vector& u,
                         const std::optional<Action>& action);
Picture member_picture(const std::string& title, const Model& model, const Fields::Array& values);

} // namespace results

} // namespace katachi::frame
