#include <katachi/base/parallel.h>
#include <katachi/base/timer.h>
#include <katachi/continuum/mode_report.h>
#include <katachi/continuum/scenes.h>
#include <katachi/continuum/spectrum.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace katachi {

namespace {

constexpr int most_cases_drawn = 8;
const std::string deformation_name = "displacement";

double value_at(const ShownField& field, const NodalValues& nodal, int point) {
  if (field.components == 1)
    return nodal.value(point, field.first_column);
  double square = 0;
  for (int c = 0; c < field.components; ++c)
    square += std::pow(nodal.value(point, field.first_column + c), 2);
  return std::sqrt(square);
}

/// Vertices in deal.II's order, put in order around their polygon.
std::vector<int> around(std::vector<int> vertices) {
  if (vertices.size() == 4)
    std::swap(vertices[2], vertices[3]);
  return vertices;
}

Fields::Shape polygon_shape(const Element& element) {
  return is_simplex(element.type) ? Fields::Shape::triangle : Fields::Shape::quadrilateral;
}

/// Cells on those points of some nodal values that they need.
class Extract {
public:
  Extract(const NodalValues& all, Fields::Shape shape) : nodal(all), numbers(all.n_points(), -1) {
    fields.shape = shape;
  }

  void add_cell(int cell, const std::vector<int>& vertices) {
    for (const int vertex : vertices) {
      const int point = nodal.point_of(cell, vertex);
      if (numbers[point] < 0) {
        numbers[point] = static_cast<int>(points.size());
        points.push_back(point);
        fields.points.push_back(nodal.position(point));
      }
      fields.cells.push_back(numbers[point]);
    }
  }

  Fields with(const std::vector<ShownField>& shown) {
    for (const ShownField& field : shown) {
      Fields::Array& array =
          fields.point_data.emplace_back(Fields::Array{field.name, field.components > 1 ? 3 : 1, {}});
      for (const int point : points)
        for (int c = 0; c < array.components; ++c)
          array.values.push_back(c < field.components ? nodal.value(point, field.first_column + c) : 0);
    }
    return std::move(fields);
  }

private:
  const NodalValues& nodal;
  std::vector<int> numbers, points;
  Fields fields;
};

Fields surface_of(const Model& model, const NodalValues& nodal, const std::vector<ShownField>& shown) {
  const Element& element = *model.discretization.space().element;
  Extract surface(nodal, polygon_shape(element));
  std::vector<int> vertices(element.n_vertices);
  std::iota(vertices.begin(), vertices.end(), 0);
  if (element.dim == 2)
    for (int cell = 0; cell < model.body.mesh().n_cells(); ++cell)
      surface.add_cell(cell, around(vertices));
  else
    for (const CellFace& face : model.body.mesh().outer_faces())
      surface.add_cell(face.cell, around(element.face_vertices[face.face]));
  return surface.with(shown);
}

Fields inside_of(const Model& model, const NodalValues& nodal, const std::vector<ShownField>& shown) {
  using Cells = std::vector<std::vector<int>>;
  const Cells tetrahedra =
      is_simplex(model.discretization.space().element->type)
          ? Cells{{0, 1, 2, 3}}
          : Cells{{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}};
  Extract inside(nodal, Fields::Shape::tetrahedron);
  for (int cell = 0; cell < model.body.mesh().n_cells(); ++cell)
    for (const std::vector<int>& vertices : tetrahedra)
      inside.add_cell(cell, vertices);
  return inside.with(shown);
}

} // namespace

bool is_solid(const Model& model) {
  const auto& derived = model.regions[0].physics.derived;
  return std::any_of(derived.begin(), derived.end(),
                     [](const auto& value) { return value.first == "mises"; });
}

std::vector<ShownField> shown_fields(const Model& model, const NodalValues& nodal, int load_case) {
  const Discretization& discretization = model.discretization;
  const bool solid = is_solid(model);
  std::vector<ShownField> shown;
  for (const NodalValues::Array& array : nodal.all_arrays()) {
    const bool is_strain = solid && array.name.size() == 3 && array.name[0] == 'e';
    if (array.load_case != load_case || is_strain)
      continue;
    if (array.is_derived) {
      shown.insert(array.name == "mises" ? shown.begin() : shown.end(), {array.name, array.first_column, 1});
      continue;
    }
    if (discretization.equation.is_vector && array.components >= discretization.dim)
      shown.push_back({solid ? deformation_name : array.name, array.first_column, discretization.dim});
    for (int c = 0; c < array.components; ++c)
      shown.push_back({discretization.component_name(c), array.first_column + c, 1});
  }
  return shown;
}

