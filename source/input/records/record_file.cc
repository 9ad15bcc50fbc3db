#include "record_file.h"

#include <katachi/base/error.h>
#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace katachi {

namespace {

const std::vector<std::pair<std::string, double>> units = {
    {"g", 9.80665},   {"m/s^2", 1},       {"cm/s^2", 0.01},  {"gal", 0.01},
    {"mm/s^2", 1e-3}, {"in/s^2", 0.0254}, {"ft/s^2", 0.3048}};

} // namespace

std::vector<std::string> acceleration_units() {
  std::vector<std::string> names;
  for (const auto& unit : units)
    names.push_back(unit.first);
  return names;
}

namespace records {

namespace {

constexpr std::size_t most_megabytes = 64, most_leading_lines = 110;

/// "N-S", "NS" and the channel "HNN" all become "ns".
std::string plain_component(const std::string& text) {
  std::string name = to_lower(plain_characters(text));
  name.erase(
      std::remove_if(name.begin(), name.end(), [](char c) { return c == ' ' || c == '-' || c == '_'; }),
      name.end());
  if (name.size() == 3 && holds("hbe", name.substr(0, 1)) && holds("ngl", name.substr(1, 1)) &&
      holds("nez", name.substr(2)))
    name.erase(0, 2);
  return name == "n" ? "ns" : name == "e" ? "ew" : name == "z" ? "ud" : name;
}

} // namespace

bool holds(std::string_view text, std::string_view part) {
  return text.find(part) != none;
}

bool holds_any(const std::string& text, const Names& parts) {
  return std::any_of(parts.begin(), parts.end(), [&](const std::string& part) { return holds(text, part); });
}

bool is_one_of(const std::string& text, const Names& names) {
  return std::count(names.begin(), names.end(), text) > 0;
}

std::optional<double> take_number(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t+"), text.size()));
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || !std::isfinite(value))
    return std::nullopt;
  text.remove_prefix(end - text.data());
  return value;
}

std::string plain_unit(const std::string& text) {
  static const std::vector<std::pair<std::string, std::string>> spellings = {
      {" ", ""},    {"^", ""},       {"*", ""},      {"²", "2"},    {"seconds", "s"}, {"second", "s"},
      {"sec", "s"}, {"/s/s", "/s2"}, {"s-2", "/s2"}, {"s-1", "/s"}, {"/ss", "/s2"},   {"gals", "gal"}};
  std::string unit = to_lower(plain_characters(text));
  for (const auto& [from, to] : spellings)
    for (std::size_t at = 0; (at = unit.find(from, at)) != none; at += to.size())
      unit.replace(at, from.size(), to);
  return unit;
}

std::optional<double> unit_size(const std::string& unit) {
  const std::string plain = plain_unit(unit);
  for (const auto& [name, size] : units)
    if (plain_unit(name) == plain)
      return size;
  return std::nullopt;
}

void refuse_other_quantities(const std::string& place, const std::string& title, const std::string& unit) {
  const std::string plain = plain_unit(unit);
  const bool acceleration = holds_any(title, {"acc", "加速度"});
  const bool velocity = (!acceleration && holds_any(title, {"vel", "速度"})) ||
                        is_one_of(plain, {"m/s", "cm/s", "mm/s", "in/s", "ft/s", "kine"});
  if (velocity || (!acceleration && holds_any(title, {"disp", "変位"})) ||
      is_one_of(plain, {"m", "cm", "mm", "in", "ft"}))
    throw InputError(place + ": this is a record of " + (velocity ? "velocity" : "displacement") +
                     ", not of acceleration. Give the acceleration record, which PEER names .AT2.");
}

double agreed_unit(const std::string& place, const std::string& stated, const std::string& given) {
  const std::string choices = join(acceleration_units(), ", ");
  if (stated.empty() && given.empty())
    throw InputError(place +
                     ": the record has no unit. Name it in the header, as in 'acc (g)', or set "
                     "Dynamics/Unit to one of " +
                     choices + ".");
  const auto size_of = [&](const std::string& unit) {
    if (const auto size = unit_size(unit))
      return *size;
    throw InputError(place + ": " + excerpt(unit) + " is no known unit of acceleration. Use one of " +
                     choices + ".");
  };
  if (!stated.empty() && !given.empty() && size_of(stated) != size_of(given))
    throw InputError(place + ": the record is in " + stated + ", but Dynamics/Unit says " + given +
                     ". Remove that key.");
  return size_of(stated.empty() ? given : stated);
}

