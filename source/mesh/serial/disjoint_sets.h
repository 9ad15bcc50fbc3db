#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace katachi::meshing {

/// The least member of a set stands for it.
class DisjointSets {
public:
  explicit DisjointSets(std::size_t size) : parents(size) { std::iota(parents.begin(), parents.end(), 0); }

  int find(int member) {
    while (parents[member] != member)
      member = parents[member] = parents[parents[member]];
    return member;
  }
  void join(int a, int b) {
    const int first = find(a), second = find(b);
    parents[std::max(first, second)] = std::min(first, second);
  }

private:
  std::vector<int> parents;
};

} // namespace katachi::meshing
