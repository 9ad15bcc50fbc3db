#include <katachi/frame/member.h>

#include "profile.h"

#include <cmath>

namespace katachi::frame {

namespace {

Profile profile_of(const Member& member, const SectionCoefficients& coefficients, const MemberForces& forces,
                   Field field) {
  const Element<double> element(member, coefficients);
  Loads<double> loads;
  loads.uniform = forces.load;
  loads.held = forces.ends;
  Profile profile;
  profile.add(0, {element, loads, EndVector::Zero()}, field);
  return profile;
}

template <typename Forces>
SectionCoefficients products(const Member& member, const EndVector& a, const EndVector& b, Forces forces,
                             Coefficient first, Coefficient last) {
  SectionCoefficients result = SectionCoefficients::Zero();
  for (int k = first; k <= last; ++k)
    result[k] = a.dot(forces(member, SectionCoefficients::Unit(k), b));
  return result;
}

} // namespace

bool is_upright(const Vector3& direction) {
  return 50 * std::hypot(direction[0], direction[1]) <= std::abs(direction[2]);
}

Eigen::Matrix3d local_axes(const Vector3& direction, double roll) {
  return axes_along(direction, roll, is_upright(direction));
}

EndVector elastic_forces(const Member& member, const SectionCoefficients& coefficients,
                         const EndVector& ends) {
  return Element<double>(member, coefficients).elastic_forces(ends);
}

EndVector inertia_forces(const Member& member, const SectionCoefficients& coefficients,
                         const EndVector& ends) {
  return Element<double>(member, coefficients).inertia_forces(ends);
}

SectionCoefficients stiffness_products(const Member& member, const EndVector& a, const EndVector& b) {
  return products(member, a, b, elastic_forces, axial_stiffness, bending_stiffness_z);
}

SectionCoefficients mass_products(const Member& member, const EndVector& a, const EndVector& b) {
  return products(member, a, b, inertia_forces, line_mass, polar_mass);
}

EndMatrix global_stiffness(const Member& member, const SectionCoefficients& coefficients) {
  const Element<double> element(member, coefficients);
  return element.matrix([&](const EndVector& ends) { return element.elastic_forces(ends); });
}

EndMatrix global_mass(const Member& member, const SectionCoefficients& coefficients) {
  const Element<double> element(member, coefficients);
  return element.matrix([&](const EndVector& ends) { return element.inertia_forces(ends); });
}

EndVector equivalent_loads(const Member& member, const Vector3& load) {
  Loads<double> loads;
  loads.uniform = load;
  loads.hold({member, SectionCoefficients::Zero()});
  return -loads.held;
}

Vector6 section_forces(const Member& member, const MemberForces& forces, double x) {
  Vector6 result;
  for (const auto& [field, components] :
       {std::pair(Field::resultants, std::array{0, 4, 5}), std::pair(Field::shears, std::array{3, 1, 2})}) {
    const Profile profile = profile_of(member, SectionCoefficients::Zero(), forces, field);
    for (int i = 0; i < 3; ++i)
      result[components[i]] = profile.at(Vector3::Unit(i), member.length > 0 ? x / member.length : 0).value;
  }
  return result;
}

StressPoint greatest_stress(const Member& member, const SectionCoefficients& coefficients,
                            const MemberForces& forces, const Vector3& signs) {
  const Peak peak = profile_of(member, coefficients, forces, Field::stress).greatest(signs);
  return {signs, peak.distance, peak.value, peak.curvature};
}

StressPoint worst_stress(const Member& member, const SectionCoefficients& coefficients,
                         const MemberForces& forces) {
  Vector3 signs = Vector3::Ones();
  profile_of(member, coefficients, forces, Field::stress).greatest_sum(&signs);
  return greatest_stress(member, coefficients, forces, signs);
}

} // namespace katachi::frame
