#pragma once

/// The syntax of Abaqus input files: keyword lines with parameters, each followed by lines of data.

#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace katachi::meshing {

struct DeckLine {
  std::string_view text;
  const std::string* file = nullptr;
  int number = 0;

  /// Throws InputError with this line's place.
  [[noreturn]] void fail(const std::string& message) const;
  /// Between commas, without quotes. A comma at the end starts no field.
  std::vector<std::string> fields() const;
  std::int64_t integer(const std::string& field) const;
  /// An empty field is zero, and Fortran's 1.5D3 is understood.
  double real(std::string field) const;
};

struct DeckBlock {
  DeckLine line;
  /// The keyword and the parameters' names are in lower case, without spaces, and written out.
  std::string keyword;
  std::map<std::string, std::string> parameters;
  std::vector<DeckLine> data;

  bool has(const std::string& parameter) const { return parameters.count(parameter) > 0; }
  /// Throws InputError if it is missing.
  const std::string& value(const std::string& parameter) const;
};

/// A file with all that it includes.
class Deck {
public:
  Deck(std::string bytes, const std::string& file);
  Deck(const Deck&) = delete;
  Deck& operator=(const Deck&) = delete;

  std::vector<DeckBlock> blocks;
  /// The file stops within a line of data.
  bool ends_abruptly = false;

private:
  void read(std::string bytes, const std::string& file, int depth);
  void add_keyword(const DeckLine& line, int depth);

  /// What the lines point into, beginning with the main file's name.
  std::deque<std::string> texts;
  int n_included = 0;
};

} // namespace katachi::meshing
