#include "samples.h"

namespace katachi::testing {
namespace {

const std::vector<std::array<std::string, 2>> every_format = {
    {"text2.msh", "Mesh.MshFileVersion = 2.2;"},
    {"text4.msh", "Mesh.MshFileVersion = 4.1;"},
    {"text.vtk", ""},
    {"text.inp", ""},
    {"binary4.msh", "Mesh.Binary = 1;"},
    {"binary.vtk", ""},
    {"parametric.msh", "Mesh.SaveAll = 1; Mesh.SaveParametric = 1;"},
    {"binary2.msh", "Mesh.SaveAll = 0; Mesh.SaveParametric = 0; Mesh.MshFileVersion = 2.2;"}};

TEST_F(Meshes, AreTheSameInEveryFormatThatGmshWrites) {
  const std::string second = "Mesh.ElementOrder = 2;",
                    serendipity = second + "Mesh.SecondOrderIncomplete = 1;";
  const struct {
    std::string script;
    CellType type;
    double exact;
  } bodies[] = {{disk, CellType::triangle, pi},
                {flat_sector, CellType::quadrilateral, 0.75 * pi},
                {cylinder, CellType::tetrahedron, pi},
                {solid_sector, CellType::hexahedron, 0.75 * pi}};
  for (const auto& [script, type, exact] : bodies)
    for (const std::string& order : {std::string(), second, serendipity}) {
      if (is_simplex(type) && order == serendipity)
        continue;
      const Mesh made = save(script + order, dimension_of(type), every_format);
      EXPECT_NEAR(measure(made), exact, (order.empty() ? 0.1 : 1e-3) * exact);
      for (const auto& [name, options] : every_format) {
        SCOPED_TRACE(name_of(type) + " " + order + name);
        const Mesh mesh = read_mesh(scratch / name);
        EXPECT_EQ(mesh.type, type);
        EXPECT_EQ(mesh.order, order.empty() ? 1 : 2);
        EXPECT_EQ(mesh.nodes.size(), made.nodes.size());
        EXPECT_NEAR(measure(mesh), measure(made), 1e-10);
        EXPECT_NEAR(worst_quality(mesh), worst_quality(made), 1e-9);
        const std::string rim = name.find(".vtk") == std::string::npos ? "rim" : "2";
        EXPECT_EQ(mesh.groups[find_group(mesh, rim, 0, 3)].faces.size(),
                  made.groups[find_group(made, "rim", 0, 3)].faces.size());
      }
    }
  EXPECT_EQ(notices(), "");
}

TEST_F(Meshes, KeepEveryTagOfAnUntidyFile) {
  const Mesh mesh = read("a.msh", plate_msh);
  EXPECT_EQ(row(mesh, "Cells"), "4 (triangle, order 1)");
  EXPECT_EQ(mesh.nodes.size(), 6u);
  EXPECT_DOUBLE_EQ(measure(mesh), 2);
  EXPECT_EQ(row(mesh, "soft"), "1 2 2 cells 1 (0, 0) to (1, 1)");
  EXPECT_EQ(row(mesh, "left edge"), "1 1 1 face 1 (0, 0) to (0, 1)");
  EXPECT_EQ(row(mesh, "seam"), "3 1 1 face 1 (1, 0) to (1, 1)");
  EXPECT_EQ(row(mesh, "-"),
            "0 2 2 cells 1 (1, 0) to (2, 1) 2 1 1 face 1 (0, 0) to (0, 1) 8 0 1 point - (2, 0)");
  EXPECT_TRUE(mentions(notices(), {"1 quadrilaterals were each split"}));
  EXPECT_EQ(mesh.groups[find_group(mesh, "1", 0, 2)].name, "soft");
  EXPECT_EQ(mesh.groups[find_group(mesh, "Left Edge", 0, 2)].dim, 1);
  EXPECT_TRUE(mentions(refusal([&] { find_group(mesh, "soft", 1, 1); }), {"holds surfaces", "seam"}));
}

TEST_F(Meshes, ThatHaveLostTheirGroupsGiveNoEntityTheirNames) {
  save(flat_sector, 2, {{"all.msh", "Mesh.SaveAll = 1; Mesh.MshFileVersion = 2.2;"}});
  EXPECT_EQ(row(read_mesh(scratch / "all.msh"), "rim"), "");
  EXPECT_TRUE(mentions(notices(), {"all.msh", "Save all"}));
}

TEST_F(Meshes, AreTheSameHoweverTheirTextIsSaved) {
  const auto utf16 = [](const std::string& ascii) {
    std::string wide = "\xFF\xFE";
    for (const char c : ascii)
      wide += {c, '\0'};
    return wide;
  };
  for (const auto& [name, text] : {std::pair{"a.msh", plate_msh},
                                   {"a.INP", cubes_inp},
                                   {"a.vtk", square_vtk},
                                   {"a.vtu", square_vtu},
                                   {"a.geo", disk}}) {
    const std::string clean = serialize(read(name, text)), windows = replaced(text, "\n", "\r\n");
    for (const std::string& saved :
         {windows, replaced(text, "\n", "\r"), "\xEF\xBB\xBF" + text, utf16(windows)})
      EXPECT_TRUE(serialize(read(std::string("円 板") + name, saved)) == clean) << name;
  }
  for (const std::string name : {"固定端", "\x8C\xC5\x92\xE8\x92\x5B"}) {
    EXPECT_NE(row(read("b.msh", replaced(plate_msh, "seam", name)), "固定端"), "");
    EXPECT_NE(row(read("b.inp", replaced(cubes_inp, "Base", name)), "固定端"), "");
    EXPECT_NE(row(read("b.geo", replaced(disk, "rim", name)), "固定端"), "");
  }
}

TEST_F(Meshes, NameTheCellAtFault) {
  const std::string last = "13 2 2 0 2 3 5 6000000000";
  const std::vector<std::string> faults[] = {
      {last, "13 90 2 0 2 1 2 3 40 5 7", "a.msh:28:", "element 13 is a wedge of order above 2"},
      {last, "13 21 2 0 2 1 2 3", "element 13", "order above 2"},
      {last, "13 2 2 0 2 1 2 3", "element 13 (a triangle)", "degenerate"},
      {last, "13 2 2 0 2 3 3 5", "element 13 (a triangle)", "degenerate"},
      {last, "13 2 2 0 2 5 2 3", "element 13", "duplicate of element 12"},
      {last, "13 2 2 0 2 2 3 6000000000", "element 12", "element 13", "overlap"},
      {last, "13 2 2 0 2 3 5 66", "a.msh:28:", "element 13 uses node 66"},
      {"3 2 0 0", "2 2 0 0", "a.msh:14:", "node 2 is defined twice"},
      {"3 2 0 0", "3 nan 0 0", "node 3", "not finite"},
      {"3 2 0 0", "3 2,5 0 0", "a.msh:14:", "'2,5'"},
      {"3 2 0 0", "3 2 0 1", "Shells are not supported"},
      {"$Nodes\n7", "$Nodes\n70000000000", "a.msh:11:", "70000000000"},
      {"2.2 0 8", "5 0 8", "format 5", "4.1 or 2.2"}};
  for (const auto& fault : faults)
    EXPECT_TRUE(
        mentions(errors("a.msh", replaced(plate_msh, fault[0], fault[1])), {fault.begin() + 2, fault.end()}));
  EXPECT_TRUE(mentions(errors("a.inp", replaced(cubes_inp, "C3D8R", "COH3D8")),
                       {"a.inp:14:", "element 1", "COH3D8"}));
  EXPECT_TRUE(mentions(errors("a.inp", replaced(cubes_inp, "5, 6, 7, 8", "6, 5, 7, 8")),
                       {"element 1 of A", "tangled"}));
  EXPECT_TRUE(
      mentions(errors("a.vtk", replaced(square_vtk, "5 5 3", "5 6 3")), {"element 1", "triangle strip"}));
  EXPECT_TRUE(mentions(errors("a.obj", "solid"), {"a.obj", ".msh"}));
  EXPECT_TRUE(mentions(errors("a.msh", ""), {"a.msh", "empty"}));
}

TEST_F(Meshes, SayWhereTheirCellsAreNotJoined) {
  const std::string nodes = "*Node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,2,0\n6,2,1\n7,1,.5\n8,2,.5\n9,1,0\n10,1,1\n"
                            "11,2,2\n12,1,2\n*Element, type=CPS4\n1,1,2,3,4\n";
  read("joined.inp", nodes + "2,2,5,6,3\n*Step\n");
  read("corners.inp", nodes + "2,3,6,11,12\n*Step\n");
  EXPECT_EQ(notices(), "");
  read("unmerged.inp", nodes + "2,9,5,6,10\n*Step\n");
  read("hanging.inp", nodes + "2,2,5,8,7\n3,7,8,6,3\n*Step\n");
  read("apart.inp", nodes + "2,10,6,11,12\n*Step\n");
  read("cut.inp", nodes);
  read("boxes.geo", "SetFactory(\"OpenCASCADE\");Box(1) = {0,0,0,1,1,1};Box(2) = {1,0,0,1,.5,.5};\n", {1});
  EXPECT_TRUE(mentions(notices(), {"unmerged.inp: cells touch at (1, ", "hanging.inp: cells touch at (1, ",
                                   "apart.inp: the mesh has 2 pieces", "boxes.geo: cells touch at (1, ",
                                   "cut.inp: the file ends among the elements"}));
}

TEST_F(Meshes, FromAbaqusHaveInstancesSetsAndSurfaces) {
  const Mesh mesh = read("a.inp", cubes_inp);
  EXPECT_NEAR(measure(mesh), 2, 1e-14);
  EXPECT_EQ(row(mesh, "B.Solid"), "- 3 1 cell 1 (-1, 3, 0) to (0, 4, 1)");
  EXPECT_EQ(row(mesh, "Steel"), "- 3 2 cells 2 (-1, 0, 0) to (1, 4, 1)");
  EXPECT_EQ(row(mesh, "Top face"), "- 2 1 face 1 (-1, 3, 1) to (0, 4, 1)");
  EXPECT_EQ(row(mesh, "Base"), "- 2 1 face 1 (0, 0, 0) to (1, 1, 0) - 0 4 points - (0, 0, 0) to (1, 1, 0)");
  EXPECT_EQ(row(mesh, "Tip"), "- 0 1 point - (-1, 4, 1)");
  EXPECT_EQ(row(mesh, "_Top_S2"), "");
  EXPECT_EQ(describe(read("main.inp", "*INCLUDE, INPUT=a.inp\n")), describe(mesh));
  EXPECT_TRUE(mentions(errors("self.inp", "*Include, input=self.inp\n"), {"self.inp:1:", "itself"}));
}

TEST_F(Meshes, FromAbaqusHaveWhatTheirNodeSetsSpan) {
  std::string deck = "*Node\n";
  for (int node = 0; node < 16; ++node)
    deck += std::to_string(node + 1) + ", " + std::to_string(node % 2) + ", " + std::to_string(node / 2 % 2) +
            ", " + std::to_string(node / 4) + "\n";
  deck += "*Element, type=C3D8\n1, 1,2,4,3,5,6,8,7\n2, 5,6,8,7,9,10,12,11\n3, 9,10,12,11,13,14,16,15\n"
          "*Nset, nset=Inner\n5,6,7,8\n*Nset, nset=Line\n1,5,9\n*Nset, nset=Apart\n1,9\n";
  const Mesh mesh = read("a.inp", deck);
  const auto group = [&](const std::string& name, int highest_dim) {
    return mesh.groups[find_group(mesh, name, 0, highest_dim)];
  };
  EXPECT_EQ(group("Inner", 3).faces.size(), 1U);
  EXPECT_EQ(group("Line", 3).edges.size(), 2U);
  EXPECT_EQ(group("Line", 0).points.size(), 3U);
  EXPECT_EQ(group("Apart", 3).points.size(), 2U);
}

TEST_F(Meshes, FromVtkHaveTheirTagsInEveryEncoding) {
  const Mesh mesh = read("a.vtk", square_vtk);
  EXPECT_DOUBLE_EQ(measure(mesh), 1);
  EXPECT_EQ(row(mesh, "-"), "7 2 1 cell 0.5 (0, 0) to (1, 1) 8 2 1 cell 0.5 (0, 0) to (1, 1) "
                            "9 1 1 face 1 (0, 0) to (0, 1)");
  EXPECT_EQ(describe(read("a.vtu", square_vtu)), describe(mesh));
  for (const std::string& binary : binary_vtus())
    EXPECT_EQ(describe(read("a.vtu", binary)), describe(mesh));
}

TEST_F(Meshes, ThatAreCutShortAreRefusedOrKeepAllCells) {
  save(flat_sector, 2, every_format);
  scratch.write("a.vtu", binary_vtus()[2]);
  scratch.write("a.inp", cubes_inp);
  for (const char* name :
       {"text2.msh", "text4.msh", "binary2.msh", "binary4.msh", "text.vtk", "binary.vtk", "a.vtu", "a.inp"}) {
    const std::string whole = content_of(scratch / name), cut = std::string("cut-") + name;
    const Mesh mesh = read_mesh(scratch / name);
    // Without its assembly, a part is a model of its own.
    for (std::size_t length = cut == "cut-a.inp" ? whole.find("name=Assembly") : 0; length < whole.size();
         ++length)
      if (const std::string message = errors(cut, whole.substr(0, length)); message.empty())
        ASSERT_EQ(read_mesh(scratch / cut).cells, mesh.cells) << name << " at " << length;
      else
        ASSERT_TRUE(mentions(message, {cut}));
  }
}

/// With --gtest_repeat, each round tries other damage.
TEST_F(Meshes, GiveASoundMeshOrAnErrorWhenDamaged) {
  static std::mt19937 random(1);
  std::vector<std::array<std::string, 2>> originals = {
      {"a.msh", plate_msh}, {"a.inp", cubes_inp}, {"a.vtk", square_vtk}, {"a.vtu", square_vtu}};
  for (const std::string& binary : binary_vtus())
    originals.push_back({"a.vtu", binary});
  for (const auto& [script, dim] :
       {std::pair{flat_sector + "Mesh.ElementOrder = 2;", 2}, {solid_sector, 3}}) {
    save(script, dim, every_format);
    for (const auto& [name, options] : every_format)
      originals.push_back({name, content_of(scratch / name)});
  }
  const std::vector<std::string> tokens = {
      "0",  "1", "9",    "-",   " ",     "\n",  ",",          "*",
      "\"", ".", "e300", "nan", "e-300", "<a>", "2147483647", "\xFF\xFF\xFF\x7F"};
  int accepted = 0;
  constexpr int n_trials = 4000;
  for (int trial = 0; trial < n_trials; ++trial) {
    const std::string& name = originals[trial % originals.size()][0];
    const std::string& original = originals[trial % originals.size()][1];
    std::string damaged = original;
    // Most insertions and cuts only shift the rest, which is refused at once; changed digits reach further.
    if (random() % 2 == 0)
      damaged = mutated(original, tokens, random);
    else
      for (int edits = 1 + int(random() % 3); edits > 0; --edits)
        if (char& byte = damaged[random() % damaged.size()]; byte >= '0' && byte <= '9')
          byte = static_cast<char>('0' + random() % 10);
        else if (byte >= 0 && byte < '\n')
          byte = static_cast<char>(random() % 20);
    Mesh mesh;
    if (const std::string message = refusal([&] { mesh = read(name, damaged); }); !message.empty()) {
      ASSERT_TRUE(mentions(message, {name})) << trial;
      continue;
    }
    ++accepted;
    ASSERT_GT(worst_quality(mesh), 0) << trial;
    ASSERT_EQ(row(read("again.msh", to_msh(mesh)), "Boundary"), row(mesh, "Boundary")) << trial;
  }
  EXPECT_GT(accepted, n_trials / 10);
  EXPECT_LT(accepted, n_trials * 9 / 10);
}

} // namespace
} // namespace katachi::testing
