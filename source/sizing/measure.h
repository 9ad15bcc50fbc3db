#pragma once

/// Families of smooth functions of the design, and ways to make one family from another.

#include <katachi/frame/structure.h>
#include <katachi/sizing/specification.h>

#include <memory>
#include <string>

namespace katachi::sizing {

using frame::Readings;
using frame::Structure;

/// A differential: the sum of that of some readings and of `gradient`, which may be empty.
struct Differential {
  Readings readings;
  Vector gradient;

  void add_gradient(const Vector& part) { gradient = gradient.size() > 0 ? Vector(gradient + part) : part; }
};

/// `series` runs of `length` functions each; a run follows one function through time.
class Measure {
public:
  virtual ~Measure() = default;

  /// Computes `values` at x, to which the structure has been moved.
  virtual void evaluate(const Vector& x) = 0;
  /// Adds `weight` times the differential of one function.
  virtual void differentiate(int function, double weight, Differential& sum) = 0;
  /// Where in the structure, and when, that function is read.
  virtual std::string place(int function) const = 0;
  /// The member on which it is read, or -1.
  virtual int member(int /*function*/) const { return -1; }

  int series = 1, length = 1;
  /// As in Program::Block.
  std::vector<int> parts;
  Vector values;
};

/// The readings of a response other than an eigenvalue, or their time integral in each load case. The
/// structure must outlive the result.
std::unique_ptr<Measure> measure_response(Structure& structure, const Quantity& quantity,
                                          const std::vector<std::string>& names);

/// Frequencies in Hz, or each case's buckling factors, of which the mode's is the largest (side 1), the least
/// (-1) or the only one (0).
///
/// Where eigenvalues coincide they have no derivative. But a bound on one holds for the Rayleigh quotient of
/// every blend of its shape with those of its neighbours, and these have one. So the family has the three
/// nearest modes on that side, and blends of each pair at even angles.
std::unique_ptr<Measure> measure_eigenvalue(Structure& structure, const Quantity& quantity, int side);

/// One for each unknown with mass.
int count_modes(const frame::Model& model, const Vector& c);

/// The largest of a family, or for the sign -1 the least, as one function. It is smooth only while the same
/// one is.
std::unique_ptr<Measure> extreme_of(std::unique_ptr<Measure> family, double sign);

} // namespace katachi::sizing
