#pragma once

/// A frame as read from the user's files. Nothing here communicates; every rank holds the whole model.
///
/// A model holds no section values. They are Expressions over the design variables, whose values form the
/// *coefficient vector* c that all functions take: n_coefficients for each section, then the two of damping,
/// then any coordinates, masses and loads that are formulas. The model holds the values of these last at one
/// design, and move_to() changes them.

#include <katachi/frame/member.h>
#include <katachi/input/ground_motion.h>
#include <katachi/input/parameters.h>
#include <katachi/input/tape.h>
#include <katachi/output/fields.h>

#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace katachi::frame {

inline constexpr std::array<const char*, 6> component_names = {"x", "y", "z", "rx", "ry", "rz"};

/// A number, which follows an entry of c unless that is -1.
struct Varying {
  double value = 0;
  int entry = -1;

  bool is_zero() const { return value == 0 && entry < 0; }
};

struct Node {
  std::string id;
  Vector3 point = Vector3::Zero();
  double mass = 0;
  std::array<bool, 6> fixed = {};
  /// The index of each component among the unknowns; -1 if it is fixed or left out. A node's unknowns are
  /// consecutive, and follow those of the node before.
  std::array<int, 6> unknowns = {-1, -1, -1, -1, -1, -1};
  /// Besides `mass`, by component: the last three are rotary inertias.
  std::array<Varying, 6> added_mass = {};
  /// As in Varying.
  std::array<int, 3> point_entries = {-1, -1, -1};
  int mass_entry = -1;

  double mass_in(int component) const { return (component < 3 ? mass : 0) + added_mass[component].value; }
};

struct CrossSection {
  std::string name;
  Member::Type type = Member::Type::beam;
  /// A spring's component, or -1 for along the member.
  int direction = -1;
  /// False for a spring, and for a beam that lacks a section modulus.
  bool has_stress = false;
};

struct NodalValue {
  int node, component;
  double value;
  /// Unless it is -1, the value is `factor` times this entry of c.
  int entry = -1;
  double factor = 1;
};

struct MemberLoad {
  enum class Kind {
    spread, ///< The load per length at `from`, and then at `to`
    point,  ///< The force and the moment at `from`
    heat    ///< The rise of temperature, and its gradients along local y and z
  };

  /// Among the given members.
  int member = 0;
  Kind kind = Kind::spread;
  std::array<Varying, 6> values = {};
  /// Distances from the first node. An infinite `to` is the second node.
  Varying from = {}, to = {HUGE_VAL};
  /// Whether forces and moments are in the member's axes, and not in global ones.
  bool local = false;
  /// Multiplies the values.
  double factor = 1;

  bool lies_within(double length) const;
  /// Whether it is spread evenly over the whole member, at any design.
  bool is_uniform() const;
};

struct LoadCase {
  /// "1" where the table names no cases.
  std::string name;
  std::vector<NodalValue> loads;
  /// In the order of their members.
  std::vector<MemberLoad> member_loads = {};
  /// Displacements of fixed components, in the order of their nodes.
  std::vector<NodalValue> settlements = {};
  /// The factor on self-weight and on each Member::load.
  double permanent = 1;
  bool is_combination = false;
};

inline constexpr int most_time_steps = 1000000;

struct Dynamics {
  /// Already multiplied by Scale.
  std::optional<GroundMotion> ground_motion;
  /// A unit vector.
  Vector3 direction = Vector3::UnitX();
  /// Over the symbol "t" and the `variables`.
  std::optional<Expression> load_factor;
  double time_step = 0;
  int n_steps = 0;
  std::vector<NodalValue> initial_displacements, initial_velocities;
  std::map<std::string, Varying> variables;
  double end_time = 0;
  /// Whether the user gave no time step, so that it is only a first guess.
  bool chooses_step = false;

  /// Sets n_steps too.
  void set_time_step(double step);
};

