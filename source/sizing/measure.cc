#include "measure.h"

#include <katachi/base/text.h>
#include <katachi/frame/newmark.h>
#include <katachi/input/tape.h>

#include "gauges.h"

#include <algorithm>
#include <cmath>

namespace katachi::sizing {

namespace {

std::string case_name(const frame::Model& model, int load_case) {
  return model.cases.size() > 1 ? "case " + model.cases[load_case].name : "";
}

class GaugeReadings : public Measure {
public:
  GaugeReadings(Structure& sized, const Quantity& quantity)
      : structure(sized), gauges(gauges_of(structure.model(), quantity)), cases(quantity.cases),
        in_time(quantity.in_time), accelerates(quantity.response == Quantity::Response::acceleration) {
    if (accelerates)
      ground = frame::sample_ground(*structure.model().dynamics);
    series = static_cast<int>(gauges.size() * cases.size());
    length = in_time ? structure.model().dynamics->n_steps + 1 : 1;
    for (int s = 0; s < series; ++s)
      if (const std::size_t g = s % gauges.size(); g == 0 || !are_beside(gauges[g], gauges[g - 1]))
        parts.push_back(s);
  }

  void evaluate(const Vector&) override {
    values.resize(static_cast<Eigen::Index>(series) * length);
    for (std::size_t k = 0; k < cases.size(); ++k)
      structure.read(gauges, loading_of(cases[k]), values.data() + k * gauges.size() * length);
    for (int s = 0; accelerates && s < series; ++s)
      differentiate_twice(gauges[s % gauges.size()],
                          values.segment(static_cast<Eigen::Index>(s) * length, length));
  }

  void differentiate(int function, double weight, Differential& sum) override {
    sum.readings.loading = loading_of(case_of(function));
    if (!accelerates)
      return sum.readings.terms.push_back({&gauge_of(function), function % length, weight});
    const double h = structure.model().dynamics->time_step;
    for (const auto& [centre, share] : centres_of(function % length))
      for (int offset = -1; offset <= 1 && share != 0; ++offset)
        sum.readings.terms.push_back(
            {&gauge_of(function), centre + offset, weight * share * (offset == 0 ? -2 : 1) / (h * h)});
  }

  std::string place(int function) const override {
    const frame::Model& model = structure.model();
    const frame::Gauge& gauge = gauge_of(function);
    std::vector<std::string> parts;
    if (gauge.type == frame::Gauge::Type::displacement)
      parts.push_back(
          "member " + model.member_ids[gauge.index] + " " + frame::component_names[gauge.component] + " at " +
          to_text(structure.distance_of(gauge, loading_of(case_of(function)), function % length), 4));
    else if (gauge.is_on_member())
      parts.push_back("member " + model.member_ids[gauge.index]);
    else if (gauge.type == frame::Gauge::Type::node)
      parts.push_back("node " + model.nodes[gauge.index].id + " " + frame::component_names[gauge.component]);
    if (model.cases.size() > 1)
      parts.push_back(case_name(model, case_of(function)));
    if (in_time)
      parts.push_back("t = " + to_text(function % length * model.dynamics->time_step, 6));
    return join(parts, ", ");
  }

  int member(int function) const override {
    const frame::Gauge& gauge = gauge_of(function);
    return gauge.is_on_member() && gauge.type != frame::Gauge::Type::displacement ? gauge.index : -1;
  }

  Structure& structure;
  const std::vector<frame::Gauge> gauges;
  const std::vector<int> cases;

private:
  const frame::Gauge& gauge_of(int function) const { return gauges[function / length % gauges.size()]; }
  int case_of(int function) const { return cases[function / length / gauges.size()]; }
  frame::Loading loading_of(int load_case) const {
    return {load_case, in_time ? frame::Loading::Kind::in_time : frame::Loading::Kind::at_rest};
  }

  /// The steps whose second differences make up the acceleration at a step: at either end, by extrapolation.
  std::array<std::pair<int, double>, 2> centres_of(int step) const {
    const int inward = step == 0 ? 1 : step == length - 1 ? -1 : 0;
    return {{{step + inward, inward == 0 ? 1 : 2}, {step + 2 * inward, inward == 0 ? 0 : -1}}};
  }

  /// Newmark's second difference is a mean of three accelerations, so the ground's is averaged likewise.
  void differentiate_twice(const frame::Gauge& gauge, Eigen::Ref<Vector> readings) const {
    const frame::Dynamics& dynamics = *structure.model().dynamics;
    const double share = gauge.component < 3 ? gauge.weights[0] * dynamics.direction[gauge.component] : 0;
    const Vector z = readings;
    for (int step = 0; step < length; ++step) {
      readings[step] = 0;
      for (const auto& [n, weight] : centres_of(step))
        readings[step] +=
            weight * ((z[n + 1] - 2 * z[n] + z[n - 1]) / (dynamics.time_step * dynamics.time_step) +
                      share * (ground[n + 1] + 2 * ground[n] + ground[n - 1]) / 4);
    }
  }

