#include "modal.h"

#include <katachi/base/timer.h>

namespace katachi::shape {

ModalDerivatives::ModalDerivatives(const Model& model)
    : pencil(pulled_back(Spectrum::pencil(model), model.discretization.dim)),
      mass(pulled_back(model.mass(), model.discretization.dim)) {}

Vector ModalDerivatives::gradient(const Spectrum& spectrum, const Vector& slopes) const {
  Vector sum;
  for (int i = 0; i < spectrum.size(); ++i)
    if (slopes[i] != 0) {
      const Vector own = slopes[i] * pencil.derivative(field::move, with_move(spectrum.with_modes(i, i)));
      sum = sum.size() == own.size() ? Vector(sum + own) : own;
    }
  return sum;
}

void ModalDerivatives::prepare_hessian(std::shared_ptr<const Spectrum> modes, const Vector& all_slopes,
                                       const DenseMatrix& curvatures) {
  // Each mode that counts costs a solve in every product.
  constexpr double negligible = 1e-7;
  const Vector slopes =
      (all_slopes.array().abs() > negligible * all_slopes.cwiseAbs().maxCoeff()).select(all_slopes, 0);
  const FieldNames move = {field::move};
  const Spectrum& spectrum = *modes;
  hessian.emplace(Hessian{std::move(modes), {with_move(spectrum.with_modes(0, 0)), move, move}});
  for (int i = 0; i < spectrum.size(); ++i)
    if (slopes[i] != 0) {
      const FieldSet fields = with_move(spectrum.with_modes(i, i));
      hessian->move_with_move.add(pencil, fields, slopes[i]);
      hessian->active.push_back({i, slopes[i], {fields, {field::adjoint}, move}});
      hessian->active.back().coupling.add(pencil, fields);
    }
  for (const Active& own : hessian->active)
    add_pairs(own, slopes, curvatures);
  const auto gradient_of = [&](const Active& own) {
    return own.coupling.multiply(spectrum.shape(own.mode), true);
  };
  for (const Active& own : hessian->active) {
    Vector others = 0 * gradient_of(own);
    for (const Active& other : hessian->active)
      others += curvatures(own.mode, other.mode) * gradient_of(other);
    hessian->products.add(1, gradient_of(own), others);
  }
}

/// The terms of this mode with itself, with earlier active ones, and with those that are not active.
void ModalDerivatives::add_pairs(const Active& own, const Vector& slopes, const DenseMatrix& curvatures) {
  const Spectrum& spectrum = *hessian->spectrum;
  const int i = own.mode;
  for (int j = 0; j < spectrum.size(); ++j) {
    if (j > i && slopes[j] != 0)
      continue;
    const Vector c = own.coupling.multiply(spectrum.shape(j), true);
    const double gap = spectrum.eigenvalues()[i] - spectrum.eigenvalues()[j];
    if (j != i) {
      const bool coincide = std::abs(gap) < 1e-8 * spectrum.eigenvalues()[i];
      hessian->products.add(
          2 * (coincide ? curvatures(i, i) - curvatures(i, j) : (slopes[i] - slopes[j]) / gap), c, c);
    }
    if (slopes[j] != 0) {
      const Vector b = mass.derivative(field::move, with_move(spectrum.with_modes(i, j)));
      hessian->products.add(-2 * slopes[j], b, j == i ? c : Vector(2 * c + gap * b));
    }
  }
}

void ModalDerivatives::apply(const Vector& move, double residual, Vector& result) const {
  const Timer timer("Hessian products");
  const Spectrum& spectrum = *hessian->spectrum;
  result += hessian->move_with_move.multiply(move);
  hessian->products.apply(move, result);
  for (const Active& own : hessian->active) {
    const Vector change =
        spectrum.solve_beyond(spectrum.eigenvalues()[own.mode], own.coupling.multiply(move), residual);
    result -= 2 * own.slope * own.coupling.multiply(change, true);
  }
}

} // namespace katachi::shape
