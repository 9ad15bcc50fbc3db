// Records as columns of numbers.

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/table.h>
#include <katachi/input/text_file.h>

#include "record_file.h"

#include <algorithm>

namespace katachi::records {

namespace {

/// A header such as "acc (g)", "acc [g]" or "acc_g", taken apart.
struct Column {
  std::string header, name, unit;

  explicit Column(const std::string& text) : header(text), name(text) {
    if (const std::size_t open = text.find_last_of("(["); open != none) {
      name = trim(text.substr(0, open));
      unit = trim(text.substr(open + 1, text.find_first_of(")]", open) - open - 1));
    } else if (const std::size_t gap = text.find_last_of(" _"); gap != none) {
      const std::string last = text.substr(gap + 1);
      if (unit_size(last) || holds(last, "/") || is_one_of(plain_unit(last), {"s", "ms"})) {
        name = trim(text.substr(0, gap));
        unit = last;
      }
    }
  }

  bool is_time() const { return is_one_of(name, {"t", "time", "relativetime", "時間", "時刻"}); }
  bool is_acceleration() const {
    return holds_any(name, {"acc", "加速度"}) ||
           is_one_of(name, {"a", "ag", "ax", "ay", "az", "ns", "ew", "ud", "n-s", "e-w", "u-d"}) ||
           (unit_size(unit) && !holds_any(name, {"vel", "disp"}));
  }
};

Table::Columns any_columns() {
  // These only help to tell the header from a title.
  Names usual = {"acc", "acceleration", "acc (g)", "acceleration (g)"};
  for (const char* time : {"time", "t", "時間", "時刻"})
    for (const char* time_unit : {"", " (s)", " [s]", " (sec)", " [sec]", " (ms)", " [ms]"})
      usual.push_back(std::string(time) + time_unit);
  return {{}, usual, true};
}

/// Of the columns other than time. A component is chosen by its name, or by its number among the
/// accelerations.
Column choose_acceleration(const std::vector<Column>& columns, const std::string& file,
                           const std::string& component) {
  std::vector<Column> chosen;
  Names names, all;
  std::copy_if(columns.begin(), columns.end(), std::back_inserter(chosen),
               [](const Column& column) { return column.is_acceleration(); });
  if (chosen.empty() && !component.empty())
    chosen = columns;
  for (const Column& column : columns) {
    if (chosen.empty())
      refuse_other_quantities(file, column.name, column.unit);
    all.push_back(column.header);
  }
  if (chosen.empty())
    throw InputError(
        file + ": of the columns " + excerpt(join(all, ",")) +
        ", none is an acceleration. Name one as in 'time (s),acc (g)', or in Dynamics/Component.");
  std::vector<Column> named;
  for (const Column& column : chosen) {
    names.push_back(column.name);
    if (component.empty() || names_component(column.name, component))
      named.push_back(column);
  }
  if (named.size() == 1)
    return named[0];
  for (std::size_t k = 0; k < chosen.size(); ++k)
    if (component == std::to_string(k + 1))
      return chosen[k];
  throw InputError(file + ": the record has " +
                   (named.empty() ? "no component " + excerpt(component) : "several components") +
                   ". Set Dynamics/Component to one of: " + abridged(join(names, ", ")) + ".");
}

std::vector<double> numbers_in(const Table& table, const Column& column) {
  std::vector<double> numbers;
  for (std::size_t row = 0; row < table.rows(); ++row)
    numbers.push_back(table.number(row, column.header));
  return numbers;
}

std::vector<double> read_times(const Table& table, const Column& time, const std::string& file) {
  if (!is_one_of(plain_unit(time.unit), {"", "s", "ms", "秒"}))
    throw InputError(file + ": the time is in " + excerpt(time.unit) + ". Give it in s or ms.");
  std::vector<double> times = numbers_in(table, time);
  table.throw_if_errors();
  for (std::size_t row = 0; row < times.size(); ++row) {
    times[row] /= plain_unit(time.unit) == "ms" ? 1000 : 1;
    if (row == 0 ? times[0] < 0 : times[row] <= times[row - 1])
      table.error(row, "the time " + table.text(row, time.header) +
                           " is out of order. Times must increase from zero or later.");
  }
  table.throw_if_errors();
  return times;
}

/// With a `step` from the file's header, its columns of time are not read.
GroundMotion read_table(const Table& table, const std::string& file, const std::string& unit, double step,
                        const RecordOptions& options) {
  std::vector<Column> times, others;
  for (const std::string& header : table.headers())
    (Column(header).is_time() ? times : others).emplace_back(header);
  const Column acceleration = choose_acceleration(others, file, options.component);
  const std::string stated = acceleration.unit.empty() ? unit : acceleration.unit;
  refuse_other_quantities(file, acceleration.name, stated);
  const double size = agreed_unit(file, stated, options.unit);
  GroundMotion motion = evenly_spaced(numbers_in(table, acceleration), step > 0 ? step : options.step, size);
  if (step == 0 && times.size() == 1)
    motion.times = read_times(table, times[0], file);
  else if (step == 0 && (!times.empty() || options.step == 0))
    throw InputError(file + ": the record has " + (times.empty() ? "no column" : "several columns") +
                     " of time. Give one, as in 'time (s),acc (g)', or else none and Dynamics/Record step.");
  table.throw_if_errors();
  return motion;
}

/// What is in brackets stays with the word before it.
Names words_of(std::string_view line, std::string_view separators) {
  Names words;
  int depth = 0;
  bool apart = true;
  for (const char c : line) {
    const bool opens = c == '(' || c == '[';
    if (depth == 0 && separators.find(c) != none) {
      apart = true;
      continue;
    }
    if (words.empty() || (apart && !opens))
      words.emplace_back();
    words.back() += c;
    apart = false;
    depth = std::max(0, depth + opens - (c == ')' || c == ']'));
  }
  return words;
}

bool is_row_of_numbers(std::string_view line) {
  const Names words = words_of(line, " \t;,|\"");
  return !words.empty() && std::all_of(words.begin(), words.end(),
                                       [](const auto& word) { return to_number(word).has_value(); });
}

/// Numbers that are separated by blanks or have no header, from the line `first` on, as a table.
class BareNumbers {
public:
  BareNumbers(const RecordFile& file, std::size_t first, const RecordOptions& options)
      : file(file), first(first), options(options) {
    std::string body = plain_characters(file.from(first));
    // A comma is a decimal mark where nothing else can be one, and no comma is needed to separate.
    const bool separates = holds(body, ".") || holds(body, ", ") || !options.component.empty() ||
                           (words_of(file.line(first), " \t;").size() == 1 && options.step == 0);
    std::replace(body.begin(), body.end(), ',', separates ? ' ' : '.');
    for (const std::string& line : split(body, '\n'))
      rows.push_back(line[0] == '#' ? Names() : words_of(line, " \t;|"));
    while (!rows.empty() && rows.back().empty())
      rows.pop_back();
  }