Extent extent_of(const ShownField& field, const NodalValues& nodal) {
  const auto size_of = [](const Extent& extent) { return std::max(-extent.low, extent.high); };
  const auto include = [&](Extent& extent, const Extent& part) {
    extent = {std::min(extent.low, part.low), std::max(extent.high, part.high),
              size_of(part) > size_of(extent) ? part.peak : extent.peak};
  };
  Extent own = {HUGE_VAL, -HUGE_VAL}, whole = own;
  for (int point = 0; point < nodal.n_points(); ++point)
    if (const double value = value_at(field, nodal, point); value < own.low || value > own.high)
      include(own, {value, value, nodal.position(point)});
  for (const std::string& bytes : parallel::all_gather(parallel::to_bytes(std::vector{own})))
    include(whole, parallel::from_bytes<Extent>(bytes)[0]);
  return whole;
}

Fields NodalValues::picture() const {
  return surface_of(model, *this, {shown_fields(model, *this, 0).front()});
}

namespace {

Scene state_scene(const std::string& title, const Parameters& parameters, const Model& model,
                  const Solution& solution, const NodalValues& nodal) {
  const Timer timer("output");
  const int dim = model.discretization.dim, n_cases = std::min(model.n_cases(), most_cases_drawn);
  Scene scene = {{title, {}}, support_and_load_marks(model, solution, nodal, n_cases)};
  std::vector<ShownField> shown;
  for (int k = 0; k < n_cases; ++k) {
    scene.cases.push_back(model.cases[k].name);
    for (const ShownField& field : shown_fields(model, nodal, k))
      scene.extents.push_back(extent_of(shown.emplace_back(field), nodal));
  }
  scene.picture.content = surface_of(model, nodal, shown);
  if (dim == 2)
    scene.picture.outline = outline_of(model, solution[0]);
  else
    scene.inside = inside_of(model, nodal, shown);
  scene.deformation = deformation_name;
  for (const Section& probe : parameters.sections("Probe"))
    scene.marks.push_back({Mark::Kind::probe, probe.point("Point", dim), {}, probe.name()});
  return scene;
}

} // namespace

Scene solution_scene(const std::string& title, const Parameters& parameters, const Model& model,
                     const Solution& solution, const NodalValues& nodal) {
  if (only_vibrates(model, solution))
    if (const Spectrum& spectrum = spectrum_of(model, solution[0], 1); spectrum.size() > spectrum.n_rigid()) {
      const Solution mode = mode_as_state(model, spectrum, spectrum.n_rigid());
      return state_scene(title + ": mode " + std::to_string(spectrum.n_rigid() + 1), parameters, model, mode,
                         {model, mode, {}});
    }
  return state_scene(title, parameters, model, solution, nodal);
}

Fields outline_of(const Model& model, const FieldSet& fields) {
  const DistributedMesh& mesh = model.body.mesh();
  const FieldSet::Field& position = fields.field(field::position);
  const Element& element = *position.space->element;
  const int dim = mesh.dim();
  std::vector<Part> parts = {{"all", -1, dim - 1}};
  for (std::size_t group = 0; dim == 2 && group < mesh.coarse().groups.size(); ++group)
    parts.push_back({"", static_cast<int>(group), mesh.coarse().groups[group].dim});
  Fields outline;
  outline.shape = dim == 2 ? Fields::Shape::line : polygon_shape(element);
  std::map<int, int> numbers;
  for (const CellFace& face : faces_of(mesh, parts))
    for (const int vertex : around(element.face_vertices[face.face])) {
      const int node = position.space->cell_nodes[std::size_t(face.cell) * element.n_nodes + vertex];
      const auto [number, is_new] = numbers.try_emplace(node, static_cast<int>(numbers.size()));
      if (is_new)
        std::copy_n(&position.at_cell_nodes[Eigen::Index(node) * dim], dim,
                    outline.points.emplace_back().begin());
      outline.cells.push_back(number->second);
    }
  return outline;
}

} // namespace katachi
