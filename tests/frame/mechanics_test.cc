// Statics, vibration and time stepping against closed forms.

#include <katachi/frame/newmark.h>
#include <katachi/optimize/energy_minimization.h>

#include "fixture.h"

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

using namespace frame;

constexpr double EA = 600, EIy = 1000, EIz = 1400, GJ = 160;

Vector random_vector(int size, unsigned seed) {
  std::mt19937 random(seed);
  Vector values(size);
  for (double& value : values)
    value = std::uniform_real_distribution(-1.0, 1.0)(random);
  return values;
}

TEST(Statics, CantileverUnderEveryTipLoad) {
  FrameFiles files = straight_beam(3, 4, 2, "all", "");
  files.loads = "node,fx,fy,fz,mx\n4,1,2,3,4\n";
  const Solved beam(files);
  const Vector6 expected = {1 * 2 / EA, 2 * 8 / (3 * EIz),  3 * 8 / (3 * EIy),
                            4 * 2 / GJ, -3 * 4 / (2 * EIy), 2 * 4 / (2 * EIz)};
  EXPECT_LT((beam.at(4) - expected).norm(), 1e-13);
  const Vector6 root = section_forces(beam.model.members[0], beam.forces(0), 0);
  EXPECT_LT((root - Vector6(1, 2, 3, 4, -6, 4)).norm(), 1e-10);
}

TEST(Statics, LocalYIsHorizontalAndRollTurnsIt) {
  // The member runs along (2, 3, 6) / 7, so its local y is (-3, 2, 0) / sqrt(13).
  FrameFiles files{"id,x,y,z,fix\na,0,0,0,all\nb,2,3,6,\n", "id,from,to,section,roll\n1,a,b,s,0\n",
                   "node,fx,fy\nb,-3,2\n"};
  EXPECT_LT((Solved(files).at(1).head<3>() - Vector3(-3, 2, 0) * 343 / (3 * EIz)).norm(), 1e-12);
  files.members = "id,from,to,section,roll\n1,a,b,s,90\n";
  EXPECT_LT((Solved(files).at(1).head<3>() - Vector3(-3, 2, 0) * 343 / (3 * EIy)).norm(), 1e-12);
  EXPECT_LT((local_axes({1, 0, 0}, M_PI / 2).row(1).transpose() - Vector3(0, 0, 1)).norm(), 1e-15);
  EXPECT_EQ(Vector3(local_axes({0, 0, 5}, 0).row(1)), Vector3(0, 1, 0));
}

TEST(Statics, ProppedCantileverUnderUniformLoad) {
  const Solved beam({"id,x,y,fix\n1,0,0,x y rz\n2,8,0,y\n",
                     "id,from,to,section,qy\n1,1,2,s,-3\n",
                     "",
                     {"Section s/Section modulus=2"}});
  const Member& member = beam.model.members[0];
  EXPECT_NEAR(beam.at(1)[5], 3 * 512 / (48 * EIz), 1e-14);
  EXPECT_NEAR(section_forces(member, beam.forces(0), 0)[5], -3 * 64 / 8.0, 1e-11);
  const StressPoint sagging =
      greatest_stress(member, Model::coefficients_of(member, beam.c), beam.forces(0), {1, 1, 1});
  EXPECT_NEAR(sagging.x, 5, 1e-12);
  EXPECT_NEAR(sagging.stress, 9 * 3 * 64 / 128.0 / 2, 1e-11);
}

TEST(Statics, WorstStressMatchesSampling) {
  Member member;
  member.length = 3;
  for (unsigned seed = 0; seed < 30; ++seed) {
    const SectionCoefficients c = random_vector(n_coefficients, seed).cwiseAbs();
    const MemberForces forces{random_vector(12, seed + 100), random_vector(3, seed + 200)};
    double sampled = 0;
    for (int i = 0; i <= 300; ++i) {
      const Vector6 f = section_forces(member, forces, i / 100.0);
      sampled = std::max(sampled, std::abs(f[0]) * c[inverse_area] + std::abs(f[4]) * c[inverse_modulus_y] +
                                      std::abs(f[5]) * c[inverse_modulus_z]);
    }
    const double worst = worst_stress(member, c, forces).stress;
    EXPECT_GE(worst, sampled - 1e-13);
    EXPECT_LT(worst, sampled + 3e-5);
  }
}

