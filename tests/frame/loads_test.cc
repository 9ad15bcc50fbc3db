// Loads on members, hinges, settlement, temperature, shear and combinations against beam theory.

#include "fixture.h"

#include <cmath>
#include <random>

namespace katachi::testing {
namespace {

constexpr double EA = 600, EIy = 1000, EIz = 1400, GJ = 160;

/// One member of length 6 with a section modulus of 2.
FrameFiles span(const std::string& first_fix, const std::string& last_fix, const std::string& loads,
                const std::string& release = "", int dim = 2) {
  FrameFiles files = straight_beam(dim, 1, 6, first_fix, last_fix);
  files.members = "id,from,to,section,release\nm,0,1,s," + release + "\n";
  files.loads = loads;
  files.settings = {"Section s/Section modulus=2", "Section s/Thermal expansion=1e-3"};
  return files;
}

TEST(MemberLoads, DeflectionCountsBetweenTheNodesOnOneRankAndTwo) {
  for (const int ranks : {1, 2}) {
    const Result result = span("x y", "y", "member,qy\nm,-3\n").run(ranks);
    EXPECT_NEAR(result.number("max_displacement"), 5 * 3 * 1296 / (384 * EIz), 1e-15);
    EXPECT_EQ(result.text("max_displacement_member"), "m");
    EXPECT_NEAR(result.number("max_displacement_at"), 3, 1e-9);
    EXPECT_NEAR(table(result, "member_forces.csv", "member").number(0, "deflection"),
                result.number("max_displacement"), 1e-15);
  }
  EXPECT_NEAR(span("all", "all", "member,qy\nm,-3\n").run().number("max_displacement"),
              3 * 1296 / (384 * EIz), 1e-15);
  EXPECT_NEAR(span("all", "all", "member,qx\nm,4\n", "", 1).run().number("max_displacement"),
              4 * 36 / (8 * EA), 1e-15);
}

TEST(MemberLoads, PointTriangularAndPartialLoadsAndACouple) {
  const Result point = span("x y", "y", "member,at,fy\nm,4,-9\n").run();
  EXPECT_NEAR(point.number("max_stress"), 9 * 4 * 2 / 6.0 / 2, 1e-12);
  EXPECT_NEAR(point.number("max_displacement"), 9 * 2 * std::pow(32, 1.5) / (9 * std::sqrt(3) * 6 * EIz),
              1e-14);
  EXPECT_NEAR(point.number("max_displacement_at"), std::sqrt(32 / 3.0), 1e-9);

  const Result triangle = span("x y", "y", "member,qy,qy2\nm,0,-3\n").run();
  EXPECT_NEAR(triangle.number("max_stress"), 3 * 36 / (9 * std::sqrt(3)) / 2, 1e-12);
  const Table clamped = table(span("all", "all", "member,qy,qy2\nm,0,-3\n").run(), "reactions.csv", "node");
  EXPECT_NEAR(clamped.number(0, "mz"), 3 * 36 / 30.0, 1e-12);
  EXPECT_NEAR(clamped.number(1, "mz"), -3 * 36 / 20.0, 1e-12);

  const Table half = table(span("all", "all", "member,qy,to\nm,-3,3\n").run(), "reactions.csv", "node");
  EXPECT_NEAR(half.number(0, "mz"), 11 * 3 * 36 / 192.0, 1e-12);
  EXPECT_NEAR(half.number(1, "mz"), -5 * 3 * 36 / 192.0, 1e-12);
  EXPECT_NEAR(span("x y", "y", "member,at,mz\nm,2,12\n").run().number("max_stress"), 12 * 4 / 6.0 / 2, 1e-12);
}

/// Any load on a skew member, with any hinges, equals the same on a node that splits it.
TEST(MemberLoads, EqualThoseOnANodeThatSplitsTheMember) {
  std::mt19937 random(3);
  const auto draw = [&] { return std::to_string(std::uniform_real_distribution(-2.0, 2.0)(random)); };
  for (const auto& [first, second] :
       {std::pair("", ""), std::pair("my1", "mz2 mx2"), std::pair("mx1 mz1", "my2 mz2")}) {
    std::string values;
    for (int i = 0; i < 6; ++i)
      values += "," + draw();
    const std::string nodes = "id,x,y,z,fix\na,0,0,0,all\nb,2,3,6,\nc,5,0,6,all\n",
                      header = "id,from,to,section,roll,release\nn,b,c,s,0,\n";
    const std::vector<std::string> settings = {"Section s/Section modulus=2", "Section s/Shear area y=0.4",
                                               "Section s/Shear area z=0.9"};
    const std::string columns = "node,member,at,from,to,qx,qy,qz,qx2,qy2,qz2,fx,fy,fz,mx,my,mz\n";
    const Result whole =
        FrameFiles{nodes, header + "m,a,b,s,25," + first + " " + second + "\n",
                   columns + ",m,3.5,,,,,,,," + values + "\n,m,,1.5,5.5,1,2,-3,3,-2,1,,,,,,\n", settings}
            .run();
    const Result split =
        FrameFiles{nodes + "h,1,1.5,3,\n", header + "m1,a,h,s,25," + first + "\nm2,h,b,s,25," + second + "\n",
                   columns + "h,,,,,,,,,," + values +
                       "\n,m1,,1.5,,1,2,-3,2,0,-1,,,,,,\n,m2,,,2,2,0,-1,3,-2,1,,,,,,\n",
                   settings}
            .run();
    for (const char* key : {"max_displacement", "max_stress"})
      EXPECT_NEAR(whole.number(key) / split.number(key), 1, 1e-11) << key << ' ' << first;
    for (const char* column : {"fx", "fy", "fz", "mx", "my", "mz"})
      EXPECT_NEAR(table(whole, "reactions.csv", "node").number(0, column),
                  table(split, "reactions.csv", "node").number(0, column), 1e-11);
  }
}

TEST(MemberLoads, MayBeInLocalAxes) {
  const Result result = FrameFiles{"id,x,y,fix\n0,0,0,all\n1,3,4,\n", "id,from,to,section\nm,0,1,s\n",
                                   "member,qy,axes\nm,2,local\n"}
                            .run();
  EXPECT_NEAR(result.number("max_displacement"), 2 * 625 / (8 * EIz), 1e-13);
  EXPECT_NEAR(table(result, "reactions.csv", "node").number(0, "fx"), 8, 1e-12);
}

TEST(Hinges, ProppedCantileverAndThreeHingedArch) {
  const Result propped = span("all", "all", "member,qy\nm,-3\n", "mz2").run();
  EXPECT_NEAR(propped.number("max_stress"), 3 * 36 / 8.0 / 2, 1e-12);
  EXPECT_NEAR(propped.number("max_displacement"), 3 * 1296 / EIz * (39 + 55 * std::sqrt(33)) / 65536, 1e-14);
  // The crown turns freely in the plane, and in space about a skew axis.
  for (const std::string& nodes :
       {std::string("id,x,y,z,fix\n0,0,0,0,all\n1,4,0,3,\n2,8,0,0,all\n"),
        std::string("id,x,y,z,fix\n0,0,0,0,all\n1,2.4,3.2,3,\n2,4.8,6.4,0,all\n")}) {
    const Result arch =
        FrameFiles{nodes, "id,from,to,section,release\na,0,1,s,my1 my2 mz2\nb,1,2,s,MY1+MZ1+MY2\n",
                   "node,fz\n1,-6\n"}
            .run();
    EXPECT_NEAR(arch.number("max_displacement"), 6 / (2 * EA / 5 * 0.36), 1e-13);
  }
  EXPECT_TRUE(refuses(span("all", "", "node,fy\n1,1\n", "mz1"), {"mechanism", "node '1'"}));
  EXPECT_TRUE(refuses(span("all", "x y", "node,mz\n1,1\n", "mz2"), {"mechanism", "direction rz"}));
}

TEST(ImposedStrains, SettlementTemperatureAndItsGradient) {
  const Result settled = span("all", "all", "node,uy\n1,-0.1\n").run();
  EXPECT_NEAR(settled.number("max_stress"), 6 * EIz * 0.1 / 36 / 2, 1e-12);
  EXPECT_EQ(table(settled, "displacements.csv", "node").number(1, "uy"), -0.1);
  EXPECT_NEAR(
      table(span("all", "all", "node,rx\n1,0.03\n", "", 3).run(), "reactions.csv", "node").number(1, "mx"),
      GJ * 0.03 / 6, 1e-13);
  EXPECT_NEAR(table(span("all", "all", "member,temperature\nm,30\n").run(), "member_forces.csv", "member")
                  .number(0, "n1"),
              -EA * 0.03, 1e-12);
  // The warmer side is the outer one.
  const Result curled = span("all", "", "member,temperature,gradient z\nm,30,2\n", "", 3).run();
  EXPECT_NEAR(table(curled, "displacements.csv", "node").number(1, "ux"), 0.18, 1e-14);
  EXPECT_NEAR(table(curled, "displacements.csv", "node").number(1, "uz"), -2e-3 * 36 / 2, 1e-14);
  EXPECT_NEAR(curled.number("max_stress"), 0, 1e-12);
}

TEST(Shear, AddsToTheDeflectionInEachPlane) {
  FrameFiles files = span("x y z rx", "y z", "case,member,qy,qz\ny,m,3,0\nz,m,0,3\n", "", 3);
  files.settings.insert(files.settings.end(), {"Section s/Shear area y=2", "Section s/Shear area z=0.5"});
  const Result result = files.run();
  EXPECT_NEAR(result.number("cases.y.max_displacement"), 5 * 3 * 1296 / (384 * EIz) + 3 * 36 / (8 * 80 * 2.0),
              1e-14);
  EXPECT_NEAR(result.number("cases.z.max_displacement"), 5 * 3 * 1296 / (384 * EIy) + 3 * 36 / (8 * 80 * 0.5),
              1e-14);
}

TEST(Combinations, FactorTheirCasesAndFillTheEnvelope) {
  FrameFiles files = span("x y", "y", "case,member,qy\ndead,m,-1\nlive 2,m,-2\nwind,m,9\n");
  // The weight is 3 for each length, and a load of 1 gives a moment of 4.5.
  files.settings.insert(files.settings.end(), {"Section s/Density=1", "Frame/Gravity=0, -1",
                                               "Combination down/Factors=1.2*dead + 1.5*\"live 2\"",
                                               "Combination up/Factors=(down - 1.5*\"live 2\")*0.75 + wind"});
  const Result unfactored = files.run();
  EXPECT_NEAR(unfactored.number("cases.down.max_stress"), (3 + 1.2 + 3) * 4.5 / 2, 1e-12);
  EXPECT_TRUE(notices(unfactored, "Permanent case"));
  files.settings.emplace_back("Frame/Permanent case=dead");
  const Result result = files.run(2);
  EXPECT_NEAR(result.number("cases.live 2.max_stress"), 2 * 4.5 / 2, 1e-12);
  const Table envelope = table(result, "envelope.csv", "quantity");
  EXPECT_EQ(envelope.text(2, "quantity"), "Mz");
  EXPECT_NEAR(envelope.number(2, "max"), (1.2 * 4 + 3) * 4.5, 1e-12);
  EXPECT_NEAR(envelope.number(2, "min"), (0.9 * 4 - 9) * 4.5, 1e-12);
  EXPECT_EQ(envelope.text(2, "min_case") + envelope.text(2, "max_case"), "updown");
}

TEST(Tables, TakeFormulasButNoDates) {
  FrameFiles files = span("all", "", "node,fy\n1,2*P\n");
  files.settings.emplace_back("Constants/P=7");
  EXPECT_NEAR(files.run().number("max_displacement"), 14 * 216 / (3 * EIz), 1e-13);
  files.loads = "node,fy\n1,1/2/2020\n1,3*Q\n";
  EXPECT_TRUE(refuses(files, {"loads.csv:2", "loads.csv:3", "'Q'"}));
}

TEST(BadInput, LoadsHingesAndCombinations) {
  const std::vector<std::pair<std::string, std::string>> loads = {
      {"member,at,fy\nm,6.5,1\n", "between 0 and 6"},
      {"member,fy\nm,1\n", "column 'at'"},
      {"member,qy,from,to\nm,1,4,2\n", "no length"},
      {"member,qy,at\nm,1,2\n", "'from' and 'to'"},
      {"member,qy\nn,1\n", "unknown member 'n'"},
      {"node,member,fy\n1,m,1\n", "either"},
      {"node,qy\n1,1\n", "belongs to a member"},
      {"node,ux\n1,1\n", "not fixed in x"},
      {"member,uy\nm,1\n", "settlement"},
      {"member,qz\nm,1\n", "2D frame"},
      {"member,qy,axes\nm,1,skew\n", "'skew'"}};
  for (const auto& [table, reason] : loads)
    EXPECT_TRUE(refuses(span("x y", "y", table), {"loads.csv:2", reason}));
  EXPECT_TRUE(refuses(span("all", "all", "", "my1"), {"members.csv:2", "mz1 mz2"}));
  EXPECT_TRUE(refuses(span("all", "all", "", "mx1 mx2", 3), {"spin"}));
  for (const auto& [setting, reason] :
       {std::pair("Section s/Thermal expansion=", "Thermal expansion"),
        std::pair("Combination c/Factors=a*a", "sum of multiples"),
        std::pair("Combination c/Factors=a + 1", "sum of multiples"),
        std::pair("Combination c/Factors=2*b", "'b'"), std::pair("Combination a/Factors=2*a", "Rename")}) {
    FrameFiles files = span("all", "all", "case,member,temperature\na,m,1\n");
    files.settings.emplace_back(setting);
    EXPECT_TRUE(refuses(files, {reason}));
  }
}

TEST(BadInput, DamagedLoadsAreReadOrRefused) {
  std::mt19937 random(4);
  int n_read = 0;
  for (int trial = 0; trial < 150; ++trial) {
    std::string rows = "a,,m,1,4,,2,,\nb,,m,,,3,,5,\nb,1,,,,,,,0.1\n";
    const std::string_view alphabet = "059e-.,m\n";
    rows.replace(random() % rows.size(), random() % 2, 1, alphabet[random() % alphabet.size()]);
    try {
      EXPECT_TRUE(Solved(span("all", "y", "case,node,member,from,to,at,qy,fy,uy\n" + rows)).u.allFinite())
          << rows;
      ++n_read;
    } catch (const InputError& error) {
      EXPECT_NE(std::string(error.what()).find("loads.csv:"), std::string::npos) << error.what();
    }
  }
  EXPECT_GT(n_read, 10);
}

TEST(Axes, AColumnOutOfPlumbKeepsItsSection) {
  for (const std::string top : {"0,1e-5", "0,0.015", "-0.03,0.03"}) {
    const Result result = FrameFiles{"id,x,y,z,fix\n0,0,0,0,all\n1," + top + ",3,\n",
                                     "id,from,to,section\nm,0,1,s\n", "node,fx\n1,1\n"}
                              .run();
    EXPECT_NEAR(result.number("max_displacement") / (27 / (3 * EIy)), 1, 1e-3) << top;
  }
  EXPECT_TRUE(
      notices(FrameFiles{"id,x,y,z,fix\n0,0,0,0,all\n1,0,0.1,3,\n", "id,from,to,section\nm,0,1,s\n"}.run(),
              "'m' leans"));
}

TEST(Notices, OfLikelySlips) {
  const std::string members = "id,from,to,section\ngirder,L,R,s\nprop,foot,head,s\n",
                    nodes = "id,x,y,fix\nL,0,0,x y\nR,8,0,y\nfoot,4,-3,all\n";
  EXPECT_TRUE(
      notices(FrameFiles{nodes + "head,4,0.001,\n", members}.run(), "'head' lies on member 'girder'"));
  EXPECT_TRUE(notices(FrameFiles{nodes + "head,8,0,\n", members}.run(), "'head' lies on node 'R'"));
  EXPECT_FALSE(notices(FrameFiles{nodes + "head,8,0,\n",
                                  members + "tie,head,R,k\n",
                                  "",
                                  {"Section k/Type=spring", "Section k/Direction=y", "Section k/Stiffness=1"}}
                           .run(),
                       "lies on"));
  EXPECT_TRUE(notices(span("all", "", "case,node,fy\nWind,1,1\nwind,1,1\n").run(), "letter case"));
  EXPECT_TRUE(notices(span("all", "", "node,fy\n").run(), "no rows"));
  EXPECT_TRUE(notices(span("all", "all", "member,qy\nm,500\n").run(), "too large"));
  EXPECT_FALSE(notices(span("all", "", "node,fy\n1,1\n").run(), "Notice"));
}

} // namespace
} // namespace katachi::testing
