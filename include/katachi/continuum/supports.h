#pragma once

#include <katachi/algebra/held_directions.h>
#include <katachi/continuum/discretization.h>

#include <memory>
#include <string>
#include <vector>

namespace katachi {

class NormalSupports;

/// The prescribed values of the state.
class Supports {
public:
  /// One key of one `Boundary` subsection; a prescribed normal component is one for each coordinate.
  struct Support {
    Part part;
    int component;
    /// Its nodes, without those that a later subsection takes.
    SitesPointer nodes;
    /// Its reaction at each of them.
    Expression force = 0;
    Expression value = 0;
    bool is_normal = false;
  };

  /// How a body can move without strain: a + w x (x - centre), as the six numbers of a and w. A scalar's
  /// constant is the first.
  struct RigidMotion {
    int body;
    Point centre;
    Eigen::Matrix<double, 6, 1> rates;
  };

  static void declare(Schema& schema);
  Supports(const std::vector<PartSection>& boundaries, const Discretization& discretization,
           DataChecks& checks);

  /// Those of field::state.
  const std::vector<Support>& all() const { return supports; }
  /// At the positions that the mesh had when the supports were read.
  const HeldDirections& held() const { return held_directions[0]; }
  /// Collective: what is held at these positions, of field::state and of each further field. Gives `fields`
  /// the directions that the forms here need.
  std::vector<HeldDirections> orient(FieldSet& fields) const;
  bool holds(int node, int component) const { return is_held[component][node]; }
  /// The sum over held nodes of the prescribed value times field::adjoint_reaction.
  const Form& values() const { return prescribed; }
  /// The terms -r.p - m.u of supports along normals. The solver has them already, but they change with the
  /// shape.
  const Form& turning() const { return turning_terms; }

  /// Collective: a line for each connected body that could move rigidly, or shift by a constant, naming how.
  /// Terms of `stiffness` in the state's value, such as springs, hold a body too.
  std::vector<std::string> free_motions(const FieldSet& fields, const Form& stiffness = {}) const;
  /// Collective: those motions, each body's independent of each other.
  std::vector<RigidMotion> rigid_motions(const FieldSet& fields, const Form& stiffness) const;

private:
  std::vector<bool> take_nodes(const Part& part, int component);
  void read_components(const PartSection& boundary, DataChecks& checks);
  void read_further_fields(const std::vector<PartSection>& boundaries, DataChecks& checks);
  void hold_axis(const FieldSet& fields);

  const Discretization& discretization;
  std::vector<Support> supports;
  std::vector<std::vector<bool>> is_held;
  HeldDirections held_components;
  std::vector<HeldDirections> held_directions;
  std::shared_ptr<NormalSupports> normals;
  Form prescribed, turning_terms;
};

/// The key that prescribes a component of the equation's state; component 3 is the normal one.
std::string support_key(const Equation& equation, int component);

} // namespace katachi
