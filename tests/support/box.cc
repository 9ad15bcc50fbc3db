#include "box.h"

#include <katachi/base/text.h>

#include <gtest/gtest.h>

namespace katachi::testing {

namespace {

const char* const halves = R"(
Point(1) = {0, 0, 0}; Point(2) = {0.5, 0, 0}; Point(3) = {1, 0, 0};
Point(4) = {1, 1, 0}; Point(5) = {0.5, 1, 0}; Point(6) = {0, 1, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Point("origin") = {1}; Physical Point("tip") = {3};
MeshSize{1:6} = 1 / n;
If (boxes)
  Transfinite Curve{3, 6, 7} = n + 1; Transfinite Curve{1, 2, 4, 5} = n / 2 + 1;
  Transfinite Surface{1, 2}; Recombine Surface{1, 2};
EndIf
If (dim == 2)
  Physical Surface("a") = {1}; Physical Surface("b") = {2};
  Physical Curve("left") = {6}; Physical Curve("right") = {3}; Physical Curve("middle") = {7};
  Physical Curve("bottom") = {1, 2}; Physical Curve("top") = {4, 5};
Else
  If (boxes)
    e[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{n}; Recombine; };
  Else
    e[] = Extrude {0, 0, 1} { Surface{1, 2}; };
  EndIf
  Physical Volume("a") = {e[1]}; Physical Volume("b") = {e[7]};
  Physical Surface("left") = {e[5]}; Physical Surface("right") = {e[9]}; Physical Surface("middle") = {e[3]};
  Physical Surface("bottom") = {e[2], e[8]}; Physical Surface("top") = {e[4], e[10]};
  Physical Surface("back") = {1, 2}; Physical Surface("front") = {e[0], e[6]};
EndIf
)";

} // namespace

Settings operator+(Settings first, const Settings& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Box::Box(CellType type, int divisions, const std::string& more) : dim(dimension_of(type)) {
  scratch.write("box.geo", "n = " + std::to_string(divisions) + "; dim = " + std::to_string(dim) +
                               "; boxes = " + (is_simplex(type) ? "0;" : "1;") + halves + more + "\n");
  scratch.write("box.prm", "subsection Mesh\n  set File = box.geo\nend\n");
}

Result Box::run(const Settings& settings, int ranks, const std::string& command) const {
  return Result(scratch / "box.prm", settings, ranks, command);
}

std::string Box::field(const std::vector<std::string>& components, const char* separator) const {
  return join({components.begin(), components.begin() + dim}, separator);
}

Settings Box::elastic() const {
  return {dim == 2 ? "Model/Equation=plane strain" : "Model/Equation=elasticity",
          "Material all/Young modulus=10", "Material all/Poisson ratio=0.25"};
}

Settings Box::clamped(const std::string& group) const {
  Settings settings;
  for (int i = 0; i < dim; ++i)
    settings.push_back("Boundary " + group + "/Displacement " + "xyz"[i] + "=0");
  return settings;
}

Settings Box::on_rollers() const {
  const Settings settings = {"Boundary left/Displacement x=0", "Boundary bottom/Displacement y=0"};
  return dim == 2 ? settings : settings + Settings{"Boundary back/Displacement z=0"};
}

Settings Box::moving(const std::string& group, const std::vector<std::string>& velocity) const {
  Settings settings;
  for (int i = 0; i < dim; ++i)
    settings.push_back("Boundary " + group + "/Velocity " + "xyz"[i] + "=" + velocity[i]);
  return settings;
}

Settings section(const std::string& title, const Settings& keys) {
  Settings settings;
  for (const std::string& key : keys)
    settings.push_back(title + "/" + key);
  return settings;
}

int ranks_for(CellType type) {
  return type == CellType::quadrilateral || type == CellType::tetrahedron ? 2 : 1;
}

void expect_refusal(const Result& result, const std::vector<std::string>& phrases) {
  EXPECT_EQ(result.exit_status, 2) << result.errors;
  for (const std::string& phrase : phrases) {
    EXPECT_NE(result.errors.find(phrase), std::string::npos) << phrase << " in: " << result.errors;
    EXPECT_EQ(result.errors.find(phrase), result.errors.rfind(phrase))
        << phrase << " twice: " << result.errors;
  }
  EXPECT_FALSE(std::filesystem::exists(result.file("summary.json")));
}

void expect_exact_derivatives(const Result& result) {
  EXPECT_EQ(result.exit_status, 0) << result.output << result.errors;
  EXPECT_NEAR(result.number("taylor.gradient_order"), 2, 0.1);
  EXPECT_NEAR(result.number("taylor.hessian_order"), 3, 0.2);
}

} // namespace katachi::testing
