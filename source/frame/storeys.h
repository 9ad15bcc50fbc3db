#pragma once

#include <katachi/frame/model.h>
#include <katachi/output/report.h>

#include <functional>

namespace katachi::frame {

/// The storeys of a frame, and the greatest drift that each has had: how far the head of one of its columns
/// has moved sideways from the foot. Up is against gravity, or else along the last axis. A column is a run of
/// upright beams or swaying springs between nodes that have a support, a mass or another member.
class Storeys {
public:
  explicit Storeys(const Model& model);

  /// With the translation of each given node.
  void observe(const std::function<Vector3(int)>& translation);
  /// Of drift to height; zero without storeys.
  double greatest_ratio() const;
  /// A table and a plot, if any storey drifts.
  void describe(const std::string& title, Report& report) const;

private:
  struct Storey {
    double floor, ceiling;
    std::vector<std::array<int, 2>> columns;
    double drift = 0;

    double ratio() const { return drift / (ceiling - floor); }
  };

  Vector3 up;
  /// From the lowest.
  std::vector<Storey> storeys;
};

} // namespace katachi::frame
