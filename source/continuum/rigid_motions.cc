/// Which rigid motions the supports and springs of each body leave free.

#include <katachi/base/parallel.h>
#include <katachi/continuum/supports.h>

#include <Eigen/Eigenvalues>

namespace katachi {

namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

Vector3d place_of(const double* coordinates, int dim) {
  return {coordinates[0], coordinates[1], dim == 3 ? coordinates[2] : 0};
}

/// What holds one body: a quadratic form in its translation and in its rotation times its size.
struct Hold {
  Vector3d lowest = Vector3d::Constant(HUGE_VAL), highest = -lowest;
  Matrix6 resistance = Matrix6::Zero();
  double count = 0;

  Vector3d centre() const { return (lowest + highest) / 2; }
  double size() const { return (highest - lowest).norm(); }

  /// A spring at a point.
  void add(const double* coordinates, int dim, const Matrix3d& spring) {
    const Vector3d arm = (place_of(coordinates, dim) - centre()) / size();
    Eigen::Matrix<double, 3, 6> motion;
    motion << 1, 0, 0, 0, arm[2], -arm[1], 0, 1, 0, -arm[2], 0, arm[0], 0, 0, 1, arm[1], -arm[0], 0;
    resistance += motion.transpose() * spring * motion;
    count += 1;
  }

  /// As columns: those of these six motions' combinations that nothing resists.
  DenseMatrix free_among(const std::vector<int>& motions) const {
    const Eigen::SelfAdjointEigenSolver<DenseMatrix> principal(DenseMatrix(resistance(motions, motions)));
    const Eigen::Index n_free = (principal.eigenvalues().array() <= 1e-13 * count).count();
    DenseMatrix free = DenseMatrix::Zero(6, n_free);
    free(motions, Eigen::all) = principal.eigenvectors().leftCols(n_free);
    return free;
  }
};

std::vector<int> translations_of(const Discretization& discretization) {
  std::vector<int> motions = {0, 1, 2};
  motions.resize(discretization.components);
  return motions;
}

std::vector<int> motions_of(const Discretization& discretization) {
  if (discretization.equation.is_axisymmetric && discretization.equation.is_vector)
    return {1};
  return discretization.components == 1   ? std::vector{0}
         : discretization.components == 2 ? std::vector{0, 1, 5}
                                          : std::vector{0, 1, 2, 3, 4, 5};
}

std::vector<Hold> bounding_boxes(const FieldSet& fields) {
  const DistributedMesh& mesh = fields.mesh();
  const FieldSet::Field& position = fields.field(field::position);
  const int dim = mesh.dim(), per_cell = position.space->element->n_nodes;
  std::vector<Hold> holds(mesh.n_bodies());
  for (std::size_t k = 0; k < position.space->cell_nodes.size(); ++k) {
    const Vector3d place =
        place_of(&position.at_cell_nodes[Eigen::Index(position.space->cell_nodes[k]) * dim], dim);
    Hold& hold = holds[mesh.bodies()[k / per_cell]];
    hold.lowest = hold.lowest.cwiseMin(place);
    hold.highest = hold.highest.cwiseMax(place);
  }
  for (Hold& hold : holds) {
    parallel::min(hold.lowest.data(), 3);
    parallel::max(hold.highest.data(), 3);
  }
  return holds;
}

void add_supports(const HeldDirections& held, const Space& space, const FieldSet& fields,
                  std::vector<Hold>& holds) {
  // A turn within a round bore meets the mesh's normals at a small angle, which is no hold.
  constexpr double doubt_of_normals = 1e-5;
  const DistributedMesh& mesh = fields.mesh();
  const int dim = mesh.dim(), n_nodes = space.element->n_nodes, n = held.components();
  std::vector<int> held_cells;
  for (int cell = 0; cell < mesh.n_cells(); ++cell) {
    const int* const nodes = &space.cell_nodes[std::size_t(cell) * n_nodes];
    if (std::any_of(nodes, nodes + n_nodes, [&](int node) { return held.projectors().count(node); }))
      held_cells.push_back(cell);
  }
  sample(*cell_node_sites(*space.element, held_cells), values_of(field::position, dim), fields,
         [&](const Sample& site) {
           const auto found =
               held.projectors().find(space.cell_nodes[std::size_t(site.cell) * n_nodes + site.point]);
           if (found == held.projectors().end())
             return;
           const Matrix3d free_part(found->second.data());
           Matrix3d spring = -free_part;
           for (int c = 0; c < n; ++c)
             spring(c, c) += 1;
           if (!free_part.isDiagonal(1e-9))
             spring -= doubt_of_normals * free_part;
           holds[mesh.bodies()[site.cell]].add(site.values.data(), dim, spring);
         });
}

/// A nonlinear spring is judged at a state of 1.
void add_springs(const Form& stiffness, int n, const FieldSet& fields, std::vector<Hold>& holds) {
  const int dim = fields.mesh().dim();
  stiffness.for_each_term([&](const SitesPointer& sites, const Expression& density) {
    std::map<std::string, Expression> unit_state;
    for (const std::string& name : fields.names(Role::state))
      for (const FieldSymbol& symbol : field_symbols(density, name))
        unit_state[symbol.name()] = symbol.slot == 0 ? 1 : 0;
    std::vector<Expression> expressions = values_of(field::position, dim);
    bool has_spring = false;
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) {
        const Expression by_test = density.derivative(FieldSymbol{field::adjoint, i, 0}.name());
        expressions.push_back(
            by_test.derivative(FieldSymbol{field::state, j, 0}.name()).substitute(unit_state));
        has_spring = has_spring || !expressions.back().is_zero();
      }
    if (has_spring)
      sample(*sites, expressions, fields, [&](const Sample& site) {
        Matrix3d spring = Matrix3d::Zero();
        for (int k = 0; k < n * n; ++k)
          spring(k % n, k / n) = site.values[dim + k];
        spring = spring.allFinite() ? Matrix3d(spring * spring.transpose()) : Matrix3d::Identity();
        if (spring.trace() > 0)
          holds[fields.mesh().bodies()[site.cell]].add(site.values.data(), dim, spring / spring.trace());
      });
  });
}