TEST(Statics, InteriorStressHasTheStatedDerivatives) {
  Member member;
  member.length = 4;
  const SectionCoefficients c = SectionCoefficients::Ones();
  const MemberForces base{EndVector::Unit(1) * 2, {0, -1, 0}},
      change{random_vector(12, 1), random_vector(3, 2)};
  const Vector3 signs(1, -1, 1);
  const StressPoint point = greatest_stress(member, c, base, signs);
  const auto changed = [&](double x) {
    const Vector6 f = section_forces(member, change, x);
    return signs.dot(Vector3(f[0], f[4], f[5]));
  };
  const double second = -std::pow(changed(point.x + 0.5) - changed(point.x - 0.5), 2) / point.curvature;
  const auto remainder = [&](double t) {
    return greatest_stress(member, c, {base.ends + t * change.ends, base.load + t * change.load}, signs)
               .stress -
           point.stress - t * changed(point.x) - t * t / 2 * second;
  };
  EXPECT_NEAR(std::log2(remainder(2e-3) / remainder(1e-3)), 3, 0.02);
}

TEST(Statics, BarHangsUnderItsWeightAndAMass) {
  const Solved bar({"id,x,fix,mass\n1,0,x,\n2,10,,5\n",
                    "id,from,to,section\n1,2,1,s\n",
                    "",
                    {"Frame/Gravity=2", "Section s/Density=4"}});
  EXPECT_NEAR(bar.at(1)[0], (5 * 2 * 10 + 4 * 3 * 2 * 100 / 2.0) / EA, 1e-13);
  EXPECT_NEAR(section_forces(bar.model.members[0], bar.forces(0), 10)[0], 5 * 2 + 4 * 3 * 2 * 10, 1e-11);
}

TEST(Statics, FlatTrussInSpaceKeepsOnlyItsPlane) {
  const Solved truss({"id,x,y,z,fix\n1,-3,0,0,xyz\n2,3,0,0,xyz\n3,0,4,0,\n",
                      "id,from,to,section\n1,1,3,s\n2,2,3,s\n",
                      "node,fy\n3,-8\n",
                      {"Section s/Type=truss"}});
  EXPECT_EQ(truss.model.n_unknowns, 2);
  EXPECT_NEAR(truss.at(2)[1], -8 / (2 * EA / 5 * 0.64), 1e-14);
  EXPECT_NEAR(section_forces(truss.model.members[1], truss.forces(1), 0)[0], -5, 1e-12);
}

TEST(Statics, BeamOnSpringsOfZeroLength) {
  const Solved beam({"id,x,y,fix\ng,0,0,all\na,0,0,x\nb,2,0,\n",
                     "id,from,to,section\n1,a,b,s\n2,g,a,lift\n3,g,a,turn\n",
                     "node,fy\nb,1\n",
                     {"Section lift/Type=spring", "Section lift/Direction=y", "Section lift/Stiffness=10",
                      "Section turn/Type=spring", "Section turn/Direction=rz", "Section turn/Stiffness=50"}});
  EXPECT_NEAR(beam.at(2)[1], 1 / 10.0 + 4 / 50.0 + 8 / (3 * EIz), 1e-12);
}

