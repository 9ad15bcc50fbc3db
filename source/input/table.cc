#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/table.h>
#include <katachi/input/text_file.h>

#include "csv.h"

#include <algorithm>
#include <cstdint>
#include <set>
#include <tuple>
#include <utility>

namespace katachi {

namespace {

using Names = std::vector<std::string>;

constexpr std::size_t most_megabytes = 64;
constexpr std::size_t most_title_lines = 100;
constexpr std::size_t longest_header = 65536;

/// What identifies a column: "Standard_Deviation" is "standard deviation".
std::string key_of(std::string_view name) {
  std::string key = to_lower(plain_characters(name));
  const auto separates = [](char c) { return c == ' ' || c == '\t' || c == '\n' || c == '_' || c == '-'; };
  key.erase(std::remove_if(key.begin(), key.end(), separates), key.end());
  return key;
}

Names keys_of(Names names) {
  for (std::string& name : names)
    name = key_of(name);
  return names;
}

std::size_t position(const Names& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) - names.begin();
}

bool contains(const Names& names, const std::string& name) {
  return position(names, name) < names.size();
}

Names known_names(const Table::Columns& columns) {
  Names known = columns.required;
  known.insert(known.end(), columns.optional.begin(), columns.optional.end());
  return known;
}

std::size_t count_numbers(const Names& cells) {
  return std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return csv::read_number(cell); });
}

/// The text that is still to be read.
struct Cursor {
  std::string_view text;
  std::size_t line = 1;

  std::string_view this_line() const { return text.substr(0, text.find('\n')); }
  void skip(std::size_t bytes) {
    const std::string_view skipped = text.substr(0, bytes);
    line += std::count(skipped.begin(), skipped.end(), '\n');
    text.remove_prefix(skipped.size());
  }
  void skip_line() { skip(this_line().size() + 1); }
  /// A spreadsheet's failed formula also begins with '#', and must not make its row vanish.
  bool at_comment() const {
    const std::string_view rest = text.substr(std::min(text.find_first_not_of(' '), text.size()));
    for (const std::string_view failure : {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"})
      if (rest.substr(0, failure.size()) == failure)
        return false;
    return rest.substr(0, 1) == "#";
  }
};

/// The delimiters to try: the one that a "sep=;" line declares, which is then skipped, or the usual ones.
std::string possible_delimiters(Cursor& cursor) {
  std::string_view line = cursor.this_line();
  if (line.substr(0, 1) == "\"")
    line.remove_prefix(1);
  if (line.size() < 5 || to_lower(line.substr(0, 4)) != "sep=")
    return ",;\t|";
  cursor.skip_line();
  return {line[4]};
}

struct Header {
  Cursor start;
  char delimiter = ',';
  csv::Record record;
};

/// The first of the leading lines that names the most columns, under any delimiter. It may be a comment,
/// as NumPy writes it, if no other line has the required ones.
Header find_header(Cursor cursor, const Table::Columns& columns) {
  const std::string delimiters = possible_delimiters(cursor);
  const Names required = keys_of(columns.required), known = keys_of(known_names(columns));
  Header best;
  std::tuple<bool, bool, std::size_t, bool> best_merit{};
  for (const std::size_t last = cursor.line + most_title_lines; !cursor.text.empty() && cursor.line <= last;
       cursor.skip_line())
    for (const char delimiter : delimiters) {
      const bool comment = cursor.at_comment();
      Cursor start = cursor;
      if (comment)
        start.skip(start.text.find('#') + 1);
      csv::Record record = csv::first_record(start.text.substr(0, longest_header), delimiter);
      if (record.length == longest_header)
        record.fault = "the header is longer than the limit of " + std::to_string(longest_header) + " bytes.";
      const Names keys = keys_of(record.cells);
      const auto found = [&](const std::string& key) { return contains(keys, key); };
      const std::size_t matches = std::count_if(known.begin(), known.end(), found);
      const bool complete = matches > 0 && std::all_of(required.begin(), required.end(), found);
      const auto merit = std::make_tuple(complete, !comment, matches, keys.size() > 1);
      if (!keys.empty() && (complete || !comment) && (best.record.cells.empty() || merit > best_merit)) {
        best = {start, delimiter, std::move(record)};
        best_merit = merit;
      }
    }
  return best;
}

} // namespace

struct Table::Data {
  struct Row {
    std::uint32_t line, first_cell, cells;
  };

  std::string file;
  char delimiter = ',';
  /// For each column of the file; empty where it has no name.
  Names keys;
  /// The named columns, and where each is in the file.
  Names headers;
  std::vector<std::size_t> header_columns;
  std::vector<Row> rows;
  /// All cells end to end, as a string for each would take ten times the file's size.
  std::string characters;
  std::vector<std::uint32_t> cell_starts = {0};
  /// The decimal marks that numbers show beyond doubt, in each column and in all.
  std::vector<unsigned> column_marks;
  unsigned table_marks = csv::no_mark;
  /// The same from numbers below 1 alone, which unlike 1.1 are never labels.
  unsigned fraction_marks = csv::no_mark;
  ErrorList errors;

