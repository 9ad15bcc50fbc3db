#include <katachi/input/formulas.h>

#include <algorithm>

namespace katachi {

namespace {

std::map<std::string, int> index_of(const std::vector<std::string>& names) {
  std::map<std::string, int> index;
  for (const std::string& name : names)
    index.emplace(name, static_cast<int>(index.size()));
  return index;
}

} // namespace

Eigen::SparseMatrix<double> sparse_matrix(Eigen::Index rows, Eigen::Index columns, const Entries& entries) {
  Eigen::SparseMatrix<double> matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Formulas::Formulas(const std::vector<Expression>& expressions, const std::vector<std::string>& names)
    : index(index_of(names)), zeroth{expressions, {}, {}, Tape(expressions)}, first(differentiate(zeroth)) {}

Formulas::Order Formulas::differentiate(const Order& order) const {
  std::vector<Expression> expressions;
  std::vector<int> parents, variables;
  for (std::size_t k = 0; k < order.expressions.size(); ++k) {
    if (order.expressions[k].constant())
      continue;
    const std::set<std::string> symbols = order.expressions[k].symbols();
    const std::vector<std::string> names(symbols.begin(), symbols.end());
    const std::vector<Expression> gradient = order.expressions[k].gradient(names);
    for (std::size_t i = 0; i < names.size(); ++i) {
      expressions.push_back(gradient[i]);
      parents.push_back(static_cast<int>(k));
      variables.push_back(index.at(names[i]));
    }
  }
  return {expressions, parents, variables, Tape(expressions)};
}

Vector Formulas::evaluate(Order& order, const Vector& x) const {
  const std::vector<std::string>& inputs = order.tape.inputs();
  for (std::size_t i = 0; i < inputs.size(); ++i)
    std::fill_n(order.tape.input(static_cast<int>(i)), Tape::lanes, x[index.at(inputs[i])]);
  order.tape.run();
  Vector result(order.expressions.size());
  for (int k = 0; k < result.size(); ++k)
    result[k] = *order.tape.output(k);
  return result;
}

Vector Formulas::values(const Vector& x) {
  return evaluate(zeroth, x);
}

Eigen::SparseMatrix<double> Formulas::gradients(const Vector& x) {
  const Vector slopes = evaluate(first, x);
  Entries entries;
  for (int k = 0; k < slopes.size(); ++k)
    entries.emplace_back(first.variables[k], first.parents[k], slopes[k]);
  return sparse_matrix(x.size(), static_cast<Eigen::Index>(zeroth.expressions.size()), entries);
}

Formulas::Curvatures Formulas::curvatures(const Vector& x) {
  if (!second)
    second = differentiate(first);
  const Vector values = evaluate(*second, x);
  Curvatures result;
  for (int k = 0; k < values.size(); ++k) {
    const int slope = second->parents[k];
    result.insert(result.end(),
                  {{first.parents[slope], first.variables[slope], second->variables[k]}, values[k]});
  }
  return result;
}

void Formulas::add_hessian(const Vector& x, const Vector& weights, DenseMatrix& hessian) {
  if (weights.isZero(0))
    return;
  for (const auto& [indices, value] : curvatures(x))
    if (const double weight = weights[indices[0]]; weight != 0)
      hessian(indices[1], indices[2]) += weight * value;
}

} // namespace katachi
