#include <katachi/base/parallel.h>
#include <katachi/continuum/peak.h>

#include <algorithm>

namespace katachi {

namespace {

/// Each of these cells' nodes that is chosen, with weight 1: a small cell's stress counts like any other.
SitesPointer chosen_nodes_of(const Space& space, const std::vector<int>& cells,
                             const std::vector<bool>& is_chosen) {
  const Element& element = *space.element;
  Sites sites = {Sites::Kind::points, {}};
  for (int k = 0; k < element.n_nodes; ++k) {
    Sites::Batch batch = {{{element.nodes[k]}, {1.0}}, {}};
    std::copy_if(cells.begin(), cells.end(), std::back_inserter(batch.cells), [&](int cell) {
      return is_chosen[space.cell_nodes[std::size_t(cell) * element.n_nodes + k]];
    });
    if (!batch.cells.empty())
      sites.batches.push_back(std::move(batch));
  }
  return std::make_shared<const Sites>(std::move(sites));
}

} // namespace

double power_derivative(double base, double power, int order) {
  double factor = 1;
  for (int k = 0; k < order; ++k)
    factor *= power - k;
  return factor == 0 ? 0 : factor * std::pow(base, power - order);
}

double Peak::Norm::outer(double sum, int derivative) const {
  return factor * unit * power_derivative(sum, 1 / exponent, derivative);
}

const std::vector<std::pair<std::string, std::string>>& Peak::responses() {
  static const std::vector<std::pair<std::string, std::string>> known = {
      {"peak stress", "the greatest von Mises stress at the nodes of `Domains`, or of `Boundaries` if given, "
                      "in any of the `Cases`"},
      {"peak displacement", "the greatest magnitude of the state there"}};
  return known;
}

Peak::Peak(const Section& section, const Model& model, std::vector<int> load_cases)
    : space(&model.discretization.space()), cases(std::move(load_cases)) {
  const Discretization& discretization = model.discretization;
  const DistributedMesh& mesh = discretization.mesh;
  // A field's symbol has colons.
  std::string name = section.where();
  std::replace(name.begin(), name.end(), ':', '\n');
  unit_name = "unit of " + name;
  exponent_name = "exponent of " + name;

  const std::vector<Part> domains = listed_parts(section, "Domains", mesh, mesh.dim(), mesh.dim());
  is_chosen = nodes_of(
      mesh,
      section.has("Boundaries") ? listed_parts(section, "Boundaries", mesh, 0, mesh.dim() - 1) : domains,
      discretization.degree);
  const std::vector<int> cells = cells_of(mesh, domains);
  const std::vector<Expression> state = values_of(field::state, discretization.components);
  for (const Region& region : model.regions) {
    // The tiny term keeps the derivatives finite at a support.
    Expression value = sqrt(dot(state, state) + 1e-100);
    if (section.choice("Response") == "peak stress") {
      if (const auto mises = region.scope.find("mises"); mises != region.scope.end())
        value = mises->second;
      else
        section.error("Response", "the equation '" + discretization.equation.name +
                                      "' has no stress. 'peak displacement' is the peak of its state.");
    }
    const std::vector<int> own = region.among(cells);
    pieces.push_back({cell_node_sites(*space->element, own), chosen_nodes_of(*space, own, is_chosen), value});
  }
}

double Peak::value(const Solution& solution) const {
  double greatest = 0;
  for (const int k : cases)
    for (const Piece& piece : pieces) {
      Eigen::Matrix2Xd sums = Eigen::Matrix2Xd::Zero(2, space->n_cell_nodes());
      sample(*piece.nodes, {piece.value}, solution[k], [&](const Sample& site) {
        if (site.weight > 0 && std::isfinite(site.values[0]))
          sums.col(space->cell_nodes[std::size_t(site.cell) * space->element->n_nodes + site.point]) +=
              site.weight * Eigen::Vector2d(site.values[0], 1);
      });
      Eigen::Map<Vector> local(sums.data(), 2 * Eigen::Index(space->layout->n_local()));
      local = space->layout->with_ghosts(space->layout->sum_to_owners(local, 2), 2);
      for (int node = 0; node < sums.cols(); ++node)
        if (is_chosen[node] && sums(1, node) > 0)
          greatest = std::max(greatest, sums(0, node) / sums(1, node));
    }
  return parallel::max(greatest);
}

Form Peak::form() const {
  Form sum;
  for (const Piece& piece : pieces)
    sum.add(piece.chosen_nodes,
            pow(piece.value / Expression::symbol(unit_name), Expression::symbol(exponent_name)));
  return sum;
}

void Peak::give(const Norm& norm, FieldSet& fields) const {
  fields.set_scalar(unit_name, norm.unit);
  fields.set_scalar(exponent_name, norm.exponent);
}

} // namespace katachi
