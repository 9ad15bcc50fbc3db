#include "gmsh_formats.h"

#include <katachi/base/error.h>
#include <katachi/base/text.h>

#include "../serial/archive.h"
#include "gmsh_file.h"
#include "gmsh_model.h"
#include "gmsh_process.h"

#include <gmsh.h>

#include <set>
#include <sstream>
#include <utility>

namespace katachi::meshing {

namespace {

/// Gmsh passes over the cards that it does not know.
std::vector<std::string> check_nastran(const std::string& text, const std::string& file, int dim) {
  std::set<std::string> cards;
  std::istringstream lines(text);
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    const std::string card = to_lower(line.substr(0, std::min<std::size_t>(line.find_first_of(" ,*\t"), 8)));
    ++number;
    const std::size_t width = line.find("GRID*") == 0 ? 16 : 8;
    const std::vector<std::string> fields = split(line, ',');
    const std::string system =
        fields.size() > 2 ? fields[2] : trim(line.substr(std::min(line.size(), 8 + width), width));
    if (card == "include" || (card == "grid" && to_number(system).value_or(0) != 0))
      throw InputError(file + ":" + std::to_string(number) + ": Nastran's " +
                       (card == "grid" ? "nodes in local coordinate systems are" : "INCLUDE is") +
                       " not supported. Write the mesh as one file, in the basic system.");
    cards.insert(card);
  }
  std::vector<std::string> notices, ignored;
  for (const std::string& card :
       split("RBE2 RBE3 RBAR MPC CBUSH CELAS1 CELAS2 CONROD PBAR PBARL PBEAM PBEAML PROD" +
                 std::string(dim == 3 ? " PSHELL PCOMP" : ""),
             ' '))
    if (cards.count(to_lower(card)) > 0)
      ignored.push_back(card);
  if (!ignored.empty())
    notices.push_back("the members and links of its cards " + join(ignored, ", ") + " carry no load here.");
  if (cards.count("enddata") == 0)
    notices.emplace_back("there is no ENDDATA. Check that the file is not truncated.");
  return notices;
}

/// Gmsh passes over the kinds of cell that it does not know, which differ with its version.
void require_every_cell(const RawMesh& raw, const std::string& text, const std::string& extension) {
  const bool is_medit = extension == ".mesh";
  if (!is_medit && extension != ".bdf")
    return;
  const std::vector<std::string> names[] = {
      split(is_medit ? "triangles quadrilaterals" : "ctria cquad", ' '),
      split(is_medit ? "tetrahedra hexahedra prisms pentahedra pyramids" : "ctetra chexa cpenta cpyra", ' ')};
  std::array<std::int64_t, 4> missing{};
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);)
    for (const int dim : {2, 3})
      for (const std::string& name : names[dim - 2])
        if (const std::size_t start = line.find_first_not_of(" \t");
            start < line.size() && line[start] > '9' && to_lower(line.substr(start, name.size())) == name) {
          std::istringstream words(line);
          std::int32_t count = 1;
          if (std::string keyword; is_medit && !(words >> keyword >> count))
            lines >> count;
          missing[dim] += count;
        }
  for (const RawElement& element : raw.elements)
    --missing[element.kind.dim];
  for (int dim = raw.dim(); dim <= 3; ++dim)
    if (missing[dim] > 0)
      throw GmshError("Gmsh passes over " + std::to_string(missing[dim]) + " of its cells");
}

/// Gmsh's old formats write an element once for each of its groups.
void merge_repeated(RawMesh& raw) {
  std::map<std::vector<int>, int> first_with;
  std::vector<int> kept_as;
  for (const RawElement& element : std::exchange(raw.elements, {})) {
    std::vector<int> nodes(raw.nodes_of(element), raw.nodes_of(element) + element.kind.n_nodes);
    nodes.push_back(element.kind.dim);
    const auto [first, is_new] = first_with.try_emplace(nodes, static_cast<int>(raw.elements.size()));
    if (is_new)
      raw.elements.push_back(element);
    kept_as.push_back(first->second);
  }
  for (RawGroup& group : raw.groups)
    for (int& element : group.elements)
      element = kept_as[element];
}

/// In lower case.
std::string last_line_of(const std::string& text) {
  const std::string tail = trim(text.substr(text.size() - std::min<std::size_t>(text.size(), 200)));
  return to_lower(trim(tail.substr(tail.rfind('\n') + 1)));
}

/// Gmsh takes what it has read when a file stops early.
bool has_its_end(const std::string& text, const std::string& extension) {
  const std::string last = last_line_of(text);
  if (extension == ".msh")
    return last.rfind("$end", 0) == 0 &&
           (text.find("$EndElements") != std::string::npos || text.find("$ENDELM") != std::string::npos);
  return extension != ".unv" || last == "-1";
}

} // namespace

RawMesh read_with_gmsh(std::string bytes, const std::string& file, const ForeignFormat& format) {
  const std::string refusal = "it cannot be read as " + format.name + " (",
                    advice = "). Convert it to Gmsh's format 4.1, Abaqus or VTK";
  if (bytes.find('\0', 2) == std::string::npos || format.extension == ".unv" || format.extension == ".bdf")
    bytes = as_text(std::move(bytes), file);
  const GmshFile copy(file, bytes, format.extension);
  RawMesh raw;
  try {
    if (!has_its_end(bytes, format.extension))
      throw GmshError("it is truncated, or has no elements");
    const auto read = [&](const std::string&) {
      gmsh::logger::start();
      gmsh::merge(copy.path);
      std::vector<std::string> said;
      gmsh::logger::get(said);
      for (const std::string& line : said)
        if (line.find("Skipping unknown type") != std::string::npos)
          throw GmshError(line);
      GmshMesh mesh;
      for (const DimTag& entity : entities_of(-1))
        mesh.add_elements(entity);
      mesh.add_groups();
      return to_archive(mesh.raw);
    };
    ArchiveReader{GmshProcess(read, seconds_to_read(bytes.size())).ask("", "Reading the mesh")}(raw);
    if (raw.dim() < 2)
      throw GmshError("Gmsh finds no cells in it");
    require_every_cell(raw, bytes, format.extension);
  } catch (const GmshError& error) {
    throw InputError(copy.located(refusal + trim(error.what()) + advice));
  }
  if (format.extension == ".msh")
    merge_repeated(raw);
  if (format.extension == ".bdf")
    raw.notices = check_nastran(bytes, file, raw.dim());
  if (format.extension == ".mesh" && last_line_of(bytes) != "end")
    raw.notices.emplace_back("there is no End. Check that the file is not truncated.");
  return raw;
}

} // namespace katachi::meshing