TEST(Statics, DerivativesByTheVariablesPassATaylorTest) {
  const Model model =
      FrameFiles{"id,x,y,z,fix,mass\n1,0,0,0,all,\n2,1,2,3,,2\n3,4,1,2,z,\n",
                 "id,from,to,section,roll\n1,1,2,s,20\n2,2,3,s,0\n3,1,3,t,0\n",
                 "",
                 {"Section s/Area=d^2", "Section s/Inertia y=d^4/12", "Section s/Torsion constant=d^3",
                  "Section s/Density=2", "Section t/Type=truss", "Section t/Area=1/d",
                  "Section t/Young modulus=90", "Section t/Density=d"}}
          .read({{"d", Expression::symbol("d")}});
  CoefficientEvaluator evaluate(model, {"d"});
  const Assembler assembler(model);
  const Vector a = random_vector(model.n_unknowns, 3), b = random_vector(model.n_unknowns, 4);
  const Vector3 acceleration(1, -2, 3);
  const auto value = [&](double d) {
    const Vector c = evaluate(Vector::Constant(1, d));
    return a.dot(assembler.stiffness(c) * b + 5 * (assembler.mass(c) * b) +
                 7 * body_load(model, c, acceleration));
  };
  Vector by_c = Vector::Zero(static_cast<int>(model.coefficients.size()));
  add_stiffness_derivatives(model, a, b, 1, by_c);
  add_mass_derivatives(model, a, b, 5, by_c);
  add_body_load_derivatives(model, a, acceleration, 7, by_c);
  double slope = 0;
  for (int k = 0; k < by_c.size(); ++k)
    slope += by_c[k] * model.coefficients[k].derivative("d").evaluate({{"d", 1.5}});
  const auto remainder = [&](double t) { return value(1.5 + t) - value(1.5) - t * slope; };
  EXPECT_NEAR(std::log2(remainder(2e-4) / remainder(1e-4)), 2, 0.01);
  EXPECT_NE(coefficient_fault(model, evaluate(Vector::Constant(1, -1))).find("section 's'"),
            std::string::npos);
}

void expect_modes(const Solved& frame, const std::vector<double>& circular_frequencies, double tolerance) {
  const int count = static_cast<int>(circular_frequencies.size());
  const Modes modes = lowest_modes(frame.factor, frame.mass, count);
  ASSERT_EQ(modes.eigenvalues.size(), count);
  for (int j = 0; j < count; ++j) {
    const Vector shape = modes.shapes.col(j), momentum = frame.mass * shape, force = frame.stiffness * shape;
    EXPECT_NEAR(std::sqrt(modes.eigenvalues[j]) / circular_frequencies[j], 1, tolerance) << "mode " << j;
    EXPECT_LT((force - modes.eigenvalues[j] * momentum).norm(), 1e-5 * force.norm()) << "mode " << j;
    for (int k = 0; k < count; ++k)
      EXPECT_NEAR(modes.shapes.col(k).dot(momentum), j == k, 1e-8);
  }
}

TEST(Vibration, SimplySupportedBeam) {
  for (const int n : {16, 100}) {
    FrameFiles files = straight_beam(2, n, 200, "x y", "y");
    files.settings = {"Section s/Density=2"};
    const double first = std::pow(M_PI / 200, 2) * std::sqrt(EIz / 6);
    expect_modes(Solved(files), {first, 4 * first, 9 * first}, n == 16 ? 1e-4 : 1e-7);
  }
}

TEST(Vibration, SquareCantileverHasPairs) {
  FrameFiles files = straight_beam(3, 40, 400, "all", "");
  files.settings = {"Section s/Density=2", "Section s/Inertia y=7"};
  const double unit = std::sqrt(EIz / 6) / (400 * 400), first = 3.5160153 * unit, second = 22.034492 * unit;
  expect_modes(Solved(files), {first, first, second, second}, 1e-6);
}

TEST(Vibration, BarAndShaft) {
  FrameFiles bar = straight_beam(1, 200, 10, "x", ""), shaft = straight_beam(3, 50, 0.5, "all", "");
  bar.settings = {"Section s/Density=2"};
  shaft.settings = {"Section s/Density=2"};
  expect_modes(Solved(bar), {M_PI / 20 * 10, 3 * M_PI / 20 * 10}, 3e-5);
  expect_modes(Solved(shaft), {M_PI * std::sqrt(GJ / (2 * 12))}, 5e-5);
}

TEST(Vibration, ManyEqualFrequenciesAreAllFound) {
  for (const int n_soft : {7, 150}) {
    FrameFiles files{"id,x,fix,mass\ng,0,x,\n", "id,from,to,section\n"};
    for (int i = 0; i < 150; ++i) {
      const std::string id = std::to_string(i);
      files.nodes += id + ",1,," + (i < n_soft ? "6" : i % 2 ? "1.5" : "0.06") + "\n";
      files.members += id + ",g," + id + ",s\n";
    }
    std::vector<double> expected(9, 20);
    std::fill_n(expected.begin(), std::min(n_soft, 9), 10);
    expect_modes(Solved(files), expected, 1e-10);
  }
}

