#include <katachi/input/affine.h>

#include "expression_graph.h"

#include <algorithm>

namespace katachi {

bool is_affine(const Expression& expression, const std::function<bool(const std::string&)>& is_chosen) {
  constexpr int nonlinear = 2;
  ExpressionGraph& graph = ExpressionGraph::get();
  const std::vector<int> ids = graph.reachable({expression.id()});
  std::vector<int> degrees;
  for (const int id : ids) {
    const ExpressionGraph::Node node = graph.node(id);
    const auto of = [&](int k) {
      return node.operands[k] < 0 ? 0 : degrees[place_in(ids, node.operands[k])];
    };
    const auto degree = [&] {
      switch (node.operation) {
      case Operation::symbol:
        return is_chosen(graph.symbol_name(node)) ? 1 : 0;
      case Operation::add:
      case Operation::subtract:
        return std::max(of(0), of(1));
      case Operation::multiply:
        return of(0) + of(1);
      case Operation::divide:
        return of(0) + nonlinear * of(1);
      case Operation::select:
        return nonlinear * of(0) + std::max(of(1), of(2));
      default:
        return nonlinear * (of(0) + of(1));
      }
    };
    degrees.push_back(std::min(degree(), nonlinear));
  }
  return degrees.back() < nonlinear;
}

} // namespace katachi