struct Model {
  int dim = 3;
  /// The given nodes, and then those within divided members.
  std::vector<Node> nodes;
  /// The given members, each replaced by its pieces if it is divided.
  std::vector<Member> members;
  /// Of the given members.
  std::vector<std::string> member_ids;
  std::vector<CrossSection> sections;
  /// At least one. The combinations come last.
  std::vector<LoadCase> cases;
  Vector3 gravity = Vector3::Zero();
  std::optional<Dynamics> dynamics;
  /// The entries of c.
  std::vector<Expression> coefficients;
  int n_unknowns = 0;
  /// Whether axial forces act on the deflected frame, and the case whose forces its modes then feel.
  bool second_order = false;
  int preload_case = 0;
  /// Whether it can move without strain. It then has no loads, only modes.
  bool floats = false;
  /// Where each given member begins in `members`, and then their number. Empty if none is divided.
  std::vector<int> first_pieces;

  int n_given_members() const { return static_cast<int>(member_ids.size()); }
  int n_given_nodes() const { return static_cast<int>(nodes.size() + member_ids.size() - members.size()); }
  /// The pieces of a given member are those from first_piece(member) to before first_piece(member + 1).
  int first_piece(int member) const { return first_pieces.empty() ? member : first_pieces[member]; }
  /// A given member's first node, or for the end 1 its second.
  int end_node(int member, int end) const { return members[first_piece(member + end) - end].nodes[end]; }
  double length_of(int member) const {
    return (nodes[end_node(member, 1)].point - nodes[end_node(member, 0)].point).norm();
  }
  /// Whether a coordinate of either end of a given member is a formula.
  bool moves(int member) const;
  /// Sets all that follows c. Throws SolverError if a member then has no length, a load lies beyond its
  /// member, or a mass is negative.
  void move_to(const Vector& c);

  /// Where the member's coefficients begin in c.
  static int offset(const Member& member) { return member.section * n_coefficients; }
  static SectionCoefficients coefficients_of(const Member& member, const Vector& c) {
    return c.segment<n_coefficients>(offset(member));
  }
  /// Where a and b of C = a M + b K are in c.
  int mass_damping() const { return static_cast<int>(sections.size()) * n_coefficients; }
  int stiffness_damping() const { return mass_damping() + 1; }

  /// A node's part of a vector of unknowns, with zeros for the components that are none.
  Vector6 at_node(int node, const Vector& unknowns) const;
  /// The same for both nodes of a member, in its local axes.
  EndVector gather(const Member& member, const Vector& unknowns) const;
  /// The transpose of gather(): adds local end forces to a vector.
  void scatter(const Member& member, const EndVector& local, Vector& forces) const;
  /// The values that fall on unknowns, summed.
  Vector to_vector(const std::vector<NodalValue>& values) const;
};

/// Declares Frame, Lattice shell, Section, Combination and Dynamics.
void declare_model(Schema& schema);

/// Reads those subsections, in which section properties, damping, coordinates, masses and loads may use
/// `variables`; the last three need their values at the `start`. Throws InputError with all errors recorded
/// in `parameters` so far, or for a mechanism, which depends on no section value. One that `vibrates` and has
/// no loads is allowed, and floats.
///
/// A component that no member stiffens is left out, unless a load or a mass acts on it, which makes it a
/// mechanism. Masses count only with Dynamics or if `vibrates`.
Model read_model(const Parameters& parameters, const Scope& variables = {}, bool vibrates = false,
                 const std::map<std::string, double>& start = {});

/// The same frame with each member in so many equal pieces. Only beams, and bars in 1D, may have more than
/// one. The given nodes keep their unknowns, and c stays the same.
Model divided(const Model& model, const Vector& c, const std::vector<int>& pieces);

/// Evaluates c for values of the variables.
class CoefficientEvaluator {
public:
  /// `names` are the variables' symbols, in the order of their values.
  explicit CoefficientEvaluator(const Model& model, const std::vector<std::string>& names = {});
  Vector operator()(const Vector& values = {});

private:
  Tape tape;
  int n_outputs;
  std::vector<int> variable_of_input;
};

/// A sentence on the first coefficient that no structure can have, such as a stiffness that is not
/// positive; empty if there is none.
std::string coefficient_fault(const Model& model, const Vector& c);

/// One line for each given member, between the given nodes, without arrays.
Fields member_lines(const Model& model);
/// The same for all pieces and nodes.
Fields piece_lines(const Model& model);

} // namespace katachi::frame
