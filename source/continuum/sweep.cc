#include "sweep.h"

#include "../mesh/distributed/state.h"

namespace katachi {

namespace {

Eigen::Map<Lanes> lanes_at(double* address) {
  return Eigen::Map<Lanes>(address);
}

} // namespace

Sweep::Sweep(Sites::Kind sites_kind, const Sites::Batch& sites, Tape& program, const FieldSet& all_fields)
    : kind(sites_kind), batch(sites), tape(program), fields(all_fields),
      mapped_cells(*fields.mesh().state().derived.mapped) {
  for (int i = 0; i < static_cast<int>(tape.inputs().size()); ++i) {
    const std::optional<FieldSymbol> symbol = FieldSymbol::parse(tape.inputs()[i]);
    if (!symbol)
      lanes_at(tape.input(i)).setConstant(fields.scalar(tape.inputs()[i]));
    else if (symbol->field == field::normal && kind == Sites::Kind::faces)
      normal_inputs[symbol->component] = tape.input(i);
    else
      source(*symbol).inputs[symbol->slot] = tape.input(i);
  }
}

const Sweep::Shapes& Sweep::shapes_for(const FieldSymbol& symbol) {
  const Element* const element = fields.field(symbol.field).space->element;
  const auto known =
      std::find_if(shapes.begin(), shapes.end(), [&](const Shapes& s) { return s.element == element; });
  Shapes& found =
      known != shapes.end() ? *known : shapes.emplace_back(Shapes{element, batch.rule.points.size()});
  found.has_gradients |= symbol.slot > 0;
  if (symbol.slot == 0 && found.values.empty()) {
    const std::vector<Sites::Batch::Jet>& table = batch.table(*element);
    found.values.resize(table.size());
    for (std::size_t k = 0; k < table.size(); ++k)
      found.values[k % element->n_nodes * found.n_points + k / element->n_nodes].setConstant(table[k][0]);
  }
  return found;
}

Sweep::Source& Sweep::source(const FieldSymbol& symbol) {
  const FieldSet::Field& field = fields.field(symbol.field);
  const Shapes& functions = shapes_for(symbol);
  for (Source& known : sources)
    if (known.field == &field && known.component == symbol.component)
      return known;
  if (field.at_cell_nodes.size() == 0)
    throw std::logic_error("A density uses a field that has no values.");
  sources.push_back(
      {&field, symbol.component, &functions, {}, std::vector<Lanes>(functions.element->n_nodes)});
  return sources.back();
}

bool Sweep::next_cells() {
  first += count;
  count = std::min(Tape::lanes, static_cast<int>(batch.cells.size()) - first);
  if (count == 0)
    return false;
  const auto map = [&](int degree) {
    if (!mapped_batch)
      mapped_batch =
          mapped_cells.batch(batch.rule, kind == Sites::Kind::faces ? batch.face : -1, batch.cells);
    const FieldSet::Field& position = fields.field(field::position);
    mapped_cells.move_to(position.at_cell_nodes, position.serial);
    return mapped_cells.on(*mapped_batch, first, degree);
  };
  geometry = nullptr;
  for (Shapes& functions : shapes)
    if (functions.has_gradients)
      geometry = functions.mapped = map(functions.element->degree);
  if (!geometry && kind != Sites::Kind::points)
    geometry = map(0);

  for (Source& from : sources) {
    const std::size_t n_nodes = from.at_nodes.size(), stride = from.field->components;
    const double* const values = from.field->at_cell_nodes.data() + from.component;
    for (int lane = 0; lane < Tape::lanes; ++lane) {
      const int* const nodes = &from.field->space->cell_nodes[cell(lane) * n_nodes];
      for (std::size_t node = 0; node < n_nodes; ++node)
        from.at_nodes[node][lane] = values[nodes[node] * stride];
    }
  }
  return true;
}

void Sweep::evaluate(int point) {
  if (kind == Sites::Kind::points)
    point_weight.setConstant(batch.rule.weights[point]);
  else
    point_weight = geometry->weights[point];
  for (int d = 0; d < 3; ++d)
    if (normal_inputs[d])
      lanes_at(normal_inputs[d]) = geometry->normals[d * n_points() + point];
  for (const Source& from : sources)
    for (int slot = 0; slot < 4; ++slot)
      if (from.inputs[slot]) {
        Lanes sum = Lanes::Zero();
        for (std::size_t node = 0; node < from.at_nodes.size(); ++node)
          sum += from.at_nodes[node] * from.shapes->at(node, slot)[point];
        lanes_at(from.inputs[slot]) = sum;
      }
  tape.run();
}

} // namespace katachi
