#include "bending.h"

#include "soundness.h"

namespace katachi::shape {

namespace {

/// The barrier begins at this share of the way to an unsound turn. Thirty degrees further on, it costs so
/// many times what a turn of one radian does.
constexpr double onset_share = 0.4, barrier_height = 10;

ColumnFormulas formulas_of_turn(int dim) {
  std::vector<std::string> names;
  for (int k = 0; k < dim * (dim + 1); ++k)
    names.push_back("hinge " + std::to_string(k));
  const auto [sine, cosine] = turn_of(
      dim, [&](int k, int i) { return i < dim ? Expression::symbol(names[k * dim + i]) : Expression(0); });
  std::vector<Expression> formulas = {parse_expression("atan2(s, c)", {{"s", sine}, {"c", cosine}})};
  const std::vector<Expression> gradient = formulas[0].gradient(names);
  formulas.insert(formulas.end(), gradient.begin(), gradient.end());
  for (std::size_t k = 0; k < names.size(); ++k)
    for (const Expression& second : gradient[k].gradient({names.begin(), names.begin() + long(k) + 1}))
      formulas.push_back(second);
  return {formulas, names};
}

} // namespace

Bending::Bending(const Skin& faces, const Places& start)
    : skin(faces), n_nodes(skin.dim + 1), turn_formulas(formulas_of_turn(skin.dim)) {
  for (const Skin::Hinge& hinge : skin.hinges) {
    const double area = (area_normal(skin.rest, skin.facets[hinge.facets[0]]).norm() +
                         area_normal(skin.rest, skin.facets[hinge.facets[1]]).norm()) /
                        2;
    const double length =
        skin.dim == 2 ? 1 : (skin.rest.col(hinge.nodes[1]) - skin.rest.col(hinge.nodes[0])).norm();
    const double turn = turn_at(skin, hinge, skin.rest), share = area / skin.free_area;
    // On a plane of symmetry, a right angle is a smooth surface.
    const bool slides = std::count_if(hinge.facets.begin(), hinge.facets.end(),
                                      [&](int f) { return skin.roles[f] == Skin::Role::sliding; }) > 0;
    const double first = std::abs(turn_at(skin, hinge, start));
    rests.push_back({turn, area / length, first + onset_share * (sharpest_turn(skin, hinge, first) - first),
                     share, share / (1 + (slides ? 0 : std::pow(turn / (M_PI / 4), 6)))});
  }
}

Vector3d Bending::energy(const Rest& rest, double turn, const Weights& weights) {
  const double change = turn - rest.turn;
  const double weight = rest.soft_share * (weights.smoothness / (rest.size * rest.size) + weights.creasing);
  Vector3d result = weight * Vector3d(change * change, 2 * change, 2);
  // Beyond its onset, a barrier grows with the cube of the turn, and is infinite where the facets lie on each
  // other.
  if (const double room = M_PI - rest.onset, t = (std::abs(turn) - rest.onset) / room; t > 0) {
    const double u = 1 / (1 - t), cube = t * t * t;
    result += barrier_height * std::pow(room / (M_PI / 6), 3) * weights.creasing * rest.share *
              Vector3d(cube * u, std::copysign((3 * t * t + cube * u) * u / room, turn),
                       (6 * t + (6 * t * t + 2 * cube * u) * u) * u / (room * room));
  }
  return result;
}

double Bending::value(const Places& places, const Weights& weights) const {
  double sum = 0;
  for (std::size_t h = 0; h < rests.size(); ++h)
    sum += energy(rests[h], turn_at(skin, skin.hinges[h], places), weights)[0];
  return sum;
}

Places Bending::differentiate(const Places& places, const Weights& weights) {
  const int dim = skin.dim, n_hinges = static_cast<int>(rests.size());
  DenseMatrix coordinates(dim * n_nodes, n_hinges);
  for (int h = 0; h < n_hinges; ++h)
    for (int k = 0; k < n_nodes; ++k)
      coordinates.col(h).segment(k * dim, dim) = places.col(skin.hinges[h].nodes[k]).head(dim);
  turns = turn_formulas(coordinates);
  energies.resize(3, n_hinges);
  Places gradient = Places::Zero(3, places.cols());
  for (int h = 0; h < n_hinges; ++h) {
    energies.col(h) = energy(rests[h], turns(0, h), weights);
    for (int k = 0; k < n_nodes; ++k)
      gradient.col(skin.hinges[h].nodes[k]).head(dim) +=
          energies(1, h) * turns.col(h).segment(1 + k * dim, dim);
  }
  return gradient;
}

Places Bending::hessian(const Places& move) const {
  const int dim = skin.dim, n = dim * n_nodes;
  Places result = Places::Zero(3, move.cols());
  for (int h = 0; h < turns.cols(); ++h) {
    const std::array<int, 4>& nodes = skin.hinges[h].nodes;
    const double *const slopes = &turns(1, h), *entry = slopes + n;
    double own[12], product[12] = {}, change = 0;
    for (int k = 0, i = 0; k < n_nodes; ++k)
      for (int c = 0; c < dim; ++c, ++i)
        change += slopes[i] * (own[i] = move(c, nodes[k]));
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < i; ++j, ++entry) {
        product[i] += *entry * own[j];
        product[j] += *entry * own[i];
      }
      product[i] += *entry++ * own[i];
    }
    for (int k = 0, i = 0; k < n_nodes; ++k)
      for (int c = 0; c < dim; ++c, ++i)
        result(c, nodes[k]) += energies(1, h) * product[i] + energies(2, h) * change * slopes[i];
  }
  return result;
}

void Bending::add_rows(SkinRows& rows) const {
  std::vector<SkinRows::Term> terms(n_nodes, {0, Vector3d::Zero()});
  for (int h = 0; h < turns.cols(); ++h) {
    for (int k = 0; k < n_nodes; ++k) {
      terms[k].node = skin.hinges[h].nodes[k];
      terms[k].slope.head(skin.dim) = turns.col(h).segment(1 + k * skin.dim, skin.dim);
    }
    rows.add(terms, std::sqrt(energies(2, h)));
  }
}

} // namespace katachi::shape
