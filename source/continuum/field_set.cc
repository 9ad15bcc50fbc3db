#include <katachi/continuum/field_set.h>

namespace katachi {

FieldSet::FieldSet(const DistributedMesh& mesh) : distributed_mesh(&mesh) {
  declare(field::position, mesh.geometry_space(), mesh.dim());
  set(field::position, mesh.positions());
}

void FieldSet::declare(const std::string& name, const Space& space, int components) {
  fields[name] = std::make_shared<const Field>(Field{&space, components, {}});
}

void FieldSet::declare_state(const std::string& name, const Space& space, int components) {
  state_fields.push_back(name);
  for (const Role role : {Role::state, Role::reaction, Role::adjoint, Role::adjoint_reaction})
    declare(name_of(role, name), space, components);
}

FieldNames FieldSet::names(Role role) const {
  FieldNames result;
  for (const std::string& name : state_fields)
    result.push_back(name_of(role, name));
  return result;
}

void FieldSet::set(const std::string& name, const Vector& owned) {
  static long n_calls = 0;
  if (name == field::position)
    spectrum = nullptr;
  const Field& old = field(name);
  fields[name] = std::make_shared<const Field>(
      Field{old.space, old.components, old.space->distribute(owned, old.components), ++n_calls});
}

Vector FieldSet::owned(const std::string& name) const {
  const Field& found = field(name);
  return found.at_cell_nodes.head(found.n_owned());
}

void FieldSet::set_all(const FieldNames& names, const Vector& owned) {
  Eigen::Index first = 0;
  for (const std::string& name : names) {
    set(name, owned.segment(first, field(name).n_owned()));
    first += field(name).n_owned();
  }
}

Vector FieldSet::all_owned(const FieldNames& names) const {
  Vector result(n_owned(names));
  Eigen::Index first = 0;
  for (const std::string& name : names) {
    result.segment(first, field(name).n_owned()) = owned(name);
    first += field(name).n_owned();
  }
  return result;
}

Eigen::Index FieldSet::n_owned(const FieldNames& names) const {
  Eigen::Index sum = 0;
  for (const std::string& name : names)
    sum += field(name).n_owned();
  return sum;
}

const FieldSet::Coupling& FieldSet::coupling(const std::string& row_field,
                                             const std::string& column_field) const {
  const Space &rows = *field(row_field).space, &columns = *field(column_field).space;
  Coupling& found = (*couplings)[{&rows, &columns}];
  if (found.sparsity)
    return found;
  const std::size_t per_row = rows.element->n_nodes, per_column = columns.element->n_nodes;
  found.sparsity = Sparsity::of_cells(rows.n_cell_nodes(), rows.cell_nodes, int(per_row),
                                      columns.n_cell_nodes(), columns.cell_nodes, int(per_column));
  found.places.reserve(rows.cell_nodes.size() * per_column);
  for (std::size_t k = 0; k < rows.cell_nodes.size(); ++k)
    for (std::size_t j = 0; j < per_column; ++j) {
      const int row = rows.cell_nodes[k];
      const int place = found.sparsity->find(row, columns.cell_nodes[k / per_row * per_column + j]) -
                        found.sparsity->row_start[row];
      found.places.push_back(place);
    }
  return found;
}

} // namespace katachi
