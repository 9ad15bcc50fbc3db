#include "dependence.h"

#include <set>

namespace katachi::frame {

namespace {

/// The entries of c on which a given member and its loads depend, and perhaps -1.
std::set<int> entries_of(const Model& model, int member) {
  std::set<int> entries;
  for (int k = 0; k < n_coefficients; ++k)
    entries.insert(Model::offset(model.members[model.first_piece(member)]) + k);
  for (const int node : {model.end_node(member, 0), model.end_node(member, 1)}) {
    entries.insert(model.nodes[node].point_entries.begin(), model.nodes[node].point_entries.end());
    for (const LoadCase& load_case : model.cases)
      for (const NodalValue& shift : settlements_of(load_case, node))
        entries.insert(shift.entry);
  }
  for (const LoadCase& load_case : model.cases)
    for (const MemberLoad& load : loads_on(load_case, member)) {
      entries.insert({load.from.entry, load.to.entry});
      for (const Varying& value : load.values)
        entries.insert(value.entry);
    }
  return entries;
}

} // namespace

Dependence::Dependence(const Solver& solved, const std::vector<std::string>& names)
    : solver(solved), formulas(solver.model.coefficients, names), kept(solver.model.members.size()) {
  // Only its pattern is of use.
  const SparseMatrix pattern = formulas.gradients(Vector::Ones(static_cast<Eigen::Index>(names.size())));
  for (int member = 0; member < solver.model.n_given_members(); ++member) {
    std::set<int> found;
    for (const int entry : entries_of(solver.model, member))
      if (entry >= 0)
        for (SparseMatrix::InnerIterator slope(pattern, entry); slope; ++slope)
          found.insert(static_cast<int>(slope.row()));
    variables.emplace_back(found.begin(), found.end());
  }
}

Vector Dependence::move_to(const Vector& design) {
  x = design;
  known_slopes.reset();
  curvatures.reset();
  for (std::vector<std::optional<Kept>>& pieces : kept)
    pieces.clear();
  return formulas.values(x);
}

const SparseMatrix& Dependence::slopes() {
  if (!known_slopes)
    known_slopes = formulas.gradients(x);
  return *known_slopes;
}

Lift<FirstOrder> Dependence::lift(int variable) {
  return [&by_c = slopes(), variable](double value, int entry) {
    return FirstOrder(value, variable < 0 ? 0 : by_c.coeff(variable, entry));
  };
}

Lift<SecondOrder> Dependence::lift(int first, int second) {
  if (!curvatures)
    curvatures = formulas.curvatures(x);
  slopes();
  return [this, first, second](double value, int entry) {
    const auto slope = [&](int variable) { return variable < 0 ? 0 : known_slopes->coeff(variable, entry); };
    const auto mixed = first < 0 || second < 0 || known_slopes->col(entry).nonZeros() == 0
                           ? curvatures->end()
                           : curvatures->find({entry, first, second});
    return SecondOrder({value, slope(first)},
                       {slope(second), mixed == curvatures->end() ? 0 : mixed->second});
  };
}

const Piece<FirstOrder>& Dependence::piece(int index, int k, const std::optional<Action>& action) {
  kept[index].resize(variables_of(index).size() + 1);
  std::optional<Kept>& known = kept[index][k + 1];
  const int variable = k < 0 ? -1 : variables_of(index)[k];
  if (!known)
    known = Kept{{solver.model, solver.c, index, lift(variable)}, {}};
  if (action && !(known->action == action)) {
    known->piece.load(solver.model, *action, lift(variable));
    known->action = action;
  }
  return known->piece;
}

SparseMatrix Dependence::sum_slopes(const std::function<Ends<FirstOrder>(int index, int k)>& forces) {
  const Model& model = solver.model;
  Entries entries;
  for (int index = 0; index < static_cast<int>(model.members.size()); ++index)
    for (int k = 0; k < static_cast<int>(variables_of(index).size()); ++k) {
      const Ends<FirstOrder> global = piece(index, k).element.to_global(forces(index, k));
      for (int i = 0; i < 12; ++i)
        if (const int unknown = unknown_of(model, model.members[index], i);
            unknown >= 0 && global[i].slope != 0)
          entries.emplace_back(unknown, variables_of(index)[k], global[i].slope);
    }
  return sparse_matrix(model.n_unknowns, x.size(), entries);
}

SparseMatrix
Dependence::mass_slopes(const std::function<double(int unknown, int component)>& of_unknown) const {
  Entries entries;
  for (const Node& node : solver.model.nodes)
    for (int i = 0; i < 6; ++i)
      for (const int entry : {i < 3 ? node.mass_entry : -1, node.added_mass[i].entry})
        if (entry >= 0 && node.unknowns[i] >= 0)
          entries.emplace_back(node.unknowns[i], entry, of_unknown(node.unknowns[i], i));
  return sparse_matrix(solver.model.n_unknowns, solver.c.size(), entries);
}

SparseMatrix Dependence::nodal_slopes(const Action& action) const {
  const Model& model = solver.model;
  const LoadCase& load_case = model.cases[action.load_case];
  Entries entries;
  for (const NodalValue& load : load_case.loads)
    if (const int unknown = model.nodes[load.node].unknowns[load.component]; unknown >= 0 && load.entry >= 0)
      entries.emplace_back(unknown, load.entry, action.applied * load.factor);
  return sparse_matrix(model.n_unknowns, solver.c.size(), entries) + mass_slopes([&](int, int i) {
           return i < 3 ? action.lasting * load_case.permanent * model.gravity[i] : 0;
         });
}

} // namespace katachi::frame
