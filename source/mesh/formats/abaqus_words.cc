#include "abaqus_words.h"

#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include <algorithm>

namespace katachi::meshing {

namespace {

bool begins_with(const std::string& text, const std::string& start) {
  return text.rfind(start, 0) == 0;
}

/// Of several words that fit, the one with which all the others begin is meant: *ELEM is no *ELEMENT OUTPUT.
std::string written_out(const std::string& word, const std::string& words, const DeckLine& line) {
  if (word.empty() || is_one_of(word, words))
    return word;
  std::vector<std::string> fitting;
  for (const std::string& known : split(words, ' '))
    if (begins_with(known, word) || word == known + "s" || word == known + "d")
      fitting.push_back(known);
  if (fitting.empty())
    return word;
  std::sort(fitting.begin(), fitting.end());
  if (!begins_with(fitting.back(), fitting[0]))
    line.fail(excerpt(word) + " may stand for " + fitting[0] + " or " + fitting.back() + ". Write it out.");
  return fitting[0];
}

/// The number after the name of one of these families, or 0.
int number_after(const std::string& type, const std::string& families) {
  for (const std::string& family : split(families, ' '))
    if (begins_with(type, family) && is_number(type.substr(family.size(), 1)))
      return std::stoi(type.substr(family.size(), 2));
  return 0;
}

} // namespace

bool is_one_of(const std::string& word, const std::string& words) {
  return (" " + words + " ").find(" " + word + " ") != std::string::npos;
}

bool is_number(const std::string& field) {
  return !field.empty() && field.find_first_not_of("0123456789") == std::string::npos;
}

std::string full_keyword(const std::string& word, const DeckLine& line) {
  // The last four are no concern of the mesh, but begin as keywords that are.
  static const std::string keywords = "node element nset elset surface include part assembly instance "
                                      "endpart endassembly endinstance tie step "
                                      "system ngen nfill ncopy nmap elgen elcopy modelchange " +
                                      link_keywords + " " + section_keywords + " " + node_load_keywords +
                                      " " + element_load_keywords + " distributing kinematic elastic end";
  return word.size() < 2 ? word : written_out(word, keywords, line);
}

std::string full_parameter(const std::string& keyword, const std::string& word, const DeckLine& line) {
  static const std::map<std::string, std::string> parameters = {
      {"node", "nset input system"},
      {"element", "type elset input"},
      {"nset", "nset elset generate instance internal unsorted"},
      {"elset", "elset generate instance internal unsorted"},
      {"surface", "name type internal combine crop trim"},
      {"include", "input"},
      {"part", "name"},
      {"instance", "name part instance"},
      {"tie", "name cyclicsymmetry multistage fluidperiodic fluidcyclic"}};
  if (is_one_of(keyword, section_keywords))
    return written_out(word, "elset material", line);
  const auto known = parameters.find(keyword);
  return known == parameters.end() ? word : written_out(word, known->second, line);
}

// A type's name is a family, the number of nodes, and letters that do not concern the mesh.
std::optional<Kind> abaqus_kind(const std::string& given) {
  const std::string type = to_lower(given);
  if (is_one_of(type, "mass rotaryi"))
    return Kind();
  if (is_one_of(type.substr(0, 3), "b21 b22 b23 b31 b32 b33"))
    return vtk_ordered_kind(1, type[2] == '2' ? 3 : 2);
  if (type == "stri65")
    return vtk_ordered_kind(2, 6);
  const std::pair<int, const char*> families[] = {
      {3, "c3d dc3d ac3d dcc3d f3d"},
      {2, "cps cpe cpeg cax cgax dc2d dcax ac2d acax dcc2d s ds stri m3d r3d sfm3d"},
      {1, "t2d t3d r2d rb2d rb3d dc1d"}};
  for (const auto& [dim, names] : families)
    if (const int n_nodes = number_after(type, names); n_nodes > 0)
      return vtk_ordered_kind(dim, n_nodes);
  return std::nullopt;
}

bool is_connector(const std::string& given) {
  const std::string type = to_lower(given);
  const auto families = {"spring", "dashpot", "gap", "dgap", "dcoup", "conn", "joint", "heatcap"};
  return type == "d" || std::any_of(families.begin(), families.end(),
                                    [&](const char* family) { return begins_with(type, family); });
}

bool is_shell(const std::string& type) {
  return number_after(to_lower(type), "s stri") > 0;
}

bool only_marks_faces(const std::string& type) {
  return number_after(to_lower(type), "t2d t3d cps m3d sfm3d") > 0;
}

} // namespace katachi::meshing