const FrameFiles tip_mass{"id,x,y,fix,mass\n1,0,0,all,\n2,0,1,,\n3,0,2,y,21\n",
                          "id,from,to,section\n1,1,2,s\n2,2,3,s\n"};
/// sqrt(3 EIz / (L^3 m))
constexpr double tip_omega = 5;

TEST(Vibration, MasslessComponentsAddNoModes) {
  const Solved frame(tip_mass);
  EXPECT_EQ(lowest_modes(frame.factor, frame.mass, 5).eigenvalues.size(), 1);
  expect_modes(frame, {tip_omega}, 1e-12);
}

/// The largest error in a node's x, over two seconds.
double motion_error(FrameFiles files, const std::vector<std::string>& settings, double time_step, int node,
                    const std::function<double(double)>& exact) {
  files.settings.insert(files.settings.end(), settings.begin(), settings.end());
  files.settings.insert(files.settings.end(),
                        {"Dynamics/End time=2", "Dynamics/Time step=" + std::to_string(time_step)});
  const Solved frame(files);
  Newmark newmark(frame.model);
  newmark.prepare(frame.c, frame.stiffness, frame.mass);
  const DenseMatrix history = newmark.history(0);
  double error = 0;
  for (int step = 0; step < history.cols(); ++step)
    error = std::max(error,
                     std::abs(history(frame.model.nodes[node].unknowns[0], step) - exact(step * time_step)));
  return error;
}

TEST(TimeStepping, DampedFreeVibrationIsOfSecondOrder) {
  FrameFiles files = tip_mass;
  files.others["start.csv"] = "node,ux,vx\n3,1,2\n";
  const std::vector<std::string> settings = {"Dynamics/Initial conditions=start.csv",
                                             "Dynamics/Mass damping=0.3", "Dynamics/Stiffness damping=0.02"};
  const double decay = (0.3 + 0.02 * tip_omega * tip_omega) / 2,
               omega = std::sqrt(tip_omega * tip_omega - decay * decay);
  // The massless middle of a cantilever moves 5/16 as far as its tip.
  const auto middle = [&](double t) {
    return 5 / 16.0 * std::exp(-decay * t) *
           (std::cos(omega * t) + (2 + decay) / omega * std::sin(omega * t));
  };
  const double coarse = motion_error(files, settings, 0.01, 1, middle);
  EXPECT_LT(coarse, 5e-4);
  EXPECT_NEAR(std::log2(coarse / motion_error(files, settings, 0.005, 1, middle)), 2, 0.02);
}

TEST(TimeStepping, SuddenLoadOnAMasslessNode) {
  FrameFiles files = tip_mass;
  files.loads = "node,fx\n2,4200\n";
  // Statically the middle moves by 1 and the tip by 2.5.
  const auto middle = [](double t) { return 1 - 5 / 16.0 * 2.5 * std::cos(tip_omega * t); };
  EXPECT_LT(motion_error(files, {"Dynamics/Load factor=1"}, 0.002, 1, middle), 1e-4);
}

TEST(TimeStepping, VelocityOfALoadedMasslessNodeDoesNotRing) {
  for (const std::string damping : {"0", "0.05"}) {
    FrameFiles files = tip_mass;
    files.loads = "node,fx\n2,4200\n";
    files.settings.insert(files.settings.end(),
                          {"Dynamics/Load factor=sin(3*t)", "Dynamics/End time=1", "Dynamics/Time step=0.002",
                           "Dynamics/Stiffness damping=" + damping});
    const Solved frame(files);
    Newmark newmark(frame.model);
    newmark.prepare(frame.c, frame.stiffness, frame.mass);
    std::vector<double> z, v;
    newmark.integrate(
        0, [&, tip = frame.model.nodes[2].unknowns[0]](int, const Vector& motion, const Vector& velocity) {
          z.push_back(motion[tip]);
          v.push_back(velocity[tip]);
        });
    for (std::size_t n = 1; n + 1 < z.size(); ++n)
      ASSERT_NEAR(v[n], (z[n + 1] - z[n - 1]) / 0.004, 1e-2) << damping << " at " << n;
  }
}

