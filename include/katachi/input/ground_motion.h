#pragma once

/// Earthquake records: columns of numbers, and the files of PEER, K-NET and KiK-net, JMA and ESM.

#include <filesystem>
#include <string>
#include <vector>

namespace katachi {

struct GroundMotion {
  /// In seconds, increasing, not negative, at least two.
  std::vector<double> times;
  /// In m/s^2.
  std::vector<double> accelerations;

  /// Linear between the samples, and zero outside them.
  double at(double time) const;
  /// The median interval between samples.
  double interval() const;
};

/// The names of the units of acceleration.
std::vector<std::string> acceleration_units();

/// What a record may leave open. Where it does not, they must agree with it.
struct RecordOptions {
  std::string unit = {};
  /// One of several, by its name or its number from 1.
  std::string component = {};
  /// In seconds, for values without times; zero if not given.
  double step = 0;
};

/// Tells the format by the content. Throws InputError for a record of velocity or displacement, one whose
/// unit, component or step is unknown, and one that is cut short. Does not communicate.
GroundMotion read_record(const std::filesystem::path& file, const RecordOptions& options);
/// The same with no option but the unit.
GroundMotion read_ground_motion(const std::filesystem::path& file, const std::string& unit = "");

} // namespace katachi
