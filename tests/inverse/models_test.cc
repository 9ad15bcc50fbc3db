/// Inverse analyses of continuum models, through the library.

#include <katachi/inverse/forward_model.h>
#include <katachi/inverse/inverse_analysis.h>
#include <katachi/inverse/posterior.h>

#include "block.h"

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <cmath>
#include <iostream>

namespace katachi::testing {
namespace {

using Names = std::vector<std::string>;
using ::testing::HasSubstr;

Parameters read(const std::filesystem::path& file, const Names& overrides = {}) {
  Schema schema;
  Model::declare(schema);
  StateReport::declare(schema);
  declare_inverse_analysis(schema);
  Parameters parameters = Parameters::read(file, overrides);
  parameters.bind(schema);
  return parameters;
}

/// A solved or a checked task.
struct Fit {
  explicit Fit(const Block& block, const Names& overrides = {}, bool check = false) {
    const Parameters parameters = read(block.file, overrides);
    const std::unique_ptr<Task> task = make_inverse_analysis(parameters);
    Run run(parameters, "inverse analysis", scratch / "results", false);
    const Verdict verdict = check ? task->check(run) : task->solve(run);
    EXPECT_EQ(verdict.status, Status::converged) << verdict.reason;
    if (!check)
      task->publish(run);
    summary = run.summary();
    run.finish(verdict);
  }

  double value(const std::string& name) const { return summary.at("variables").at(name).at("value"); }
  double deviation(const std::string& name) const { return summary.at("variables").at(name).at("deviation"); }
  /// Each as "kind: names".
  Names findings() const {
    Names found;
    for (const Json& finding : summary.at("findings"))
      found.push_back(finding.at("kind").get<std::string>() + ": " +
                      join(finding.at("names").get<Names>(), " "));
    return found;
  }

