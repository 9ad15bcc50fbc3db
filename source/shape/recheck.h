#pragma once

/// An optimizer exploits whatever its mesh cannot see, so the final shape is analysed again on a finer one.

#include <katachi/continuum/setup.h>
#include <katachi/shape/shape_design.h>

namespace katachi::shape {

class Recheck {
public:
  /// Whether the finer analysis is small enough to make unasked.
  static bool is_affordable(const Model& model);

  /// Collective. `start` is the starting shape's values on its own mesh. Throws what an analysis throws.
  Recheck(const Parameters& parameters, const Setup& setup, const Solution& solution,
          const std::vector<ShapeDesign::Start>& start);

  /// What the finer mesh says against the result, as clauses.
  const std::vector<std::string>& contradictions() const { return clauses; }
  void publish(Run& run) const;

private:
  struct Figure {
    std::string name;
    double coarse, fine;
  };

  Figure objective;
  std::vector<Figure> constraints;
  std::optional<Figure> peak_stress;
  std::int64_t n_unknowns;
  std::vector<std::string> clauses;
};

} // namespace katachi::shape
