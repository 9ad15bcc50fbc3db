#include <katachi/base/text.h>
#include <katachi/input/reference.h>

#include <algorithm>
#include <map>
#include <set>

namespace katachi {

namespace {

const char* const introduction = R"(# Parameter reference

This is the output of `katachi parameters`. The key `Problem`, outside any subsection, selects one of these;
the first is the default.

| Problem | Purpose |
|---|---|
)";

const char* const forms = R"(
| Value | Example | |
|---|---|---|
| number, integer | `2*pi/3` | May be a formula of the constants |
| formula | `210e3*(1 + x/100)` | May vary in space, or with what its meaning names |
| `fx; fy; fz` | `0; -300/(6*5)` | A formula for each component, so two in 2D |
| `x, y, z` | `200, 0` | A number for each coordinate, so two in 2D |
| `name, name` | `wall, tip` | One name or more |
| file | `../meshes/arm.geo` | Relative to the parameter file |
)";

std::string form_of(const Key& key) {
  // A kind of key does not tell these from the scalars and the free texts.
  static const std::set<std::string> vectors = {"force", "traction", "morph", "direction"},
                                     lists = {"boundaries", "domains", "cases",      "sections",
                                              "members",    "nodes",   "components", "watch"};
  const std::string word = to_lower(key.name.substr(key.name.rfind(' ') + 1));
  if (key.kind == Key::Kind::choice)
    return "`" + join(key.choices, "`, `") + "`";
  if (key.kind == Key::Kind::field && (vectors.count(word) || key.name.rfind("Axis ", 0) == 0))
    return "`fx; fy; fz`";
  if (key.kind == Key::Kind::field &&
      (key.name == "Flux weight" || key.name == "Exact solution" || key.name == "Initial state"))
    return "formula, or `fx; fy; fz`";
  if (key.kind == Key::Kind::text && lists.count(word))
    return "`name, name`";
  static const char* const kinds[] = {"number", "integer", "`true`, `false`", "", "formula", "`x, y, z`",
                                      "file",   "text"};
  return kinds[static_cast<int>(key.kind)];
}

std::string table_cell(const std::string& text) {
  std::string cell;
  for (const char c : text)
    cell += c == '|' ? "\\|" : std::string(1, c);
  return cell;
}

std::string row_of(const Key& key) {
  return "| " + key.name + " | " + form_of(key) + " | " +
         (key.default_value.empty() ? "" : "`" + key.default_value + "`") + " | " +
         table_cell(key.description) + " |\n";
}

std::string title_of(const Subsection& subsection) {
  return subsection.name + (subsection.kind == Subsection::Kind::named ? " NAME" : "");
}

/// Tells subsections apart.
std::string content_of(const Subsection& subsection) {
  std::string text = title_of(subsection) + '\n' + subsection.description + '\n';
  for (const Key& key : subsection.keys)
    text += row_of(key);
  return text;
}

std::string content_of(const Schema& schema) {
  std::string text;
  for (const Subsection& subsection : schema.subsections())
    text += content_of(subsection);
  return text;
}

/// Prints each subsection and each key once, and refers to it afterwards.
class Writer {
public:
  /// Returns the anchor of the problems' chapter.
  std::string add_chapter(const std::string& title, const Schema& schema) {
    text += "\n## " + title + "\n";
    std::string anchor = new_anchor(title), own;
    std::vector<std::string> links;
    for (const Subsection& subsection : schema.subsections()) {
      const auto [known, is_new] = subsections.try_emplace(content_of(subsection));
      if (is_new) {
        known->second = '[' + subsection.name + "](#" + new_anchor(title_of(subsection)) + ')';
        own += describe(subsection, known->second);
      }
      links.push_back(known->second);
    }
    text += "\nSubsections: " + join(links, ", ") + ".\n" + own;
    return anchor;
  }

  std::string text;

private:
  /// As Markdown renderers number headings that recur.
  std::string new_anchor(const std::string& heading) {
    std::string anchor = to_lower(heading);
    std::replace(anchor.begin(), anchor.end(), ' ', '-');
    const int earlier = headings[anchor]++;
    return earlier == 0 ? anchor : anchor + '-' + std::to_string(earlier);
  }

  std::string describe(const Subsection& subsection, const std::string& link) {
    std::string rows;
    std::map<std::string, std::vector<std::string>> elsewhere;
    for (const Key& key : subsection.keys)
      if (const auto [known, is_new] = keys.try_emplace(row_of(key), link); is_new)
        rows += known->first;
      else
        elsewhere[known->second].push_back(key.name);
    std::string section = "\n### " + title_of(subsection) + "\n\n" + subsection.description + "\n";
    if (!rows.empty())
      section += "\n| Key | Value | Default | Meaning |\n|---|---|---|---|\n" + rows;
    for (const auto& [place, names] : elsewhere)
      section += "\nAs in " + place + ": `" + join(names, "`, `") + "`.\n";
    return section;
  }

  /// Links by content.
  std::map<std::string, std::string> subsections, keys;
  std::map<std::string, int> headings;
};

} // namespace

std::string reference_manual(const std::vector<ProblemReference>& problems) {
  std::string text = introduction;
  Writer writer;
  // Problems that take the same input share a chapter.
  std::map<std::string, std::vector<std::string>> names;
  for (const ProblemReference& problem : problems)
    names[content_of(problem.schema)].push_back(problem.name);
  std::map<std::string, std::string> anchors;
  for (const ProblemReference& problem : problems) {
    const std::string title = "For " + join(names[content_of(problem.schema)], " and ");
    if (!anchors.count(title))
      anchors[title] = writer.add_chapter(title, problem.schema);
    text +=
        "| [`" + problem.name + "`](#" + anchors[title] + ") | " + table_cell(problem.description) + " |\n";
  }
  return text + forms + writer.text;
}

} // namespace katachi
