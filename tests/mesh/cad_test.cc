#include "samples.h"
#include "support/box.h"

namespace katachi::testing {
namespace {

const std::string occ = "SetFactory(\"OpenCASCADE\");\n";

class Cad : public Meshes {
protected:
  /// Lets Gmsh write the shapes of a script. The script itself then has nothing to mesh.
  std::filesystem::path export_as(const std::string& name, const std::string& shapes) const {
    errors("export.geo", occ + shapes + "Save \"" + name + "\";\nExit;\n");
    return scratch / name;
  }
  Result run(const std::filesystem::path& mesh, const Settings& settings, int ranks = 1) const {
    return Result(scratch.write("a.prm", "subsection Mesh\n  set File = " + mesh.string() + "\nend\n"),
                  settings, ranks);
  }
};

TEST_F(Cad, AnAssemblyConductsInSeriesThroughAStudy) {
  const auto file = export_as("bar.step", "Box(1) = {0, 0, 0, 10, 4, 4};\nBox(2) = {10, 0, 0, 10, 4, 4};\n");
  for (const int ranks : {1, 2}) {
    const Result result =
        run(file,
            {"Mesh/Scale=0.001", "Mesh/Size=0.004", "Group near/Faces at=-0.001, 0.001, 0.003",
             "Group far/Faces where=x > 0.01999", "Group copper/Cells where=x > 0.00999",
             "Material copper/Conductivity=3", "Boundary near/Value=0", "Boundary far/Value=1",
             "Probe joint/Point=0.01, 0.002, 0.002", "Study/Levels=2"},
            ranks);
    EXPECT_NEAR(result.number("reactions.far.flux"), 16e-6 / (0.01 + 0.01 / 3), 1e-12);
    EXPECT_NEAR(result.number("probes.joint.u"), 0.75, 1e-9);
  }
  read("named.geo", occ + "Merge \"bar.step\";\n", {4});
  EXPECT_TRUE(mentions(notices(), {"named.geo: cells touch", "add 'Coherence;'"}));
  EXPECT_EQ(row(read("joined.geo", occ + "Merge \"bar.step\";\nCoherence;\n", {4}), "-"),
            row(read_mesh(file, {4}), "-"));
}

TEST_F(Cad, ASeamlessCylinderReachesItsClosedFormsThroughAStudy) {
  // With -div grad u = 4 and u = 0 on the mantle, u = R^2 - r^2.
  const Result result = run(project_file("tests/mesh/rod.step"),
                            {"Mesh/Size=6", "Mesh/Order=2", "Group mantle/Faces at=50, 0, 10",
                             "Boundary mantle/Value=0", "Model/Source=4", "Objective/Domain integrand=u",
                             "Quantity volume/Response=volume", "Study/Levels=2"});
  EXPECT_NEAR(result.number("quantities.volume.value"), pi * 1e4, 1e-4 * pi * 1e4);
  EXPECT_NEAR(result.number("objective"), pi * 5e5, 1e-3 * pi * 5e5);
  EXPECT_EQ(result.output.find("than the geometry's"), std::string::npos) << result.output;
}

TEST_F(Cad, AMeshThatMissesTheVolumeSaysSo) {
  const Settings any = {"Boundary all/Value=0"};
  // Seven chords enclose 7 sin(2 pi / 7) / 2.
  const auto round = scratch.write("disk.geo", replaced(disk, "0.6", "2"));
  EXPECT_TRUE(mentions(run(round, any + Settings{"Mesh/Size=1"}).output,
                       {"area is 2.73641", "13% less than the geometry's 3.14159", "Order = 2"}));
  EXPECT_EQ(run(round, any + Settings{"Mesh/Size=1", "Mesh/Refinements=3"}).output.find("geometry's"),
            std::string::npos);
  EXPECT_TRUE(mentions(run(scratch.write("own.geo", flat_sector), any).output,
                       {"2.5% less than the geometry's 2.356"}));
  EXPECT_TRUE(mentions(run(round, any + Settings{"Model/Degree=2", "Study/Levels=1"}).output,
                       {"limit the study's orders to 2"}));
  EXPECT_TRUE(mentions(
      run(scratch / "own.geo", any + Settings{"Mesh/Order=2", "Model/Degree=3", "Study/Levels=1"}).output,
      {"geometry is of second order"}));
}

TEST_F(Cad, SolidsGetASizeThatSuitsThem) {
  const std::string tube = "Cylinder(1) = {0, 0, 0, 0, 0, 60, 10};\nCylinder(2) = {0, 0, 0, 0, 0, 60, "
                           "9.4};\nBooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n";
  const double of_tube = pi * 60 * (100 - 9.4 * 9.4), of_rod = pi * 15;
  EXPECT_NEAR(measure(read_mesh(export_as("tube.step", tube))), of_tube, 0.01 * of_tube);
  EXPECT_NEAR(measure(read_mesh(export_as("rod.step", "Cylinder(1) = {0, 0, 0, 0, 0, 15, 1};\n"))), of_rod,
              0.01 * of_rod);
}

TEST_F(Cad, ATinyEdgeLeavesNoSlivers) {
  const auto file = export_as(
      "a.step",
      "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 0.9999, 0}; Point(4) = {0.9999, 1, 0}; "
      "Point(5) = {0, 1, 0};\n"
      "For k In {1:5}\nLine(k) = {k, k % 5 + 1};\nEndFor\nCurve Loop(1) = {1:5}; Plane Surface(1) = {1};\n"
      "Point(6) = {0.5, 0.5, 1};\nFor k In {1:5}\nLine(5 + k) = {k, 6};\nEndFor\n"
      "For k In {1:5}\nCurve Loop(10 * k) = {k, 6 + k % 5, -5 - k}; Plane Surface(k + 1) = {10 * "
      "k};\nEndFor\n"
      "Surface Loop(1) = {1:6}; Volume(1) = {1};\n");
  EXPECT_LT(worst_quality(read("plain.geo", occ + "Merge \"a.step\";\n", {0.5})), 0.01);
  const Mesh mesh = read_mesh(file, {0.5});
  EXPECT_GT(worst_quality(mesh), 0.05);
  EXPECT_NEAR(measure(mesh), 1.0 / 3, 1e-4);
}

TEST_F(Cad, LooseFacesAreSewn) {
  const auto file =
      export_as("faces.brep", "Box(1) = {0, 0, 0, 1, 2, 3};\nFor k In {1:6}\nTranslate{0, 0, "
                              "0}{Duplicata{Surface{k};}}\nEndFor\nRecursive Delete{Volume{1};}\n");
  EXPECT_NEAR(measure(read_mesh(file, {2})), 6, 1e-9);
  EXPECT_TRUE(mentions(notices(), {"sewn"}));
  const auto open =
      export_as("open.brep", "Box(1) = {0, 0, 0, 1, 2, 3};\nDelete{Volume{1};}\nDelete{Surface{1};}\n");
  EXPECT_TRUE(mentions(refusal([&] { read_mesh(open); }), {"open.brep", "enclose no solid"}));
}

TEST_F(Cad, ACheckpointKeepsItsMesh) {
  // Gmsh's own mesh of this plate misses its area.
  export_as("plate.step", "Disk(1) = {0, 0, 0, 1};\nDisk(2) = {0, 0, 0, 0.8};\nBooleanDifference(3) = "
                          "{Surface{1}; Delete;}{Surface{2}; Delete;};\nDisk(4) = {9, 0, 0, 1};\n");
  const auto file = scratch.write(
      "a.prm", "set Problem = shape optimization\nsubsection Mesh\n  set File = plate.step\nend\n"
               "subsection Boundary all\n  set Value = 0\n  set Shape = free\nend\nsubsection Objective\n  "
               "set Domain integrand = (x - 9)^2 * (x^2 + y^2 - 1.1) / 100\nend\n"
               "subsection Optimizer\n  set Maximum iterations = 1\n  set Remesh below quality = 0\nend\n");
  const auto go = [&](const Settings& more) {
    return Process(katachi_command(Settings{"run", file, "--output", scratch / "out"} + more)).wait();
  };
  ASSERT_EQ(go({}).exit_status, 3);
  EXPECT_TRUE(mentions(content_of(scratch / "out/meshing.txt"), {"plate.step", "cells to a full turn"}));
  EXPECT_EQ(go({"--resume"}).exit_status, 3);
  // Without that file, the checkpoint passes for one on Gmsh's own mesh.
  std::filesystem::remove(scratch / "out/meshing.txt");
  EXPECT_TRUE(mentions(go({"--resume"}).errors, {"its mesh differs"}));
}

TEST_F(Cad, AClosedStlIsFilledAroundItsCavity) {
  const Mesh hollow =
      read("a.geo",
           occ + "Box(1) = {0, 0, 0, 3, 3, 3};\nBox(2) = {1, 1, 1, 1, 1, 1};\nBooleanDifference(3) = "
                 "{Volume{1}; Delete;}{Volume{2}; Delete;};\nBox(4) = {5, 0, 0, 1, 1, 1};\n",
           {3});
  std::string stl = to_stl(hollow);
  const Mesh mesh = read("a.STL", stl, {1, 2, 2});
  EXPECT_NEAR(measure(mesh), 8 * 27, 1e-6);
  EXPECT_EQ(mesh.groups.size(), 2U + 18U);
  EXPECT_TRUE(mentions(errors("a.stl", stl, {1e-4}), {"a.stl", "20 million"}));
  stl.resize(stl.size() - 50);
  --stl[80];
  EXPECT_TRUE(mentions(errors("open.stl", stl), {"open.stl", "hole"}));
}

TEST_F(Cad, FlatMeshesMayLieInAnyCoordinatePlane) {
  for (const auto& [axis, extent] :
       {std::pair{"1, 0, 0", "(3, 6) to (7, 8)"}, {"0, -1, 0", "(6, 3) to (8, 7)"}}) {
    const std::string script = occ + "Disk(1) = {5, 7, 4, 2, 1};\nRotate{{" + axis +
                               "}, {0, 0, 0}, Pi / 2}{Surface{1};}\nTransfinite Curve{1} = 17;\n";
    const Mesh mesh = read("a.geo", script, {0, 2});
    EXPECT_NEAR(measure(mesh), 2 * pi, 0.01);
    EXPECT_EQ(row(mesh, "Extent"), extent);
  }
  EXPECT_TRUE(mentions(notices(), {"plane y = constant", "plane x = constant"}));
  EXPECT_DOUBLE_EQ(
      measure(read("a.inp", "*NODE\n1,0,5,0\n2,2,5,0\n3,0,5,3\n*ELEMENT,TYPE=CPS3\n1,1,2,3\n", {0, 0, 10})),
      300);
}

TEST_F(Cad, GroupsAreChosenByPlaceOnEveryKindOfMesh) {
  for (const CellType type : cell_types) {
    SCOPED_TRACE(name_of(type));
    const Box box(type, 2);
    const Result result = box.run(
        {"Group start/Faces where=x < 1e-9", "Group end/Faces at=" + box.field({"1.1", "0.4", "0.4"}, ","),
         "Group cut/Faces where=abs(x - 0.5) < 1e-9", "Group half/Cells where=x > 0.49",
         "Group corner/Points where=x + y + z < 1e-9", "Material half/Conductivity=4",
         "Boundary start/Value=0", "Boundary end/Flux=2", "Boundary cut/Flux=1", "Boundary corner/Flux=5",
         "Mesh/Refinements=1", "Probe p/Point=" + box.field({"1", "0.3", "0.6"}, ",")});
    EXPECT_NEAR(result.number("probes.p.u"), 1.5 + 0.25, 1e-9);
    EXPECT_NEAR(result.number("reactions.start.flux"), -8, 1e-9);
  }
  // Without a geometry or groups, a face reaches to the body's edges.
  Mesh plain = read("a.geo", cylinder, {0.4});
  plain.groups.clear();
  const auto file = scratch.write("a.msh", to_msh(plain));
  const Settings ends = {"Group bottom/Faces at=0.3, 0, 0", "Boundary bottom/Value=0",
                         "Boundary top/Value=1"};
  EXPECT_NEAR(run(file, ends + Settings{"Group top/Faces at=0, 0, 1"}).number("reactions.top.flux"),
              measure(plain), 0.02);
  EXPECT_TRUE(mentions(
      run(file,
          ends + Settings{"Group top/Faces where=z > 5", "Group a/Faces at=0, 1",
                          "Group b/Faces at=0, 0, 1000", "Group all/Cells where=1"},
          2)
          .errors,
      {"Group top/Faces where", "nothing meets", "3 coordinates", "far from every face", "Group all"}));
}

TEST_F(Cad, ThePageOfFacesKeepsNamesAsText) {
  const auto file = scratch.write("a.msh", replaced(plate_msh, "seam", "</script><b>"));
  const Outcome shown =
      Process(Settings{"/usr/bin/env", "-C", scratch / ""} + katachi_command({"mesh", file, "--report"}))
          .wait();
  EXPECT_TRUE(mentions(shown.output, {"output/a-faces.html"}));
  const std::string page = content_of(scratch / "output/a-faces.html");
  EXPECT_TRUE(mentions(page, {"\"groups\":[\"left edge\",\"2\",\"\\u003c/script>\\u003cb>\"]"}));
  EXPECT_EQ(page.find("<b>"), std::string::npos);
}

/// Stays at its start, which is the minimum of a constant.
const Settings stay = {"Problem=shape optimization", "Boundary all/Shape=free",
                       "Objective/Domain integrand=0*x"};

TEST_F(Cad, AShapeRunWritesADeckOfTheSameMesh) {
  for (const std::string& script : {disk, cylinder, flat_sector, solid_sector}) {
    const Result result =
        run(scratch.write("a.geo", script), stay + Settings{"Mesh/Order=2", "Boundary rim/Value=0"},
            script == disk ? 2 : 1);
    const Mesh given = read_mesh(result.file("shape.msh")), again = read_mesh(result.file("shape.inp"));
    // The deck has no nodes in the middles of faces.
    EXPECT_NEAR(measure(again), measure(given), 1e-5);
    for (const char* name : {"body", "rim"}) {
      const auto figures = [&](const Mesh& mesh) { return std::stod(split(row(mesh, name), ' ')[4]); };
      EXPECT_NEAR(figures(again), figures(given), 1e-4);
    }
  }
}

TEST_F(Cad, AShapeRunWritesItsOutlineAsSmoothCurves) {
  const auto file = scratch.write(
      "a.geo", occ + "Rectangle(1) = {0, 0, 0, 6, 4};\nDisk(2) = {3, 2, 0, 1};\nDisk(3) = {0, 0, 0, "
                     "1};\nBooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};\n");
  for (const char* order : {"Mesh/Order=1", "Mesh/Order=2"}) {
    const Result result = run(file, stay + Settings{"Mesh/Size=0.3", order, "Boundary all/Value=0"});
    // Straight cells of this size are 0.06 off.
    const Mesh mesh = read_mesh(result.file("shape.step"), {0.2, 2});
    EXPECT_NEAR(measure(mesh), 24 - 1.25 * pi, 0.004);
    EXPECT_EQ(std::count_if(mesh.groups.begin(), mesh.groups.end(),
                            [](const Group& group) { return group.dim == 1; }),
              6);
  }
}

} // namespace
} // namespace katachi::testing
