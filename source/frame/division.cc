#include "profile.h"
#include "reading.h"

namespace katachi::frame {

namespace {

/// Gives the inner nodes the initial values that the undivided members have there.
void interpolate(const Model& given, const Vector& c, const Model& model, std::vector<NodalValue>& values) {
  const Vector u = given.to_vector(values);
  const Loads<double> none;
  for (const Member& piece : model.members) {
    const Member& whole = given.members[piece.given];
    const EndVector ends = given.gather(whole, u);
    if (piece.part[0] == 0 || ends.isZero(0))
      continue;
    const Element<double> element(whole, Model::coefficients_of(whole, c));
    const State<double> state(element, none, ends);
    const double s = piece.part[0], x = s * whole.length;
    const Curves<double> moved = state.curves(Field::displacement, x);
    const Curves<double> bent = moved * whole.axes.transpose();
    // A section turns by the slope less the shear strain.
    const auto turn = [&](int plane) {
      return bent(1, plane) + x * (2 * bent(2, plane) + 3 * x * bent(3, plane)) +
             element.shear_flexibility(plane) * state.forces[plane];
    };
    const double share = whole.released[0] ? 1 : whole.released[3] ? 0 : s;
    const Vector3 rotation =
        whole.axes.transpose() * Vector3((1 - share) * ends[3] + share * ends[9], -turn(2), turn(1));
    for (const int i : components_in(model.dim))
      values.push_back({piece.nodes[0], i, i < 3 ? evaluate(&moved(0, i), x) : rotation[i - 3]});
  }
}

} // namespace

Model divided(const Model& given, const Vector& c, const std::vector<int>& pieces) {
  Model model = given;
  model.members.clear();
  for (const Member& whole : given.members) {
    model.first_pieces.push_back(static_cast<int>(model.members.size()));
    const int count = pieces[whole.given];
    const Vector3 first = given.nodes[whole.nodes[0]].point, span = given.nodes[whole.nodes[1]].point - first;
    for (int k = 0; k < count; ++k) {
      Member& piece = model.members.emplace_back(whole);
      piece.length /= count;
      piece.part = {static_cast<double>(k) / count, (k + 1.0) / count};
      if (k > 0) {
        piece.nodes[0] = static_cast<int>(model.nodes.size()) - 1;
        std::fill_n(piece.released.begin(), 3, false);
      }
      if (k + 1 == count)
        continue;
      piece.nodes[1] = static_cast<int>(model.nodes.size());
      std::fill_n(piece.released.begin() + 3, 3, false);
      Node& node = model.nodes.emplace_back();
      node.id = std::to_string(k + 1) + "/" + std::to_string(count) + " along member " +
                given.member_ids[whole.given];
      node.point = first + piece.part[1] * span;
      for (const int i : components_in(model.dim))
        node.unknowns[i] = model.n_unknowns++;
    }
  }
  model.first_pieces.push_back(static_cast<int>(model.members.size()));
  if (model.dynamics)
    for (auto* values : {&model.dynamics->initial_displacements, &model.dynamics->initial_velocities})
      interpolate(given, c, model, *values);
  return model;
}

} // namespace katachi::frame
