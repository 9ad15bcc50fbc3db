#pragma once

/// How far the cells are from their rest shape. With F the gradient of the map from there,
///
///     w = (|F - I|^2 + |F^-1 - I|^2) / 2,     W = w + w^2,
///
/// and the distortion is a sum of means of W: by volume, over the free faces, and by cell, so that a small
/// cell is not cheap to ruin. It is infinite for a flat cell. All calls are collective.

#include <katachi/shape/motion.h>

#include "../skin.h"
#include "../skin_rows.h"

namespace katachi::shape {

class Distortion {
public:
  /// `rest` is like the mesh's positions, as are the arguments below.
  Distortion(const DistributedMesh& mesh, const Motion& motion, const Skin& skin, const Vector& rest);

  double value(const Vector& positions) const { return form.value(at(positions)); }
  Vector gradient(const Vector& positions) const;
  void prepare_hessian(const Vector& positions);
  Vector hessian(const Vector& move) const;
  /// Adds rows whose squares are near the Hessian of the faces' part at rest, times `factor`.
  void add_rows(SkinRows& rows, double factor) const;

private:
  FieldSet at(const Vector& positions) const;

  const Skin& skin;
  const Space& space;
  FieldSet at_rest;
  Form form;
  BlockMatrix matrix;
};

} // namespace katachi::shape
