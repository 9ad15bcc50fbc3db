#pragma once

#include <katachi/continuum/symbols.h>
#include <katachi/mesh/distributed_mesh.h>

#include <map>
#include <memory>
#include <string>

namespace katachi {

class Spectrum;

/// What the symbols of a density stand for. Copies are cheap: they share the fields' values, which never
/// change, so a trial design cannot disturb the current one.
class FieldSet {
public:
  struct Field {
    const Space* space;
    int components;
    /// Empty for a field that is only declared.
    Vector at_cell_nodes;
    /// Tells the values of one call of set() from all others.
    long serial = 0;

    Eigen::Index n_owned() const { return Eigen::Index(space->layout->n_owned()) * components; }
    Vector zero_at_cell_nodes() const {
      return Vector::Zero(Eigen::Index(space->n_cell_nodes()) * components);
    }
  };

  /// With the mesh's present positions. Valid until the mesh is refined.
  explicit FieldSet(const DistributedMesh& mesh);

  /// Names a field by which forms may be differentiated.
  void declare(const std::string& name, const Space& space, int components);
  /// Declares a field of the state in all its roles.
  void declare_state(const std::string& name, const Space& space, int components);
  /// Those of the state's fields, in the order of their declaration.
  FieldNames names(Role role) const;
  /// Collective: gives values to a declared field.
  void set(const std::string& name, const Vector& owned);
  void set_scalar(const std::string& name, double value) { scalars[name] = value; }

  const Field& field(const std::string& name) const { return *fields.at(name); }
  Vector owned(const std::string& name) const;
  /// The same for several fields, whose owned vectors follow one another.
  void set_all(const FieldNames& names, const Vector& owned);
  Vector all_owned(const FieldNames& names) const;
  Eigen::Index n_owned(const FieldNames& names) const;
  double scalar(const std::string& name) const { return scalars.at(name); }
  const DistributedMesh& mesh() const { return *distributed_mesh; }

  /// How the cell nodes of two spaces are coupled.
  struct Coupling {
    std::shared_ptr<const Sparsity> sparsity;
    /// By cell, row node and column node: the place of their block within its row.
    std::vector<std::uint32_t> places;
  };
  /// Shared by all fields on the same spaces.
  const Coupling& coupling(const std::string& row_field, const std::string& column_field) const;

  /// The modes for these positions and variables, once spectrum_of() has been asked for them.
  mutable std::shared_ptr<const Spectrum> spectrum;

private:
  using Couplings = std::map<std::pair<const Space*, const Space*>, Coupling>;

  const DistributedMesh* distributed_mesh;
  std::map<std::string, std::shared_ptr<const Field>> fields;
  FieldNames state_fields;
  std::map<std::string, double> scalars;
  std::shared_ptr<Couplings> couplings = std::make_shared<Couplings>();
};

} // namespace katachi
