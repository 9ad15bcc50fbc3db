#include <katachi/sizing/sizing_program.h>

#include "support/program.h"

#include <gtest/gtest.h>

#include <cmath>

namespace katachi::sizing {
namespace {

using testing::project_file;
using testing::Scratch;

Specification specification_of(Parameters parameters) {
  Schema schema;
  declare_sizing(schema);
  parameters.bind(schema);
  return read_specification(parameters);
}

TEST(SizingParallel, SteppedBarHasAzegamisGradientAndHessian) {
  const Specification specification = specification_of(Parameters::read(project_file("prm/stepped-bar.prm")));
  SizingProgram program(specification);
  const double a1 = 0.8, a2 = 0.3;
  EXPECT_NEAR(program.values(Eigen::Vector2d(a1, a2))[0], 4 / a1 + 1 / a2, 1e-13);
  const DenseMatrix gradient = program.gradients({0}), hessian = program.hessian({0}, Vector::Ones(1));
  EXPECT_NEAR(gradient(0, 0), -4 / (a1 * a1), 1e-12);
  EXPECT_NEAR(gradient(1, 0), -1 / (a2 * a2), 1e-12);
  EXPECT_NEAR(hessian(0, 0), 8 / (a1 * a1 * a1), 1e-11);
  EXPECT_NEAR(hessian(1, 1), 2 / (a2 * a2 * a2), 1e-11);
  EXPECT_NEAR(hessian(0, 1), 0, 1e-11);
  EXPECT_NEAR(hessian(1, 0), 0, 1e-11);
}

/// A skew space frame with beams (one without mass), a bar and springs, member loads, self-weight and two
/// load cases, in which the variables enter every kind of property.
class SpaceFrame : public ::testing::Test {
protected:
  Specification with(const std::vector<std::string>& overrides) const {
    scratch.write("nodes.csv", "id,x,y,z,fix,mass\n1,0,0,0,x y z rx ry rz,0\n2,0.2,0.1,2,,3\n3,3,0.4,2.2,,0\n"
                               "4,3.1,0,0,x y z,0\n5,1,2,1.5,,0\n6,1,3,0,x y z rx ry rz,0\n");
    scratch.write("members.csv", "id,from,to,section,qy,qz,roll\na,1,2,column,0,0,20\nb,2,3,girder,15,-60,0\n"
                                 "c,3,4,column,0,0,0\nd,1,3,bar,0,0,0\ne,3,5,light,0,0,0\nf,5,6,light,5,0,0\n"
                                 "g,2,6,spring,0,0,0\n");
    scratch.write("loads.csv", "case,node,fx,fy,mz\nwind,2,30,10,0\ntwist,5,-20,15,8\n");
    scratch.write("record.csv", "time,acc (m/s2)\n0,2\n0.1,-3\n0.2,5\n0.3,1\n0.4,-4\n");
    scratch.write("initial.csv", "node,ux,vy\n2,0.001,0.02\n");
    const auto beam = [](const std::string& name, const std::string& size, const std::string& density) {
      return "subsection Section " + name +
             "\nset Young modulus = 1e5*e\nset Poisson ratio = 0.3\nset Density = " + density +
             "\nset Area = 0.1*" + size + "^2\nset Inertia y = 0.01*" + size + "^4\nset Inertia z = 0.02*" +
             size + "^3\nset Torsion constant = 0.01*" + size + "\nset Section modulus = 0.05*" + size +
             "^3\nend\n";
    };
    std::string text =
        "set Problem = sizing\nsubsection Frame\nset Nodes = nodes.csv\nset Members = members.csv\n"
        "set Loads = loads.csv\nset Gravity = 0, 0, -9.8\nend\n" +
        beam("column", "a", "20*e") + beam("girder", "b", "30") + beam("light", "(a*b)", "0") +
        "subsection Section bar\nset Type = truss\nset Young modulus = 1e5\nset Density = 40\n"
        "set Area = 0.02*b\nend\n"
        "subsection Section spring\nset Type = spring\nset Stiffness = 300*e*a\nend\n"
        "subsection Objective\nset Response = mass\nend\n";
    for (const char* name : {"a", "b", "e"})
      text += "subsection Variable " + std::string(name) + "\nset Start = 1.1\nend\n";
    return specification_of(Parameters::read(scratch.write("frame.prm", text), overrides));
  }

