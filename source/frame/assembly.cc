#include <katachi/frame/assembly.h>

#include "piece.h"

#include <algorithm>
#include <numeric>

namespace katachi::frame {

namespace {

/// Each node's first unknown, and then their number.
std::vector<int> first_unknowns(const Model& model) {
  std::vector<int> first = {0};
  for (const Node& node : model.nodes)
    first.push_back(first.back() + static_cast<int>(std::count_if(node.unknowns.begin(), node.unknowns.end(),
                                                                  [](int unknown) { return unknown >= 0; })));
  return first;
}

/// Pairs of a column's node in the range and a row's node, sorted.
std::vector<std::array<int, 2>> coupled_nodes(const Model& model, int first_node, int end_node) {
  std::vector<std::array<int, 2>> pairs;
  for (int node = first_node; node < end_node; ++node)
    pairs.push_back({node, node});
  for (const Member& member : model.members)
    for (int end = 0; end < 2; ++end)
      if (member.nodes[end] >= first_node && member.nodes[end] < end_node)
        pairs.push_back({member.nodes[end], member.nodes[1 - end]});
  std::sort(pairs.begin(), pairs.end());
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  return pairs;
}

void add_nodal_weights(const Model& model, const Vector3& acceleration, Vector& load) {
  for (const Node& node : model.nodes)
    for (int i = 0; i < 3; ++i)
      if (node.unknowns[i] >= 0)
        load[node.unknowns[i]] += node.mass_in(i) * acceleration[i];
}

using Products = SectionCoefficients (*)(const Member&, const EndVector&, const EndVector&);

void add_derivatives(Products products, const Model& model, const Vector& a, const Vector& b, double weight,
                     Vector& by_c) {
  for (const Member& member : model.members)
    by_c.segment<n_coefficients>(Model::offset(member)) +=
        weight * products(member, model.gather(member, a), model.gather(member, b));
}

} // namespace

Assembler::Assembler(const Model& model) : Assembler(model, 0, static_cast<int>(model.nodes.size())) {}

Assembler::Assembler(const Model& model, int first_node, int end_node)
    : model(model), first_node(first_node), end_node(end_node),
      first_unknown(first_unknowns(model)), column_starts{0} {
  const auto pairs = coupled_nodes(model, first_node, end_node);
  std::vector<int> node_rows;
  auto pair = pairs.begin();
  for (int node = first_node; node < end_node; ++node) {
    node_rows.clear();
    for (; pair != pairs.end() && (*pair)[0] == node; ++pair)
      for (int row = first_unknown[(*pair)[1]]; row < first_unknown[(*pair)[1] + 1]; ++row)
        node_rows.push_back(row);
    const int n_columns = first_unknown[node + 1] - first_unknown[node];
    for (int column = 0; column < n_columns; ++column) {
      rows.insert(rows.end(), node_rows.begin(), node_rows.end());
      column_starts.push_back(static_cast<int>(rows.size()));
    }
    block = std::gcd(block, n_columns);
  }
  block = std::max(block, 1);
}

SparseMatrix Assembler::assemble(const std::function<EndMatrix(int member)>& member_matrix) const {
  SparseMatrix matrix(model.n_unknowns, static_cast<int>(column_starts.size()) - 1);
  matrix.resizeNonZeros(static_cast<Eigen::Index>(rows.size()));
  std::copy(column_starts.begin(), column_starts.end(), matrix.outerIndexPtr());
  std::copy(rows.begin(), rows.end(), matrix.innerIndexPtr());
  std::fill_n(matrix.valuePtr(), rows.size(), 0.0);

  const auto has_columns = [&](int node) {
    return node >= first_node && node < end_node && first_unknown[node] < first_unknown[node + 1];
  };
  const auto add_block = [&](const EndMatrix& entries, const Member& member, int row_end, int column_end) {
    const int row_node = member.nodes[row_end], column_node = member.nodes[column_end];
    const int* start = &column_starts[first_unknown[column_node] - first_column()];
    const int* const node_rows = rows.data() + start[0];
    const auto offset =
        std::lower_bound(node_rows, rows.data() + start[1], first_unknown[row_node]) - node_rows;
    for (int j = 0; j < 6; ++j) {
      if (model.nodes[column_node].unknowns[j] < 0)
        continue;
      double* value = matrix.valuePtr() + *start++ + offset;
      for (int i = 0; i < 6; ++i)
        if (model.nodes[row_node].unknowns[i] >= 0)
          *value++ += entries(6 * row_end + i, 6 * column_end + j);
    }
  };
  for (int m = 0; m < static_cast<int>(model.members.size()); ++m) {
    const Member& member = model.members[m];
    if (!has_columns(member.nodes[0]) && !has_columns(member.nodes[1]))
      continue;
    const EndMatrix entries = member_matrix(m);
    for (int column_end = 0; column_end < 2; ++column_end)
      if (has_columns(member.nodes[column_end]))
        for (int row_end = 0; row_end < 2; ++row_end)
          add_block(entries, member, row_end, column_end);
  }
  return matrix;
}

SparseMatrix Assembler::stiffness(const Vector& c) const {
  return assemble(
      [&](int m) { return global_stiffness(model.members[m], Model::coefficients_of(model.members[m], c)); });
}

SparseMatrix Assembler::mass(const Vector& c) const {
  SparseMatrix matrix = assemble(
      [&](int m) { return global_mass(model.members[m], Model::coefficients_of(model.members[m], c)); });
  for (int node = first_node; node < end_node; ++node)
    for (int i = 0; i < 6; ++i)
      if (const int unknown = model.nodes[node].unknowns[i]; unknown >= 0)
        matrix.coeffRef(unknown, unknown - first_column()) += model.nodes[node].mass_in(i);
  return matrix;
}

Vector nodal_load(const Model& model, const Action& action) {
  const LoadCase& load_case = model.cases[action.load_case];
  Vector load = action.applied * model.to_vector(load_case.loads);
  add_nodal_weights(model, action.lasting * load_case.permanent * model.gravity, load);
  return load;
}

Vector load_of(const Model& model, const Vector& c, const Action& action) {
  Vector load = nodal_load(model, action);
  for (int m = 0; m < static_cast<int>(model.members.size()); ++m)
    if (is_loaded(model, m, action.load_case))
      model.scatter(model.members[m], -Piece<double>(model, c, m, action).state(EndVector::Zero()).forces,
                    load);
  return load;
}

Vector applied_load(const Model& model, int load_case) {
  return load_of(model, Vector::Zero(static_cast<Eigen::Index>(model.coefficients.size())),
                 {load_case, 1, 0});
}

Vector body_load(const Model& model, const Vector& c, const Vector3& acceleration) {
  Vector load = Vector::Zero(model.n_unknowns);
  if (acceleration.isZero(0))
    return load;
  for (const Member& member : model.members)
    model.scatter(member,
                  -body_loads(Element<double>(member, Model::coefficients_of(member, c)), acceleration).held,
                  load);
  add_nodal_weights(model, acceleration, load);
  return load;
}

Vector static_load(const Model& model, const Vector& c, int load_case) {
  return load_of(model, c, {load_case});
}

MemberForces member_forces(const Model& model, const Member& member, const Vector& c, const Vector& u,
                           double load_factor) {
  const SectionCoefficients coefficients = Model::coefficients_of(member, c);
  const Vector3 load = load_factor * member.load + coefficients[line_mass] * (member.axes * model.gravity);
  return {elastic_forces(member, coefficients, model.gather(member, u)) - equivalent_loads(member, load),
          load};
}

void add_stiffness_derivatives(const Model& model, const Vector& a, const Vector& b, double weight,
                               Vector& by_c) {
  add_derivatives(stiffness_products, model, a, b, weight, by_c);
}

void add_mass_derivatives(const Model& model, const Vector& a, const Vector& b, double weight, Vector& by_c) {
  add_derivatives(mass_products, model, a, b, weight, by_c);
}

void add_body_load_derivatives(const Model& model, const Vector& a, const Vector3& acceleration,
                               double weight, Vector& by_c) {
  for (const Member& member : model.members)
    if (!member.is_spring())
      by_c[Model::offset(member) + line_mass] +=
          weight * model.gather(member, a).dot(equivalent_loads(member, member.axes * acceleration));
}

} // namespace katachi::frame
