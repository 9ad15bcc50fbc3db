#include <katachi/mesh/linear_interpolation.h>

#include <cmath>

namespace katachi {

Interpolation linear_interpolation(const Space& space) {
  const Element& element = *space.element;
  std::vector<std::vector<double>> weights;
  for (const Point& node : element.nodes)
    weights.push_back(Element::get(element.type, 1).values(node));

  const int n_owned = space.layout->n_owned(), n_local = space.layout->n_local();
  Interpolation result(n_owned);
  for (std::size_t first = 0; first < space.cell_nodes.size(); first += element.n_nodes)
    for (int k = 0; k < element.n_nodes; ++k) {
      const int node = space.cell_nodes[first + k];
      if (node >= n_owned || !result[node].empty())
        continue;
      for (int v = 0; v < element.n_vertices; ++v) {
        const int vertex = space.cell_nodes[first + v];
        if (std::abs(weights[k][v]) < 1e-10)
          continue;
        if (vertex < n_local)
          result[node].emplace_back(vertex, weights[k][v]);
        else
          for (const auto& [master, share] : space.hanging[vertex - n_local])
            result[node].emplace_back(master, share * weights[k][v]);
      }
    }
  return result;
}

} // namespace katachi