  Scratch scratch;
  Json summary;
};

std::string refusal(const Block& block, const Names& overrides = {}) {
  try {
    make_inverse_analysis(read(block.file, overrides));
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(InverseParallel, FindsTheClosedFormOnEveryCellType) {
  // The readings are (10, -8 nu, -20 nu, 20) / E.
  const double nu = Block::poisson, e = Block::young;
  const double of_compliance = 1e-4 / std::sqrt(500.0), of_product = 1e-4 / std::sqrt(464.0);
  for (const int dim : {2, 3})
    for (const bool recombined : {false, true}) {
      SCOPED_TRACE(::testing::Message() << dim << recombined);
      const Fit fit(Block(dim, recombined),
                    {recombined ? "Inverse/Differentiation=adjoint" : "Model/Degree=2"});
      EXPECT_NEAR(fit.value("E"), e, 1e-5);
      EXPECT_NEAR(fit.value("nu"), nu, 1e-8);
      EXPECT_NEAR(fit.deviation("E"), e * e * of_compliance, 1e-7);
      const double of_ratio = e * std::hypot(of_product, nu * of_compliance);
      EXPECT_NEAR(fit.deviation("nu"), of_ratio, 1e-9);
      EXPECT_NEAR(fit.summary["correlation"][0][1].get<double>(), e * nu * of_compliance / of_ratio, 1e-6);
      EXPECT_EQ(fit.summary["fit"]["verdict"], "too good");
      EXPECT_EQ(fit.findings(), Names());
    }
}

TEST(InverseParallel, JacobiansByMaterialsLoadsAndSupportsPassTheTaylorTest) {
  for (const int dim : {2, 3}) {
    const Fit fit(Block(dim),
                  {"Variable a/Start=0.5", "Variable p/Start=-7", "Variable g/Start=0.02",
                   "Variable p/Prior deviation=1", "Variable p/Prior mean=-9",
                   "Material all/Young modulus=E*exp(a*x*y)", "Load along/Pressure=p*(1+a*y)",
                   "Boundary x0/Displacement x=g*y^2*a", "Material all/Density=a^2",
                   dim == 2 ? "Model/Gravity=1,-3" : "Model/Gravity=1,-3,2",
                   dim == 2 ? "Model/Thickness=1+a*x" : "Solver/Method=multigrid"},
                  true);
    for (const char* name : {"objective", "direct predictions", "adjoint predictions"})
      EXPECT_NEAR(fit.summary["taylor"]["functions"][name]["gradient_order"].get<double>(), 2, 0.1) << name;
  }
}

TEST(InverseParallel, IdentifiesAConductivityAndASource) {
  // u = (1 + f) x / k - f x^2 / (2 k) with k = 4 and f = 6.
  const Block block;
  block.measure(
      "name,x,y,value,standard deviation\na,0.2,0.3,0.32,1e-3\nb,0.6,0.7,0.78,1e-3\nc,1,1,1,1e-3\n");
  block.scratch.write("block.prm", "set Problem = inverse analysis\n");
  const Fit fit(block, {"Mesh/File=block.geo", "Mesh/Size=0.4", "Model/Degree=2", "Model/Source=f",
                        "Material all/Conductivity=k", "Boundary x0/Value=0", "Boundary x1/Flux=1",
                        "Variable k/Start=1", "Variable f/Start=0", "Inverse/Measurements=block.csv"});
  EXPECT_NEAR(fit.value("k"), 4, 1e-5);
  EXPECT_NEAR(fit.value("f"), 6, 1e-5);
}

TEST(InverseParallel, NamesWhatTheDataCannotTell) {
  const Block block;
  for (const std::string jacobian : {"Inverse/Jacobian=exact", "Inverse/Jacobian=finite differences"}) {
    SCOPED_TRACE(jacobian);
    // The thickness scales stiffness and loads alike, which leaves rounding error for its derivative.
    const Fit idle(block, {jacobian, "Variable t/Start=2", "Model/Thickness=t", "Inverse/Data=synthetic"});
    EXPECT_EQ(idle.findings(), Names{"undetermined: t"});
    EXPECT_EQ(idle.value("t"), 2);
    EXPECT_EQ(idle.deviation("t"), HUGE_VAL);

    const Fit pair(
        block, {jacobian, "Variable f/Start=1", "Material all/Young modulus=E*f", "Inverse/Data=synthetic"});
    EXPECT_EQ(pair.findings(), (Names{"undetermined: E", "undetermined: f", "inseparable: E f"}));
    EXPECT_NEAR(pair.value("E") * pair.value("f"), Block::young, 1);
    EXPECT_LT(pair.deviation("nu"), 1e-3);

    const Fit held(block, {jacobian, "Variable nu/Upper bound=0.2999", "Variable E/Prior deviation=100"});
    EXPECT_EQ(held.findings(), (Names{"against prior: E", "at bound: nu"}));
    EXPECT_EQ(held.value("nu"), 0.2999);
  }
  const Fit fixed(block,
                  {"Variable nu/Start=0.3", "Variable nu/Lower bound=0.3", "Variable nu/Upper bound=0.3"});
  EXPECT_EQ(fixed.findings(), Names());
  EXPECT_EQ(fixed.deviation("nu"), 0);
}

TEST(InverseParallel, StaysPhysicalWhenTheDataAreNot) {
  const Block block;
  block.measure("name,x,y,component,value,standard "
                "deviation,case\na,1,1,x,0.05,1e-4,along\nb,1,1,y,-0.04,1e-4,along\n");
  const Fit fit(block);
  EXPECT_LT(fit.value("nu"), 0.5);
  EXPECT_GT(fit.value("nu"), 0.4999);
  EXPECT_EQ(fit.findings(), Names{"at bound: nu"});
  EXPECT_EQ(fit.summary["fit"]["verdict"], "poor");
}

TEST(InverseParallel, SuspectsTheSignOfDataThatNoModelExplains) {
  const Block block;
  for (const std::string sign : {"", "-"}) {
    block.measure("name,x,y,component,value,standard deviation,case\na,1,1,x," + sign +
                  "0.05,1e-4,along\nb,1,0,x," + sign + "0.06,1e-4,along\n");
    const Fit fit(block, {"Material all/Poisson ratio=0.3", "Variable E/Upper bound=1e5"});
    EXPECT_EQ(fit.summary["fit"]["verdict"], "poor");
    EXPECT_THAT(fit.summary["fit"]["text"].get<std::string>(),
                HasSubstr(sign.empty() ? "too narrow" : "Check the signs"));
  }
}

TEST(InverseParallel, ReadsFullCovariances) {
  // With E and nu fixed, each reading is 0.005 p, and (3, 5) and a prior of 0 +- 2 in units of p.
  const Block block;
  block.measure("name,x,y,component,value,case\na,1,1,x,0.015,along\nb,1,0,x,0.025,along\n");
  block.scratch.write("errors.csv", "name,a,b\nb,3.75e-5,1e-4\na,2.5e-5,3.75e-5\n");
  block.scratch.write("priors.csv", "name,p,q\np,4,3\nq,3,9\n");
  const Fit fit(block,
                {"Inverse/Covariance=errors.csv", "Inverse/Prior covariance=priors.csv", "Variable p/Start=0",
                 "Variable q/Start=0", "Load along/Pressure=-p", "Material all/Young modulus=200",
                 "Material all/Poisson ratio=0", "Inverse/Tolerance=1e-6"});
  const double precision = 2 / 1.75 + 0.25;
  EXPECT_NEAR(fit.value("p"), 5 / 1.75 / precision, 1e-5);
  EXPECT_NEAR(fit.value("q"), 0.75 * fit.value("p"), 1e-5);
  EXPECT_NEAR(fit.deviation("p"), 1 / std::sqrt(precision), 1e-9);
}

TEST(InverseParallel, RefusesBadMeasurementsWithTheirRows) {
  const Block block;
  const std::string start = "name,x,y,component,value,standard deviation,case,reference x,reference y\n"
                            "a,1,1,x,1,1,along,,\n";
  for (const auto& [row, words] : std::vector<std::pair<std::string, std::string>>{
           {"b,1.5,1,x,1,1,along,,", "the point (1.5, 1) lies outside"},
           {"b,1.001,0.3,x,1,1,along,,", "the point (1.001, 0.3) lies outside"},
           {"b,1,1,x,1,1,along,0.5,-0.001", "the reference point (0.5, -0.001) lies outside"},
           {"b,1,1,x,1,1,along,0,-1", "the reference point (0, -1) lies outside"},
           {"b,1,1,x,1,1,along,0,", "the column 'reference y' is empty"},
           {"b,1,1,x,1,1,along,1,1", "the reference is the point itself"},
           {"b,1,1,x,1,0,along,,", "the standard deviation is 0"},
           {"b,1,1,x,1,,along,,", "the standard deviation is empty"},
           {"b,1,1,x,,1,along,,", "the column 'value' is empty"},
           {"b,1,1,z,1,1,along,,", "the component 'z' cannot be measured"},
           {"b,1,1,x,1,1,alonk,,", "there is no load case 'alonk'"},
           {"b,1,1,x,1,1,,,", "the model has several load cases"},
           {"a,0,1,y,1,1,along,,", "the name 'a' appears twice"}}) {
    block.measure(start + row + "\n");
    EXPECT_THAT(refusal(block), HasSubstr("block.csv:3: " + words));
  }
  block.measure("name,x,y,component,value\na,1,1,x,1\n");
  EXPECT_THAT(refusal(block), HasSubstr("block.csv:1: the column 'standard deviation' is missing"));

  block.measure(start + "b,1,0,x,1,,along,,\n");
  for (const auto& [matrix, words] : std::vector<std::pair<std::string, std::string>>{
           {"name,a,b\na,1,2\nb,2,1\n", "not positive definite"},
           {"name,a,b\na,1,0.2\nb,0.3,1\n", "errors.csv:3: the entry for 'a'"},
           {"name,a,b\na,2,0\nb,0,1\n", "errors.csv:2: the variance 2 is not the square"},
           {"name,a,b\na,1,0\nb,0,0\n", "errors.csv:3: the variance is 0"},
           {"name,a,c\na,1,0\nc,0,1\n", "errors.csv:3: the name 'c' is unknown"},
           {"name,a,b\na,1,0\n", "1 rows and 2 columns"},
           {"name,a\na,1\n", "block.csv:3: 'b' has no standard deviation"}}) {
    block.scratch.write("errors.csv", matrix);
    EXPECT_THAT(refusal(block, {"Inverse/Covariance=errors.csv"}), HasSubstr(words));
  }
  block.measure(start);
  EXPECT_THAT(refusal(block, {"Inverse/Update=sometimes"}), HasSubstr("'on increase' or a number"));
  EXPECT_THAT(refusal(block, {"Variable E/Prior mean=3"}), HasSubstr("Add 'Prior deviation'"));
  EXPECT_THAT(refusal(block, {"Variable nu/Start=0.5"}), HasSubstr("below 0.5"));
  EXPECT_THAT(refusal(block, {"Variable E/True value=-1", "Inverse/Data=synthetic"}),
              HasSubstr("'True value'"));
}

TEST(InverseParallel, LetsAPointMissTheMeshOnlyWhereItIsCurvedOrByRounding) {
  // A sector of a unit disk, or a prism of height 1 on it. Its mesh is kept without the geometry, too.
  const std::string sector = R"(Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0.5, Sqrt(0.75), 0};
    Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1}; Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
    Mesh.MeshSizeMax = 0.2;
  )";
  const std::string prism = "Extrude{0, 0, 1}{Surface{1};}\n", split = "Mesh.SubdivisionAlgorithm = 2;\n";
  const Block block;
  block.scratch.write("block.prm", "set Problem = inverse analysis\n");
  for (const auto& [more, dim] : std::vector<std::pair<std::string, int>>{
           {"", 2},
           {"Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;\n", 2},
           {prism, 3},
           {prism + split, 3}}) {
    block.scratch.write("block.geo",
                        sector + more + "Mesh " + std::to_string(dim) + "; Save \"block.msh\";\n");
    const auto answer = [&, dim = dim](const std::string& place, const Names& mesh) {
      block.measure(std::string(dim == 2 ? "name,x,y" : "name,x,y,z") + ",value,standard deviation\na," +
                    place + ",1,1\n");
      Names settings = {"Material all/Conductivity=k", "Boundary all/Value=0", "Variable k/Start=1",
                        "Inverse/Measurements=block.csv"};
      settings.insert(settings.end(), mesh.begin(), mesh.end());
      return refusal(block, settings);
    };
    const std::string height = dim == 2 ? "" : ",0.45", on_arc = "0.96,0.28";
    for (const Names& mesh : {Names{"Mesh/File=block.geo"}, Names{"Mesh/File=block.geo", "Mesh/Order=2"},
                              Names{"Mesh/File=block.msh", "Mesh/Refinements=1"}}) {
      SCOPED_TRACE(more + join(mesh, " "));
      EXPECT_EQ(answer(on_arc + height, mesh), "accepted");
      EXPECT_EQ(answer("0.25,0.4331" + height, mesh), "accepted");
      EXPECT_THAT(answer("0.25,0.4341" + height, mesh), HasSubstr("block.csv:2: the point"));
      EXPECT_THAT(answer("0.97,-0.0005" + height, mesh), HasSubstr("lies outside"));
      if (dim == 3) {
        EXPECT_EQ(answer(on_arc + ",1", mesh), "accepted");
        EXPECT_THAT(answer("0.93,0.27,1.0005", mesh), HasSubstr("lies outside"));
      }
    }
  }
}

TEST(InverseParallel, SpendsNoSolveOnAFixedVariable) {
  const Block block;
  const Parameters parameters = read(block.file);
  const Body body(parameters);
  const Model model(parameters, body, {{"E", Expression::symbol("E")}, {"nu", Expression::symbol("nu")}});
  ForwardModel forward(model, {"E", "nu"}, {{"uy", {1, 1}}}, ForwardModel::Differentiation::automatic,
                       {"nu"});
  const double reading = forward.predict(Eigen::Vector2d(Block::young, Block::poisson))[0];
  EXPECT_FALSE(forward.uses_adjoints());
  EXPECT_NEAR(forward.jacobian()(0, 0), -reading / Block::young, 1e-14);
  EXPECT_EQ(forward.jacobian()(0, 1), 0);
}

TEST(Inverse, TakesTheCheaperKindOfJacobian) {
  const Block block;
  const Parameters parameters = read(block.file);
  const Body body(parameters);
  const Model model(parameters, body, {{"E", Expression::symbol("E")}, {"nu", Expression::symbol("nu")}});
  const auto uses_adjoints = [&](const std::vector<Gauge>& gauges) {
    return ForwardModel(model, {"E", "nu"}, gauges).uses_adjoints();
  };
  EXPECT_FALSE(uses_adjoints({{"ux", {1, 1}}, {"uy", {1, 1}}, {"ux", {1, 0}}}));
  EXPECT_TRUE(uses_adjoints({{"ux", {1, 1}}, {"uy", {1, 1}}, {"ux", {1, 0}}, {"ux", {1, 0}, {}, 1}}));
}

TEST(Inverse, IntervalsCoverTheTruthNineteenTimesInTwenty) {
  constexpr int n_sets = 1000, n_gauges = 12;
  const Block block;
  const Parameters parameters =
      read(block.file, {"Material all/Young modulus=E*(1+a*x)", "Model/Equation=plane strain"});
  const Names names = {"E", "nu", "a"};
  Scope symbols;
  for (const std::string& name : names)
    symbols[name] = Expression::symbol(name);
  const Body body(parameters);
  const Model model(parameters, body, symbols);
  std::vector<Gauge> gauges;
  std::vector<int> rows;
  DenseMatrix covariance(n_gauges, n_gauges);
  for (int k = 0; k < n_gauges; ++k) {
    gauges.push_back({k % 2 ? "ux" : "uy", {(k + 1.0) / n_gauges, 0.5 + 0.1 * (k % 5)}, {}, k / 2 % 2});
    rows.push_back(k);
    for (int j = 0; j < n_gauges; ++j)
      covariance(k, j) = 1e-7 * std::pow(0.6, std::abs(k - j));
  }
  ForwardModel forward(model, names, gauges);
  const Vector truth = Eigen::Vector3d(200, 0.3, 0.8), guess = Eigen::Vector3d(250, 0.25, 0.5);
  const Vector exact = forward.predict(truth), unlimited = Vector::Constant(3, HUGE_VAL);
  FitProblem problem = {exact, Covariance(exact), guess, Covariance(unlimited), guess, -unlimited, unlimited};
  ASSERT_TRUE(problem.noise.correlate(rows, covariance));

  std::mt19937_64 generator(2024);
  std::vector<double> covered(3);
  double rejected = 0, with_outliers = 0;
  for (int set = 0; set < n_sets; ++set) {
    problem.measured = exact + random_errors(problem.noise, generator);
    Marquardt method(forward, problem, {}, guess);
    while (!method.state().converged && method.step()) {
    }
    ASSERT_TRUE(method.state().converged);
    const Posterior posterior(problem, method.state(), method.resolution());
    for (int i = 0; i < 3; ++i)
      covered[i] += std::abs(method.state().x[i] - truth[i]) < Posterior::reach * posterior.deviations[i];
    rejected += posterior.p_value < Posterior::significance;
    with_outliers += !posterior.outliers.empty();
  }
  std::cout << "Of " << n_sets << " data sets: covered " << covered[0] << ", " << covered[1] << ", "
            << covered[2] << "; poor " << rejected << "; with outliers " << with_outliers << '\n';
  // Three deviations of the binomial distributions.
  for (const double count : covered)
    EXPECT_NEAR(count, 0.95 * n_sets, 3 * std::sqrt(n_sets * 0.95 * 0.05));
  for (const double count : {rejected, with_outliers})
    EXPECT_NEAR(count, 0.01 * n_sets, 3 * std::sqrt(n_sets * 0.01 * 0.99));
}

} // namespace
} // namespace katachi::testing
