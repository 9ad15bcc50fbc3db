#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/nodal_values.h>

#include <algorithm>
#include <numeric>

namespace katachi {

namespace {

int node_nearest(const Element& element, const Point& place) {
  const auto distance = [&](const Point& node) {
    return std::hypot(node[0] - place[0], node[1] - place[1], node[2] - place[2]);
  };
  return static_cast<int>(
      std::min_element(element.nodes.begin(), element.nodes.end(),
                       [&](const Point& a, const Point& b) { return distance(a) < distance(b); }) -
      element.nodes.begin());
}

/// An element's nodes as VTK cells: one simplex, or degree^dim linear quadrilaterals or hexahedra.
std::pair<Fields::Shape, std::vector<int>> vtk_cells(const Element& element) {
  using Shape = Fields::Shape;
  const bool flat = element.dim == 2;
  std::vector<int> nodes;
  if (is_simplex(element.type)) {
    nodes.resize(element.n_vertices);
    std::iota(nodes.begin(), nodes.end(), 0);
    if (element.degree == 1)
      return {flat ? Shape::triangle : Shape::tetrahedron, nodes};
    constexpr int edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
    for (int edge = 0; edge < (flat ? 3 : 6); ++edge) {
      const Point &a = element.nodes[edges[edge][0]], &b = element.nodes[edges[edge][1]];
      nodes.push_back(node_nearest(element, {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2}));
    }
    return {flat ? Shape::quadratic_triangle : Shape::quadratic_tetrahedron, nodes};
  }
  std::vector<double> ticks;
  for (const Point& node : element.nodes)
    if (node[1] == 0 && node[2] == 0)
      ticks.push_back(node[0]);
  std::sort(ticks.begin(), ticks.end());
  for (int k = 0; k < (flat ? 1 : element.degree); ++k)
    for (int j = 0; j < element.degree; ++j)
      for (int i = 0; i < element.degree; ++i)
        for (int corner = 0; corner < element.n_vertices; ++corner)
          nodes.push_back(node_nearest(
              element, {ticks[i + (corner + 1) / 2 % 2], ticks[j + corner / 2 % 2], ticks[k + corner / 4]}));
  return {flat ? Shape::quadrilateral : Shape::hexahedron, nodes};
}

} // namespace

NodalValues::NodalValues(const Model& state_problem, const Solution& solution, Content content)
    : model(state_problem), element(*model.discretization.space().element),
      cell_points(model.discretization.space().cell_nodes.size()) {
  const Timer timer("recovery");
  const auto add_array = [&](const std::string& name, int components, int load_case, bool is_derived) {
    arrays.push_back({name, components, load_case, n_columns, is_derived});
    n_columns += components;
  };
  add_array("position", element.dim, -1, false);
  if (content.motion)
    add_array("motion", element.dim, -1, false);
  for (int k = 0; k < model.n_cases(); ++k) {
    add_array("u", model.discretization.components, k, false);
    if (content.derived)
      for (const auto& derived : model.regions[0].physics.derived)
        add_array(derived.first, 1, k, true);
  }
  for (const Region& region : model.regions)
    add_region(region, solution, content);
}

void NodalValues::add_region(const Region& region, const Solution& solution, Content content) {
  const Space& space = model.discretization.space();
  const SitesPointer sites = cell_node_sites(element, region.cells);
  // The last row sums the weights.
  DenseMatrix sums = DenseMatrix::Zero(n_columns + 1, space.n_cell_nodes());
  std::vector<Expression> expressions = values_of(field::position, element.dim);
  for (int i = 0; i < element.dim && content.motion; ++i)
    expressions.push_back(value_of(field::position, i) - value_of(field::starting_position, i));
  int first_column = 0;
  for (int k = 0; k < model.n_cases(); ++k) {
    for (const Expression& component : values_of(field::state, model.discretization.components))
      expressions.push_back(component);
    if (content.derived)
      for (const auto& derived : region.physics.derived)
        expressions.push_back(derived.second);
    if (k + 1 == model.n_cases())
      expressions.emplace_back(1);
    sample(*sites, expressions, solution[k], [&](const Sample& site) {
      double* const sum =
          &sums(first_column, space.cell_nodes[std::size_t(site.cell) * element.n_nodes + site.point]);
      // A cell with a straight angle has no gradient at that corner, and no weight.
      for (std::size_t column = 0; column < site.values.size(); ++column)
        if (site.weight > 0 && std::isfinite(site.values[column]))
          sum[column] += site.weight * site.values[column];
    });
    first_column += static_cast<int>(expressions.size());
    expressions.clear();
  }
  if (parallel::size() > 1) {
    Eigen::Map<Vector> local(sums.data(), sums.rows() * space.layout->n_local());
    local = space.layout->with_ghosts(space.layout->sum_to_owners(local, n_columns + 1), n_columns + 1);
  }

  std::vector<int> point_of_node(space.n_cell_nodes(), -1);
  for (const int cell : region.cells)
    for (std::size_t k = std::size_t(cell) * element.n_nodes; k < std::size_t(cell + 1) * element.n_nodes;
         ++k) {
      const int node = space.cell_nodes[k];
      if (point_of_node[node] < 0) {
        point_of_node[node] = static_cast<int>(values.size() / n_columns);
        for (int column = 0; column < n_columns; ++column)
          values.push_back(sums(column, node) / sums(n_columns, node));
      }
      cell_points[k] = point_of_node[node];
    }
}

Point NodalValues::position(int point) const {
  return {value(point, 0), value(point, 1), element.dim == 3 ? value(point, 2) : 0};
}

std::vector<std::pair<std::string, double>> NodalValues::at(const Sites& site, int load_case) const {
  std::vector<double> row(n_columns);
  for (const Sites::Batch& batch : site.batches)
    for (int node = 0; node < element.n_nodes; ++node)
      for (int column = 0; column < n_columns; ++column)
        row[column] += batch.table(element)[node][0] * value(point_of(batch.cells[0], node), column);
  parallel::sum(row.data(), row.size());
  std::vector<std::pair<std::string, double>> named;
  for (const Array& array : arrays)
    for (int c = 0; c < array.components && array.load_case == load_case; ++c)
      named.emplace_back(array.is_derived ? array.name : model.discretization.component_name(c),
                         row[array.first_column + c]);
  return named;
}

std::vector<std::pair<std::string, std::array<double, 2>>> NodalValues::ranges(int load_case) const {
  std::vector<std::pair<std::string, std::array<double, 2>>> named;
  for (const Array& array : arrays)
    for (int c = 0; c < array.components && array.load_case == load_case; ++c) {
      double least = HUGE_VAL, greatest = -HUGE_VAL;
      for (std::size_t k = array.first_column + c; k < values.size(); k += n_columns) {
        least = std::min(least, values[k]);
        greatest = std::max(greatest, values[k]);
      }
      named.push_back({array.is_derived ? array.name : model.discretization.component_name(c),
                       {parallel::min(least), parallel::max(greatest)}});
    }
  return named;
}

Fields NodalValues::paraview_fields() const {
  const auto [shape, nodes] = vtk_cells(element);
  Fields fields;
  fields.shape = shape;
  for (int point = 0; point < n_points(); ++point)
    fields.points.push_back(position(point));
  for (int cell = 0; cell < model.body.mesh().n_cells(); ++cell)
    for (const int node : nodes)
      fields.cells.push_back(point_of(cell, node));
  for (auto array = arrays.begin() + 1; array != arrays.end(); ++array) {
    const bool name_case = array->load_case >= 0 && model.n_cases() > 1;
    fields.point_data.push_back(
        {array->name + (name_case ? " (" + model.cases[array->load_case].name + ")" : ""),
         array->components,
         {}});
    for (int point = 0; point < n_points(); ++point)
      for (int c = 0; c < array->components; ++c)
        fields.point_data.back().values.push_back(value(point, array->first_column + c));
  }
  return fields;
}

} // namespace katachi
