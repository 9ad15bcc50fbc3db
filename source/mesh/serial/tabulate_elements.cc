/// A program of the build: writes the definition of element_tables() to the file that it is given.

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>

#include <fstream>
#include <sstream>

namespace {

template <typename Item>
std::string list_of(std::size_t count, const Item& item) {
  std::ostringstream text;
  text << std::hexfloat << '{';
  for (unsigned int k = 0; k < count; ++k)
    text << item(k) << ',';
  text << "}\n";
  return text.str();
}

template <int dim>
std::string points_of(const std::vector<dealii::Point<dim>>& points) {
  return list_of(points.size(), [&](auto k) { return list_of(dim, [&](auto d) { return points[k][d]; }); });
}

template <int dim>
std::string rule_of(const dealii::Quadrature<dim>& rule) {
  return "{" + points_of(rule.get_points()) + "," +
         list_of(rule.size(), [&](auto q) { return rule.weight(q); }) + "}";
}

template <template <int, int> class Shapes, int dim>
std::string table_of(int highest_degree, int n_rules) {
  const dealii::ReferenceCell cell = Shapes<dim, dim>(1).reference_cell();
  const auto face = [&](auto f) {
    return list_of(cell.face_reference_cell(f).n_vertices(),
                   [&](auto v) { return cell.face_to_cell_vertices(f, v, 1); });
  };
  const auto edge = [&](auto e) {
    constexpr unsigned int of_simplex[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
    return list_of(2, [&](auto v) {
      return cell.is_simplex() ? of_simplex[e][v] : dealii::GeometryInfo<dim>::line_to_cell_vertices(e, v);
    });
  };
  const auto nodes = [](auto k) { return points_of(Shapes<dim, dim>(k + 1).get_unit_support_points()); };
  const auto rule = [](auto k) {
    return rule_of(dealii::QWitherdenVincentSimplex<dim>(k / 2 + 1, k % 2 == 0));
  };
  return "{" + list_of(cell.n_faces(), face) + "," + list_of(cell.n_lines(), edge) + "," +
         list_of(highest_degree, nodes) + "," + list_of(n_rules, rule) + "},\n";
}

} // namespace

int main(int argc, char** argv) {
  using dealii::FE_Q, dealii::FE_SimplexP;
  std::ofstream file(argc == 2 ? argv[1] : "");
  file
      << "#include \"element_tables.h\"\n"
      << "const katachi::ElementTables& katachi::element_tables() {\nstatic const ElementTables tables = {{\n"
      << table_of<FE_SimplexP, 2>(2, 14) << table_of<FE_Q, 2>(6, 0) << table_of<FE_SimplexP, 3>(2, 10)
      << table_of<FE_Q, 3>(4, 0) << "},\n"
      << list_of(12, [](auto k) { return rule_of(dealii::QGauss<1>(k + 1)); }) << "};\nreturn tables;\n}\n"
      << std::flush;
  return file ? 0 : 1;
}
