// Input, good and bad, and whole runs.

#include "fixture.h"

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

const std::string two_nodes = "id,x,y,fix\n1,0,0,all\n2,1,0,\n", one_member = "id,from,to,section\n1,1,2,s\n";

TEST(BadInput, TablesReportAllTheirErrorsWithLines) {
  EXPECT_TRUE(refuses({"id,x,y,fix,mass\n1,0,0,all,\n2,0,0,,-1\n2,1,0,pinned,\n3,0,0,,\n",
                       "id,from,to,section\n1,1,3,s\n1,1,9,s\n2,1,2,steel\n", "node,fz\n7,0\n1,5\n"},
                      {"nodes.csv:3", "negative", "nodes.csv:4", "duplicate node id '2'", "'pinned'",
                       "members.csv:2", "zero length", "duplicate member id '1'", "unknown node '9'",
                       "unknown section 'steel'", "unknown node '7'", "fz = 5"}));
}

TEST(BadInput, SectionsAndDynamics) {
  const auto with = [](const std::vector<std::string>& settings) {
    return FrameFiles{two_nodes, one_member, "", settings};
  };
  EXPECT_TRUE(refuses(with({"Section s/Inertia z=", "Section s/Area=-1", "Section s/Density=-2"}),
                      {"Inertia z", "Area", "Density"}));
  EXPECT_TRUE(refuses(with({"Frame/Gravity=0, 0, -9.8"}), {"out of the 2D frame"}));
  EXPECT_TRUE(refuses(with({"Dynamics/End time=1"}), {"nothing sets the frame moving"}));
  EXPECT_TRUE(refuses(with({"Dynamics/Load factor=1/t", "Dynamics/End time=1", "Dynamics/Time step=0.1"}),
                      {"t = 0"}));
  EXPECT_TRUE(refuses(with({"Dynamics/Load factor=1", "Dynamics/End time=1", "Dynamics/Time step=1e-12"}),
                      {"limit"}));
  EXPECT_TRUE(refuses(with({"Dynamics/Load factor=1", "Dynamics/End time=1", "Dynamics/Time step=0.1"}),
                      {"no mass", "no load to multiply"}));
}

TEST(Mechanism, IsNamedByNodeAndDirection) {
  EXPECT_TRUE(refuses(straight_beam(2, 3, 3, "x y", ""), {"mechanism", "node '3'", "direction y"}));
  EXPECT_TRUE(refuses(straight_beam(2, 3, 3, "y", "y"), {"mechanism", "direction x"}));
  EXPECT_TRUE(refuses(straight_beam(3, 3, 3, "x y z", "y z"), {"mechanism", "direction rx"}));
  EXPECT_TRUE(refuses(straight_beam(1, 3, 3, "", ""), {"mechanism", "direction x"}));
  EXPECT_TRUE(refuses({two_nodes, one_member, "node,fy\n2,1\n", {"Section s/Type=truss"}},
                      {"mechanism", "node '2'", "direction y"}));
  EXPECT_TRUE(refuses({"id,x,y,fix\n1,0,0,x y\n2,0,1,\n3,1,1,\n4,1,0,x y\n",
                       "id,from,to,section\n1,1,2,s\n2,2,3,s\n3,3,4,s\n",
                       "",
                       {"Section s/Type=truss"}},
                      {"mechanism", "node '2'", "direction x"}));
}

TEST(Mechanism, AnyBarMissingFromADeterminateTrussIsFound) {
  std::mt19937 random(1);
  constexpr int n = 60;
  const auto jitter = [&] { return std::uniform_real_distribution(-0.3, 0.3)(random); };
  for (int trial = 0; trial < 12; ++trial) {
    FrameFiles files{"id,x,y,fix\n", "id,from,to,section\n", "", {"Section s/Type=truss"}};
    for (int i = 0; i < n; ++i)
      files.nodes += std::to_string(i) + "," + std::to_string(i + jitter()) + "," +
                     std::to_string(i % 2 + jitter()) + (i < 2 ? ",x y\n" : ",\n");
    const int missing = trial == 0 ? -1 : 4 + static_cast<int>(random() % (2 * n - 4));
    for (int bar = 4; bar < 2 * n; ++bar)
      if (bar != missing)
        files.members += std::to_string(bar) + "," + std::to_string(bar / 2 - 1 - bar % 2) + "," +
                         std::to_string(bar / 2) + ",s\n";
    if (trial == 0)
      EXPECT_EQ(files.read().n_unknowns, 2 * n - 4);
    else
      EXPECT_TRUE(refuses(files, {"mechanism"})) << "bar " << missing;
  }
}

