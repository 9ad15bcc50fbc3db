#pragma once

/// The parts and instances of an Abaqus input file, and the names within them.

#include "../serial/raw_mesh.h"
#include "abaqus_deck.h"

namespace katachi::meshing {

using Blocks = std::vector<const DeckBlock*>;

/// An instance is translated first, and then turned about an axis.
class Placement {
public:
  Placement() = default;
  explicit Placement(const DeckBlock& instance);
  Point operator()(const Point& point) const;

private:
  Point shift{}, origin{}, axis{};
  double angle = 0;
};

struct Set {
  std::string name;
  bool internal = false;
  std::vector<int> members;
};
/// By name in lower case.
using Sets = std::map<std::string, Set>;

enum Sort : std::uint8_t { nodes, elements, surfaces, node_surfaces, n_sorts };

/// An instance, or the model outside all instances. Each numbers its nodes and elements by itself.
struct Scope {
  std::string name;
  Blocks blocks;
  Placement place;
  int part = 0;
  std::array<NumberIndex, 2> index;
  std::array<std::vector<std::int64_t>, 2> numbers;
  std::array<Sets, n_sorts> sets;
  /// The elements that are no part of the mesh.
  NumberIndex connectors;
};

using Scopes = std::deque<Scope>;

/// With their blocks, and nothing read yet. The model's own scope comes last, as it refers to the instances,
/// and is part 0.
Scopes scopes_of(const Deck& deck);

/// Null if there is none.
const Scope* instance_named(const Scopes& scopes, const std::string& name);
/// For INSTANCE.REST that instance and REST; for any other field, `scope` and the field.
std::pair<const Scope*, std::string> owner_of(const Scopes& scopes, const Scope& scope,
                                              const std::string& field);
/// Null if there is none.
const Set* find_set(const Scopes& scopes, const Scope& scope, Sort sort, const std::string& name);

} // namespace katachi::meshing
