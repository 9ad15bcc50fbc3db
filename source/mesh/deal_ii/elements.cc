#include "elements.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

namespace katachi::deal_ii {

template <int dim>
const dealii::FiniteElement<dim>& finite_element(CellType type, int degree) {
  // Never freed, since a mesh in a static object may outlive any other.
  static std::map<std::pair<CellType, int>, const dealii::FiniteElement<dim>*> known;
  const auto*& element = known[{type, degree}];
  if (!element && is_simplex(type))
    element = new dealii::FE_SimplexP<dim>(degree);
  else if (!element)
    element = new dealii::FE_Q<dim>(degree);
  return *element;
}

template const dealii::FiniteElement<2>& finite_element(CellType, int);
template const dealii::FiniteElement<3>& finite_element(CellType, int);

namespace {

/// Each rank is one thread, unless a program that links deal.II asks for more.
[[maybe_unused]] const bool has_one_thread = (dealii::MultithreadInfo::set_thread_limit(1), true);

#if DEAL_II_VERSION_GTE(9, 7, 0)
constexpr auto standard_orientation = dealii::numbers::default_geometric_orientation;
#else
constexpr unsigned char standard_orientation = 1;
#endif

template <typename Work>
auto with_shapes(const Element& element, const Work& work) {
  return element.dim == 2 ? work(finite_element<2>(element.type, element.degree))
                          : work(finite_element<3>(element.type, element.degree));
}

void describe(Element& element) {
  with_shapes(element, [&](const auto& shapes) {
    for (const auto& node : shapes.get_unit_support_points())
      element.nodes.push_back(to_point(node));
    const auto cell = shapes.reference_cell();
    element.n_vertices = cell.n_vertices();
    for (const unsigned int face : cell.face_indices()) {
      std::vector<int>& vertices = element.face_vertices.emplace_back();
      for (const unsigned int v : cell.face_reference_cell(face).vertex_indices())
        vertices.push_back(cell.face_to_cell_vertices(face, v, standard_orientation));
    }
    // deal.II 9.4 does not tell the ends of a tetrahedron's edges.
    constexpr int of_simplex[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
    using Cube = dealii::GeometryInfo<std::decay_t<decltype(shapes)>::dimension>;
    for (const unsigned int edge : cell.line_indices()) {
      std::vector<int>& ends = element.edge_nodes.emplace_back();
      for (const int end : {0, 1})
        ends.push_back(cell.is_simplex() ? of_simplex[edge][end]
                                         : int(Cube::line_to_cell_vertices(edge, end)));
    }
  });
}

std::vector<double> values(const Element& element, const Point& reference) {
  return with_shapes(element, [&](const auto& shapes) {
    const auto point = to_dealii<std::decay_t<decltype(shapes)>::dimension>(reference);
    std::vector<double> result(element.n_nodes);
    for (int node = 0; node < element.n_nodes; ++node)
      result[node] = shapes.shape_value(node, point);
    return result;
  });
}

std::vector<Point> gradients(const Element& element, const Point& reference) {
  return with_shapes(element, [&](const auto& shapes) {
    const auto point = to_dealii<std::decay_t<decltype(shapes)>::dimension>(reference);
    std::vector<Point> result(element.n_nodes);
    for (int node = 0; node < element.n_nodes; ++node)
      result[node] = to_point(shapes.shape_grad(node, point));
    return result;
  });
}

template <int dim>
QuadratureRule rule_of(bool is_simplex, int degree) {
  dealii::Quadrature<dim> quadrature;
  if constexpr (dim > 1)
    if (is_simplex) {
      const int offered = std::clamp(degree, 1, dim == 2 ? 14 : 10);
      quadrature = dealii::QWitherdenVincentSimplex<dim>((offered + 1) / 2, offered % 2 == 1);
    }
  if (quadrature.size() == 0)
    quadrature = dealii::QGauss<dim>(std::clamp(degree / 2 + 1, 1, 12));
  QuadratureRule rule = {{}, quadrature.get_weights()};
  for (const dealii::Point<dim>& point : quadrature.get_points())
    rule.points.push_back(to_point(point));
  return rule;
}

QuadratureRule quadrature(int dim, bool is_simplex, int degree) {
  return (dim == 1 ? rule_of<1> : dim == 2 ? rule_of<2> : rule_of<3>)(is_simplex, degree);
}

} // namespace

extern "C" const Elements katachi_elements = {describe, values, gradients, quadrature};

} // namespace katachi::deal_ii
