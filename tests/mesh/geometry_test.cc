#include <katachi/mesh/refine.h>

#include "samples.h"

namespace katachi::testing {
namespace {

/// Of the nodes of the group "rim" from this distance to the z axis.
double deviation(const Mesh& mesh, double radius) {
  const Element& element = mesh.element();
  double greatest = 0;
  for (const auto& [cell, face] : mesh.groups[find_group(mesh, "rim", 0, 3)].faces)
    for (const int node : element.face_nodes[face]) {
      const Point& x = mesh.nodes[mesh.cells[cell * element.n_nodes + node]];
      greatest = std::max(greatest, std::abs(std::hypot(x[0], x[1]) - radius));
    }
  return greatest;
}

const std::string cube = "SetFactory(\"OpenCASCADE\");\nBox(1) = {0, 0, 0, 1, 1, 1};\n";

TEST_F(Meshes, OfSecondOrderLieOnTheGeometry) {
  for (const auto& [script, radius] :
       {std::pair{disk, 1}, {cylinder, 1}, {flat_sector, 2}, {solid_sector, 2}}) {
    const Mesh mesh = read("a.geo", script, {0, 2});
    EXPECT_EQ(mesh.order, 2);
    EXPECT_LT(deviation(mesh, radius), 1e-7) << script;
    EXPECT_NEAR(measure(mesh), radius == 1 ? pi : 0.75 * pi, 2e-3) << script;
  }
}

TEST_F(Meshes, KeepALastLineThatHasNoEnd) {
  const std::string script = disk + "Mesh.Smoothing = 2; Mesh.MeshSizeMax = 0.05;";
  EXPECT_EQ(read("a.geo", script).n_cells(), read("b.geo", script + "\n").n_cells());
}

TEST_F(Meshes, TakeTheSizeAskedFor) {
  for (const double size : {0.4, 0.1, 0.02}) {
    const Mesh mesh = read("a.geo", disk, {size});
    EXPECT_NEAR(double(outer_faces(mesh).size()), 2 * pi / size, 1);
    EXPECT_LT(deviation(mesh, 1), 1e-14);
  }
  EXPECT_LT(read("a.geo", cube, {1}).n_cells(), 50);
  const Mesh scaled = read("a.geo", disk + "Mesh.ScalingFactor = 1e-3;\n", {2e-4, 2});
  EXPECT_EQ(outer_faces(scaled).size(), 32u);
  EXPECT_LT(deviation(scaled, 1e-3), 1e-12);
}

TEST_F(Meshes, AreSmoothedAsWellAsByGmsh) {
  const Mesh fast = read("a.geo", disk, {0.024}),
             plain = read("a.geo", disk + "Mesh.Algorithm = 6;\n", {0.024});
  EXPECT_NE(fast.nodes, plain.nodes);
  EXPECT_EQ(fast.n_cells(), plain.n_cells());
  EXPECT_NEAR(measure(fast), measure(plain), 1e-11);
  EXPECT_GT(worst_quality(fast), 0.95 * worst_quality(plain));
}

TEST_F(Meshes, AreTheSameEachTime) {
  for (const auto& [script, size] : {std::pair{disk, 0.024}, {cylinder, 0.2}}) {
    const Mesh first = read("a.geo", script, {size});
    EXPECT_TRUE(serialize(read(std::string(100, 'a') + ".geo", script, {size})) == serialize(first));
  }
}

TEST_F(Meshes, FromStepAssembliesAreJoined) {
  read("a.geo", cube + "Box(2) = {1, 0, 0, 1, 0.5, 0.5};\nSave \"組立.step\";\n", {1});
  const Mesh mesh = read_mesh(scratch / "組立.step", {0.5});
  EXPECT_NEAR(measure(mesh), 1.25, 1e-12);
  EXPECT_TRUE(mentions(row(mesh, "Boundary"), {"of area 8"}));
  EXPECT_EQ(mesh.groups[find_group(mesh, "2", 3, 3)].dim, 3);
  const std::string step = content_of(scratch / "組立.step");
  EXPECT_TRUE(mentions(errors("cut.step", step.substr(0, step.size() / 2)), {"cut.step"}));
}

TEST_F(Meshes, FromBadScriptsAreRefused) {
  const std::string points = "Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {0, 1, 0, h};\n"
                             "Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};\n";
  const std::string triangle = points + "Curve Loop(1) = {1:3}; Plane Surface(1) = {1};\n";
  EXPECT_TRUE(mentions(errors("a.geo", disk + "Disk(2) = {0 0};\n"), {"a.geo:6:", "syntax"}));
  EXPECT_TRUE(mentions(errors("a.geo", disk + "Exit;\n"), {"a.geo", "Exit"}));
  EXPECT_TRUE(mentions(errors("a.geo", "h = 1;" + points), {"a.geo", "no surface or volume"}));
  EXPECT_TRUE(mentions(errors("a.geo", cube, {1e-9}), {"a.geo", "20 million"}));
  EXPECT_TRUE(mentions(errors("a.geo", "h = 1e-4;" + triangle), {"a.geo", "20 million"}));
}

TEST_F(Meshes, AreRefinedOntoTheGeometry) {
  for (const std::string& script : {disk, cylinder})
    for (const int order : {1, 2}) {
      const Mesh coarse = read("a.geo", script, {0, order}), fine = refine_simplices(coarse).mesh;
      EXPECT_EQ(fine.n_cells(), coarse.n_cells() << coarse.dim());
      EXPECT_LT(deviation(fine, 1), 1e-7);
      EXPECT_NEAR(std::log2((measure(coarse) - pi) / (measure(fine) - pi)), 2 * order, 0.25) << script;
      EXPECT_EQ(outer_faces(fine).size(), outer_faces(coarse).size() << (coarse.dim() - 1));
    }
}

TEST_F(Meshes, OfSecondOrderAreRefinedOntoTheirConics) {
  const std::string ellipse = replaced(disk, "0, 0, 0, 1}", "5, 7, 0, 2, 1}");
  const Mesh fine = refine_simplices(read("a.msh", to_msh(read("a.geo", ellipse, {0, 2})))).mesh;
  for (const auto& [cell, face] : outer_faces(fine))
    for (const int node : fine.element().face_nodes[face]) {
      const Point& x = fine.nodes[fine.cells[cell * 6 + node]];
      EXPECT_NEAR(std::hypot((x[0] - 5) / 2, x[1] - 7), 1, 1e-9);
    }
}

TEST_F(Meshes, KeepTheirCurvedCellsAndGroupsWhenRefined) {
  const std::string drop =
      "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};\n"
      "Bezier(1) = {1, 2, 3, 4, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};\n"
      "Physical Surface(\"body\") = {1}; Physical Curve(\"rim\") = {1}; Transfinite Curve{1} = 13;\n";
  for (const std::string& script : {drop, cylinder}) {
    const Mesh coarse = read("a.msh", to_msh(read("a.geo", script, {0, 2}))),
               fine = refine_simplices(coarse).mesh;
    EXPECT_NEAR(measure(fine), measure(coarse), 1e-12);
    for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
      const Group &before = coarse.groups[g], &after = fine.groups[g];
      EXPECT_EQ(after.cells.size(), before.cells.size() << before.dim);
      EXPECT_EQ(after.faces.size(), before.faces.size() << before.dim);
      EXPECT_EQ(after.edges.size(), 2 * before.edges.size());
      const auto measure_shown = [&](const Mesh& mesh) {
        return std::stod(split(row(mesh, before.name), ' ')[4]);
      };
      EXPECT_NEAR(measure_shown(fine), measure_shown(coarse), 1e-4);
    }
  }
}

TEST_F(Meshes, OfTetrahedraStayWellShapedWhenRefined) {
  Mesh mesh = refine_simplices(read("a.geo", cube, {1})).mesh;
  const double first = worst_quality(mesh);
  for (int level = 0; level < 2; ++level) {
    mesh = refine_simplices(mesh).mesh;
    EXPECT_GT(worst_quality(mesh), 0.999 * first);
  }
  EXPECT_NEAR(measure(mesh), 1, 1e-12);
}

TEST_F(Meshes, AreWrittenWithoutLoss) {
  for (const std::string& script : {disk, cylinder, flat_sector, solid_sector})
    for (const int order : {1, 2}) {
      const Mesh mesh = read("a.geo", script, {0, order}), again = read("a.msh", to_msh(mesh));
      EXPECT_EQ(again.nodes, mesh.nodes);
      EXPECT_EQ(again.cells, mesh.cells);
      EXPECT_EQ(describe(again), describe(mesh));
      EXPECT_EQ(describe(deserialize_mesh(serialize(mesh))), describe(mesh));
      EXPECT_EQ(row(read("gmsh.geo", "Merge \"a.msh\";\n"), "rim"), row(mesh, "rim"));
    }
}

TEST_F(Meshes, AsStlEncloseTheirVolume) {
  for (const std::string& script : {cylinder, solid_sector})
    for (const int order : {1, 2}) {
      const Mesh mesh = read("a.geo", script, {0, order});
      const std::string stl = to_stl(mesh);
      ASSERT_EQ((stl.size() - 84) % 50, 0u);
      double volume = 0;
      for (std::size_t start = 84 + 12; start < stl.size(); start += 50) {
        float x[3][3];
        stl.copy(reinterpret_cast<char*>(x), sizeof x, start);
        for (int k = 0; k < 3; ++k)
          volume +=
              x[0][k] * (x[1][(k + 1) % 3] * x[2][(k + 2) % 3] - x[1][(k + 2) % 3] * x[2][(k + 1) % 3]) / 6;
      }
      EXPECT_NEAR(volume, measure(mesh), order == 1 ? 1e-5 : 0.08);
    }
}

TEST(Quality, HasItsClosedForms) {
  const auto quality = [](CellType type, int order, const std::vector<double>& x) {
    const Element& element = Element::get(type, order);
    std::vector<int> cell;
    for (int node = 0; node < element.n_nodes; ++node)
      cell.push_back(node);
    return cell_qualities(element, cell, x.data())[0];
  };
  EXPECT_NEAR(quality(CellType::triangle, 1, {0, 0, 1, 0, 0, 1}), 2 * (std::sqrt(2) - 1), 1e-14);
  EXPECT_LT(quality(CellType::triangle, 1, {0, 0, 0, 1, 1, 0}), 0);
  EXPECT_NEAR(quality(CellType::tetrahedron, 1, {0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1}), std::sqrt(3) - 1,
              1e-14);
  EXPECT_NEAR(quality(CellType::quadrilateral, 1, {0, 0, 1, 0, 1, 1, 2, 1}), std::sqrt(0.5), 1e-14);
  // The Jacobian vanishes at a corner when a middle node reaches the quarter point.
  EXPECT_GT(quality(CellType::triangle, 2, {0, 0, 1, 0, 0, 1, 0.26, 0, 0.5, 0.5, 0, 0.5}), 0);
  EXPECT_LT(quality(CellType::triangle, 2, {0, 0, 1, 0, 0, 1, 0.24, 0, 0.5, 0.5, 0, 0.5}), 0);
}

TEST_F(Meshes, AreShownByTheProgram) {
  const Outcome shown =
      Process(katachi_command({"mesh", scratch.write("円板.geo", disk), "--order", "2"})).wait();
  EXPECT_EQ(shown.exit_status, 0);
  EXPECT_TRUE(mentions(shown.output, {"triangle, order 2", "3.141", "rim", "Quality"}));
  const Outcome refused = Process(katachi_command({"mesh", scratch / "none.msh"})).wait();
  EXPECT_EQ(refused.exit_status, 2);
  EXPECT_TRUE(mentions(refused.errors, {"none.msh"}));
}

} // namespace
} // namespace katachi::testing
