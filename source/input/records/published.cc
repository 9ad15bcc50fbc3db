// The formats in which agencies publish records.

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "record_file.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace katachi::records {

namespace {

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

void remove_mean(GroundMotion& motion) {
  const double mean = mean_of(motion.accelerations);
  for (double& acceleration : motion.accelerations)
    acceleration -= mean;
}

/// For a file of one component, which follows the label.
void check_component(const RecordFile& file, const std::string& label, const RecordOptions& options) {
  const auto line = file.find(label);
  if (const std::string held = line ? trim(file.after(*line, label)) : "";
      !held.empty() && !options.component.empty() && !names_component(held, options.component))
    throw InputError(file.place(*line) + ": the file holds only the component " + excerpt(held) + ", not " +
                     excerpt(options.component) + ". Name another file, or remove Dynamics/Component.");
}

/// K-NET gives the duration in whole seconds.
void check_duration(const RecordFile& file, std::size_t count, double frequency, double duration) {
  if (std::abs(static_cast<double>(count) / frequency - duration) >= 1)
    file.check_count(count, duration * frequency);
  else if (static_cast<double>(count) != std::round(duration * frequency))
    log::notice(file.name + ": the file holds " + std::to_string(count) +
                " values, where its header suggests " + to_text(duration * frequency) + ".");
}

GroundMotion read_peer(const RecordFile& file, std::size_t counts_line, const RecordOptions& options) {
  std::size_t kind_line = counts_line - 1;
  while (kind_line > 0 && file.line(kind_line).empty())
    --kind_line;
  const std::string place = file.place(kind_line);
  const std::string rest = trim(file.after(kind_line, "units of"));
  const std::string stated = rest.substr(0, rest.find_first_of(" \t.,;"));
  refuse_other_quantities(place, file.line(kind_line), stated);
  const double size = agreed_unit(place, stated, options.unit);

  if (!options.component.empty())
    log::notice(file.name + ": a PEER file holds one component, so Dynamics/Component is not used.");

  // Either "NPTS= 3930, DT= .01 SEC" or "3930 .01 NPTS, DT".
  std::string_view numbers = file.line(counts_line);
  const auto take = [&](bool labelled) {
    if (labelled)
      numbers.remove_prefix(std::min(numbers.find('='), numbers.size()));
    numbers.remove_prefix(std::min(numbers.find_first_not_of("=, "), numbers.size()));
    return take_number(numbers).value_or(0);
  };
  const bool labelled = holds(numbers, "=");
  const double count = take(labelled), interval = take(labelled);
  if (!(count > 0 && interval > 0))
    throw InputError(file.place(counts_line) + ": cannot read " + excerpt(file.line(counts_line)) +
                     ". Write it as in 'NPTS= 4000, DT= .005 SEC'.");
  std::vector<double> samples = file.samples_below(counts_line, count);
  // Older files fill their last line with zeros.
  while (static_cast<double>(samples.size()) > count && samples.back() == 0)
    samples.pop_back();
  file.check_count(samples.size(), count);
  return evenly_spaced(std::move(samples), interval, size);
}

GroundMotion read_knet(const RecordFile& file, const RecordOptions& options) {
  const auto line_of = [&](const std::string& label) { return file.require(label, "K-NET"); };
  const double frequency = file.positive(line_of("sampling freq"), ")");
  const double duration = file.positive(line_of("duration time"), ")");
  check_component(file, "dir.", options);
  // As in "Scale Factor 2000(gal)/8388608".
  const std::size_t scale_line = line_of("scale factor");
  const std::string_view bracket = file.after(scale_line, "(");
  const std::string stated(bracket.substr(0, bracket.find(')')));
  refuse_other_quantities(file.place(scale_line), "", stated);
  const double size = agreed_unit(file.place(scale_line), stated, options.unit);
  const double scale = file.positive(scale_line, "factor") / file.positive(scale_line, ")/");

  std::vector<double> counts = file.samples_below(line_of("memo"));
  check_duration(file, counts.size(), frequency, duration);
  GroundMotion motion = evenly_spaced(std::move(counts), 1 / frequency, scale * size);
  remove_mean(motion);
  return motion;
}

/// Each value of the header stands on the line below its name.
GroundMotion read_knet_table(const RecordFile& file, const RecordOptions& options) {
  const auto line_of = [&](const std::string& label) { return file.require(label, "K-NET CSV"); };
  const double frequency = file.positive(line_of("#samplingfrequency") + 1, "#");
  const double duration = file.positive(line_of("#durationtime") + 1, "#");
  GroundMotion motion = read_columns(file, line_of("#time,"), "", 1 / frequency, options);
  check_duration(file, motion.times.size(), frequency, duration);
  // The offsets are the components' means in gal, to two decimals. They may be off the values already.
  if (const auto offsets = file.find("#offset"); offsets && !motion.times.empty())
    for (const std::string& offset : split(file.after(*offsets + 2, "#"), ','))
      if (const double gal = to_number(offset).value_or(0);
          gal != 0 && std::abs(100 * mean_of(motion.accelerations) - gal) < 0.01)
        remove_mean(motion);
  return motion;
}

GroundMotion read_jma(const RecordFile& file, const RecordOptions& options) {
  const double frequency = file.positive(file.require("sampling rate", "JMA"), "=");
  // As in "UNIT = gal(cm/s/s)".
  const std::string_view unit = file.after(file.require("unit", "JMA"), "=");
  return read_columns(file, file.require("initial time", "JMA") + 1,
                      trim(unit.substr(0, unit.find_first_of("(,"))), 1 / frequency, options);
}

/// Lines of "KEY: value", and then a value on each line.
GroundMotion read_esm(const RecordFile& file, const RecordOptions& options) {
  const auto value_of = [&](const std::string& key) {
    const auto line = file.find(key);
    return line ? trim(file.after(*line, key)) : "";
  };
  const std::string kind = value_of("data_type:");
  if (holds(kind, "spectr"))
    throw InputError(file.name +
                     ": this ESM file holds a response spectrum. Give the one whose name has ACC.");
  refuse_other_quantities(file.name, kind, value_of("units:"));
  const double size = agreed_unit(file.name, value_of("units:"), options.unit);
  check_component(file, "stream:", options);
  const std::size_t count_line = file.require("ndata:", "ESM");
  const double count = file.positive(count_line, ":");
  std::size_t last = count_line;
  for (std::size_t i = count_line; i < file.n_leading_lines() && !to_number(file.line(i)); ++i)
    last = holds(file.line(i), ":") ? i : last;
  std::vector<double> samples = file.samples_below(last, count);
  file.check_count(samples.size(), count);
  return evenly_spaced(std::move(samples), file.positive(file.require("sampling_interval_s", "ESM"), ":"),
                       size);
}

/// The name of a known format that is not read, or nothing.
std::string unread_format(const RecordFile& file) {
  const std::string first = file.n_leading_lines() > 0 ? file.line(0) : "";
  if (holds(first, "(format v0") || holds(first, "text lines)"))
    return "COSMOS";
  if (is_one_of(first, {"0 unknown", "1 uncorrected accelerogram", "2 corrected accelerogram", "3 velocity",
                        "4 displacement", "5 response spectra"}))
    return "USGS SMC";
  if (holds(first, "gns science"))
    return "GeoNet";
  if (file.find("points of accel data") || file.find("points of instrument- and baseline-corrected") ||
      (holds(first, "corrected accelerogram") && file.find("chan ")))
    return "CSMIP";
  return "";
}

} // namespace

std::optional<GroundMotion> read_published(const RecordFile& file, const RecordOptions& options) {
  if (const std::string format = unread_format(file); !format.empty())
    throw InputError(
        file.name + ": this is a " + format +
        " file, a format that is not read. Save one channel's accelerations alone in a text file, "
        "and give Dynamics/Record step and Dynamics/Unit.");
  if (file.find("origin time") && file.find("sampling freq"))
    return read_knet(file, options);
  if (file.find("#samplingfrequency"))
    return read_knet_table(file, options);
  if (file.find("site code") && file.find("sampling rate"))
    return read_jma(file, options);
  if (file.find("sampling_interval_s"))
    return read_esm(file, options);
  const auto counts_line = file.find("npts");
  if (counts_line > 0u && !file.find("time,") && !file.find("time (s") && !file.find("time;"))
    return read_peer(file, *counts_line, options);
  return std::nullopt;
}

} // namespace katachi::records
