// The symbols of supports and loads. They come from the nodes' held directions and forces, so they show what
// the solver saw, whichever keys gave it.

#include <katachi/base/parallel.h>
#include <katachi/base/text.h>
#include <katachi/continuum/scenes.h>

#include <Eigen/Geometry>

#include <algorithm>
#include <cmath>
#include <map>

namespace katachi {

namespace {

using Eigen::Vector3d;

Point to_point(const Vector3d& vector) {
  return {vector[0], vector[1], vector[2]};
}

/// Sums of vectors at nodes, over the boxes of a grid. Vectors that point different ways are kept apart.
class Patches {
public:
  struct Patch {
    std::array<int, 4> key;
    double weight;
    Point moment, sum;

    Point centre() const { return to_point(Vector3d(moment.data()) / weight); }
  };

  Patches(const Eigen::AlignedBox3d& body, int divisions)
      : origin(body.min()), side(body.sizes().maxCoeff() / divisions) {}

  void add(const Point& at, const Vector3d& vector, double weight) {
    int axis = 0;
    const int way = vector.cwiseAbs().maxCoeff(&axis) == 0 ? 0 : vector[axis] > 0 ? axis + 1 : -axis - 1;
    // Faces at round coordinates then lie within boxes, where rounding cannot part their nodes.
    constexpr double shift = 0.37;
    const auto box = [&](int d) { return static_cast<int>((at[d] - origin[d]) / side + shift); };
    include(
        {{box(0), box(1), box(2), way}, weight, to_point(weight * Vector3d(at.data())), to_point(vector)});
  }

  /// Collective: all ranks' on the root.
  std::vector<Patch> gather() {
    const std::string bytes = join(parallel::gather(parallel::to_bytes(take())), "");
    for (const Patch& patch : parallel::from_bytes<Patch>(bytes))
      include(patch);
    return take();
  }

private:
  void include(const Patch& part) {
    Patch& patch = patches.try_emplace(part.key, Patch{part.key, 0, {}, {}}).first->second;
    patch.weight += part.weight;
    for (int d = 0; d < 3; ++d) {
      patch.moment[d] += part.moment[d];
      patch.sum[d] += part.sum[d];
    }
  }

  std::vector<Patch> take() {
    std::vector<Patch> all;
    for (const auto& entry : patches)
      all.push_back(entry.second);
    patches.clear();
    return all;
  }

  Vector3d origin;
  double side;
  std::map<std::array<int, 4>, Patch> patches;
};

class Marker {
public:
  Marker(const Model& marked, const NodalValues& nodal)
      : model(marked), components(model.discretization.components), dim(model.discretization.dim),
        n_directions(std::min(components, dim)), places(model.discretization.space().layout->n_owned()) {
    const Space& space = model.discretization.space();
    const int n_nodes = space.element->n_nodes;
    for (std::size_t k = 0; k < space.cell_nodes.size(); ++k)
      if (const std::size_t node = space.cell_nodes[k]; node < places.size()) {
        places[node] =
            nodal.position(nodal.point_of(static_cast<int>(k / n_nodes), static_cast<int>(k % n_nodes)));
        body.extend(Vector3d(places[node].data()));
      }
    parallel::min(body.min().data(), 3);
    parallel::max(body.max().data(), 3);
  }

  void add_supports() {
    std::vector<Vector> held_parts;
    for (int c = 0; c < n_directions; ++c) {
      Vector unit = Vector::Zero(Eigen::Index(places.size()) * components);
      for (Eigen::Index k = c; k < unit.size(); k += components)
        unit[k] = 1;
      Vector free_part = unit;
      model.supports.held().project(free_part);
      held_parts.emplace_back(unit - free_part);
    }
    for (const Patches::Patch& patch : few_patches([&](Patches&patches, std::size_t node) {
           Eigen::Matrix3d held = Eigen::Matrix3d::Zero();
           for (int c = 0; c < n_directions; ++c)
             held.col(c) = vector_at(held_parts[c], node);
           if (held.trace() > n_directions - 0.5)
             return patches.add(places[node], Vector3d::Zero(), 1);
           for (int pivot = 0; held.diagonal().maxCoeff(&pivot) > 0.1;) {
             const Vector3d direction = held.col(pivot).normalized();
             patches.add(places[node], direction, 1);
             held -= direction * direction.transpose();
           }
         }))
      marks.push_back(
          {Mark::Kind::support, patch.centre(), to_point(Vector3d(patch.sum.data()).normalized())});
  }

  void add_loads(int load_case, const FieldSet& fields) {
    // Work on the test function's gradient is that of a strain, not of a force.
    const auto of_forces = [](const Expression& work, Sites::Kind) {
      std::map<std::string, Expression> gradients;
      for (const FieldSymbol& symbol : field_symbols(work, field::adjoint))
        if (symbol.slot > 0)
          gradients[symbol.name()] = 0;
      return work.substitute(gradients);
    };
    const Vector forces =
        model.cases[load_case].work.transformed(of_forces).derivative(field::adjoint, fields);
    // The vertices of quadratic cells get nothing but rounding error from an even load.
    const double noise = 1e-9 * parallel::max(forces.size() > 0 ? forces.cwiseAbs().maxCoeff() : 0);
    const std::vector<Patches::Patch> found = few_patches([&](Patches& patches, std::size_t node) {
      if (const Vector3d force = vector_at(forces, node); force.norm() > noise)
        patches.add(places[node], force, force.norm());
    });
    double greatest = 0;
    for (const Patches::Patch& patch : found)
      greatest = std::max(greatest, Vector3d(patch.sum.data()).norm());
    for (const Patches::Patch& patch : found)
      if (const Vector3d arrow = Vector3d(patch.sum.data()) / greatest; arrow.norm() > 0.03)
        marks.push_back(
            {Mark::Kind::load, patch.centre(), components > 1 ? to_point(arrow) : Point(), "", load_case});
  }

  std::vector<Mark> marks;

private:
  Vector3d vector_at(const Vector& owned, std::size_t node) const {
    Vector3d vector = Vector3d::Zero();
    vector.head(n_directions) = owned.segment(Eigen::Index(node) * components, n_directions);
    return vector;
  }

  /// On the finest grid that does not crowd the picture.
  std::vector<Patches::Patch> few_patches(const std::function<void(Patches&, std::size_t)>& add_node) const {
    constexpr std::size_t most = 70;
    for (int divisions = dim == 2 ? 32 : 16;; divisions /= 2) {
      Patches patches(body, divisions);
      for (std::size_t node = 0; node < places.size(); ++node)
        add_node(patches, node);
      if (std::vector<Patches::Patch> found = patches.gather();
          divisions <= 2 || !parallel::any(found.size() > most))
        return found;
    }
  }

  const Model& model;
  const int components, dim, n_directions;
  /// Of the owned nodes.
  std::vector<Point> places;
  Eigen::AlignedBox3d body;
};

} // namespace

std::vector<Mark> support_and_load_marks(const Model& model, const Solution& solution,
                                         const NodalValues& nodal, int n_cases) {
  Marker marker(model, nodal);
  marker.add_supports();
  for (int k = 0; k < n_cases; ++k)
    marker.add_loads(k, solution[k]);
  return std::move(marker.marks);
}

} // namespace katachi
