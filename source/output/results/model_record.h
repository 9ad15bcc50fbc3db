#pragma once

/// What a checkpoint remembers of its model, so that a refusal can say what has changed. Nothing here
/// communicates.

#include <katachi/input/parameters.h>
#include <katachi/output/checkpoint.h>

#include <map>
#include <string>

namespace katachi {

class ModelRecord {
public:
  /// Reads the input files that the parameters name.
  ModelRecord(const Parameters& parameters, const std::string& problem);

  /// For the checkpoint's header: a hash of the values as they are typed.
  const std::string& fingerprint() const { return hash; }
  void save_to(Checkpoint& checkpoint) const;
  /// Empty if the checkpoint is of this model, and otherwise what differs.
  std::string difference(const Checkpoint& checkpoint, const std::string& its_fingerprint) const;
  /// Takes what save_to() added out again.
  static void remove_from(Checkpoint& checkpoint);

private:
  struct Value {
    /// The essence is the same however a value is spelt, and wherever a file is.
    std::string shown, essence;
  };

  std::string hash;
  /// By "Subsection/Key".
  std::map<std::string, Value> values;
};

} // namespace katachi