  /// Compares up to 150 rows with central differences, by the direct method and by adjoints.
  static void expect_exact_derivatives(const Specification& specification) {
    SizingProgram program(specification);
    const Vector x = specification.start(), direction = Eigen::Vector3d(0.7, -0.5, 0.4),
                 values = program.values(x);
    std::vector<int> rows;
    for (int row = 0; row < values.size(); row += 1 + static_cast<int>(values.size()) / 150)
      rows.push_back(row);
    std::vector<DenseMatrix> adjoints;
    for (const int row : rows)
      adjoints.push_back(program.gradients({row}));
    const DenseMatrix direct = program.gradients(rows);
    std::vector<Vector> curvatures;
    for (std::size_t j = 0; j < rows.size() && program.has_hessian(); ++j)
      curvatures.emplace_back(program.hessian({rows[j]}, Vector::Constant(1, 2)) * direction / 2);

    const double h = 5e-6;
    const Vector above = program.values(x + h * direction);
    const DenseMatrix gradients_above = program.gradients(rows);
    const Vector below = program.values(x - h * direction);
    const DenseMatrix differences = (gradients_above - program.gradients(rows)) / (2 * h);
    const double floor = 1e-3 * direct.rightCols(direct.cols() - 1).norm() / std::sqrt(rows.size());
    ASSERT_GT(floor, 0);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      SCOPED_TRACE("row " + std::to_string(rows[j]));
      const double size = floor + direct.col(j).norm();
      EXPECT_NEAR(direct.col(j).dot(direction), (above[rows[j]] - below[rows[j]]) / (2 * h), 1e-6 * size);
      EXPECT_LT((adjoints[j] - direct.col(j)).norm(), 1e-9 * size);
      if (program.has_hessian()) {
        EXPECT_LT((curvatures[j] - differences.col(j)).norm(), 1e-6 * size);
      }
    }
  }

  static std::vector<std::string> shaken(std::vector<std::string> overrides) {
    overrides.insert(overrides.end(),
                     {"Dynamics/Ground motion=record.csv", "Dynamics/Direction=y", "Dynamics/Time step=0.02",
                      "Dynamics/Mass damping=0.5*a", "Dynamics/Stiffness damping=0.002*b",
                      "Dynamics/Load factor=1+sin(9*t)", "Dynamics/Initial conditions=initial.csv"});
    return overrides;
  }

  /// The variables also move nodes, masses and every kind of load, on beams that are hinged, shear and are
  /// divided.
  Specification moving(std::vector<std::string> overrides, bool with_strains = true) const {
    scratch.write("moving.csv",
                  "id,x,y,z,fix,mass,mass y,mass rz\n1,0,0,0,all,0,,\n2,0.2*b,0.1,2*a^0.3,,3*e,,0.1*b\n"
                  "3,3,0.4*a*e,2.2,,0,b^2,\n4,3.1,0,0,x y z,0,,\n5,1,2*b,1.5,,0,,\n6,1,3,0,all,0,,\n");
    scratch.write("hinged.csv",
                  "id,from,to,section,qy,qz,roll,release\na,1,2,column,0,0,20,\nb,2,3,girder,15,-60*a,0,my2\n"
                  "c,3,4,column,0,0,0,\nd,1,3,bar,0,0,0,\ne,3,5,light,0,0,0,mx1\nf,5,6,light,5,0,0,mz2\ng,2,"
                  "6,spring,0,0,0,\n");
    scratch.write(
        "varied.csv",
        std::string("case,node,member,at,from,to,fx,fy,mz,qx,qy,qy2,axes,uz,temperature,gradient y\n"
                    "wind,2,,,,,30*a*b,10,,,,,,,,\nwind,,b,1.2*e,,,4,-80*b,7*a,,,,,,,\n"
                    "twist,5,,,,,-20,15,8*e^2,,,,,,,\ntwist,,c,,0.3*a,1.7*b,,,,9,20*e,-35,local,,,\n") +
            (with_strains ? "twist,4,,,,,,,,,,,,-0.002*a*e,,\nwind,,b,,,,,,,,,,,,20*b,30*e\n" : ""));
    overrides.insert(overrides.end(),
                     {"Frame/Nodes=moving.csv", "Frame/Members=hinged.csv", "Frame/Loads=varied.csv",
                      "Frame/Permanent case=wind", "Combination both/Factors=1.3*wind - 0.7*twist",
                      "Section girder/Shear area y=0.05*a", "Section girder/Shear area z=0.08",
                      "Section girder/Thermal expansion=1e-4*a"});
    Specification specification = with(overrides);
    specification.resolution.pieces = {2, 3, 2, 1, 1, 2, 1};
    return specification;
  }

