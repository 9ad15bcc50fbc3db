#include <katachi/base/error.h>
#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/spectrum.h>

#include "../algebra/deal_ii/module.h"
#include "../algebra/lanczos.h"
#include "solvers/inverse.h"

#include <Eigen/Eigenvalues>

namespace katachi {

namespace {

const std::string eigenvalue_symbol = "the eigenvalue";

/// For each owned node.
std::vector<int> bodies_of_nodes(const Space& space, const DistributedMesh& mesh) {
  std::vector<int> bodies(space.n_cell_nodes());
  for (std::size_t k = 0; k < space.cell_nodes.size(); ++k)
    bodies[space.cell_nodes[k]] = mesh.bodies()[k / space.element->n_nodes];
  bodies.resize(space.layout->n_owned());
  return bodies;
}

} // namespace

struct Spectrum::Matrices {
  Matrices(const Model& model, FieldSet given)
      : fields(std::move(given)), shifted{{fields, {field::adjoint}, {field::state}},
                                          model.supports.orient(fields)},
        mass(shifted.matrix), inverse(model.discretization.space(), model.discretization.components,
                                      model.solver_options, {1, 60}) {
    fields.spectrum = nullptr;
    for (const Role role : {Role::state, Role::adjoint})
      fields.set_all(fields.names(role), Vector::Zero(fields.n_owned(fields.names(role))));
    shifted.matrix.add(model.stiffness(), fields);
    mass.add(model.mass(), fields);
    if (!model.is_definite() && !shifted.is_symmetric())
      throw InputError("Modes need a symmetric matrix, and a load that depends on the state makes it "
                       "unsymmetric. Remove that load, or the modes.");
    const Vector rough = random();
    const double kinetic = dot(rough, mass.multiply(rough));
    n_free = parallel::sum(double(rough.size()) - held_count());
    if (n_free > 0 && !(kinetic > 0))
      throw InputError("Modes need mass, and the Density is zero. Give a positive one.");
    highest = dot(rough, shifted.matrix.multiply(rough)) / kinetic;
  }

  double held_count() const {
    const FormMatrix::Piece& piece = mass.rows()[0];
    double count = 0;
    for (const auto& [node, projector] : shifted.held[0].projectors())
      if (node < piece.space->layout->n_owned())
        count += piece.components - std::round(projector[0] + projector[4] + projector[8]);
    return count;
  }

  Vector random() { return shifted.free_part(noise(mass.rows()[0].size, ++seed)); }
  Vector times_mass(const Vector& x) const { return shifted.free_part(mass.multiply(x)); }
  /// With the reactions at the held nodes.
  Vector times_pencil(const Vector& x, double lambda) const {
    return shifted.matrix.multiply(x) - (lambda + shift) * mass.multiply(x);
  }

