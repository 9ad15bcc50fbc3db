#include "gmsh_meshing.h"

#include <katachi/base/text.h>

#include "../serial/point_algebra.h"
#include "gmsh_model.h"
#include "gmsh_process.h"

#include <gmsh.h>
#include <sys/mman.h>
#include <unistd.h>

namespace katachi::meshing {

namespace {

namespace model = gmsh::model;
using gmsh::option::setNumber;

constexpr double most_cells = 2e7;

std::vector<int> element_types(int dim, int tag = -1) {
  std::vector<int> types;
  model::mesh::getElementTypes(types, dim, tag);
  return types;
}

/// Where a geometry sets no sizes, Gmsh takes a tenth of its bounding box. Only a script can widen that.
void allow_size(double size) {
  const Box box = model_box();
  const double growth = std::min(10 * size / box.diagonal(), 10.0);
  if (growth <= 1)
    return;
  const Point upper = box.lower + growth * (box.upper - box.lower);
  std::vector<std::string> bounds;
  for (int d = 0; d < 3; ++d)
    bounds.insert(bounds.end(), {to_text(box.lower[d]), to_text(upper[d])});
  const std::string script = "BoundingBox {" + join(bounds, ", ") + "};\n";
  if (const int memory = memfd_create("script", 0); write(memory, script.data(), script.size()) > 0)
    gmsh::merge("/proc/self/fd/" + std::to_string(memory));
}

/// The lengths, areas or volumes of the elements.
std::vector<double> measures_of(int dim) {
  std::vector<double> measures;
  for (const int type : element_types(dim)) {
    std::vector<double> points, weights, jacobians, determinants, places;
    model::mesh::getIntegrationPoints(type, "Gauss1", points, weights);
    model::mesh::getJacobians(type, points, jacobians, determinants, places);
    const std::size_t first = measures.size();
    measures.resize(first + determinants.size() / weights.size());
    for (std::size_t i = 0; i < determinants.size(); ++i)
      measures[first + i / weights.size()] += std::abs(determinants[i]) * weights[i % weights.size()];
  }
  return measures;
}

/// Of a mesh with cells no larger than `size`. The bounding box settles most cases; where it does not, a
/// coarse mesh measures the body. Returns true if that has taken the place of the model's mesh.
bool refuse_too_many_cells(int dim, double size) {
  const double cells_per_measure = (dim == 2 ? 2.3 : 4.6) / std::pow(size, dim);
  const double diagonal = model_box().diagonal();
  if (std::pow(diagonal / std::sqrt(dim), dim) * cells_per_measure <= most_cells)
    return false;
  const double factor = gmsh_option("Mesh.MeshSizeFactor"),
               flexible = gmsh_option("Mesh.FlexibleTransfinite");
  setNumber("Mesh.MeshSizeFactor", factor * diagonal / (30 * size));
  setNumber("Mesh.FlexibleTransfinite", 1);
  double measure = 0;
  try {
    model::mesh::generate(1);
    model::mesh::generate(dim);
    for (const double of_cell : measures_of(dim))
      measure += of_cell;
  } catch (...) { // The details of a body may defeat so coarse a mesh, and yet allow the one asked for.
  }
  if (const double n_cells = measure * cells_per_measure; n_cells > most_cells)
    throw GmshError("a size of " + to_text(size, 3) + " would give about " + to_text(n_cells, 2) +
                    " cells, and the limit is 20 million. Choose a size above " +
                    to_text(1.05 * size * std::pow(n_cells / most_cells, 1.0 / dim), 2));
  setNumber("Mesh.MeshSizeFactor", factor);
  setNumber("Mesh.FlexibleTransfinite", flexible);
  return true;
}

void set_size(double size) {
  const double largest = size / gmsh_option("Mesh.MeshSizeFactor");
  setNumber("Mesh.MeshSizeMax", largest);
  setNumber("Mesh.MeshSizeMin", std::min(gmsh_option("Mesh.MeshSizeMin"), largest));
  allow_size(largest);
}

/// Cells follow the curvature, down to a size that keeps tiny fillets from flooding the mesh. Those of a thin
/// body are a few times its thickness, as far as its surface then needs no more than some 20,000 triangles.
void follow_body(const Recipe& recipe, bool chooses_size) {
  const int dim = model_dim();
  const double diagonal = model_box().diagonal(), fineness = recipe.per_turn / 16.0;
  double largest = std::min(gmsh_option("Mesh.MeshSizeMax"), diagonal);
  if (const double boundary = chooses_size ? measure_of_entities(entities_of(dim - 1)) : 0; boundary > 0) {
    const double thickness = 2 * measure_of_entities(entities_of(dim)) / boundary;
    const double affordable = dim == 2 ? boundary / 1000 : std::sqrt(boundary / (0.43 * 20'000));
    largest = std::min({largest, diagonal / 10, std::max(4 * thickness / fineness, affordable)});
    setNumber("Mesh.MeshSizeMax", largest);
  }
  setNumber("Mesh.MeshSizeFromCurvature", recipe.per_turn);
  setNumber("Mesh.MeshSizeMin", std::min(largest / 2, diagonal / (100 * fineness)));
  setNumber("Mesh.OptimizeThreshold", 0.4);
}

/// Sizes that are set at points or by fields show in the curves' mesh.
void divide_curves(int dim) {
  const double largest = gmsh_option("Mesh.MeshSizeMax") * gmsh_option("Mesh.MeshSizeFactor");
  const bool measured = refuse_too_many_cells(dim, largest);
  model::mesh::generate(1);
  const std::vector<double> lengths = measures_of(1);
  if (lengths.empty() || gmsh_option("Mesh.MeshSizeExtendFromBoundary") == 0)
    return;
  if (const double longest = *std::max_element(lengths.begin(), lengths.end());
      (!measured || longest < 0.9 * largest) && refuse_too_many_cells(dim, longest))
    model::mesh::generate(1);
}

} // namespace

bool leaves_method_open(const std::string& script) {
  const auto words = {"Algorithm", "Transfinite", "Recombin", "Layer",   "Smooth",
                      "Optimize",  "Periodic",    "Compound", "Include", ".geo\""};
  return std::none_of(words.begin(), words.end(),
                      [&](const char* word) { return script.find(word) != std::string::npos; });
}

Box model_box() {
  Box box;
  model::getBoundingBox(-1, -1, box.lower[0], box.lower[1], box.lower[2], box.upper[0], box.upper[1],
                        box.upper[2]);
  return box;
}

int model_dim() {
  const int dim = entities_of(3).empty() ? 2 : 3;
  if (entities_of(dim).empty())
    throw GmshError("the geometry has no surface or volume to mesh");
  return dim;
}

bool is_meshed() {
  return !element_types(model_dim()).empty();
}

void mesh_curves(double size, const Recipe& recipe) {
  for (const char* name : {"Mesh.ElementOrder", "General.NumThreads", "Mesh.MaxNumThreads1D",
                           "Mesh.MaxNumThreads2D", "Mesh.MaxNumThreads3D"})
    setNumber(name, 1);
  if (size > 0)
    set_size(size);
  if (recipe.per_turn > 0)
    follow_body(recipe, size == 0);
  if (recipe.is_cautious)
    setNumber("Mesh.Algorithm", 1);
  divide_curves(model_dim());
}

// HXT would make tetrahedra several times faster, but it orders nodes by their addresses in memory, so that
// its mesh differs from run to run.
bool mesh_cells(bool method_is_open) {
  const int dim = model_dim();
  // A disk with so many segments has some 10,000 cells.
  const bool needs_smoothing = method_is_open && dim == 2 && measures_of(1).size() > 250;
  if (needs_smoothing)
    setNumber("Mesh.Smoothing", 0);
  model::mesh::generate(dim);
  return needs_smoothing;
}

double seconds_to_mesh() {
  const int dim = model_dim();
  const double size = gmsh_option("Mesh.MeshSizeMax") * gmsh_option("Mesh.MeshSizeFactor");
  const double cells =
      std::min(5 * std::pow(model_box().diagonal() / std::sqrt(dim) / size, dim), most_cells);
  return 60 + 0.5 * double(entities_of(2).size()) + 0.01 * double(measures_of(1).size()) + 1e-3 * cells;
}

} // namespace katachi::meshing