  std::string place(std::size_t line) const { return file + ":" + std::to_string(line); }
  void error(std::size_t line, const std::string& message) { errors.add(place(line) + ": " + message); }

  /// keys.size() for an absent column.
  std::size_t find(const std::string& name) const {
    if (const std::size_t header = position(headers, name); header < headers.size())
      return header_columns[header];
    return name.empty() ? keys.size() : position(keys, key_of(name));
  }

  std::string_view cell(std::size_t row, std::size_t column) const {
    if (column >= rows.at(row).cells)
      return {};
    const std::size_t i = rows[row].first_cell + column;
    return std::string_view(characters).substr(cell_starts[i], cell_starts[i + 1] - cell_starts[i]);
  }

  bool is_decimal_mark(csv::DecimalMarks mark, std::size_t column) const {
    if (column_marks[column] != csv::no_mark)
      return column_marks[column] == mark;
    if (table_marks == mark && fraction_marks == mark)
      return true;
    // Other columns may hold labels, so they can only confirm what the delimiter suggests.
    if (delimiter == ';')
      return mark == csv::comma && table_marks == csv::comma;
    return mark == csv::point && table_marks != csv::comma;
  }

  void read_header(const Header& header, const Columns& columns);
  void check_titles(Cursor cursor, std::size_t header_line);
  void read_rows(Cursor cursor, const Columns& columns);
  void add_row(std::size_t line, const Names& cells, const Names& known_keys);
};

void Table::Data::read_header(const Header& header, const Columns& columns) {
  const Names known = known_names(columns), known_keys = keys_of(known);
  const Names& cells = header.record.cells;
  const std::size_t line = header.start.line;
  const std::string expected =
      columns.required.empty() ? "" : " (" + join(columns.required, ", ") + " at least)";
  if (cells.empty())
    throw InputError(file + ": the table is empty. Begin it with a row of column names" + expected + ".");
  if (!header.record.fault.empty())
    throw InputError(place(line) + ": " + header.record.fault);
  delimiter = header.delimiter;
  keys = keys_of(cells);
  column_marks.resize(keys.size());
  if (std::find_first_of(keys.begin(), keys.end(), known_keys.begin(), known_keys.end()) == keys.end() &&
      (!columns.required.empty() || count_numbers(cells) == cells.size()))
    throw InputError(place(line) + ": " + excerpt(header.start.this_line()) +
                     " is not the header. Begin the table with a row of column names" + expected +
                     ", separated by commas, semicolons or tabs.");
  const std::vector<std::string> for_remarks = {"comment", "comments", "description", "note",
                                                "notes",   "remark",   "remarks",     "備考"};
  std::set<std::string> seen;
  for (std::size_t column = 0; column < keys.size(); ++column) {
    if (keys[column].empty())
      continue;
    const std::size_t match = position(known_keys, keys[column]);
    headers.push_back(match < known.size() ? known[match] : to_lower(plain_characters(cells[column])));
    header_columns.push_back(column);
    if (!seen.insert(keys[column]).second)
      error(line, "the column " + excerpt(cells[column]) + " appears twice. Remove one.");
    else if (match == known.size() && !columns.others && !contains(for_remarks, keys[column]))
      error(line, "unknown column " + excerpt(cells[column]) + ". " + suggest(headers.back(), known));
  }
  for (const std::string& name : columns.required)
    if (!contains(keys, key_of(name)))
      error(line, "the column '" + name + "' is missing. Add it.");
}

void Table::Data::check_titles(Cursor cursor, std::size_t header_line) {
  possible_delimiters(cursor);
  for (; cursor.line < header_line; cursor.skip_line()) {
    const Names cells = csv::first_record(cursor.this_line(), delimiter).cells;
    if (cells.empty() || cursor.at_comment())
      continue;
    // Sorting a sheet together with its header puts data above it.
    if (count_numbers(cells) >= 2 ||
        (cells.size() == keys.size() && count_numbers(cells) == 1 && keys.size() > 2))
      error(cursor.line, excerpt(cursor.this_line()) +
                             " looks like data, but stands above the header on line " +
                             std::to_string(header_line) + ". Move it down, or begin it with '#'.");
    else
      log::notice(file + ": the text above the header on line " + std::to_string(header_line) +
                  " was taken for a title.");
  }
}

void Table::Data::read_rows(Cursor cursor, const Columns& columns) {
  const Names known_keys = keys_of(known_names(columns));
  bool told_of_comments = false, told_of_short_rows = false;
  while (!cursor.text.empty()) {
    const std::size_t line = cursor.line;
    if (cursor.at_comment()) {
      // "#1" may well be meant as a name.
      const Names cells = csv::first_record(cursor.this_line(), delimiter).cells;
      if (count_numbers(cells) > 0 && !std::exchange(told_of_comments, true))
        log::notice(place(line) + ": this row, like any that begins with '#', is a comment and was left "
                                  "out. If the '#' belongs to a name, put the name in quotation marks.");
      cursor.skip_line();
      continue;
    }
    const csv::Record record = csv::first_record(cursor.text, delimiter);
    cursor.skip(record.length);
    if (!record.fault.empty()) {
      // Where later rows begin is no longer known.
      error(line, record.fault);
      return;
    }
    // Tables that were joined repeat the header.
    if (record.cells.empty() || (key_of(record.cells[0]) == keys[0] && keys_of(record.cells) == keys))
      continue;
    if (record.width < keys.size() && !std::exchange(told_of_short_rows, true))
      log::notice(place(line) + ": this row is shorter than the header. In such rows, the last columns "
                                "were taken to be empty.");
    add_row(line, record.cells, known_keys);
  }
  if (!rows.empty() && contains({"total", "totals", "sum", "合計"}, key_of(cell(rows.size() - 1, 0))))
    log::notice(place(rows.back().line) +
                ": this row was read as data. If it only sums the others, remove it.");
}

void Table::Data::add_row(std::size_t line, const Names& cells, const Names& known_keys) {
  if (cells.size() > keys.size()) {
    error(line, "this row has " + std::to_string(cells.size()) + " cells, up to " + excerpt(cells.back()) +
                    ", but the header has " + std::to_string(keys.size()) + ". Remove the extra ones" +
                    (delimiter == ',' ? ", and write numbers without commas." : "."));
    return;
  }
  const auto narrow = [](std::size_t i) { return static_cast<std::uint32_t>(i); };
  rows.push_back({narrow(line), narrow(cell_starts.size() - 1), narrow(cells.size())});
  for (std::size_t column = 0; column < cells.size(); ++column) {
    const std::string& text = cells[column];
    if (keys[column].empty() && !text.empty())
      error(line, excerpt(text) + " is in column " + std::to_string(column + 1) +
                      ", which has no name. Name the column or delete it.");
    // Two stray quotation marks would otherwise swallow the rows between them.
    if (text.find('\n') != std::string::npos && contains(known_keys, keys[column]))
      error(line, "the cell " + excerpt(text) + " runs over several lines. Check its quotation marks.");
    if (const auto number = csv::read_number(text); number && !number->ambiguous) {
      column_marks[column] |= number->mark;
      table_marks |= number->mark;
      if (number->value < 1)
        fraction_marks |= number->mark;
    }
    characters += text;
    cell_starts.push_back(narrow(characters.size()));
  }
}

Table::Table(const std::filesystem::path& file, const Columns& columns)
    : Table(file, columns, read_text_file(file, most_megabytes), 1) {}

Table::Table(const std::filesystem::path& file, const Columns& columns, std::string_view text,
             std::size_t first_line)
    : data(std::make_shared<Data>()) {
  data->file = file.string();
  Header header = find_header({text, first_line}, columns);
  data->read_header(header, columns);
  data->check_titles({text, first_line}, header.start.line);
  throw_if_errors();
  header.start.skip(header.record.length);
  data->read_rows(header.start, columns);
  throw_if_errors();
}

std::size_t Table::rows() const {
  return data->rows.size();
}

const std::vector<std::string>& Table::headers() const {
  return data->headers;
}

bool Table::has_column(const std::string& column) const {
  return data->find(column) < data->keys.size();
}

std::string Table::text(std::size_t row, const std::string& column) const {
  return with_plain_spaces(data->cell(row, data->find(column)));
}

bool Table::is_number(std::size_t row, const std::string& column) const {
  return csv::read_number(data->cell(row, data->find(column))).has_value();
}

double Table::number(std::size_t row, const std::string& column) const {
  if (data->cell(row, data->find(column)).empty())
    error(row, "the column '" + column + "' is empty. Give a number.");
  return number(row, column, 0);
}

double Table::number(std::size_t row, const std::string& column, double fallback) const {
  const std::size_t index = data->find(column);
  const std::string_view cell = data->cell(row, index);
  if (cell.empty())
    return fallback;
  const std::optional<csv::Number> number = csv::read_number(cell);
  if (number && (!number->ambiguous || data->is_decimal_mark(number->mark, index)))
    return number->value;
  const std::string subject = excerpt(cell) + " in the column '" + column + "' ";
  if (number)
    error(row, subject + "is ambiguous: its mark may separate thousands or decimals. Write " +
                   to_text(1000 * number->value, 6) + " or " + std::string(cell) + "0.");
  else
    error(row, subject + "is not a finite number. Write one such as -1.5e3, without a unit.");
  return fallback;
}

std::string Table::where(std::size_t row) const {
  return data->place(data->rows.at(row).line);
}

void Table::error(std::size_t row, const std::string& message) const {
  data->error(data->rows.at(row).line, message);
}

void Table::throw_if_errors() const {
  data->errors.throw_if_any();
}

} // namespace katachi
