#include "element.h"

#include <algorithm>

namespace katachi::frame {

namespace {

constexpr std::array<double, 6> factorials = {1, 1, 2, 6, 24, 120};
/// Gauss's rule on [0, 1], exact up to the seventh degree.
constexpr std::array<std::array<double, 2>, 4> gauss = {{{0.06943184420297371, 0.17392742256872693},
                                                         {0.33000947820757187, 0.32607257743127307},
                                                         {0.66999052179242813, 0.32607257743127307},
                                                         {0.93056815579702629, 0.17392742256872693}}};

/// The component that is the slope of a deflection along y or z, and its sign.
constexpr int rotation_of(int plane) {
  return 6 - plane;
}
constexpr double sense_of(int plane) {
  return plane == 1 ? 1 : -1;
}

template <typename T>
T power(const T& base, int exponent) {
  T result = 1;
  for (int k = 0; k < exponent; ++k)
    result *= base;
  return result;
}

template <typename T>
void normalize(Triple<T>& v) {
  using std::sqrt;
  const T length = sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
  for (int i = 0; i < 3; ++i)
    v[i] = v[i] / length;
}

} // namespace

template <typename T>
Square<T> axes_along(const Triple<T>& direction, double roll, bool upright) {
  Triple<T> x = direction;
  normalize(x);
  // Rounding in coordinates must not give a bar stiffness across itself.
  for (int i = 0; i < 3; ++i)
    if (std::abs(value_of(x[i])) < 1e-12)
      x[i] -= value_of(x[i]);
  Triple<T> y =
      upright ? Triple<T>(-x[1] * x[0], 1 - x[1] * x[1], -x[1] * x[2]) : Triple<T>(-x[1], x[0], T(0));
  normalize(y);
  const double cosine = std::cos(roll), sine = std::sin(roll);
  Square<T> axes;
  for (int i = 0; i < 3; ++i) {
    const T z = x[(i + 1) % 3] * y[(i + 2) % 3] - x[(i + 2) % 3] * y[(i + 1) % 3];
    axes(0, i) = x[i];
    axes(1, i) = cosine * y[i] + sine * z;
    axes(2, i) = cosine * z - sine * y[i];
  }
  return axes;
}

template <typename T>
Element<T>::Element(const Member& described, const Coefficients& coefficients, const T& span,
                    const Square<T>& rows)
    : member(&described), c(coefficients), length(span), axes(rows), stretching(c[axial_stiffness]),
      twisting(c[torsional_stiffness]), inverse_length(value_of(span) > 0 ? 1 / span : T(0)) {
  if (member->is_spring())
    return;
  const bool is_beam = member->type == Member::Type::beam;
  stretching *= inverse_length;
  twisting = is_beam && !member->released[0] && !member->released[3] ? twisting * inverse_length : T(0);
  for (int plane = 1; is_beam && plane < 3; ++plane) {
    const bool first = member->released[3 - plane], second = member->released[6 - plane];
    const T shear = 3 * bending_stiffness(plane) * shear_flexibility(plane) * inverse_length * inverse_length;
    std::array<T, 3>& k = bending[plane - 1];
    if (!first && !second) {
      const T into_an_s = 3 * inverse_length / (1 + 4 * shear);
      k = {into_an_s + inverse_length, into_an_s - inverse_length, into_an_s + inverse_length};
    } else if (first != second)
      k[first ? 2 : 0] = 3 * inverse_length / (1 + shear);
  }
}

template <typename T>
Ends<T> Element<T>::to_local(const Ends<T>& global) const {
  Ends<T> local;
  for (int b = 0; b < 12; b += 3)
    for (int i = 0; i < 3; ++i)
      local[b + i] = axes(i, 0) * global[b] + axes(i, 1) * global[b + 1] + axes(i, 2) * global[b + 2];
  return local;
}

template <typename T>
Ends<T> Element<T>::to_global(const Ends<T>& local) const {
  Ends<T> global;
  for (int b = 0; b < 12; b += 3)
    for (int i = 0; i < 3; ++i)
      global[b + i] = axes(0, i) * local[b] + axes(1, i) * local[b + 1] + axes(2, i) * local[b + 2];
  return global;
}

// This and the next two run for every piece at every time step.
template <typename T>
[[gnu::always_inline]] inline typename Element<T>::Pair Element<T>::turns(int plane,
                                                                          const Ends<T>& ends) const {
  const T chord = (ends[6 + plane] - ends[plane]) * inverse_length;
  return {sense_of(plane) * ends[rotation_of(plane)] - chord,
          sense_of(plane) * ends[6 + rotation_of(plane)] - chord};
}

template <typename T>
[[gnu::always_inline]] inline typename Element<T>::Pair Element<T>::moments(int plane,
                                                                            const Pair& turned) const {
  const std::array<T, 3>& k = bending[plane - 1];
  return {k[0] * turned[0] + k[1] * turned[1], k[1] * turned[0] + k[2] * turned[1]};
}

template <typename T>
[[gnu::always_inline]] inline void Element<T>::add_moments(int plane, const Pair& pair,
                                                           Ends<T>& forces) const {
  const T shear = (pair[0] + pair[1]) * inverse_length;
  forces[plane] += shear;
  forces[6 + plane] -= shear;
  forces[rotation_of(plane)] += sense_of(plane) * pair[0];
  forces[6 + rotation_of(plane)] += sense_of(plane) * pair[1];
}

template <typename T>
typename Element<T>::Pair Element<T>::slopes(int plane, const Ends<T>& ends) const {
  const Pair m = moments(plane, turns(plane, ends));
  const T sixth = length * (1.0 / 6);
  return {sixth * (2 * m[0] - m[1]), sixth * (2 * m[1] - m[0])};
}

template <typename T>
void Element<T>::add_slope_moments(int plane, const Pair& m, Ends<T>& forces) const {
  const T sixth = length * (1.0 / 6);
  add_moments(plane, moments(plane, {sixth * (2 * m[0] - m[1]), sixth * (2 * m[1] - m[0])}), forces);
}

template <typename T>
Ends<T> Element<T>::elastic_forces(const Ends<T>& ends) const {
  Ends<T> forces = Ends<T>::Zero();
  forces[6] = stretching * (ends[6] - ends[0]);
  forces[9] = twisting * (ends[9] - ends[3]);
  forces[0] = -forces[6];
  forces[3] = -forces[9];
  if (member->type == Member::Type::beam)
#pragma GCC unroll 2
    for (int plane = 1; plane < 3; ++plane) {
      const Pair m = moments(plane, turns(plane, ends));
      add_moments(plane, {bending_stiffness(plane) * m[0], bending_stiffness(plane) * m[1]}, forces);
    }
  return forces;
}

template <typename T>
Ends<T> Element<T>::inertia_forces(const Ends<T>& ends) const {
  Ends<T> forces = Ends<T>::Zero();
  if (member->is_spring())
    return forces;
  const T mass = c[line_mass] * length;
  const auto add_linear = [&](int i, const T& total) {
    forces[i] += total * (1.0 / 6) * (2 * ends[i] + ends[i + 6]);
    forces[i + 6] += total * (1.0 / 6) * (ends[i] + 2 * ends[i + 6]);
  };
  for (int i = 0; i < 3; ++i)
    add_linear(i, mass);
  if (member->type != Member::Type::beam)
    return forces;
  if (const int held_end = member->released[0] ? 9 : 3; member->released[0] || member->released[3])
    forces[held_end] = c[polar_mass] * length * ends[held_end];
  else
    add_linear(3, c[polar_mass] * length);
  const T unit = mass * length * (1.0 / 420);
  for (int plane = 1; plane < 3; ++plane) {
    const Pair s = slopes(plane, ends);
    const T &first = ends[plane], &second = ends[6 + plane];
    forces[plane] += unit * (21 * s[0] - 14 * s[1]);
    forces[6 + plane] += unit * (14 * s[0] - 21 * s[1]);
    add_slope_moments(plane,
                      {unit * (21 * first + 14 * second + length * (4 * s[0] - 3 * s[1])),
                       unit * (length * (4 * s[1] - 3 * s[0]) - 14 * first - 21 * second)},
                      forces);
  }
  return forces;
}

template <typename T>
Ends<T> Element<T>::geometric_forces(const Preload<T>& preload, const Ends<T>& ends) const {
  Ends<T> forces = Ends<T>::Zero();
  for (int plane = 1; plane < 3; ++plane) {
    const T chord = (ends[6 + plane] - ends[plane]) * inverse_length;
    const Pair s = slopes(plane, ends);
    const auto row = [&](int i) {
      return preload(i, 0) * chord + preload(i, 1) * s[0] + preload(i, 2) * s[1];
    };
    const T push = row(0) * inverse_length;
    forces[plane] -= push;
    forces[6 + plane] += push;
    add_slope_moments(plane, {row(1), row(2)}, forces);
  }
  return forces;
}

template <typename T>
Preload<T> Element<T>::preload_of(const T& normal_force) const {
  Preload<T> preload = Preload<T>::Zero();
  preload(0, 0) = normal_force * length;
  preload(1, 1) = preload(2, 2) = preload(0, 0) * (2.0 / 15);
  preload(1, 2) = preload(2, 1) = preload(0, 0) * (-1.0 / 30);
  return preload;
}

template <typename T>
double Element<T>::bow(const Ends<T>& ends) const {
  double square = 0;
  // Hinges and shear only lessen the cubic's slopes against the ends' own turns.
  for (int plane = 1; plane < 3 && member->type == Member::Type::beam; ++plane) {
    const Pair s = turns(plane, ends);
    const double slope = std::max(std::abs(value_of(s[0])), std::abs(value_of(s[1])));
    square += slope * slope;
  }
  return value_of(length) * std::sqrt(square) / 4;
}

template <typename T>
T Loads<T>::integral(int direction, int times, const T& length, bool with_couples) const {
  T sum = direction < 3 ? uniform[direction] * power(length, times) / factorials[times] : T(0);
  for (const Term& term : terms)
    if (const int p = term.order + times; p >= 0 && (with_couples || term.order > -2))
      sum += term.size[direction] * power(length - term.at, p) / factorials[p];
  return sum;
}

template <typename T>
void Loads<T>::add_integral(int direction, int times, double inside, const T& factor, T* polynomial,
                            bool with_couples) const {
  if (direction < 3)
    polynomial[times] += factor * uniform[direction] * (1 / factorials[times]);
  for (const Term& term : terms) {
    const int p = term.order + times;
    if (p < 0 || value_of(term.at) > inside || (!with_couples && term.order == -2))
      continue;
    T part = factor * term.size[direction] / factorials[p];
    for (int k = p; k >= 0; --k) {
      polynomial[k] += part;
      part *= term.at * (-k / (p - k + 1.0));
    }
  }
}

template <typename T>
void Loads<T>::hold(const Element<T>& element) {
  const Member& member = *element.member;
  const T& length = element.length;
  held.setZero();
  if (member.is_spring())
    return;
  for (int i = 0; i < (terms.empty() ? 3 : 4); ++i) {
    const T all = integral(i, 1, length);
    held[i] = i == 3 && member.released[0]   ? T(0)
              : i == 3 && member.released[3] ? -all
                                             : -integral(i, 2, length) / length;
    held[i + 6] = -held[i] - all;
  }
  const T push = element.c[axial_stiffness] * strains[0];
  for (int plane = 1; member.type == Member::Type::beam && plane < 3; ++plane) {
    if (terms.empty() && !member.released[3 - plane] && !member.released[6 - plane]) {
      const T moment =
          element.bending_stiffness(plane) * strains[plane] - uniform[plane] * length * length / 12;
      element.add_moments(plane, {moment, -moment}, held);
      continue;
    }
    // EI times the ends' rotations, were they free to turn.
    const T shear = held[plane], &stiffness = element.bending_stiffness(plane),
            curl = stiffness * strains[plane];
    const T first =
        stiffness * element.shear_flexibility(plane) * (shear + integral(plane, 2, length, false) / length) -
        shear * length * length / 6 - integral(plane, 4, length) / length - curl * length / 2;
    const T second = first + shear * length * length / 2 + integral(plane, 3, length) + curl * length;
    element.add_moments(plane, element.moments(plane, {-first, -second}), held);
  }
  held[0] += push;
  held[6] -= push;
}

template <typename T>
Loads<T> body_loads(const Element<T>& element, const Vector3& acceleration) {
  Loads<T> loads;
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      loads.uniform[i] += element.c[line_mass] * element.axes(i, j) * acceleration[j];
  loads.hold(element);
  return loads;
}

template <typename T>
State<T>::State(const Element<T>& of, const Loads<T>& under, const Ends<T>& displaced)
    : element(of), loads(under), ends(displaced), elastic(element.elastic_forces(ends) + loads.held),
      forces(elastic) {}

template <typename T>
Preload<T> State<T>::preload() const {
  const T& length = element.length;
  Preload<T> result = element.preload_of(-elastic[0]);
  constexpr double moments[3][3] = {{30, -5, 5}, {-5, 2, -1}, {5, -1, 6}};
  const T ramp = loads.uniform[0] * length * length * (1.0 / 60);
  for (int i = 0; i < 9; ++i)
    result(i / 3, i % 3) -= ramp * moments[i / 3][i % 3];
  for (const typename Loads<T>::Term& term : loads.terms)
    for (std::size_t k = 0; term.order > -2 && k < gauss.size(); ++k) {
      const T beyond = (length - term.at) * gauss[k][0], s = (term.at + beyond) / length;
      const T weight = term.size[0] * power(beyond, term.order + 1) * (length - term.at) *
                       (gauss[k][1] / factorials[term.order + 1]);
      const std::array<T, 3> slopes = {T(1), (1 - s) * (1 - 3 * s), s * (3 * s - 2)};
      for (int i = 0; i < 9; ++i)
        result(i / 3, i % 3) -= weight * slopes[i / 3] * slopes[i % 3];
    }
  return result;
}

template <typename T>
void State<T>::stiffen(const Preload<T>& preload) {
  forces = elastic + element.geometric_forces(preload, ends);
  if (element.member->type == Member::Type::beam)
    normal_force = preload(0, 0) / element.length;
}

template <typename T>
Curves<T> State<T>::deflections(double inside) const {
  Curves<T> curves = Curves<T>::Zero();
  if (element.member->is_spring())
    return curves;
  const T& length = element.length;
  const T softness = -1 / element.c[axial_stiffness];
  loads.add_integral(0, 2, inside, softness, &curves(0, 0));
  curves(1, 0) -= softness * loads.integral(0, 2, length) / length;
  for (int plane = 1; plane < 3; ++plane) {
    if (element.member->type != Member::Type::beam || !(value_of(element.bending_stiffness(plane)) > 0))
      continue;
    const T flexibility = 1 / element.bending_stiffness(plane), &shear = element.shear_flexibility(plane);
    T* const w = &curves(0, plane);
    w[2] = (loads.strains[plane] - flexibility * sense_of(plane) * elastic[rotation_of(plane)]) * 0.5;
    w[3] = flexibility * elastic[plane] * (1.0 / 6);
    w[1] = -(w[2] + w[3] * length) * length - (flexibility * loads.integral(plane, 4, length) -
                                               shear * loads.integral(plane, 2, length, false)) /
                                                  length;
    loads.add_integral(plane, 4, inside, flexibility, w);
    loads.add_integral(plane, 2, inside, -shear, w, false);
  }
  return curves;
}

template <typename T>
Curves<T> State<T>::resultants(double inside) const {
  Curves<T> curves = Curves<T>::Zero();
  curves(0, 0) = -forces[0];
  loads.add_integral(0, 1, inside, -1, &curves(0, 0));
  if (element.member->type != Member::Type::beam)
    return curves;
  const bool is_stiffened = normal_force.has_value();
  const Curves<T> bent = is_stiffened ? deflections(inside) : curves;
  for (int plane = 1; plane < 3; ++plane) {
    const int r = rotation_of(plane);
    const double sense = sense_of(plane);
    T* const moment = &curves(0, r - 3);
    moment[0] = -forces[r];
    moment[1] =
        !is_stiffened
            ? sense * forces[plane]
            : (forces[r] + forces[r + 6] - sense * loads.integral(plane, 2, element.length)) / element.length;
    loads.add_integral(plane, 2, inside, sense, moment);
    for (int k = 0; is_stiffened && k < 6; ++k)
      moment[k] += sense * *normal_force * bent(k, plane);
  }
  return curves;
}

template <typename T>
Curves<T> State<T>::curves(Field field, double inside) const {
  if (field == Field::shears) {
    Curves<T> result = Curves<T>::Zero();
    for (int i = 0; i < (element.member->type == Member::Type::beam ? 3 : 1); ++i) {
      result(0, i) = -forces[i == 0 ? 3 : i];
      loads.add_integral(i == 0 ? 3 : i, 1, inside, -1, &result(0, i));
    }
    return result;
  }
  Curves<T> result = field == Field::displacement ? deflections(inside) : resultants(inside);
  for (int i = 0; i < 3 && (field == Field::stress || field == Field::strain); ++i) {
    const T& stiffness = i == 0 ? element.c[axial_stiffness] : element.bending_stiffness(3 - i);
    const T factor = field == Field::stress    ? element.c[inverse_area + i]
                     : value_of(stiffness) > 0 ? 1 / stiffness
                                               : T(0);
    for (int k = 0; k < 6; ++k)
      result(k, i) *= factor;
  }
  if (field != Field::displacement)
    return result;
  for (int i = 0; i < 3; ++i) {
    result(0, i) += ends[i];
    if (value_of(element.length) > 0)
      result(1, i) += (ends[6 + i] - ends[i]) / element.length;
  }
  Curves<T> global;
  for (int j = 0; j < 3; ++j)
    for (int k = 0; k < 6; ++k)
      global(k, j) = result(k, 0) * element.axes(0, j) + result(k, 1) * element.axes(1, j) +
                     result(k, 2) * element.axes(2, j);
  return global;
}

template <typename T>
std::vector<std::pair<double, int>> State<T>::places() const {
  const double length = value_of(element.length), close = 1e-9 * length;
  std::vector<std::pair<double, int>> all = {{0, -1}};
  for (std::size_t k = 0; k < loads.terms.size(); ++k)
    if (const double at = value_of(loads.terms[k].at); at > close && at < length - close)
      all.emplace_back(at, static_cast<int>(k));
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end(),
                        [&](const auto& a, const auto& b) { return b.first - a.first < close; }),
            all.end());
  all.emplace_back(length, -1);
  return all;
}

