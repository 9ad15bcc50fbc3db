#pragma once

/// A continuum model as a function from its variables to the readings of gauges. A reading is c.u for the
/// state u of one load case. With b the derivative of the residual by a variable, its derivative is
/// -c.A^-1 b: a solve for each b (direct) or for each c (adjoint), with the factorization that gave u.
///
/// A Morph adds the residual's shape derivative to b. The gauges stay where they are in space while the mesh
/// moves past them.

#include <katachi/continuum/morph.h>
#include <katachi/continuum/state_solver.h>
#include <katachi/optimize/marquardt.h>

#include <optional>
#include <set>
#include <string>
#include <vector>

namespace katachi {

/// What is measured, and where.
struct Gauge {
  /// A key of measurable().
  std::string component;
  Point point = {};
  /// If given, the reading there is subtracted.
  std::optional<Point> reference = {};
  int load_case = 0;
  /// "file:line", for errors.
  std::string where = "";
  /// If positive, the gauge reads the frequency of this mode, and has no place.
  int mode = 0;
};

/// What gauges can read, by name: the state's components, and its gradients or strains.
Scope measurable(const Model& model);

/// All calls are collective.
class ForwardModel : public Predictor {
public:
  enum class Differentiation { automatic, direct, adjoint };

  /// Throws InputError for points outside the mesh. The model and the morph must outlive the object.
  /// Jacobians leave the columns of the `fixed` variables zero.
  ForwardModel(const Model& model, std::vector<std::string> variables, const std::vector<Gauge>& gauges,
               Differentiation differentiation = Differentiation::automatic,
               const std::set<std::string>& fixed = {}, const Morph* morph = nullptr);

  FieldSet fields_at(const Vector& x) const;
  bool admits(const Vector& x) const override;
  Vector predict(const Vector& x) override;
  DenseMatrix jacobian() override { return by_adjoints ? adjoint_jacobian() : direct_jacobian(); }
  void accept() override { accepted = latest; }

  /// Empty before the first accept().
  const Solution& solution() const { return accepted; }
  /// Whether jacobian() is adjoint_jacobian().
  bool uses_adjoints() const { return by_adjoints; }
  DenseMatrix direct_jacobian() const;
  DenseMatrix adjoint_jacobian() const;

private:
  /// This rank's entries of c, by their index in an owned vector.
  using Weights = std::vector<std::pair<Eigen::Index, double>>;
  struct Reading {
    int row, weights;
  };
  /// The residual's derivative by one variable in one load case, where that is measured and not zero; or that
  /// of the modes' pencil.
  struct Sensitivity {
    int variable, load_case;
    Form form;
  };

  /// One of a gauge's two points.
  struct Site {
    int row;
    SitesPointer place;
    Expression reading;
  };

  std::map<std::string, double> values_at(const Vector& x) const;
  void place(const FieldSet& fields);
  Form derivative_of(const Form& form, int variable) const;
  /// With the nodes' rate of change by this variable.
  FieldSet with_rate(FieldSet fields, int variable) const;
  /// Adds what does not come from the state's derivative, and sums over the ranks.
  DenseMatrix completed(DenseMatrix jacobian) const;
  /// This rank's part of the readings of a load case, from its state or the state's derivative.
  void read(int load_case, const Vector& state, Eigen::Ref<Vector> readings) const;
  /// One for each of `weights`.
  std::vector<StateSolver::Pair> adjoints_in(int load_case) const;
  StateSolver::Pair right_hand_side(const Sensitivity& sensitivity) const;

  const Model& model;
  const std::vector<std::string> names;
  const std::vector<Gauge> gauges;
  const Morph* morph;
  const FieldSet bare_fields;
  const Eigen::Index n_readings;
  /// A gauge that is read in several load cases is here once.
  std::vector<Weights> weights;
  std::vector<std::vector<Reading>> readings_by_case;
  std::vector<Site> sites;
  std::vector<Sensitivity> sensitivities, modal_sensitivities;
  /// The variables that move the mesh.
  std::vector<int> moving;
  int highest_mode = 0;
  Vector latest_x;
  bool by_adjoints = false;
  std::optional<StateSolver> solver;
  Solution latest, accepted;
};

} // namespace katachi