  FieldSet fields;
  /// K + shift M.
  HeldMatrix shifted;
  FormMatrix mass;
  DefiniteInverse inverse;
  /// `highest` is typical of the mesh's upper modes.
  double shift = 0, highest = 0, n_free = 0;
  unsigned seed = 0;
};

Spectrum::Spectrum(const Model& model, const FieldSet& fields, int count, double reach) {
  constexpr int most_neighbours = 12;
  const Timer timer("modes");
  matrices = std::make_unique<Matrices>(model, fields);
  add_rigid_modes(model);
  matrices->inverse.prepare(matrices->shifted, matrices->fields);
  count = std::max(count, rigid + 1);
  extend(reach > 1 ? count + 2 : count);
  while (reach > 1 && !is_complete() && size() < count + most_neighbours &&
         values[size() - 1] < reach * values[count - 1])
    extend(size() + 4);
}

Spectrum::~Spectrum() = default;

bool Spectrum::is_complete() const {
  return size() >= matrices->n_free;
}

void Spectrum::add_rigid_modes(const Model& model) {
  const Space& space = model.discretization.space();
  const int dim = model.discretization.dim, n = model.discretization.components;
  const std::vector<Supports::RigidMotion> motions =
      model.supports.rigid_motions(matrices->fields, model.stiffness());
  const Vector positions = node_positions(space, matrices->fields);
  const std::vector<int> bodies = bodies_of_nodes(space, model.body.mesh());
  for (const Supports::RigidMotion& motion : motions) {
    Vector shape = Vector::Zero(Eigen::Index(bodies.size()) * n);
    for (Eigen::Index node = 0; node < Eigen::Index(bodies.size()); ++node) {
      Eigen::Vector3d arm = Eigen::Vector3d::Zero();
      for (int i = 0; i < dim; ++i)
        arm[i] = positions[node * dim + i] - motion.centre[i];
      const Eigen::Vector3d velocity = motion.rates.head<3>() + motion.rates.tail<3>().cross(arm);
      for (int c = 0; c < n && bodies[node] == motion.body; ++c)
        shape[node * n + c] = velocity[c];
    }
    shape = without_known(matrices->shifted.free_part(shape));
    shape /= std::sqrt(dot(shape, matrices->times_mass(shape)));
    // Bodies that share a corner, or turn in a bore, are not quite free. The search finds what they do.
    if (!(dot(shape, matrices->times_pencil(shape, 0)) < 1e-12 * matrices->highest))
      continue;
    momenta.push_back(matrices->times_mass(shape));
    shapes.push_back(std::move(shape));
  }
  rigid = size();
  values.setZero(rigid);
  if (motions.empty())
    return;
  // Well above the rounding of K, and below the first eigenvalue of all but very slender bodies.
  matrices->shift = 1e-8 * matrices->highest;
  matrices->shifted.matrix.add(model.mass(), matrices->fields, matrices->shift);
}

Vector Spectrum::without_known(Vector x) const {
  Vector shares(size());
  for (int k = 0; k < size(); ++k)
    shares[k] = momenta[k].dot(x);
  parallel::sum(shares.data(), shares.size());
  for (int k = 0; k < size(); ++k)
    x -= shares[k] * shapes[k];
  return x;
}

std::vector<Vector> Spectrum::search(int count, double tolerance) {
  return lanczos(
      [&](const Vector& force) {
        return without_known(matrices->inverse.solve({force}, false, tolerance / 10)[0]);
      },
      [&](const Vector& x) { return matrices->times_mass(x); }, without_known(matrices->random()), count,
      tolerance);
}

/// Rayleigh and Ritz's method on these and the elastic modes so far. It drops what has no mass.
void Spectrum::add(const std::vector<Vector>& found) {
  DenseMatrix basis(found[0].size(), size() - rigid + Eigen::Index(found.size()));
  Eigen::Index next = 0;
  for (int k = rigid; k < size(); ++k)
    basis.col(next++) = shapes[k];
  for (const Vector& x : found)
    basis.col(next++) = without_known(x);
  const auto reduced = [&](const FormMatrix& matrix) {
    DenseMatrix result(next, next);
    for (Eigen::Index k = 0; k < next; ++k)
      result.col(k) = basis.transpose() * matrix.multiply(basis.col(k));
    parallel::sum(result.data(), result.size());
    return result;
  };
  const Eigen::GeneralizedSelfAdjointEigenSolver<DenseMatrix> ritz(reduced(matrices->mass),
                                                                   reduced(matrices->shifted.matrix));
  if (ritz.info() != Eigen::Success)
    throw SolverError("The modes could not be computed. Check the units of the densities.");
  const Vector& inverses = ritz.eigenvalues();
  const Eigen::Index count = (inverses.array() > 1e-14 * inverses[next - 1]).count();
  if (count < next)
    matrices->n_free = static_cast<double>(rigid + count);
  shapes.resize(rigid);
  momenta.resize(rigid);
  values.conservativeResize(rigid + count);
  for (Eigen::Index k = next - 1; k >= next - count; --k) {
    values[size()] = 1 / inverses[k] - matrices->shift;
    shapes.emplace_back(basis * ritz.eigenvectors().col(k) / std::sqrt(inverses[k]));
    momenta.push_back(matrices->times_mass(shapes.back()));
  }
}

void Spectrum::extend(int count) {
  constexpr double tolerance = 1e-10, tolerance_of_a_look = 1e-3;
  for (int missing = count - size(); missing > 0 && !is_complete();) {
    if (matrices->n_free < size() + missing + 2 * lanczos_vectors(missing)) {
      std::vector<Vector> rest(std::size_t(matrices->n_free) - size());
      for (Vector& x : rest)
        x = matrices->random();
      return add(rest);
    }
    add(search(missing, tolerance));
    // One sequence can miss copies of a repeated eigenvalue, so another looks at the lowest mode that is
    // left.
    const Vector next = search(1, tolerance_of_a_look)[0];
    const double lambda = dot(next, matrices->times_pencil(next, 0)) / dot(next, matrices->times_mass(next));
    missing = lambda < values[size() - 1] * (1 - 1e-7) ? 1 : 0;
  }
}

Form Spectrum::pencil(const Model& model) {
  Form form = model.mass().transformed([](const Expression& density, Sites::Kind) {
    return -Expression::symbol(eigenvalue_symbol) * density;
  });
  form.add(model.stiffness());
  form.add(model.supports.turning());
  return form;
}

FieldSet Spectrum::with_modes(int state, int adjoint) const {
  FieldSet fields = matrices->fields;
  const auto give = [&](int mode, const std::string& name, const std::string& reaction) {
    const Vector force = matrices->times_pencil(shapes[mode], values[mode]);
    fields.set(name, shapes[mode]);
    fields.set(reaction, force - matrices->shifted.free_part(force));
  };
  give(state, field::state, field::reaction);
  give(adjoint, field::adjoint, field::adjoint_reaction);
  fields.set_scalar(eigenvalue_symbol, values[state]);
  return fields;
}

Vector Spectrum::solve_beyond(double lambda, const Vector& load, double tolerance) const {
  constexpr int most_iterations = 500;
  const auto force_beyond = [&](const Vector& whole) {
    Vector force = matrices->shifted.free_part(whole);
    for (int k = 0; k < size(); ++k)
      force -= dot(shapes[k], force) * momenta[k];
    return force;
  };
  const Vector right = force_beyond(load);
  const double initial = std::sqrt(dot(right, right));
  if (is_complete() || !(initial > 0))
    return Vector::Zero(load.size());
  int n_iterations = 0;
  return initial *
         deal_ii::solvers().conjugate_gradients(
             [&](const Vector& x) { return force_beyond(matrices->times_pencil(x, lambda)); },
             [&](const Vector& residual) { return without_known(matrices->inverse.precondition(residual)); },
             right / initial,
             [&](double residual) {
               return residual <= std::max(tolerance, 1e-9) || ++n_iterations == most_iterations;
             });
}

const Spectrum& spectrum_of(const Model& model, const FieldSet& fields, int count) {
  if (!fields.spectrum || (fields.spectrum->size() < count && !fields.spectrum->is_complete()))
    fields.spectrum =
        std::make_shared<const Spectrum>(model, fields, std::max(count, model.n_reported_modes));
  return *fields.spectrum;
}

double frequency_of(double eigenvalue) {
  return std::sqrt(std::max(eigenvalue, 0.0)) / (2 * M_PI);
}

} // namespace katachi
