#pragma once

/// One straight member in its local axes: x runs from its first node to its second.
///
/// Beams are Euler-Bernoulli or Timoshenko beams with Saint-Venant torsion; truss bars and springs act along
/// x only. Without shear deformation, every matrix is a sum of fixed unit matrices times the coefficients of
/// the member's section, and every function here is linear in its `coefficients`. So a call with a direction
/// in place of the coefficients gives a directional derivative, and a call with a unit vector gives a unit
/// matrix.
///
/// The functions here know of uniform loads only. Structure reads and differentiates a frame under any.

#include <katachi/base/vector.h>

#include <array>

namespace katachi::frame {

using Vector3 = Eigen::Vector3d;
/// Along x, y, z and about x, y, z.
using Vector6 = Eigen::Matrix<double, 6, 1>;
/// A Vector6 at the first node, then one at the second.
using EndVector = Eigen::Matrix<double, 12, 1>;
using EndMatrix = Eigen::Matrix<double, 12, 12>;

/// The numbers through which a section acts. Those that do not apply to it are zero.
enum Coefficient {
  axial_stiffness,     ///< EA, or a spring's k
  torsional_stiffness, ///< GJ, or a rotational spring's k
  bending_stiffness_y, ///< EIy
  bending_stiffness_z, ///< EIz
  line_mass,           ///< rho A
  polar_mass,          ///< rho (Iy + Iz)
  area,
  inverse_area,
  inverse_modulus_y,
  inverse_modulus_z,
  shear_flexibility_y, ///< 1 / (G As), for shear along y
  shear_flexibility_z,
  thermal_expansion,
  n_coefficients
};
using SectionCoefficients = Eigen::Matrix<double, n_coefficients, 1>;

struct Member {
  enum class Type { beam, truss, spring, rotational_spring };

  Type type = Type::beam;
  int section = 0;
  std::array<int, 2> nodes = {};
  /// The distance between the nodes.
  double length = 0;
  /// Its rows are the local axes. The x of a spring with a Direction is that direction.
  Eigen::Matrix3d axes = Eigen::Matrix3d::Identity();
  /// The table's load per length, in local axes.
  Vector3 load = Vector3::Zero();
  /// Whether the moment about local x, y, z is zero at the first end, and then at the second.
  std::array<bool, 6> released = {};
  /// What sets the axes when the nodes move: the roll in radians, and whether local y is global y.
  double roll = 0;
  bool upright = false;
  /// The member of the table that this is, or is a piece of, and the fractions of its length that it spans.
  int given = 0;
  std::array<double, 2> part = {0, 1};

  /// A bar in a plane or in space is not: its pieces would fold.
  bool is_divisible(int dim) const { return type == Type::beam || (type == Type::truss && dim == 1); }
  bool is_spring() const { return type == Type::spring || type == Type::rotational_spring; }
};

/// Whether a direction leans from global z by less than 1 in 50, which is more than a column is built or
/// modelled out of plumb.
bool is_upright(const Vector3& direction);
/// Local y is horizontal (global z cross x; for an upright member as near as can be to global y) and
/// z = x cross y. Then y and z turn about x by `roll` radians.
Eigen::Matrix3d local_axes(const Vector3& direction, double roll);

/// K_e times the local end displacements.
EndVector elastic_forces(const Member& member, const SectionCoefficients& coefficients,
                         const EndVector& ends);
/// The consistent M_e times the local end accelerations.
EndVector inertia_forces(const Member& member, const SectionCoefficients& coefficients,
                         const EndVector& ends);
/// The derivatives of a . K_e b by the coefficients, without shear deformation.
SectionCoefficients stiffness_products(const Member& member, const EndVector& a, const EndVector& b);
/// The derivatives of a . M_e b by the coefficients, likewise.
SectionCoefficients mass_products(const Member& member, const EndVector& a, const EndVector& b);
/// K_e and M_e in global axes.
EndMatrix global_stiffness(const Member& member, const SectionCoefficients& coefficients);
EndMatrix global_mass(const Member& member, const SectionCoefficients& coefficients);

/// The consistent end loads of a uniform local load per length.
EndVector equivalent_loads(const Member& member, const Vector3& load);

/// What acts on a member, in local axes.
struct MemberForces {
  /// From the nodes: elastic_forces() less equivalent_loads().
  EndVector ends;
  /// Per length, self-weight included.
  Vector3 load;
};

/// N, Vy, Vz, T, My, Mz at a distance x from the first node: what the part beyond x exerts on the part
/// before it, so tension is positive. Linear in `forces`. Only N is not zero in a truss bar.
Vector6 section_forces(const Member& member, const MemberForces& forces, double x);

/// The stress at a corner of the section is signs . (N / A, My / Zy, Mz / Zz), a parabola in x.
struct StressPoint {
  Vector3 signs;
  double x = 0;
  double stress = 0;
  /// The parabola's second derivative where x is its vertex, and zero where x is an end. First derivatives
  /// of `stress` may hold x fixed; with s' the slope in x, second ones gain -(ds')(ds') / curvature.
  double curvature = 0;
};

/// The greatest stress along the member for these signs, each 1 or -1.
StressPoint greatest_stress(const Member& member, const SectionCoefficients& coefficients,
                            const MemberForces& forces, const Vector3& signs);
/// The greatest of |N| / A + |My| / Zy + |Mz| / Zz along the member. Zero for a spring.
StressPoint worst_stress(const Member& member, const SectionCoefficients& coefficients,
                         const MemberForces& forces);

} // namespace katachi::frame