template <typename T>
T State<T>::strain_work() const {
  if (element.member->is_spring())
    return work(ends, elastic);
  const std::vector<std::pair<double, int>> knots = places();
  T sum = 0, from = 0;
  for (std::size_t k = 1; k < knots.size(); ++k) {
    const T to = knots[k].second < 0 ? element.length : loads.terms[knots[k].second].at;
    const double inside = (knots[k - 1].first + knots[k].first) / 2;
    const Curves<T> normal = curves(Field::resultants, inside), strain = curves(Field::strain, inside);
    const Curves<T> shear = curves(Field::shears, inside);
    const T& torsion = element.c[torsional_stiffness];
    const std::array<T, 3> softness = {value_of(torsion) > 0 ? 1 / torsion : T(0),
                                       element.shear_flexibility(1), element.shear_flexibility(2)};
    for (const auto& [place, weight] : gauss)
      for (int i = 0; i < 3; ++i) {
        const T x = from + (to - from) * place, force = evaluate(&shear(0, i), x);
        sum += (to - from) * weight *
               (evaluate(&normal(0, i), x) * evaluate(&strain(0, i), x) + softness[i] * force * force);
      }
    from = to;
  }
  return sum;
}

template Square<double> axes_along(const Triple<double>&, double, bool);
template Square<FirstOrder> axes_along(const Triple<FirstOrder>&, double, bool);
template Square<SecondOrder> axes_along(const Triple<SecondOrder>&, double, bool);
template Loads<double> body_loads(const Element<double>&, const Vector3&);
template Loads<FirstOrder> body_loads(const Element<FirstOrder>&, const Vector3&);
template struct Element<double>;
template struct Element<FirstOrder>;
template struct Element<SecondOrder>;
template struct Loads<double>;
template struct Loads<FirstOrder>;
template struct Loads<SecondOrder>;
template struct State<double>;
template struct State<FirstOrder>;
template struct State<SecondOrder>;

} // namespace katachi::frame
