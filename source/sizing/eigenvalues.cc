#include "measure.h"

#include <cmath>

namespace katachi::sizing {

namespace {

class Eigenvalues : public Measure {
public:
  Eigenvalues(Structure& sized, const Quantity& quantity, int bounded_side)
      : structure(sized), side(bounded_side), mode(quantity.mode),
        buckles(quantity.response == Quantity::Response::buckling_factor),
        cases(buckles ? quantity.cases : std::vector{0}) {
    const int n_modes = buckles ? mode + 4 : count_modes(structure.model(), structure.coefficients());
    std::vector<int> modes = {mode};
    while (side != 0 && modes.size() < 4 && modes.back() - side >= 0 && modes.back() - side < n_modes)
      modes.push_back(modes.back() - side);
    for (const int load_case : cases) {
      parts.push_back(static_cast<int>(blends.size()));
      for (const int m : modes)
        blends.push_back({load_case, m, m, 0});
      for (std::size_t j = 1; j < std::min<std::size_t>(modes.size(), 3); ++j)
        for (std::size_t i = 0; i < j; ++i)
          for (int k = 0; k < n_angles; ++k)
            blends.push_back({load_case, modes[i], modes[j], k * M_PI / n_angles});
    }
    const int count = std::max(mode, modes.back()) + 1;
    buckles ? structure.require_buckling_modes(count) : structure.require_modes(count);
    series = static_cast<int>(blends.size());
  }

  void evaluate(const Vector&) override {
    values.resize(series);
    for (int k = 0; k < series; ++k) {
      Blend& blend = blends[k];
      const frame::Modes& modes = modes_of(blend);
      blend.quotient = 0;
      if (std::max(blend.first, blend.second) >= modes.eigenvalues.size()) {
        values[k] = HUGE_VAL;
        continue;
      }
      const double first = modes.eigenvalues[blend.first], second = modes.eigenvalues[blend.second];
      if (blend.first != blend.second && blend.angle == 0)
        orient(modes, blend.first, blend.second);
      blend.turn = blend.first == blend.second ? 0.0 : origin + sense * blend.angle;
      blend.quotient = first + (second - first) * std::pow(std::sin(blend.turn), 2);
      // A blend of distinct eigenvalues is of no use, and is moved out of the way.
      const double gap = second == first ? 0 : (second - first) / (second + first);
      values[k] =
          (buckles ? blend.quotient : std::sqrt(blend.quotient) / (2 * M_PI)) * (1 - side * gap * gap);
    }
    // A mode that does not exist, as under tension alone, has twice the least value, which limits nothing
    // more.
    const double least = values.minCoeff(&lowest);
    values = values.array().isInf().select(std::min(2 * least, never_buckles), values);
    if (!buckles && blends[0].quotient == 0)
      throw SolverError(
          "Mode " + std::to_string(mode + 1) +
          " is a free motion of the floating frame, whose frequency is always zero. Raise Mode.");
  }

  void differentiate(int function, double weight, Differential& sum) override {
    const Blend& blend = blends[function];
    if (blend.quotient == 0) {
      if (buckles && blends[lowest].quotient != 0)
        differentiate(lowest, 2 * weight, sum);
      return;
    }
    const DenseMatrix& shapes = modes_of(blend).shapes;
    sum.readings.loading =
        buckles ? frame::Loading{blend.load_case, frame::Loading::Kind::first_order} : structure.vibrating();
    sum.readings.quotients.push_back(
        {std::cos(blend.turn) * shapes.col(blend.first) + std::sin(blend.turn) * shapes.col(blend.second),
         blend.quotient, buckles ? weight : weight / (4 * M_PI * std::sqrt(blend.quotient)), buckles});
  }

  std::string place(int function) const override {
    const std::vector<frame::LoadCase>& all = structure.model().cases;
    return "mode " + std::to_string(mode + 1) +
           (buckles && all.size() > 1 ? ", case " + all[blends[function].load_case].name : "");
  }

private:
  static constexpr int n_angles = 12;
  /// Stands for the factor where no case has one.
  static constexpr double never_buckles = 1e15;

  struct Blend {
    int load_case, first, second;
    /// The quotient is zero where there is nothing to differentiate.
    double angle, turn = 0, quotient = 0;
  };

  const frame::Modes& modes_of(const Blend& blend) const {
    return buckles ? structure.buckling(blend.load_case) : structure.modes();
  }

  /// The shapes of close eigenvalues turn at random from one design to the next. Angles are measured from
  /// two fixed probes instead, so that a blend stays the same function.
  void orient(const frame::Modes& modes, int first, int second) {
    Eigen::Matrix2d probed = Eigen::Matrix2d::Zero();
    for (int i = 0; i < modes.shapes.rows(); ++i)
      for (int probe = 0; probe < 2; ++probe) {
        const double entry = std::sin((1.0 + i) * (1.0 + i) * (0.7 + probe));
        probed(probe, 0) += entry * modes.shapes(i, first);
        probed(probe, 1) += entry * modes.shapes(i, second);
      }
    origin = std::atan2(probed(0, 1), probed(0, 0));
    sense = probed(0, 0) * probed(1, 1) > probed(0, 1) * probed(1, 0) ? 1 : -1;
  }

  Structure& structure;
  int side, mode, lowest = 0;
  bool buckles;
  std::vector<int> cases;
  std::vector<Blend> blends;
  double origin = 0, sense = 1;
};

} // namespace

int count_modes(const frame::Model& model, const Vector& c) {
  return static_cast<int>((frame::Assembler(model).mass(c).diagonal().array() > 0).count());
}

std::unique_ptr<Measure> measure_eigenvalue(Structure& structure, const Quantity& quantity, int side) {
  return std::make_unique<Eigenvalues>(structure, quantity, side);
}

} // namespace katachi::sizing
