#include "soundness.h"

#include <katachi/continuum/discretization.h>

#include "../restrictions/distances.h"

#include <algorithm>

namespace katachi::shape {

namespace {

constexpr double degree = M_PI / 180;
/// An edge of the body may close to 40 degrees, and a smooth face may turn by so much more than it did.
constexpr double sharpest_edge = 140 * degree, widest_crease = 45 * degree;
/// Neighbouring turns of opposite sign beyond this are teeth.
constexpr double tooth = 10 * degree;

/// In 2D, for each hinge, the lesser of its turn and the opposite one of the next.
std::vector<double> zigzags(const Skin& skin, const std::vector<double>& turns) {
  std::vector<double> at_node(skin.rest.cols()), result;
  for (std::size_t h = 0; h < turns.size(); ++h)
    at_node[skin.hinges[h].nodes[0]] = turns[h];
  for (std::size_t h = 0; h < turns.size(); ++h) {
    const double before = at_node[skin.hinges[h].nodes[1]], after = at_node[skin.hinges[h].nodes[2]];
    const bool alternates = before * turns[h] < 0 && after * turns[h] < 0;
    result.push_back(alternates ? std::min({std::abs(before), std::abs(turns[h]), std::abs(after)}) : 0);
  }
  return result;
}

} // namespace

std::string Flaw::text(int dim) const {
  const std::string near = " near " + point_text(place.data(), dim);
  switch (kind) {
  case Kind::crease:
    return "a crease" + near;
  case Kind::knife_edge:
    return "a knife edge" + near;
  case Kind::fold:
    return "a fold" + near;
  case Kind::teeth:
    return "saw teeth" + near;
  case Kind::foil:
    return "a wall as thin as foil" + near;
  case Kind::contact:
    return "a gap that closes" + near;
  case Kind::cells:
    return "cells that flatten";
  default:
    return "steps that lead nowhere";
  }
}

std::string Flaw::remedy() const {
  switch (kind) {
  case Kind::knife_edge:
  case Kind::foil:
    return "'Least thickness'";
  case Kind::fold:
    return "'Greatest growth' or 'Drawn along'";
  case Kind::contact:
    return "'Least gap'";
  default:
    return "'Greatest move', 'Least thickness' or 'Extruded along'";
  }
}

double sharpest_turn(const Skin& skin, const Skin::Hinge& hinge, double first) {
  const double folded = std::max(sharpest_edge, first + (M_PI - first) / 4);
  return skin.roles[hinge.facets[0]] == skin.roles[hinge.facets[1]] ? std::min(folded, first + widest_crease)
                                                                    : folded;
}

Flaw worst_hinge(const Skin& skin, const Places& start, const Places& places,
                 const std::vector<bool>& is_pressed) {
  std::vector<double> first_turns, turns;
  for (const Skin::Hinge& hinge : skin.hinges) {
    first_turns.push_back(turn_at(skin, hinge, start));
    turns.push_back(turn_at(skin, hinge, places));
  }
  const std::vector<double> none(turns.size()),
      first_teeth = skin.dim == 2 ? zigzags(skin, first_turns) : none,
      teeth = skin.dim == 2 ? zigzags(skin, turns) : none;
  Flaw worst;
  for (std::size_t h = 0; h < turns.size(); ++h) {
    const Skin::Hinge& hinge = skin.hinges[h];
    const auto note = [&](double share, Flaw::Kind kind) {
      if (share > worst.degree)
        worst = {share, kind, places.col(hinge.nodes[0])};
    };
    const double first = std::abs(first_turns[h]), most = sharpest_turn(skin, hinge, first);
    const bool is_spared =
        std::any_of(hinge.nodes.begin(), hinge.nodes.end(), [&](int node) { return is_pressed[node]; });
    if (most >= sharpest_edge || (is_spared && std::abs(turns[h]) > sharpest_edge))
      note((std::abs(turns[h]) - first) / (most - first),
           turns[h] > 0 ? Flaw::Kind::knife_edge : Flaw::Kind::fold);
    else if (!is_spared)
      note((std::abs(turns[h]) - first) / (most - first), Flaw::Kind::crease);
    if (!is_spared)
      note((teeth[h] - first_teeth[h]) / tooth, Flaw::Kind::teeth);
  }
  return worst;
}

Flaw thinnest_wall(const Skin& skin, const Places& start, const Places& places,
                   const std::vector<bool>& is_pressed) {
  const Surface faces = skin.surface(skin.outer_facets(), places);
  Flaw worst;
  for (const Surface::Side& side : faces.sides) {
    const double size = skin.node_sizes[side.node];
    const std::optional<Surface::Foot> foot =
        is_pressed[side.node] ? std::nullopt : opposite_foot(faces, side, faces, -1, 2 * size);
    if (!foot)
      continue;
    const double thickness = (foot->place - places.col(side.node)).norm(),
                 first = (start(Eigen::all, faces.facets[foot->facet]) * foot->weights - start.col(side.node))
                             .norm();
    // Foil has lost four fifths of its thickness, and is thinner than half a cell.
    if (const double share = std::log(first / thickness) / std::log(std::max(5.0, 2 * first / size));
        share > worst.degree)
      worst = {share, Flaw::Kind::foil, places.col(side.node)};
  }
  return worst;
}

} // namespace katachi::shape