std::vector<Hold> holds_of(const Supports& supports, const Discretization& discretization, FieldSet fields,
                           const Form& stiffness) {
  std::vector<Hold> holds = bounding_boxes(fields);
  add_supports(supports.orient(fields)[0], discretization.space(), fields, holds);
  add_springs(stiffness, discretization.components, fields, holds);
  for (Hold& hold : holds) {
    parallel::sum(hold.resistance.data(), hold.resistance.size());
    hold.count = parallel::sum(hold.count);
  }
  return holds;
}

std::string direction_text(Vector3d direction, int dim) {
  Eigen::Index largest = 0;
  direction.cwiseAbs().maxCoeff(&largest);
  direction = (direction.normalized() * std::copysign(1e3, direction[largest])).array().round() / 1e3 + 0.0;
  return point_text(direction.data(), dim);
}

/// Empty if the body is held.
std::string free_motion(const Hold& hold, const Discretization& discretization) {
  const DenseMatrix free = hold.free_among(motions_of(discretization));
  if (free.cols() == 0)
    return "";
  if (!discretization.equation.is_vector)
    return "adding a constant to u changes nothing. Give some boundary of it a Value";
  const std::string lead = "it is free to move as a rigid body, by ", fix = ". Hold it at more points";
  for (const int c : motions_of(discretization))
    if (c < 3 && hold.free_among({c}).cols() > 0)
      return lead + "translation along " + "xyz"[c] + ". Give some boundary of it a '" +
             support_key(discretization.equation, c) + "'";
  if (const DenseMatrix shifts = hold.free_among(translations_of(discretization)); shifts.cols() > 0)
    return lead + "translation along " + direction_text(shifts.col(0).head<3>(), discretization.dim) + fix;
  return lead +
         (discretization.dim == 2
              ? "rotation in its plane"
              : "rotation about an axis along " + direction_text(free.col(0).tail<3>(), 3)) +
         fix;
}

} // namespace

std::vector<std::string> Supports::free_motions(const FieldSet& fields, const Form& stiffness) const {
  std::vector<std::string> lines;
  for (const Hold& hold : holds_of(*this, discretization, fields, stiffness))
    if (const std::string motion = free_motion(hold, discretization); !motion.empty())
      lines.push_back("The state problem is singular: the body between " +
                      point_text(hold.lowest.data(), discretization.dim) + " and " +
                      point_text(hold.highest.data(), discretization.dim) + " is not held, so " + motion +
                      ".");
  return lines;
}

std::vector<Supports::RigidMotion> Supports::rigid_motions(const FieldSet& fields,
                                                           const Form& stiffness) const {
  std::vector<RigidMotion> motions;
  const std::vector<Hold> holds = holds_of(*this, discretization, fields, stiffness);
  for (int body = 0; body < static_cast<int>(holds.size()); ++body) {
    const Vector3d centre = holds[body].centre();
    DenseMatrix free = holds[body].free_among(motions_of(discretization));
    free.bottomRows(3) /= holds[body].size();
    for (Eigen::Index k = 0; k < free.cols(); ++k)
      motions.push_back({body, {centre[0], centre[1], centre[2]}, free.col(k)});
  }
  return motions;
}

} // namespace katachi