TEST(TimeStepping, HarmonicLoad) {
  FrameFiles files = tip_mass;
  files.loads = "node,fx\n3,525\n";
  const auto tip = [](double t) { return (std::sin(3 * t) - 0.6 * std::sin(tip_omega * t)) / (1 - 0.36); };
  EXPECT_LT(motion_error(files, {"Dynamics/Load factor=sin(3*t)"}, 0.002, 2, tip), 1e-4);
}

TEST(TimeStepping, GroundMotionMovesTheMassNextToTheSupport) {
  FrameFiles files = straight_beam(1, 1, 10, "x", "");
  files.others["record.csv"] = "time,acc (m/s^2)\n0,1\n5,1\n";
  // Of the bar's mass of 60, a third swings and half is driven.
  const auto tip = [](double t) { return -30 / 60.0 * (1 - std::cos(std::sqrt(60 / 20.0) * t)); };
  EXPECT_LT(motion_error(files, {"Section s/Density=2", "Dynamics/Ground motion=record.csv"}, 0.005, 1, tip),
            1e-5);
}

QuadraticEnergy dense_energy(const DenseMatrix& matrix, const Vector& load) {
  return {[matrix](const Vector& x, Vector& y) { y = matrix.lazyProduct(x); },
          [](const Vector& a, const Vector& b) { return a.dot(b); }, load, std::nullopt,
          matrix.cwiseAbs().rowwise().sum().maxCoeff()};
}

DenseMatrix random_definite(int size, unsigned seed) {
  const DenseMatrix root = random_vector(size * size, seed).reshaped(size, size);
  return root.lazyProduct(root.transpose()) + DenseMatrix::Identity(size, size);
}

TEST(EnergyMinimization, EveryAlgorithmSolvesRandomProblemsInAnyUnits) {
  for (unsigned seed = 0; seed < 4; ++seed)
    for (int algorithm = 0; algorithm < 12; ++algorithm) {
      const DenseMatrix matrix = random_definite(6, seed) * (seed % 2 ? 1e12 : 1e-12);
      const Vector solution = random_vector(6, seed + 50);
      QuadraticEnergy energy = dense_energy(matrix, matrix.lazyProduct(solution));
      if (seed >= 2) {
        energy.scaling = matrix.diagonal().cwiseInverse();
        energy.eigenvalue_bound = 6;
      }
      const EnergyOptions options{EnergyOptions::Method(algorithm / 4), EnergyOptions::Step(algorithm % 4),
                                  1e-12, 5000};
      const EnergyMinimum minimum = minimize_energy(energy, options);
      EXPECT_EQ(minimum.termination, EnergyMinimum::Termination::converged) << seed << ' ' << algorithm;
      EXPECT_LT((minimum.x - solution).norm(), 1e-10) << seed << ' ' << algorithm;
      EXPECT_NEAR(minimum.last.energy / energy.load.dot(solution), -0.5, 1e-12);
    }
}

TEST(EnergyMinimization, SaysWhyItStopped) {
  using Termination = EnergyMinimum::Termination;
  const DenseMatrix matrix = random_definite(20, 1);
  const Vector load = random_vector(20, 2);
  EnergyOptions options{EnergyOptions::Method::conjugate_gradient, EnergyOptions::Step::exact, 1e-20};
  EXPECT_EQ(minimize_energy(dense_energy(matrix, load), options).termination, Termination::stalled);
  EXPECT_EQ(minimize_energy(dense_energy(-matrix, load), options).termination, Termination::broke_down);
  EXPECT_EQ(minimize_energy(dense_energy(matrix, 0 * load), options).termination, Termination::converged);
  options.maximum_iterations = 3;
  EXPECT_EQ(minimize_energy(dense_energy(matrix, load), options).termination, Termination::iteration_limit);
}

} // namespace
} // namespace katachi::testing
