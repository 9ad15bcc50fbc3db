#include "abaqus_scopes.h"

#include <katachi/base/text.h>
#include <katachi/input/text_file.h>

#include "../serial/point_algebra.h"
#include "abaqus_words.h"

namespace katachi::meshing {

Placement::Placement(const DeckBlock& instance) {
  double v[2][7] = {};
  for (std::size_t row = 0; row < instance.data.size(); ++row) {
    const DeckLine& line = instance.data[row];
    const std::vector<std::string> fields = line.fields();
    if (row > 1 || (row == 0 ? fields.size() > 3 : fields.size() != 7))
      line.fail("an instance takes a translation of 3 numbers, and then a rotation of 7.");
    for (std::size_t i = 0; i < fields.size(); ++i)
      v[row][i] = line.real(fields[i]);
  }
  shift = {v[0][0], v[0][1], v[0][2]};
  origin = {v[1][0], v[1][1], v[1][2]};
  axis = unit(Point{v[1][3], v[1][4], v[1][5]} - origin);
  angle = v[1][6] * std::acos(-1.0) / 180;
  if (angle != 0 && norm(axis) == 0)
    instance.data[1].fail("the two points of the rotation's axis are the same.");
}

Point Placement::operator()(const Point& point) const {
  if (angle == 0)
    return point + shift;
  const Point r = point + shift - origin, along = dot(r, axis) * axis;
  return origin + along + std::cos(angle) * (r - along) + std::sin(angle) * cross(axis, r);
}

Scopes scopes_of(const Deck& deck) {
  Scopes scopes;
  const auto add_scope = [&](const std::string& name, const Blocks& blocks) -> Scope& {
    Scope& scope = scopes.emplace_back();
    scope.name = name;
    scope.blocks = blocks;
    scope.part = static_cast<int>(scopes.size());
    return scope;
  };
  std::map<std::string, Blocks> parts;
  Scope model;
  Blocks open, *target = &model.blocks;
  for (const DeckBlock& block : deck.blocks) {
    const std::string& keyword = block.keyword;
    if (is_one_of(keyword, "part assembly instance"))
      open.push_back(&block);
    if (keyword == "part")
      target = &parts[to_lower(block.value("name"))];
    else if (keyword == "instance") {
      const auto part = parts.find(to_lower(block.value("part")));
      if (part == parts.end())
        block.line.fail("no part " + excerpt(block.value("part")) + " is defined before this instance.");
      Scope& scope = add_scope(block.value("name"), part->second);
      scope.place = Placement(block);
      target = &scope.blocks;
    } else if (is_one_of(keyword, "endpart endassembly endinstance") && !open.empty()) {
      open.pop_back();
      target = &model.blocks;
    } else
      target->push_back(&block);
  }
  if (!open.empty())
    open.back()->line.fail(excerpt(open.back()->line.text) + " has no *End: the file is truncated.");
  if (scopes.empty())
    for (const auto& [name, blocks] : parts)
      add_scope(name, blocks);
  scopes.push_back(std::move(model));
  return scopes;
}

const Scope* instance_named(const Scopes& scopes, const std::string& name) {
  for (const Scope& scope : scopes)
    if (!name.empty() && to_lower(scope.name) == to_lower(name))
      return &scope;
  return nullptr;
}

std::pair<const Scope*, std::string> owner_of(const Scopes& scopes, const Scope& scope,
                                              const std::string& field) {
  const std::size_t dot = field.find('.');
  if (const Scope* inner = dot == std::string::npos ? nullptr : instance_named(scopes, field.substr(0, dot)))
    return {inner, field.substr(dot + 1)};
  return {&scope, field};
}

const Set* find_set(const Scopes& scopes, const Scope& scope, Sort sort, const std::string& name) {
  for (const auto& [owner, rest] : {std::pair(&scope, name), owner_of(scopes, scope, name)})
    if (const auto set = owner->sets[sort].find(to_lower(rest)); set != owner->sets[sort].end())
      return &set->second;
  return nullptr;
}

} // namespace katachi::meshing