  Scratch scratch;
};

TEST_F(SpaceFrame, StaticResponsesHaveExactGradientsAndHessians) {
  for (const std::string response : {"stress", "axial stress", "displacement", "elongation", "compliance"}) {
    SCOPED_TRACE(response);
    expect_exact_derivatives(with({"Constraint c/Response=" + response, "Constraint c/Upper bound=2*initial",
                                   "Constraint c/Lower bound=-1e-4*a*b"}));
  }
  // Every gauge of the loaded girder, among them those that follow the greatest stress along it.
  expect_exact_derivatives(
      with({"Constraint c/Response=stress", "Constraint c/Members=b", "Constraint c/Upper bound=1"}));
}

/// The second limit brings in the modes whose static response would only be an approximation.
TEST_F(SpaceFrame, TheHessianOfAFrequencyIsCloseToItsDifferences) {
  const Specification specification =
      with({"Constraint c/Response=frequency", "Constraint c/Mode=1", "Constraint c/Lower bound=1",
            "Constraint d/Response=frequency", "Constraint d/Mode=9", "Constraint d/Lower bound=1"});
  SizingProgram program(specification);
  const Vector x = specification.start();
  program.values(x);
  const DenseMatrix hessian = program.hessian({1}, Vector::Ones(1));
  const auto gradient_at = [&](const Vector& there) {
    program.values(there);
    return program.gradients({1});
  };
  DenseMatrix differences(3, 3);
  for (int k = 0; k < 3; ++k) {
    const Vector step = 1e-5 * Vector::Unit(3, k);
    differences.col(k) = (gradient_at(x + step) - gradient_at(x - step)) / 2e-5;
  }
  EXPECT_LT((hessian - differences).norm(), 0.01 * differences.norm());
}

TEST_F(SpaceFrame, ResponsesInTimeHaveExactGradients) {
  for (const std::string response : {"stress", "axial stress", "displacement", "elongation"}) {
    SCOPED_TRACE(response);
    expect_exact_derivatives(
        with(shaken({"Constraint c/Response=" + response, "Constraint c/Upper bound=initial"})));
  }
}

TEST_F(SpaceFrame, TimeIntegralsHaveExactGradients) {
  expect_exact_derivatives(
      with(shaken({"Constraint c/Response=displacement", "Constraint c/Upper bound=initial",
                   "Constraint c/Time integrand=a*(1+t)*response^2"})));
  for (const std::string form : {"violation integral", "squared violation integral"})
    expect_exact_derivatives(
        with(shaken({"Constraint c/Response=elongation", "Constraint c/Upper bound=0.3*initial",
                     "Constraint c/Form=" + form})));
}

TEST_F(SpaceFrame, FrequenciesHaveExactGradients) {
  expect_exact_derivatives(
      with({"Constraint c/Response=frequency", "Constraint c/Equal to=1", "Constraint d/Response=frequency",
            "Constraint d/Mode=3", "Constraint d/Equal to=1"}));
}

TEST_F(SpaceFrame, MovingNodesAndLoadsKeepGradientsAndHessiansExactToEitherOrder) {
  for (const std::string order : {"false", "true"})
    for (const std::string response : {"stress", "displacement", "elongation", "compliance", "mass"}) {
      SCOPED_TRACE(response + ", second order " + order);
      expect_exact_derivatives(moving({"Frame/Second order=" + order, "Constraint c/Response=" + response,
                                       "Constraint c/Upper bound=initial"},
                                      response != "compliance"));
    }
}

TEST_F(SpaceFrame, MovingNodesAndLoadsKeepGradientsInTimeExact) {
  for (const std::string response : {"stress", "displacement", "acceleration"}) {
    SCOPED_TRACE(response);
    std::vector<std::string> overrides =
        shaken({"Constraint c/Response=" + response, "Constraint c/Upper bound=initial"});
    overrides.emplace_back("Dynamics/Load factor=b + sin(9*a*t)");
    expect_exact_derivatives(moving(overrides));
  }
}

TEST_F(SpaceFrame, BucklingFactorsAndPreloadedFrequenciesHaveExactGradients) {
  for (const std::string order : {"false", "true"})
    expect_exact_derivatives(moving(
        {"Frame/Second order=" + order, "Constraint c/Response=buckling factor", "Constraint c/Equal to=1",
         "Constraint d/Response=buckling factor", "Constraint d/Mode=2", "Constraint d/Cases=both",
         "Constraint d/Equal to=1", "Constraint f/Response=frequency", "Constraint f/Equal to=1"}));
}

} // namespace
} // namespace katachi::sizing