TEST(Runs, LoadCasesReactionsAndStressOnOneRankAndTwo) {
  const FrameFiles files{
      "id,x,y,fix,mass\na,0,0,x y,7\nb,4,0,y,\n",
      "id,from,to,section,qy\n<m>,a,b,s,-1\n",
      "case,node,fx,fy\npull,b,6,0\npush,b,-30,0\npull,b,3,-5\n",
      {"Frame/Gravity=0, -2", "Section s/Density=1", "Section s/Section modulus=2", "Frame/Modes=2"}};
  for (const int ranks : {1, 2}) {
    const Result result = files.run(ranks);
    ASSERT_EQ(result.exit_status, 0) << result.errors;
    // The load per length is 1 + 2 * 3, so the moment at midspan is 14.
    EXPECT_NEAR(result.number("cases.pull.max_stress"), 9 / 3.0 + 7, 1e-12);
    EXPECT_NEAR(result.number("max_stress"), 30 / 3.0 + 7, 1e-12);
    EXPECT_NEAR(result.number("max_displacement"), 30 * 4 / 600.0, 1e-14);
    const Table reactions = table(result, "reactions.csv", "node"),
                members = table(result, "member_forces.csv", "member");
    EXPECT_NEAR(reactions.number(0, "fx"), -9, 1e-12);
    EXPECT_NEAR(reactions.number(0, "fy"), 14 + 7 * 2, 1e-12);
    EXPECT_NEAR(reactions.number(1, "fy"), 14 + 5, 1e-12);
    EXPECT_NEAR(members.number(1, "n2"), -30, 1e-12);
    EXPECT_NEAR(members.number(1, "stress_at"), 2, 1e-12);
    EXPECT_TRUE(result.has("frequencies.1"));
    EXPECT_TRUE(std::filesystem::exists(result.file(ranks == 1 ? "modes.vtu" : "modes.pvtu")));
    EXPECT_EQ(content_of(result.file("report.html")).find("<m>"), std::string::npos);
  }
}

TEST(Runs, LatticeShellByEachKindOfMethod) {
  const auto shell = [](const std::string& method, const std::string& step, int ranks,
                        const std::string& more) {
    return Result(
        project_file("prm/lattice-shell.prm"),
        {"Lattice shell/Divisions=5", "Equilibrium/Method=" + method, "Equilibrium/Step=" + step, more},
        ranks);
  };
  // From an independent code, as are the 3805 iterations.
  constexpr double energy = -6403.36903;
  const Result direct = shell("direct", "exact", 1, "Equilibrium/Tolerance=1");
  EXPECT_NEAR(direct.number("energy"), energy, 1e-5);
  EXPECT_FALSE(direct.has("frequencies"));
  const Result accelerated = shell("accelerated gradient", "gershgorin", 1, "Equilibrium/Tolerance=1e-8");
  EXPECT_NEAR(accelerated.number("energy"), energy, 1e-5);
  EXPECT_NEAR(accelerated.number("iterations"), 3805, 40);
  const Result scaled = shell("conjugate gradient", "golden", 2, "Equilibrium/Diagonal scaling=true");
  EXPECT_NEAR(scaled.number("max_displacement"), direct.number("max_displacement"), 1e-8);

  const Result slow = shell("steepest descent", "armijo", 1, "Equilibrium/Maximum iterations=50");
  EXPECT_EQ(slow.exit_status, 3);
  EXPECT_EQ(slow.text("status"), "not converged");
  EXPECT_EQ(table(slow, "history.csv", "energy").rows(), 51u);
}

TEST(Runs, RankWithoutUnknowns) {
  const Result result =
      FrameFiles{two_nodes, one_member, "node,fy\n2,4200\n", {"Equilibrium/Method=conjugate gradient"}}.run(
          2);
  EXPECT_NEAR(result.number("max_displacement"), 1, 1e-7);
}

TEST(Runs, MechanismIsBadInputForIterativeMethodsToo) {
  FrameFiles files = straight_beam(2, 2, 2, "x y", "");
  files.settings = {"Equilibrium/Method=conjugate gradient"};
  const Result result = files.run(2);
  EXPECT_EQ(result.exit_status, 2);
  EXPECT_NE(result.errors.find("node '2'"), std::string::npos);
  EXPECT_EQ(result.errors.find("mechanism"), result.errors.rfind("mechanism"));
}

