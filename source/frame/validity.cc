// Notices on results that linear theory cannot vouch for.

#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/base/timer.h>

#include "profile.h"
#include "solver.h"

#include <Eigen/Geometry>

#include <random>

namespace katachi::frame {

namespace {

std::string in_case(const Model& model, int load_case) {
  return model.cases.size() > 1 ? " in case '" + model.cases[load_case].name + "'" : "";
}

/// Whether the frame is far from buckling, at the cost of a few solves. False leaves it open.
///
/// Members far below their own Euler loads add at most a quarter to the inverse of the buckling factor. The
/// rest is at most the largest eigenvalue mu of K^-1 G, where G makes each compressed member a string. Random
/// forces with the covariance G have a mean square of mu along that mode, and each product multiplies this by
/// mu^2. So if little is left of them, mu is below 3/4 but for a chance of one in ten thousand.
bool is_far_from_buckling(Solver& solver, const std::vector<Preload<double>>& preloads) {
  const Model& model = solver.model;
  struct String {
    Vector3 along;
    double stiffness;
    std::array<int, 6> unknowns;
  };
  std::vector<String> strings;
  for (std::size_t m = 0; m < preloads.size(); ++m) {
    const Member& member = model.members[m];
    const SectionCoefficients c = Model::coefficients_of(member, solver.c);
    const double compression = compression_of(preloads[m], member.length);
    if (!(compression > 0))
      continue;
    String& string = strings.emplace_back(String{member.axes.row(0), compression / member.length, {}});
    for (int i = 0; i < 6; ++i)
      string.unknowns[i] = unknown_of(model, member, i / 3 * 6 + i % 3);
    for (const auto& [stiffness, shear] : {std::pair(c[bending_stiffness_z], c[shear_flexibility_y]),
                                           std::pair(c[bending_stiffness_y], c[shear_flexibility_z])})
      if (stiffness > 0 && compression * (member.length * member.length / (9 * stiffness) + shear) > 0.25)
        return false;
  }
  if (strings.empty() || model.n_unknowns == 0)
    return true;

  constexpr int n_samples = 4;
  std::mt19937_64 random;
  std::uniform_real_distribution<double> noise(-std::sqrt(3.0), std::sqrt(3.0));
  DenseMatrix forces, moves;
  for (double threshold = 0.02; threshold > 1e-4; threshold *= 0.75 * 0.75) {
    forces = DenseMatrix::Zero(model.n_unknowns, n_samples);
    for (int sample = 0; sample < n_samples; ++sample)
      for (const auto& [along, stiffness, unknowns] : strings) {
        Vector3 change = Vector3::Zero();
        for (int i = 0; i < 3 && moves.size() == 0; ++i)
          change[i] = noise(random) / std::sqrt(stiffness);
        for (int i = 0; i < 6 && moves.size() > 0; ++i)
          if (unknowns[i] >= 0)
            change[i % 3] += (i < 3 ? -1 : 1) * moves(unknowns[i], sample);
        const Vector3 push = stiffness * (change - along.dot(change) * along);
        for (int i = 0; i < 6; ++i)
          if (unknowns[i] >= 0)
            forces(unknowns[i], sample) += i < 3 ? -push[i] : push[i - 3];
      }
    moves = solver.factor().solve_columns(forces);
    if (forces.cwiseProduct(moves).sum() < threshold)
      return true;
  }
  return false;
}

/// The buckling factor, if it is at most 1.
std::optional<double> failing_factor(Solver& given, int load_case) {
  const Loading loading{load_case, Loading::Kind::first_order};
  const std::vector<Preload<double>> preloads = given.preloads(loading);
  if (is_far_from_buckling(given, preloads))
    return std::nullopt;
  std::vector<int> pieces;
  for (const double need : pieces_to_buckle(given, preloads, 1))
    pieces.push_back(static_cast<int>(std::clamp(std::ceil(need), 1.0, 16.0)));
  Solver fine(divided(given.model, given.c, pieces), given.c);
  if (fine.stands(fine.geometric_stiffness(fine.preloads(loading)), 1))
    return std::nullopt;
  const Vector factors = fine.buckling(load_case, 1).eigenvalues;
  return factors.size() > 0 ? factors[0] : 1;
}

} // namespace

void note_buckling(const Model& model, int load_case, double factor) {
  log::notice("The load" + in_case(model, load_case) + " is beyond buckling: the frame buckles at " +
              to_text(factor, 3) +
              " times it, so the equilibrium shown is unstable. Stiffen or brace the frame.");
}

void warn_of_buckling(Solver& solver) {
  const Timer timer("test for buckling");
  const Model& model = solver.model;
  for (int k = 0; model.dim > 1 && k < static_cast<int>(model.cases.size()); ++k)
    if (const std::optional<double> factor = failing_factor(solver, k))
      note_buckling(model, k, *factor);
}

void warn_of_large_displacements(Solver& solver, const Loading& loading, const Vector& u,
                                 double load_factor) {
  constexpr double large = 0.1;
  const Model& model = solver.model;
  Eigen::AlignedBox3d box;
  for (const Member& member : model.members)
    if (!member.is_spring())
      box.extend(model.nodes[member.nodes[0]].point).extend(model.nodes[member.nodes[1]].point);
  // Relative to the member's length, and to the frame's size.
  double worst = large;
  std::string finding;
  Profile profile;
  for (int given = 0; given < model.n_given_members(); ++given) {
    if (model.members[model.first_piece(given)].is_spring())
      continue;
    profile.clear();
    for (int m = model.first_piece(given); m < model.first_piece(given + 1); ++m) {
      const Piece<double> piece(model, solver.c, m, {loading.load_case, load_factor});
      profile.add(m, piece.state(model.gather(model.members[m], u)), Field::displacement);
    }
    const Vector3 first = profile.vector_at(0), middle = profile.vector_at(0.5), last = profile.vector_at(1);
    const double own = std::max({(middle - first).norm(), (last - middle).norm(), (last - first).norm()});
    const double whole = std::max(first.norm(), last.norm());
    if (const double share = std::max(own / model.length_of(given), whole / box.diagonal().norm());
        share > worst) {
      worst = share;
      finding = "member '" + model.member_ids[given] + "', of length " + to_text(model.length_of(given), 4) +
                ", moves by " + to_text(std::max(whole, middle.norm()), 4);
    }
  }
  if (!finding.empty())
    log::notice("The displacements" + in_case(model, loading.load_case) +
                " are too large for linear theory: " + finding +
                ". The frame may be nearly a mechanism; check its supports, its joints and the units.");
}

} // namespace katachi::frame
