#include "ties.h"

#include <map>

namespace katachi::meshing {

std::string tie_group_name(const std::string& tie, int side) {
  return "tie." + tie + "." + std::to_string(side + 1);
}

std::vector<Tie> ties_of(const Mesh& mesh) {
  std::map<std::string, int> sides;
  for (std::size_t g = 0; g < mesh.groups.size(); ++g)
    if (const Group& group = mesh.groups[g]; !group.faces.empty() && group.name.rfind("tie.", 0) == 0)
      sides[group.name] = static_cast<int>(g);
  std::vector<Tie> ties;
  for (const auto& [label, first] : sides) {
    const std::string name = label.substr(4, label.rfind('.') - 4);
    if (const auto second = sides.find(tie_group_name(name, 1));
        label == tie_group_name(name, 0) && second != sides.end())
      ties.push_back({name, {first, second->second}});
  }
  return ties;
}

} // namespace katachi::meshing
