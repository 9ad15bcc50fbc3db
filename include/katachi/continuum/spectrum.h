#pragma once

/// The lowest modes of a model, K x = lambda M x, with its supports at rest. They are found by the Lanczos
/// method on the inverse of K. Rigid motions come first, with the eigenvalue 0; they are known, and kept out
/// of the search. All calls are collective.

#include <katachi/continuum/model.h>

#include <memory>
#include <vector>

namespace katachi {

class Spectrum {
public:
  /// At least `count` modes and one that is not rigid, as far as the mesh has so many. With a `reach` above
  /// 1, also those up to that multiple of the last one's eigenvalue and one beyond, but a dozen more at most.
  Spectrum(const Model& model, const FieldSet& fields, int count, double reach = 1);
  ~Spectrum();

  int size() const { return static_cast<int>(shapes.size()); }
  int n_rigid() const { return rigid; }
  /// Whether the mesh has no other mode.
  bool is_complete() const;
  /// Ascending.
  const Vector& eigenvalues() const { return values; }
  /// An owned vector of unit mass.
  const Vector& shape(int mode) const { return shapes[mode]; }

  /// K - lambda M and the supports' terms, as a form. Its derivative by anything, for with_modes(i, i), is
  /// that of a simple eigenvalue i.
  static Form pencil(const Model& model);
  /// The model's fields with one mode as the state, with its reaction and eigenvalue, and one as the adjoint.
  FieldSet with_modes(int state, int adjoint) const;
  /// The x with (K - lambda M) x = load among the modes that are not here, to this relative residual.
  Vector solve_beyond(double lambda, const Vector& load, double tolerance) const;

private:
  struct Matrices;

  void add_rigid_modes(const Model& model);
  Vector without_known(Vector x) const;
  std::vector<Vector> search(int count, double tolerance);
  void add(const std::vector<Vector>& found);
  void extend(int count);

  std::unique_ptr<Matrices> matrices;
  int rigid = 0;
  Vector values;
  /// The modes, and M times each.
  std::vector<Vector> shapes, momenta;
};

/// The spectrum that these fields keep, made anew if it has fewer modes.
const Spectrum& spectrum_of(const Model& model, const FieldSet& fields, int count);

/// In cycles for each unit of time.
double frequency_of(double eigenvalue);

} // namespace katachi