  bool in_time, accelerates;
  Vector ground;
};

/// For each load case: the sum over members or components of the trapezoidal integral of the integrand.
class TimeIntegral : public Measure {
public:
  TimeIntegral(Structure& structure, const Quantity& quantity, const std::vector<std::string>& names)
      : readings(structure, quantity), tape(compile(*quantity.time_integrand, names)) {
    series = static_cast<int>(readings.cases.size());
  }

  void evaluate(const Vector& x) override {
    readings.evaluate(x);
    n_variables = x.size();
    for (std::size_t i = 0; i < tape.inputs().size(); ++i)
      for (const auto& [name, variable] : used)
        if (name == tape.inputs()[i])
          std::fill_n(tape.input(static_cast<int>(i)), Tape::lanes, x[variable]);
    values = Vector::Zero(series);
    for (int k = 0; k < series; ++k)
      sweep(k, [&](int, int lane, double weight) { values[k] += weight * tape.output(0)[lane]; });
  }

  void differentiate(int function, double factor, Differential& sum) override {
    Vector gradient = Vector::Zero(n_variables);
    sweep(function, [&](int reading, int lane, double weight) {
      // A magnitude of zero has no slope, whatever the integrand's is there.
      if (const double slope = tape.output(1)[lane];
          slope != 0 && (std::isfinite(slope) || readings.values[reading] != 0))
        readings.differentiate(reading, factor * weight * slope, sum);
      for (std::size_t k = 0; k < used.size(); ++k)
        gradient[used[k].second] += factor * weight * tape.output(2 + static_cast<int>(k))[lane];
    });
    sum.add_gradient(gradient);
  }

  std::string place(int function) const override {
    return case_name(readings.structure.model(), readings.cases[function]);
  }

private:
  /// The integrand, then its derivatives by the response and by the variables that it uses.
  Tape compile(const Expression& integrand, const std::vector<std::string>& names) {
    std::vector<Expression> outputs = {integrand, integrand.derivative(response_symbol)};
    const std::set<std::string> symbols = integrand.symbols();
    for (std::size_t i = 0; i < names.size(); ++i)
      if (symbols.count(names[i])) {
        used.emplace_back(names[i], static_cast<int>(i));
        outputs.push_back(integrand.derivative(names[i]));
      }
    return Tape(outputs);
  }

  /// Runs the tape on the largest reading of each member or component at each step, in the order of time,
  /// and calls visit(reading, lane, quadrature weight).
  template <typename Visit>
  void sweep(int case_index, const Visit& visit) {
    const int steps = readings.length, n_gauges = static_cast<int>(readings.gauges.size());
    const double time_step = readings.structure.model().dynamics->time_step;
    std::vector<int> batch;
    const auto flush = [&] {
      for (std::size_t i = 0; i < tape.inputs().size(); ++i)
        if (const bool is_time = tape.inputs()[i] == time_symbol;
            is_time || tape.inputs()[i] == response_symbol)
          for (std::size_t lane = 0; lane < Tape::lanes; ++lane) {
            const int reading = batch[std::min(lane, batch.size() - 1)];
            tape.input(static_cast<int>(i))[lane] =
                is_time ? reading % steps * time_step : readings.values[reading];
          }
      tape.run();
      for (std::size_t lane = 0; lane < batch.size(); ++lane) {
        const int step = batch[lane] % steps;
        visit(batch[lane], static_cast<int>(lane),
              step == 0 || step == steps - 1 ? time_step / 2 : time_step);
      }
      batch.clear();
    };
    for (int step = 0; step < steps; ++step)
      for (int g = 0; g < n_gauges; ++g) {
        const int reading = (case_index * n_gauges + g) * steps + step;
        if (g == 0 || !are_beside(readings.gauges[g], readings.gauges[g - 1])) {
          if (batch.size() == Tape::lanes)
            flush();
          batch.push_back(reading);
        } else if (readings.values[reading] > readings.values[batch.back()])
          batch.back() = reading;
      }
    flush();
  }

  GaugeReadings readings;
  std::vector<std::pair<std::string, int>> used;
  Tape tape;
  Eigen::Index n_variables = 0;
};

class Extreme : public Measure {
public:
  Extreme(std::unique_ptr<Measure> measure, double side) : family(std::move(measure)), sign(side) {}

  void evaluate(const Vector& x) override {
    family->evaluate(x);
    values = Vector::Constant(1, sign * (sign * family->values).maxCoeff<Eigen::PropagateNaN>(&largest));
  }
  void differentiate(int, double weight, Differential& sum) override {
    family->differentiate(largest, weight, sum);
  }
  std::string place(int) const override { return family->place(largest); }

private:
  std::unique_ptr<Measure> family;
  double sign;
  int largest = 0;
};

} // namespace

std::unique_ptr<Measure> measure_response(Structure& structure, const Quantity& quantity,
                                          const std::vector<std::string>& names) {
  if (quantity.time_integrand)
    return std::make_unique<TimeIntegral>(structure, quantity, names);
  return std::make_unique<GaugeReadings>(structure, quantity);
}

std::unique_ptr<Measure> extreme_of(std::unique_ptr<Measure> family, double sign) {
  return std::make_unique<Extreme>(std::move(family), sign);
}

} // namespace katachi::sizing
