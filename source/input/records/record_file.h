#pragma once

/// What the readers of earthquake records share. All of it throws InputError.

#include <katachi/input/ground_motion.h>

#include <optional>
#include <string_view>

namespace katachi::records {

using Names = std::vector<std::string>;
inline constexpr std::size_t none = std::string::npos;

bool holds(std::string_view text, std::string_view part);
bool holds_any(const std::string& text, const Names& parts);
bool is_one_of(const std::string& text, const Names& names);
/// Removes the number at the start of the text, after any blanks.
std::optional<double> take_number(std::string_view& text);

/// "CM/SEC/SEC", "cm/s**2" and "cm s-2" all become "cm/s2".
std::string plain_unit(const std::string& text);
/// In m/s^2.
std::optional<double> unit_size(const std::string& unit);
/// Throws if the lower-case title or the unit is that of a velocity or a displacement.
void refuse_other_quantities(const std::string& place, const std::string& title, const std::string& unit);
/// In m/s^2, from the unit that the record states and the one that the user gives.
double agreed_unit(const std::string& place, const std::string& stated, const std::string& given);
/// Whether a lower-case title, such as "acc n-s" or "hnn", is that of the component that the user names.
bool names_component(const std::string& title, const std::string& component);

GroundMotion evenly_spaced(std::vector<double> samples, double interval, double unit);

/// A record's text in lower case, with its leading lines at hand.
class RecordFile {
public:
  explicit RecordFile(const std::filesystem::path& file);

  std::size_t n_leading_lines() const { return lines.size(); }
  /// The first of the leading lines that holds this text. Those that begin with '#' count only for a text
  /// that does too.
  std::optional<std::size_t> find(std::string_view part) const;
  /// The same for a line that this format must have.
  std::size_t require(const std::string& part, const std::string& format) const;
  const std::string& line(std::size_t i) const { return lines[i]; }
  std::string place(std::size_t i) const { return name + ":" + std::to_string(i + 1); }
  /// What follows the label on its line; empty if the line lacks it.
  std::string_view after(std::size_t i, std::string_view label) const;
  /// The positive number that follows the label.
  double positive(std::size_t i, std::string_view label) const;
  /// The text from the start of a leading line on.
  std::string_view from(std::size_t i) const;

  /// All numbers below a line. Fortran may write exponents with D, and a minus sign against the number
  /// before. After `announced` of them, other text closes the record.
  std::vector<double> samples_below(std::size_t i, std::optional<double> announced = {}) const;
  void check_count(std::size_t found, double announced) const;

  const std::string name;

private:
  const std::string text;
  Names lines;
  std::vector<std::size_t> line_starts;
};

/// Nothing if the file is in none of the formats of the agencies that publish records.
std::optional<GroundMotion> read_published(const RecordFile& file, const RecordOptions& options);

/// Columns of numbers, with or without names and times.
GroundMotion read_columns(const RecordFile& file, const RecordOptions& options);
/// The same below a known header, with the unit, perhaps empty, and the step that the file states.
GroundMotion read_columns(const RecordFile& file, std::size_t header_line, const std::string& unit,
                          double step, const RecordOptions& options);

} // namespace katachi::records