  GroundMotion read() const {
    Names names = header();
    if (names.empty() && first > 0)
      log::notice(file.name + ": the text above line " + std::to_string(first + 1) +
                  " was taken for a title.");
    const std::size_t width = rows[0].size();
    if (names.empty()) {
      const bool has_times = width > 1 && first_column_rises();
      // An instrument has three components, and wider rows are how Fortran writes one.
      if (!has_times && width > 3 && options.component.empty() && options.step > 0)
        return in_reading_order();
      if (has_times)
        names.emplace_back("time");
      for (int k = 1; names.size() < width; ++k)
        names.push_back("acc " + std::to_string(k));
    }
    std::string text = join(names, "\t") + "\n";
    for (const Names& row : rows)
      text += join(row, "\t") + "\n";
    return read_table(Table(file.name, any_columns(), text, first), file.name, "", 0, options);
  }

private:
  /// The line above the numbers, if it names each column.
  Names header() const {
    std::size_t above = first;
    while (above > 0 && file.line(above - 1).find_first_not_of("-=# \t") == none)
      --above;
    if (above == 0)
      return {};
    const std::string& line = file.line(above - 1);
    const std::string text = line.substr(line.find_first_not_of("# \t"));
    Names names = rows[0].size() == 1 ? Names{text} : words_of(text, " \t;,|");
    if (rows[0].size() == 1)
      refuse_other_quantities(file.place(above - 1), text, Column(text).unit);
    const bool is_known = std::any_of(names.begin(), names.end(), [](const std::string& name) {
      const Column column(name);
      return column.is_time() ||
             (column.is_acceleration() && (column.unit.empty() || unit_size(column.unit)));
    });
    return is_known && names.size() == rows[0].size() ? names : Names();
  }

  bool first_column_rises() const {
    std::size_t rises = 0, count = 0;
    std::optional<double> before;
    for (const Names& row : rows)
      if (const auto number = row.empty() ? std::nullopt : to_number(row[0])) {
        count += before.has_value();
        rises += before && *number > *before;
        before = number;
      }
    // A few times that are out of order are then reported as such.
    return 10 * rises >= 9 * count;
  }

  GroundMotion in_reading_order() const {
    std::vector<double> samples;
    for (std::size_t row = 0; row < rows.size(); ++row)
      for (const std::string& word : rows[row]) {
        const auto number = to_number(word);
        if (!number)
          throw InputError(file.place(first + row) + ": " + excerpt(word) + " is not a number. Correct it.");
        samples.push_back(*number);
      }
    log::notice(file.name + ": the numbers were read row by row as one series. If each column is a "
                            "component, choose one by its number in Dynamics/Component.");
    return evenly_spaced(std::move(samples), options.step, agreed_unit(file.name, "", options.unit));
  }

  const RecordFile& file;
  const std::size_t first;
  const RecordOptions& options;
  std::vector<Names> rows;
};

} // namespace

GroundMotion read_columns(const RecordFile& file, const RecordOptions& options) {
  std::size_t first = 0;
  while (first < file.n_leading_lines() && !is_row_of_numbers(file.line(first)))
    ++first;
  if (first < file.n_leading_lines()) {
    const std::string& row = file.line(first);
    // A table's header has the delimiter of its rows.
    const std::size_t delimiter = row.find_first_of(row.find_first_of(";\t|") != none ? ";\t|" : ",");
    bool has_header = false;
    for (std::size_t i = 0; i < first && delimiter != none; ++i)
      has_header = has_header || file.line(i).find(row[delimiter]) != none;
    if (!has_header)
      return BareNumbers(file, first, options).read();
  }
  return read_table(Table(file.name, any_columns()), file.name, "", 0, options);
}

GroundMotion read_columns(const RecordFile& file, std::size_t header_line, const std::string& unit,
                          double step, const RecordOptions& options) {
  std::string_view text = file.from(header_line);
  text.remove_prefix(std::min(text.find_first_not_of("# "), text.size()));
  return read_table(Table(file.name, any_columns(), text, header_line + 1), file.name, unit, step, options);
}

} // namespace katachi::records
