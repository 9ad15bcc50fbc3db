#include "samples.h"
#include "support/box.h"

namespace katachi::testing {
namespace {

/// Two unit cubes in a row along x, of which `elements` may fill the second in any way.
std::string row_of(const std::string& elements) {
  std::string deck = "*NODE, NSET=NALL\n";
  for (int node = 0; node < 12; ++node)
    deck += std::to_string(node + 1) + ", " + std::to_string(node / 4) + ", " + std::to_string(node % 2) +
            ", " + std::to_string(node / 2 % 2) + "\n";
  return deck + "13, 1.5, 0.5, 0.5\n*ELEMENT, TYPE=C3D8, ELSET=FIRST\n1, 1,2,4,3,5,6,8,7\n" + elements +
         "*NSET, NSET=LEFT, GENERATE\n1, 4\n*NSET, NSET=RIGHT, GENERATE\n9, 12\n";
}

const std::string two_cubes = row_of("*ELEMENT, TYPE=C3D8, ELSET=SECOND\n2, 5,6,8,7,9,10,12,11\n");

TEST_F(Meshes, OfMixedCellsAreSplitConformingly) {
  for (const char* second :
       {"*ELEMENT, TYPE=C3D6\n2, 5,6,8,9,10,12\n3, 5,8,7,9,12,11\n",
        "*ELEMENT, TYPE=C3D8\n2, 5,6,8,8,9,10,12,12\n3, 5,8,7,7,9,12,11,11\n",
        "*ELEMENT, TYPE=C3D5\n2, 5,6,8,7,13\n3, 9,10,12,11,13\n4, 5,6,10,9,13\n5, 7,8,12,11,13\n6, "
        "5,7,11,9,13\n"
        "*ELEMENT, TYPE=C3D4\n7, 6,8,12,13\n*ELEMENT, TYPE=C3D8\n8, 6,12,10,10,13,13,13,13\n"}) {
    const Mesh mesh = read("a.inp", row_of(second));
    EXPECT_EQ(mesh.type, CellType::tetrahedron);
    EXPECT_NEAR(measure(mesh), 2, 1e-14);
    EXPECT_EQ(row(mesh, "Boundary"), "20 faces, of area 10");
    EXPECT_EQ(row(mesh, "FIRST"), "- 3 6 cells 1 (0, 0, 0) to (1, 1, 1)");
    EXPECT_TRUE(mentions(row(mesh, "RIGHT"), {"2 faces 1 (2, 0, 0) to (2, 1, 1)"}));
  }
  EXPECT_TRUE(mentions(notices(), {"wedges (2)", "collapsed cells (2)", "pyramids (5)"}));
  EXPECT_TRUE(mentions(errors("a.inp", row_of("*ELEMENT, TYPE=C3D8\n2, 5,6,8,7,5,6,8,7\n")),
                       {"element 2", "degenerate"}));
  const Mesh flat =
      read("a.inp", "*NODE\n1\n2,1,0\n3,1,1\n4,0,1\n5,2,.5\n*ELEMENT,TYPE=CPS4\n1,1,2,3,4\n2,2,5,3,3\n");
  EXPECT_DOUBLE_EQ(measure(flat), 1.5);
}

TEST_F(Meshes, ThatWereSplitGiveANodeSetNoHalfFaces) {
  // The set has three corners of the top and of the bottom of the first cube.
  const Mesh mesh = read("a.inp", row_of("*ELEMENT, TYPE=C3D6\n2, 5,6,8,9,10,12\n") +
                                      "*NSET, NSET=TWO\n1,2,3,4,6,8\n*NSET, NSET=OTHER\n1,2,3,4,5,7\n");
  EXPECT_TRUE(mentions(row(mesh, "TWO"), {"4 faces 2 "}));
  EXPECT_TRUE(mentions(row(mesh, "OTHER"), {"4 faces 2 "}));
}

TEST_F(Meshes, OfCurvedWedgesKeepTheirShapeInEveryFormat) {
  const std::string wedges =
      "SetFactory(\"OpenCASCADE\");\nDisk(1) = {0, 0, 0, 1};\nMesh.MeshSizeMax = 0.6;\n"
      "Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;}\nMesh.ElementOrder = 2;\n";
  for (const char* nodes : {"Mesh.SecondOrderIncomplete = 0;\n", "Mesh.SecondOrderIncomplete = 1;\n"}) {
    EXPECT_NEAR(measure(save(wedges + nodes, 3, {{"a.msh", ""}, {"a.inp", ""}})), pi, 2e-3);
    EXPECT_NEAR(measure(read_mesh(scratch / "a.msh")), pi, 2e-3);
  }
  EXPECT_NEAR(measure(read_mesh(scratch / "a.inp")), pi, 2e-3);
}

TEST_F(Meshes, FromAbaqusMayAbbreviate) {
  std::string cut = replaced(replaced(two_cubes, "GENERATE", "gen"), "*ELEMENT, TYPE", "*Elem, ty");
  cut = replaced(replaced(cut, "ELSET=", "els="), "*NSET, NSET", "*NS, NS");
  EXPECT_EQ(describe(read("a.inp", cut + "*Element Output\n3, 1\n*Node Print\n1\n")),
            describe(read("b.inp", two_cubes)));
  EXPECT_TRUE(mentions(errors("a.inp", replaced(two_cubes, "GENERATE", "IN")),
                       {"a.inp:19:", "instance or internal"}));
}

TEST_F(Meshes, FromAbaqusForgiveWhatSolversForgive) {
  const std::string clean = describe(read("clean.inp", two_cubes));
  EXPECT_EQ(describe(read("bare.inp", replaced(two_cubes, "\n1, 0, 0, 0\n", "\n1\n"))), clean);
  EXPECT_EQ(notices(), "");
  EXPECT_EQ(describe(read("surplus.inp", replaced(two_cubes, "12,11\n", "12,11,1,2\n"))), clean);
  EXPECT_EQ(describe(read("stale.inp", two_cubes + "*NSET, NSET=LEFT\n99, GONE\n")), clean);
  EXPECT_EQ(
      describe(read("spring.inp",
                    two_cubes + "*ELEMENT, TYPE=SPRINGA, ELSET=S\n5, 9, 13\n*ELSET, ELSET=FIRST\n5, S\n")),
      clean);
  std::filesystem::create_directory(scratch / "sub");
  scratch.write("sub/outer.inp", "*INCLUDE, INPUT=sub/inner.inp\n");
  scratch.write("sub/inner.inp", "*INCLUDE, INPUT=beside.inp\n");
  scratch.write("sub/beside.inp", two_cubes);
  EXPECT_EQ(describe(read("main.inp", "*INCLUDE, INPUT=sub/outer.inp\n")), clean);
  EXPECT_TRUE(
      mentions(notices(), {"surplus.inp: elements of type C3D8 list more", "stale.inp: '99' in line 24",
                           "1 more", "spring.inp: its 1 elements of type SPRINGA"}));
  EXPECT_EQ(notices().find("spring.inp: '"), std::string::npos);
  // A line that lacks a node must not borrow the next element's.
  EXPECT_TRUE(mentions(errors("a.inp", replaced(two_cubes, "5,6,8,7\n", "5,6,8\n7, 5,6,8,7,9,10,12,11\n")),
                       {"must have 8 nodes"}));
}

TEST_F(Meshes, FromAbaqusTellWhatTheyLeaveOut) {
  const std::string bars = two_cubes + "*ELEMENT, TYPE=T3D2, ELSET=BARS\n7, 1, 5\n8, 5, 9\n";
  read("edges.inp", bars + "*STEP\n");
  EXPECT_EQ(notices(), "");
  read("a.inp", bars + "*SOLID SECTION, ELSET=BARS, MATERIAL=M\n*ELEMENT, TYPE=S4R\n9, 1,2,4,3\n*RIGID BODY, "
                       "NSET=RIGHT\n*TIE, NAME=T\nA, B\n");
  EXPECT_TRUE(mentions(notices(), {"2 elements of type T3D2", "1 elements of type S4R", "*RIGID BODY",
                                   "tie 'T' is not applied"}));
}

TEST_F(Meshes, FromAbaqusNameTheirBareSupportsAndLoads) {
  const Mesh mesh =
      read("a.inp", two_cubes +
                        "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n4, 1, "
                        "3\n9,2\nLEFT,1\n*STEP\n*DLOAD\n2,P2,-1.\n1,P3,5\nSECOND,P3,5.0\n*CLOAD\n12,3,2.5\n");
  EXPECT_TRUE(mentions(row(mesh, "boundary-1"), {"1 face 1 (0, 0, 0) to (0, 1, 1)"}));
  EXPECT_EQ(row(mesh, "boundary-2"), "- 0 1 point - (2, 0, 0)");
  EXPECT_EQ(row(mesh, "boundary-3"), "");
  EXPECT_EQ(row(mesh, "dload-1"), "- 2 1 face 1 (2, 0, 0) to (2, 1, 1)");
  EXPECT_EQ(row(mesh, "dload-2"), "- 2 2 faces 2 (0, 0, 0) to (2, 1, 0)");
  EXPECT_EQ(row(mesh, "cload-1"), "- 0 1 point - (2, 1, 1)");
  EXPECT_TRUE(mentions(notices(), {"boundary-1 '1, 3'", "dload-2 'P, 5'"}));
}

TEST_F(Meshes, FromAbaqusTakeForcesOnMiddleNodes) {
  // A sixth at each corner and two thirds in the middle make a uniform traction.
  const std::string nodes = "*NODE\n1,0,0\n2,2,0\n3,2,1\n4,0,1\n5,1,0\n6,2,.5\n7,1,1\n8,0,.5\n9,1,.5\n";
  const std::string sets = "*NSET,NSET=FIX\n1,4,8\n*STEP\n*CLOAD\n2,1,1\n3,1,1\n6,1,4\n";
  const auto file = scratch.write("a.prm", "subsection Mesh\n  set File = a.inp\nend\n");
  const Settings bar = {"Model/Equation=plane stress",   "Material all/Young modulus=3",
                        "Material all/Poisson ratio=0",  "Boundary FIX/Displacement x=0",
                        "Boundary FIX/Displacement y=0", "Boundary cload-1/Force=1; 0",
                        "Boundary cload-2/Force=4; 0",   "Probe p/Point=2, 0.2"};
  for (const auto& [cells, ranks] : {std::pair{"*ELEMENT,TYPE=CPS8\n1,1,2,3,4,5,6,7,8\n", 1},
                                     {"*ELEMENT,TYPE=CPS6\n1,1,2,3,5,6,9\n2,1,3,4,9,7,8\n", 2}}) {
    scratch.write("a.inp", nodes + cells + sets);
    EXPECT_NEAR(Result(file, bar, ranks).number("probes.p.ux"), 4, 1e-9);
    EXPECT_NEAR(Result(file, bar + Settings{"Mesh/Refinements=2"}).number("reactions.FIX.x"), -6, 1e-9);
  }
  EXPECT_TRUE(mentions(Result(file, bar + Settings{"Model/Degree=1"}).errors, {"cload-2", "Degree = 2"}));
}

TEST_F(Meshes, OfAxisymmetricOrLinearCellsGetANotice) {
  scratch.write("a.inp", "*NODE\n1,1,0\n2,2,0\n3,2,1\n4,1,1\n*ELEMENT,TYPE=CAX4\n1,1,2,3,4\n");
  const auto file = scratch.write("a.prm", "subsection Mesh\n  set File = a.inp\nend\n");
  const Settings held = {"Model/Equation=plane strain", "Material all/Young modulus=3",
                         "Material all/Poisson ratio=0", "Boundary all/Displacement x=0",
                         "Boundary all/Displacement y=0"};
  EXPECT_TRUE(
      mentions(Result(file, held).output, {"CAX4", "Equation = axisymmetric", "Linear cells", "Degree = 2"}));
  const Result chosen(file, held + Settings{"Model/Degree=1"});
  EXPECT_EQ(chosen.exit_status, 0);
  EXPECT_EQ(chosen.output.find("Linear cells"), std::string::npos);
}

const std::string ucd = "# A plate\n6 3 0 0 0\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 0 1 0\n5 1 1 0\n6 2 1 0\n1 4 "
                        "quad 1 2 5 4\n2 5 quad 2 3 6 5\n3 7 line 3 6\n";

TEST_F(Meshes, AreReadThroughGmshAndDealII) {
  const std::vector<std::array<std::string, 2>> files = {{"a.unv", ""},
                                                         {"a.bdf", ""},
                                                         {"a.mesh", ""},
                                                         {"v40.msh", "Mesh.MshFileVersion = 4.0;"},
                                                         {"v1.msh", "Mesh.MshFileVersion = 1;"}};
  for (const auto& [script, dim] : {std::pair{disk, 2}, {solid_sector, 3}}) {
    const Mesh made = save(script + "Mesh.BdfFieldFormat = 2; Mesh.SaveGroupsOfNodes = 0;\n", dim, files);
    for (const auto& [name, options] : files) {
      const Mesh mesh = read_mesh(scratch / name);
      EXPECT_EQ(mesh.n_cells(), made.n_cells()) << name;
      EXPECT_NEAR(measure(mesh), measure(made), 1e-5) << name;
      EXPECT_EQ(mesh.groups.back().faces.size(), made.groups.back().faces.size()) << name;
    }
  }
  save(flat_sector + "Physical Surface(7) = {1};\n", 2, {files.back()});
  EXPECT_EQ(read_mesh(scratch / "v1.msh").n_cells(), 4);
  EXPECT_EQ(notices(), "");
  for (const char* name : {"a.inp", "a.ucd"})
    EXPECT_TRUE(mentions(row(read(name, ucd), "-"),
                         {"5 2 1 cell 1 (1, 0) to (2, 1)", "7 1 1 face 1 (2, 0) to (2, 1)"}));
  EXPECT_TRUE(mentions(
      errors("b.mesh", replaced(content_of(scratch / "a.mesh"), "End", "TetrahedraP9\n1\n1 2 3 4 1\nEnd")),
      {"Medit", "passes over 1 of its cells"}));
  EXPECT_TRUE(mentions(errors("a.ucd", replaced(ucd, "6 2 1 0", "6 2 1 1")), {"Shells"}));
  EXPECT_TRUE(mentions(errors("b.bdf", "INCLUDE 'more.bdf'\n" + content_of(scratch / "a.bdf")),
                       {"b.bdf:1:", "INCLUDE"}));
  for (const auto& [name, format] : {std::pair{"b.unv", "UNV"},
                                     {"b.med", "MED"},
                                     {"b.nas", "Nastran"},
                                     {"b.mesh", "Medit"},
                                     {"b.ucd", "UCD"},
                                     {"b.stl", "STL"},
                                     {"b.exo", "Exodus"}})
    EXPECT_TRUE(mentions(errors(name, "Point(1) = {0, 0, 0};\n"), {name, format}));
}

TEST_F(Meshes, OfOtherReadersAreSoundOrRefusedWhenDamaged) {
  std::mt19937 random(1);
  save(flat_sector, 2,
       {{"a.unv", ""}, {"a.bdf", ""}, {"a.mesh", ""}, {"a.msh", "Mesh.MshFileVersion = 4.0;"}});
  scratch.write("a.ucd", ucd);
  scratch.write("a.inp", row_of("*ELEMENT, TYPE=C3D6\n2, 5,6,8,9,10,12\n") +
                             "*SURFACE,NAME=A\n1,S2\n*SURFACE,NAME=B,TYPE=NODE\nRIGHT\n*TIE,NAME=T\nA,B\n*"
                             "DLOAD\n2,P5,1\n*CLOAD\n9,1,1\n");
  for (const std::string name : {"a.unv", "a.bdf", "a.mesh", "a.msh", "a.ucd", "a.inp"}) {
    const std::string whole = content_of(scratch / name);
    for (int trial = 0; trial < (name == "a.inp" ? 500 : 10); ++trial) {
      Mesh mesh;
      const std::string damaged = mutated(whole, {"0", "1", "9", "-", " ", "\n", ",", "*", "nan"}, random);
      if (const std::string message = refusal([&] { mesh = read(name, damaged); }); message.empty())
        ASSERT_GT(worst_quality(mesh), 0) << damaged;
      else
        ASSERT_TRUE(mentions(message, {name}));
    }
  }
}

} // namespace
} // namespace katachi::testing
