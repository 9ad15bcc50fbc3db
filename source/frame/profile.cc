#include "profile.h"

#include <algorithm>

namespace katachi::frame {

namespace {

using Polynomial = Eigen::Matrix<double, 6, 1>;

/// A function's value and first two derivatives.
struct Jet {
  double value, slope, curvature;
};

Jet jet_of(const double* p, double x) {
  double value = p[5], slope = 0, half_curvature = 0;
  for (int k = 4; k >= 0; --k) {
    half_curvature = half_curvature * x + slope;
    slope = slope * x + value;
    value = value * x + p[k];
  }
  return {value, slope, 2 * half_curvature};
}

/// Calls visit(x) where the slope falls through zero. Between samples at `intervals` even steps it is taken
/// to do so at most once, and Newton's method finds where.
template <typename Function, typename Visit>
void visit_tops(const Function& jet, double from, double to, int intervals, const Visit& visit) {
  double left = from, left_slope = jet(from).slope;
  for (int k = 1; k <= intervals; ++k) {
    const double right = k == intervals ? to : from + (to - from) * k / intervals,
                 right_slope = jet(right).slope;
    if (left_slope > 0 && right_slope <= 0) {
      double low = left, high = right, x = left + (right - left) * left_slope / (left_slope - right_slope);
      for (int step = 0; step < 60; ++step) {
        const Jet here = jet(x);
        const double next = x - here.slope / here.curvature;
        if (here.slope == 0 || std::abs(next - x) < 1e-13 * (to - from))
          break;
        (here.slope > 0 ? low : high) = x;
        x = next > low && next < high ? next : (low + high) / 2;
      }
      visit(x);
    }
    left = right;
    left_slope = right_slope;
  }
}

template <typename Visit>
void visit_tops(const Polynomial& p, double from, double to, const Visit& visit) {
  const auto jet = [&](double x) { return jet_of(p.data(), x); };
  if (p[5] != 0 || p[4] != 0)
    return visit_tops(jet, from, to, 12, visit);
  if (p[3] == 0 && p[2] >= 0)
    return;
  // On either side of a cubic's inflection its slope is monotonic.
  const double inflection = p[3] == 0 ? to : std::clamp(-p[2] / (3 * p[3]), from, to);
  visit_tops(jet, from, inflection, 1, visit);
  visit_tops(jet, inflection, to, 1, visit);
}

/// Of values that are equal but for rounding, the first stays.
bool is_higher(double value, double than) {
  return value > than + 1e-14 * std::abs(than);
}

} // namespace

void Profile::add(int piece, const State<double>& state, Field field) {
  const double offset = segments.empty() ? 0 : length(), end = state.element.length;
  if (state.loads.terms.empty())
    return segments.push_back({state.curves(field, end / 2), piece, -1, offset, 0, end});
  const std::vector<std::pair<double, int>> places = state.places();
  for (std::size_t k = 1; k < places.size(); ++k) {
    const double from = places[k - 1].first, to = places[k].first;
    segments.push_back({state.curves(field, (from + to) / 2), piece, places[k].second, offset, from, to});
  }
}

Peak Profile::peak(std::size_t index, double x, double value) const {
  const Segment& segment = segments[index];
  const int term = x == segment.to                  ? segment.last_term
                   : x == segment.from && index > 0 ? segments[index - 1].last_term
                                                    : -1;
  return {value, segment.offset + x, {segment.piece, x, (segment.from + segment.to) / 2, term}};
}

std::pair<std::size_t, double> Profile::locate(double fraction) const {
  if (fraction >= 1)
    return {segments.size() - 1, segments.back().to};
  const double distance = fraction * length();
  std::size_t index = 0;
  while (index + 1 < segments.size() && segments[index].offset + segments[index].to < distance)
    ++index;
  return {index, distance - segments[index].offset};
}

Peak Profile::at(const Vector3& weights, double fraction) const {
  const auto [index, x] = locate(fraction);
  const Polynomial p = segments[index].curves * weights;
  Peak result = peak(index, x, evaluate(p.data(), x));
  result.place.term = -1;
  return result;
}

Vector3 Profile::vector_at(double fraction) const {
  const auto [index, x] = locate(fraction);
  const Curves<double>& curves = segments[index].curves;
  return {evaluate(&curves(0, 0), x), evaluate(&curves(0, 1), x), evaluate(&curves(0, 2), x)};
}

Peak Profile::greatest(const Vector3& weights) const {
  Peak best{-HUGE_VAL};
  for (std::size_t index = 0; index < segments.size(); ++index) {
    const Segment& segment = segments[index];
    const Polynomial p = segment.curves * weights;
    const auto offer = [&](double x) {
      if (const Jet jet = jet_of(p.data(), x); std::isinf(best.value) || is_higher(jet.value, best.value)) {
        best = peak(index, x, jet.value);
        best.curvature = x > segment.from && x < segment.to ? jet.curvature : 0;
      }
    };
    offer(segment.from);
    visit_tops(p, segment.from, segment.to, offer);
    offer(segment.to);
  }
  return best;
}

std::optional<Peak> Profile::hump(const Vector3& weights, double from, double to) const {
  std::optional<Peak> best;
  const double all = length(), close = 1e-9 * all;
  const auto offer = [&](std::size_t index, double x, double value, bool is_stationary) {
    const double distance = segments[index].offset + x;
    if (distance < std::max(close, from * all) || distance >= std::min(all - close, to * all) ||
        (best && !is_higher(value, best->value)))
      return;
    best = peak(index, x, value);
    best->place.is_stationary = is_stationary;
    best->place.term = is_stationary ? -1 : best->place.term;
  };
  Jet before{};
  for (std::size_t index = 0; index < segments.size(); ++index) {
    const Segment& segment = segments[index];
    const Polynomial p = segment.curves * weights;
    if (index > 0) {
      // A kink or a jump is a maximum if the curve rises towards it on each side that reaches its height.
      const Jet after = jet_of(p.data(), segment.from);
      const double noise = 1e-9 * (std::abs(before.value) + std::abs(after.value));
      if ((before.value < after.value - noise || before.slope * all >= -noise) &&
          (after.value < before.value - noise || after.slope * all <= noise))
        after.value > before.value + noise ? offer(index, segment.from, after.value, false)
                                           : offer(index - 1, segments[index - 1].to, before.value, false);
    }
    visit_tops(p, segment.from, segment.to, [&](double x) { offer(index, x, evaluate(p.data(), x), true); });
    before = jet_of(p.data(), segment.to);
  }
  return best;
}

Peak Profile::greatest_sum(Vector3* signs) const {
  Peak best{-1};
  const auto offer = [&](std::size_t index, double x) {
    Vector3 values;
    for (int i = 0; i < 3; ++i)
      values[i] = evaluate(&segments[index].curves(0, i), x);
    if (!is_higher(values.lpNorm<1>(), best.value))
      return;
    best = peak(index, x, values.lpNorm<1>());
    if (signs)
      *signs = values.unaryExpr([](double value) { return value < 0 ? -1.0 : 1.0; });
  };
  for (std::size_t index = 0; index < segments.size(); ++index) {
    const Segment& segment = segments[index];
    offer(index, segment.from);
    for (int corner = segment.curves.bottomRows<4>().isZero(0) ? 8 : 0; corner < 8; ++corner)
      visit_tops(segment.curves * Vector3(corner & 1 ? -1 : 1, corner & 2 ? -1 : 1, corner & 4 ? -1 : 1),
                 segment.from, segment.to, [&](double x) { offer(index, x); });
    offer(index, segment.to);
  }
  return best;
}

Peak Profile::longest() const {
  Peak best{-1};
  for (std::size_t index = 0; index < segments.size(); ++index) {
    const Segment& segment = segments[index];
    // Of half the square.
    const auto jet = [&](double x) {
      Jet sum{0, 0, 0};
      for (int i = 0; i < 3; ++i) {
        const Jet part = jet_of(&segment.curves(0, i), x);
        sum = {sum.value + part.value * part.value / 2, sum.slope + part.value * part.slope,
               sum.curvature + part.slope * part.slope + part.value * part.curvature};
      }
      return sum;
    };
    const auto offer = [&](double x) {
      if (const double value = std::sqrt(2 * jet(x).value); is_higher(value, best.value))
        best = peak(index, x, value);
    };
    offer(segment.from);
    visit_tops(jet, segment.from, segment.to, 10, offer);
    offer(segment.to);
  }
  return best;
}

// A polynomial stays within the hull of its coefficients in Bernstein's basis.
double Profile::bound() const {
  double square = 0;
  for (const Segment& segment : segments) {
    Curves<double> points = segment.curves;
    constexpr std::array<double, 6> binomials = {1, 5, 10, 10, 5, 1};
    double power = 1;
    for (int k = 0; k < 6; ++k, power *= segment.to)
      points.row(k) *= power / binomials[k];
    for (int pass = 1; pass < 6; ++pass)
      for (int k = 5; k >= pass; --k)
        points.row(k) += points.row(k - 1);
    square = std::max(square, points.rowwise().squaredNorm().maxCoeff());
  }
  return std::sqrt(square);
}

void Profile::keep_beyond(const Vector3& first, const Vector3& last) {
  const Vector3 slope = (last - first) / length();
  for (Segment& segment : segments) {
    segment.curves.row(0) -= (first + segment.offset * slope).transpose();
    segment.curves.row(1) -= slope.transpose();
  }
}

void Profile::keep_across(const Vector3& direction) {
  for (Segment& segment : segments)
    segment.curves -= Polynomial(segment.curves * direction) * direction.transpose();
}

} // namespace katachi::frame