bool names_component(const std::string& title, const std::string& component) {
  std::string spaced = title;
  std::replace(spaced.begin(), spaced.end(), '_', ' ');
  Names words = split(spaced, ' ');
  words.push_back(title);
  return std::any_of(words.begin(), words.end(), [&](const std::string& word) {
    return plain_component(word) == plain_component(component);
  });
}

GroundMotion evenly_spaced(std::vector<double> samples, double interval, double unit) {
  GroundMotion motion{{}, std::move(samples)};
  for (double& acceleration : motion.accelerations) {
    acceleration *= unit;
    motion.times.push_back(static_cast<double>(motion.times.size()) * interval);
  }
  return motion;
}

RecordFile::RecordFile(const std::filesystem::path& file)
    : name(file.string()), text(to_lower(read_text_file(file, most_megabytes))) {
  for (std::size_t start = 0; start < text.size() && lines.size() < most_leading_lines;) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    lines.push_back(trim(plain_characters(text.substr(start, end - start))));
    line_starts.push_back(start);
    start = end + 1;
  }
}

std::optional<std::size_t> RecordFile::find(std::string_view part) const {
  for (std::size_t i = 0; i < lines.size(); ++i)
    if (holds(lines[i], part) && (lines[i][0] != '#' || part[0] == '#'))
      return i;
  return std::nullopt;
}

std::size_t RecordFile::require(const std::string& part, const std::string& format) const {
  if (const auto found = find(part))
    return *found;
  throw InputError(name + ": this " + format + " header lacks the line '" + part +
                   "'. Use the file as it was published.");
}

std::string_view RecordFile::after(std::size_t i, std::string_view label) const {
  const std::size_t at = i < lines.size() ? lines[i].find(label) : none;
  return at == none ? std::string_view() : std::string_view(lines[i]).substr(at + label.size());
}

double RecordFile::positive(std::size_t i, std::string_view label) const {
  std::string_view rest = after(i, label);
  if (const auto value = take_number(rest);
      value > 0.0 && (holds(" \t(h", rest.substr(0, 1)) || rest.find_first_not_of(',') == none))
    return *value;
  throw InputError(place(i) + ": cannot read " + excerpt(i < lines.size() ? lines[i] : "") +
                   ". Use the file as it was published.");
}

std::string_view RecordFile::from(std::size_t i) const {
  return std::string_view(text).substr(i < lines.size() ? line_starts[i] : text.size());
}

std::vector<double> RecordFile::samples_below(std::size_t i, std::optional<double> announced) const {
  const std::string_view below = from(i).substr(std::min(from(i).find('\n'), from(i).size()));
  std::string body(below);
  std::replace(body.begin(), body.end(), 'd', 'e');
  std::vector<double> samples;
  std::string_view rest = body;
  while (!rest.empty()) {
    if (holds(" \t\n", rest.substr(0, 1))) {
      i += rest[0] == '\n';
      rest.remove_prefix(1);
      continue;
    }
    const std::string_view start = below.substr(below.size() - rest.size());
    if (const auto value = take_number(rest); value && holds(" \t\n-", rest.substr(0, 1))) {
      samples.push_back(*value);
      continue;
    }
    if (!announced || static_cast<double>(samples.size()) < *announced)
      throw InputError(place(i) + ": " + excerpt(start.substr(0, start.find_first_of(" \n"))) +
                       " is not a number. Use the file as it was published.");
    if (holds(start, "npts") || holds(start, "ndata"))
      log::notice(place(i) + ": another record begins here. Only the first was read.");
    break;
  }
  return samples;
}

void RecordFile::check_count(std::size_t found, double announced) const {
  if (static_cast<double>(found) != announced)
    throw InputError(name + ": the file holds " + std::to_string(found) +
                     " values, but its header announces " + to_text(announced) +
                     ". Fetch the whole file again, or correct the header.");
}

} // namespace records

} // namespace katachi
