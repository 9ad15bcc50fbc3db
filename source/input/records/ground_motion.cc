#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include "record_file.h"

#include <algorithm>
#include <cmath>

namespace katachi {

double GroundMotion::at(double time) const {
  // A multiple of the time step may miss an end by rounding.
  const double slack = 1e-12 * times.back();
  if (time < times.front() - slack || time > times.back() + slack)
    return 0;
  const std::size_t i = std::upper_bound(times.begin() + 1, times.end() - 1, time) - times.begin();
  const double share = std::clamp((time - times[i - 1]) / (times[i] - times[i - 1]), 0.0, 1.0);
  return (1 - share) * accelerations[i - 1] + share * accelerations[i];
}

double GroundMotion::interval() const {
  std::vector<double> intervals;
  for (std::size_t i = 1; i < times.size(); ++i)
    intervals.push_back(times[i] - times[i - 1]);
  const auto median = intervals.begin() + static_cast<std::ptrdiff_t>((intervals.size() - 1) / 2);
  std::nth_element(intervals.begin(), median, intervals.end());
  // Without the rounding of the subtraction, so that steps of this length meet the samples.
  return to_number(to_text(*median, 10)).value_or(*median);
}

GroundMotion read_ground_motion(const std::filesystem::path& file, const std::string& unit) {
  return read_record(file, {unit});
}

GroundMotion read_record(const std::filesystem::path& file, const RecordOptions& options) {
  const records::RecordFile content(file);
  std::optional<GroundMotion> published = records::read_published(content, options);
  GroundMotion motion = published ? std::move(*published) : records::read_columns(content, options);
  if (motion.times.size() < 2)
    throw InputError(file.string() + ": a record needs at least two samples.");
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!is_finite(motion.times.back()) ||
      !std::all_of(motion.accelerations.begin(), motion.accelerations.end(), is_finite))
    throw InputError(file.string() + ": the record's values overflow. Check its header and its unit.");
  if (options.step > 0 && std::abs(motion.interval() / options.step - 1) > 1e-3)
    throw InputError(file.string() + ": the record's own step is " + to_text(motion.interval(), 6) +
                     " s, but Dynamics/Record step says " + to_text(options.step, 6) + ". Remove that key.");
  return motion;
}

} // namespace katachi
