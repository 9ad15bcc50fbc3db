#pragma once

#include "results.h"

namespace katachi::frame {

/// The least and the greatest of each result over load cases, with the cases that give them.
class Envelope {
public:
  /// The model must outlive this.
  explicit Envelope(const Model& model);

  void add_node(int node, int load_case, const Vector6& displacement, const Vector6& reaction);
  /// The section forces count anywhere along the member, whose pieces have these states.
  void add_member(int member, int load_case, const std::vector<State<double>>& states, double stress,
                  double deflection);
  void show(Files& files, Fields& fields, Report& report) const;

private:
  struct Range {
    double least = HUGE_VAL, greatest = -HUGE_VAL;
    int least_case = 0, greatest_case = 0;

    void offer(double value, int load_case);
  };

  const Model& model;
  /// Displacements and then reactions; section forces and then stress and deflection.
  std::vector<std::array<Range, 12>> nodes;
  std::vector<std::array<Range, 8>> members;
};

} // namespace katachi::frame
