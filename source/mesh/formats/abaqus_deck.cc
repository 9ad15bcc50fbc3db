#include "abaqus_deck.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "../serial/raw_mesh.h"
#include "abaqus_words.h"
#include "scanner.h"

#include <charconv>

namespace katachi::meshing {

namespace {

std::string unquoted(std::string_view text) {
  std::string plain = trim(text);
  plain.erase(std::remove(plain.begin(), plain.end(), '"'), plain.end());
  return plain;
}

std::string as_keyword(std::string_view text) {
  std::string keyword = to_lower(trim(text));
  for (const char blank : {' ', '\t'})
    keyword.erase(std::remove(keyword.begin(), keyword.end(), blank), keyword.end());
  return keyword;
}

} // namespace

void DeckLine::fail(const std::string& message) const {
  throw InputError(*file + ":" + std::to_string(number) + ": " + message);
}

std::vector<std::string> DeckLine::fields() const {
  std::vector<std::string> result;
  bool in_quotes = false;
  for (std::size_t start = 0, i = 0; i <= text.size(); ++i)
    if (i == text.size() || (text[i] == ',' && !in_quotes)) {
      result.push_back(unquoted(text.substr(start, i - start)));
      start = i + 1;
    } else if (text[i] == '"')
      in_quotes = !in_quotes;
  while (!result.empty() && result.back().empty())
    result.pop_back();
  return result;
}

std::int64_t DeckLine::integer(const std::string& field) const {
  std::int64_t value = 0;
  const char* end = field.data() + field.size();
  if (const auto [stop, error] = std::from_chars(field.data(), end, value);
      error != std::errc() || stop != end || value < 0)
    fail("expected a whole number, but found " + quote(field) + ".");
  return value;
}

double DeckLine::real(std::string field) const {
  if (const std::size_t exponent = field.find_first_of("dD"); exponent != std::string::npos && exponent > 0)
    field[exponent] = 'e';
  const std::optional<double> value = field.empty() ? 0.0 : to_number(field);
  if (!value)
    fail("expected a number, but found " + quote(field) + ".");
  return *value;
}

const std::string& DeckBlock::value(const std::string& parameter) const {
  const auto found = parameters.find(parameter);
  if (found == parameters.end() || found->second.empty())
    line.fail(excerpt(line.text) + " needs '" + parameter + "='.");
  return found->second;
}

Deck::Deck(std::string bytes, const std::string& file) {
  read(std::move(bytes), file, 0);
}

void Deck::read(std::string bytes, const std::string& file, int depth) {
  DeckLine line = {{}, &texts.emplace_back(file), 0};
  const std::string& text = texts.emplace_back(as_text(std::move(bytes), file));
  Scanner in(text, file, false);
  const char* counted = text.data();
  for (int number = 1; !in.at_end();) {
    line.text = in.line();
    number += static_cast<int>(std::count(counted, line.text.data(), '\n'));
    counted = line.text.data();
    line.number = number;
    if (line.text.substr(0, 2) == "**")
      continue;
    if (line.text[0] == '*') {
      // Parameters may go on after a comma at the end of the line.
      while (trim(line.text).back() == ',' && !in.peek().empty() && in.peek()[0] != '*' &&
             Scanner(in).line().find('=') != std::string_view::npos) {
        const std::string_view next = in.line();
        line.text = {line.text.data(),
                     static_cast<std::size_t>(next.data() + next.size() - line.text.data())};
      }
      add_keyword(line, depth);
    } else if (!blocks.empty()) {
      blocks.back().data.push_back(line);
      ends_abruptly = line.text.data() + line.text.size() == text.data() + text.size();
    }
  }
}

void Deck::add_keyword(const DeckLine& line, int depth) {
  constexpr int deepest = 10, most_files = 1000;
  const std::vector<std::string> fields = line.fields();
  DeckBlock block = {line, full_keyword(as_keyword(fields[0].substr(1)), line), {}, {}};
  for (std::size_t i = 1; i < fields.size(); ++i) {
    const std::size_t equals = fields[i].find('=');
    block.parameters[full_parameter(block.keyword, as_keyword(fields[i].substr(0, equals)), line)] =
        equals == std::string::npos ? "" : trim(fields[i].substr(equals + 1));
  }
  ends_abruptly = false;
  if (block.keyword != "include")
    blocks.push_back(block);
  if (block.keyword != "include" &&
      !(block.has("input") && (block.keyword == "node" || block.keyword == "element")))
    return;
  std::string name = block.value("input");
  std::replace(name.begin(), name.end(), '\\', '/');
  // Solvers look beside the main deck, and other programs beside the file that asks.
  std::error_code ignored;
  std::filesystem::path path = std::filesystem::path(texts.front()).parent_path() / name;
  if (!std::filesystem::is_regular_file(path, ignored))
    path = std::filesystem::path(*line.file).parent_path() / name;
  if (!std::filesystem::is_regular_file(path, ignored))
    line.fail("the included file " + excerpt(path.string()) + " does not exist.");
  if (depth == deepest)
    line.fail("files are included more than " + std::to_string(deepest) + " deep. Does one include itself?");
  if (++n_included > most_files)
    line.fail("more than " + std::to_string(most_files) + " files are included, which is the limit.");
  read(read_bytes(path), path, depth + 1);
}

} // namespace katachi::meshing