TEST(Runs, BeamOfManyMembersKeepsItsDigits) {
  FrameFiles files = straight_beam(2, 2000, 200, "all", "");
  files.loads = "node,fy\n2000,1\n";
  EXPECT_NEAR(files.run().number("max_displacement") / (8e6 / 4200), 1, 1e-8);
}

TEST(Runs, MotionThatIsLostInRoundingIsNotCalledConverged) {
  for (const int n : {20, 5000}) {
    FrameFiles files = straight_beam(2, n, 200, "all", "");
    files.loads = "node,fy\n" + std::to_string(n) + ",1\n";
    files.settings = {"Section s/Density=1", "Dynamics/Load factor=1", "Dynamics/Time step=10",
                      "Dynamics/End time=20"};
    const Result result = files.run();
    EXPECT_EQ(result.exit_status, n == 20 ? 0 : 3);
    EXPECT_EQ(result.errors.find("ill-conditioned") == std::string::npos, n == 20) << result.errors;
  }
}

TEST(Runs, OneClampedMemberHasItsFixedEndMoments) {
  FrameFiles files = straight_beam(2, 1, 6, "all", "all");
  files.settings = {"Section s/Density=1", "Frame/Gravity=0, -1"};
  for (const std::string method : {"direct", "conjugate gradient"}) {
    files.settings.push_back("Equilibrium/Method=" + method);
    const Result result = files.run();
    EXPECT_EQ(result.exit_status, 0) << result.errors;
    // With q = 3, both q L / 2 and q L^2 / 12 are 9.
    EXPECT_NE(content_of(result.file("reactions.csv")).find(",0,9,9\n"), std::string::npos);
  }
}

TEST(Runs, MotionStartsFromEquilibriumUnderGravity) {
  // The stiffness is 600 and the mass 6, so omega = 10: the weight gives 0.02, and the ground twice 0.03.
  const FrameFiles files{"id,x,fix,mass\n1,0,x,\n2,1,,6\n",
                         one_member,
                         "",
                         {"Frame/Gravity=2", "Dynamics/Ground motion=record.csv", "Dynamics/Scale=-3",
                          "Dynamics/Time step=0.001", "Dynamics/End time=0.5", "Dynamics/Snapshots=2"},
                         {{"record.csv", "time,acc (gal)\n0,100\n0.0005,100\n0.001,100\n1,100\n"}}};
  for (const int ranks : {1, 2}) {
    const Result result = files.run(ranks);
    EXPECT_NEAR(result.number("frequencies.0"), 10 / (2 * M_PI), 1e-12);
    EXPECT_NEAR(result.number("peak_displacement"), 0.08, 1e-6);
    EXPECT_NEAR(result.number("peak_displacement_time"), M_PI / 10, 1e-3);
    EXPECT_NEAR(result.number("peak_dynamic_displacement"), 0.06, 1e-6);
    EXPECT_NEAR(result.number("peak_base_shear"), 600 * 0.06, 1e-3);
    EXPECT_NEAR(result.number("peak_stress"), 200 * 0.08, 1e-3);
    EXPECT_NEAR(table(result, "time_history.csv", "time").number(314, "ax 2"), -6, 1e-3);
    EXPECT_NEAR(table(result, "modes.csv", "mode").number(0, "mass_fraction_x"), 1, 1e-12);
    EXPECT_NE(result.output.find("coarser than the record"), std::string::npos);
    EXPECT_TRUE(std::filesystem::exists(result.file("motion.pvd")));
  }
}

TEST(Runs, LoadFactorScalesEachCaseAndTheMembersLoads) {
  const Result result =
      FrameFiles{"id,x,fix,mass\n1,0,x,\n2,1,,6\n",
                 "id,from,to,section,qx\n1,1,2,s,12\n",
                 "case,node,fx\nsmall,2,0\nlarge,2,24\n",
                 {"Dynamics/Load factor=2", "Dynamics/Time step=0.001", "Dynamics/End time=0.5"}}
          .run();
  EXPECT_NEAR(result.number("cases.small.peak_displacement"), 2 * 2 * 6 / 600.0, 1e-6);
  EXPECT_NEAR(result.number("peak_displacement"), 2 * 2 * 30 / 600.0, 1e-6);
  EXPECT_NEAR(table(result, "peak_member_forces.csv", "member").number(0, "n1"), 24 + 12, 1e-3);
}

} // namespace
} // namespace katachi::testing
