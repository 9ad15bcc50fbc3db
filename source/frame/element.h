#pragma once

/// The mechanics of one member or piece, for double, FirstOrder and SecondOrder. Vectors are in its local
/// axes.
///
/// In each of the two planes of bending, a beam is simply supported on its chord and bears its loads and two
/// end moments. These follow from the ends' rotations against the chord, so a hinge or shear deformation only
/// changes a 2 x 2 stiffness, and a truss bar is a beam with hinges at both ends. Forces and displacements
/// along it are then exact. Inertia and the work of axial forces use the cubic into which the end moments
/// alone bend it.

#include <katachi/frame/member.h>

#include "dual.h"

#include <optional>
#include <vector>

namespace katachi::frame {

template <typename T>
using Triple = Eigen::Matrix<T, 3, 1>;
template <typename T>
using Square = Eigen::Matrix<T, 3, 3>;
template <typename T>
using Ends = Eigen::Matrix<T, 12, 1>;
/// Three polynomials in the distance from the first end, one a column, from the constant term up.
template <typename T>
using Curves = Eigen::Matrix<T, 6, 3>;
/// The integral of N g g' along a member, where g holds its slopes for a unit turn of the chord and for a
/// unit slope against the chord at either end. N is the axial force.
template <typename T>
using Preload = Square<T>;

/// As local_axes().
template <typename T>
Square<T> axes_along(const Triple<T>& direction, double roll, bool upright);

template <typename T>
struct Element {
  using Coefficients = Eigen::Matrix<T, n_coefficients, 1>;
  using Pair = std::array<T, 2>;

  Element(const Member& member, const Coefficients& coefficients, const T& length, const Square<T>& axes);
  Element(const Member& member, const Coefficients& coefficients)
      : Element(member, coefficients, member.length, member.axes.cast<T>()) {}

  Ends<T> to_local(const Ends<T>& global) const;
  Ends<T> to_global(const Ends<T>& local) const;
  /// In global axes, of one of the linear maps below.
  template <typename Forces>
  Eigen::Matrix<T, 12, 12> matrix(const Forces& forces) const {
    Eigen::Matrix<T, 12, 12> result;
    for (int column = 0; column < 12; ++column) {
      Ends<T> ends = Ends<T>::Zero();
      for (int i = 0; i < 3; ++i)
        ends[column / 3 * 3 + i] = axes(i, column % 3);
      result.col(column) = to_global(forces(ends));
    }
    return result;
  }

  Ends<T> elastic_forces(const Ends<T>& ends) const;
  Ends<T> inertia_forces(const Ends<T>& ends) const;
  Ends<T> geometric_forces(const Preload<T>& preload, const Ends<T>& ends) const;
  /// That of a constant axial force.
  Preload<T> preload_of(const T& normal_force) const;
  /// A bound on the cubic's distance from the chord.
  double bow(const Ends<T>& ends) const;

  /// `plane` is the direction of the deflection, 1 or 2.
  const T& bending_stiffness(int plane) const {
    return c[plane == 1 ? bending_stiffness_z : bending_stiffness_y];
  }
  const T& shear_flexibility(int plane) const {
    return c[plane == 1 ? shear_flexibility_y : shear_flexibility_z];
  }
  /// The end moments for EI times the ends' rotations against the chord.
  Pair moments(int plane, const Pair& turns) const;
  /// Adds end moments, in the sense of the slope, and the shear forces that balance them.
  void add_moments(int plane, const Pair& moments, Ends<T>& forces) const;

  const Member* member;
  Coefficients c;
  T length;
  Square<T> axes;
  /// The force for a unit elongation, and the moment for a unit twist.
  T stretching, twisting;

private:
  Pair turns(int plane, const Ends<T>& ends) const;
  /// The cubic's slopes against the chord. The transpose takes the moments that work on them to the ends.
  Pair slopes(int plane, const Ends<T>& ends) const;
  void add_slope_moments(int plane, const Pair& moments, Ends<T>& forces) const;

  T inverse_length;
  /// For each plane, the entries 11, 12 and 22 of its stiffness over EI.
  std::array<std::array<T, 3>, 2> bending = {};
};

/// What acts along a member.
template <typename T>
struct Loads {
  /// size (x - at)^order / order! per length beyond `at`. The order -1 is a force, and -2 a couple. The sizes
  /// are along x, y and z, and about x.
  struct Term {
    T at;
    int order;
    std::array<T, 4> size;
  };

  /// Sets `held` from the rest.
  void hold(const Element<T>& element);
  /// The load of one direction integrated so many times, at the second end.
  T integral(int direction, int times, const T& length, bool with_couples = true) const;
  /// Adds `factor` times the same as a polynomial, which holds between the terms' places around `inside`.
  void add_integral(int direction, int times, double inside, const T& factor, T* polynomial,
                    bool with_couples = true) const;

  Triple<T> uniform = Triple<T>::Zero();
  std::vector<Term> terms;
  /// Free of stress: the strain, and the curvatures of the deflections along y and z.
  Triple<T> strains = Triple<T>::Zero();
  /// What the nodes exert on the member while they are held.
  Ends<T> held = Ends<T>::Zero();
};

/// The force that gives the member's mass an acceleration in global axes.
template <typename T>
Loads<T> body_loads(const Element<T>& element, const Vector3& acceleration);

enum class Field {
  displacement, ///< In global axes
  resultants,   ///< N, My, Mz
  shears,       ///< T, Vy, Vz
  stress,       ///< N / A, My / Zy, Mz / Zz
  strain        ///< N / EA, My / EIy, Mz / EIz
};

/// A member under its loads, with its ends displaced. The element and the loads must outlive it.
template <typename T>
struct State {
  State(const Element<T>& element, const Loads<T>& loads, const Ends<T>& ends);

  /// That of its own axial forces.
  Preload<T> preload() const;
  /// Lets axial forces act on the deflected member.
  void stiffen(const Preload<T>& preload);
  /// Between the loads' places around `inside`. Forces are those of section_forces().
  Curves<T> curves(Field field, double inside) const;
  /// Where the loads' terms begin, in order, between the first end and the second; each with its index, or -1
  /// for an end.
  std::vector<std::pair<double, int>> places() const;
  /// Twice the strain energy.
  T strain_work() const;

  const Element<T>& element;
  const Loads<T>& loads;
  Ends<T> ends;
  /// What the nodes exert on it: the part that bends it, and all.
  Ends<T> elastic, forces;
  /// The mean axial force of a beam's preload, if it has one.
  std::optional<T> normal_force;

private:
  /// From the chord, along the member too.
  Curves<T> deflections(double inside) const;
  Curves<T> resultants(double inside) const;
};

template <typename T>
T evaluate(const T* polynomial, const T& x) {
  T value = polynomial[5];
  for (int k = 4; k >= 0; --k)
    value = value * x + polynomial[k];
  return value;
}

template <typename T>
T work(const Ends<T>& a, const Ends<T>& b) {
  T sum = 0;
  for (int i = 0; i < 12; ++i)
    sum += a[i] * b[i];
  return sum;
}

extern template struct Element<double>;
extern template struct Element<FirstOrder>;
extern template struct Element<SecondOrder>;
extern template struct Loads<double>;
extern template struct Loads<FirstOrder>;
extern template struct Loads<SecondOrder>;
extern template struct State<double>;
extern template struct State<FirstOrder>;
extern template struct State<SecondOrder>;

} // namespace katachi::frame
