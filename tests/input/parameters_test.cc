#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/parameters.h>
#include <katachi/input/reference.h>

#include "refusal.h"
#include "support/program.h"

namespace katachi::testing {
namespace {

using Names = std::vector<std::string>;
using Kind = Key::Kind;

Schema example_schema() {
  Schema schema;
  schema.declare({"Mesh",
                  Subsection::Kind::single,
                  "The mesh.",
                  {{"File", Kind::path, "", "Where it is."},
                   {"Cell size", Kind::number, "0.1", "Bounds |h|."},
                   {"Refinements", Kind::integer, "0", "How often."},
                   {"Curved", Kind::boolean, "false", "Whether curved."},
                   {"Cells", Kind::choice, "", "Which.", {"triangles", "mixed cells"}}}});
  schema.declare({"Boundary",
                  Subsection::Kind::named,
                  "A group.",
                  {{"Traction", Kind::field, "0; 0", "The load."},
                   {"Point", Kind::point, "0, 0", "Its place."},
                   {"Neighbours", Kind::text, "none", "Other groups."}}});
  return schema;
}

Parameters with_schema(Parameters parameters) {
  parameters.bind(example_schema());
  return parameters;
}

Parameters parsed(const std::string& text, const Names& overrides = {}) {
  return with_schema(Parameters::parse(text, "a.prm", overrides));
}

/// Every value but the path, read as a problem would read it. Throws if there was any error.
std::string values(const Parameters& parameters) {
  const Section mesh = parameters.section("Mesh");
  Names all = {parameters.problem({"analysis", "shape optimization"}),
               to_text(mesh.positive_number("Cell size")), to_text(mesh.integer("Refinements", 0, 9)),
               mesh.boolean("Curved") ? "curved" : "flat", mesh.choice("Cells")};
  for (const Section& boundary : parameters.sections("Boundary")) {
    all.push_back("[" + boundary.name() + "]");
    for (const Expression& component : boundary.field("Traction", 2, {{"x", Expression::symbol("x")}}))
      all.push_back(to_text(component.evaluate({{"x", 10}})));
    const Point point = boundary.point("Point", 2);
    all.insert(all.end(), {to_text(point[0]), to_text(point[1]), join(boundary.names("Neighbours"), "+")});
  }
  parameters.throw_if_errors();
  return join(all, " ");
}

std::string errors(const std::string& text, const Names& overrides = {}) {
  return refusal([&] { values(parsed(text, overrides)); });
}

std::string replaced(std::string text, const std::string& old, const std::string& fresh) {
  for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos; at += fresh.size())
    text.replace(at, old.size(), fresh);
  return text;
}

const std::string example = R"(# An example.
set Problem = shape optimization
subsection Mesh
  set Cell size = b / 8   # A constant from further down.
  set Curved = true
  set Cells = mixed cells
end
subsection Constants
  set a = 2
  set b = 2 * a
end
subsection Boundary 左辺 \#1
  set Traction = a * x; \
                 -b
  set Point = max(1, a), 3
  set Neighbours = top, 右辺
end
)";
const std::string example_values = "shape optimization 0.5 0 curved mixed cells [左辺 #1] 20 -4 2 3 top+右辺";

TEST(ParameterFiles, GiveTheirValuesOrTheDefaults) {
  EXPECT_EQ(values(parsed(example)), example_values);
  EXPECT_EQ(values(parsed("")), "analysis 0.1 0 flat triangles");
  EXPECT_FALSE(parsed("").section("Mesh").exists());
  const Section mesh = parsed(example).section("Mesh");
  EXPECT_TRUE(mesh.has("Curved"));
  EXPECT_FALSE(mesh.has("Refinements"));
  EXPECT_EQ(mesh.where("Curved"), "a.prm:5: Mesh/Curved = true");
}

TEST(ParameterFiles, GiveTheSameHoweverTheyAreTyped) {
  const Scratch scratch;
  const std::pair<std::string, std::string> changes[] = {
      {"\n", "\r\n"},
      {"\n", " \t\u3000\n\n"},
      {"# An", "\xEF\xBB\xBF# An"},
      {" ", "\u00A0"},
      {"set ", "\u3000SET\u3000"},
      {"subsection Boundary ", "Subsection  BOUNDARY\u3000"},
      {"Cell size", "cell \t SIZE"},
      {"mixed cells", "Mixed  Cells"},
      {"true", "Yes"},
      {" = ", "="},
      {"=", "＝"},
      {",", "，"},
      {";", "；"},
      {"-", "−"},
      {"2", "２"}};
  for (const auto& [old, fresh] : changes) {
    const std::string text = replaced(replaced(example, "; \\\n", ";"), old, fresh);
    EXPECT_EQ(values(with_schema(Parameters::read(scratch.write("a.prm", text)))), example_values) << text;
  }
}

TEST(ParameterFiles, NameThePlaceAndCauseOfEachError) {
  const auto in = [](const std::string& title, const std::string& line) {
    return "subsection " + title + "\n" + line + "\nend\n";
  };
  const std::pair<std::string, Names> cases[] = {
      {"\nend", {"a.prm:2:", "closes no subsection"}},
      {"\nsubsection Mesh", {"a.prm:2:", "not closed"}},
      {"\nset Problem = analysis\\", {"a.prm:2:", "last line"}},
      {"\nset Problem = analysys", {"a.prm:2:", "Did you mean 'analysis'"}},
      {"\nset Curved = true", {"a.prm:2:", "outside any subsection"}},
      {in("Mash", "set Curved = true"), {"a.prm:1:", "Did you mean 'Mesh'"}},
      {in("Mesh fine", ""), {"a.prm:1:", "takes no name"}},
      {in("Boundary", ""), {"a.prm:1:", "needs a name"}},
      {in("Boundary " + std::string(2000, 'a'), ""), {"a.prm:1:", "limit"}},
      {in("Mesh", "Curved = true"), {"a.prm:2:", "'set Key = value'"}},
      {in("Mesh", "set Cell sise = 1"), {"a.prm:2:", "Did you mean 'Cell size'"}},
      {in("Mesh", "set Cell size = -1"), {"a.prm:2: Mesh/Cell size = -1", "positive"}},
      {in("Mesh", "set Cell size = 0,5"), {"a.prm:2:", "with a point"}},
      {in("Mesh", "set Cell size = 1/0"), {"a.prm:2:", "not finite"}},
      {in("Mesh", "set Refinements = 1.5"), {"a.prm:2:", "whole number from 0 to 9"}},
      {in("Mesh", "set Refinements = 1e30"), {"a.prm:2:", "whole number"}},
      {in("Mesh", "set Curved = maybe"), {"a.prm:2:", "'true' or 'false'"}},
      {in("Mesh", "set Cells = triangle"), {"a.prm:2:", "Did you mean 'triangles'"}},
      {in("Boundary b", "set Traction = 1"), {"a.prm:2: Boundary b/Traction", "2 components"}},
      {in("Boundary b", "set Traction = 1;"), {"a.prm:2:", "at the end"}},
      {in("Boundary b", "set Point = 1, 2, 3"), {"a.prm:2:", "2 coordinates"}},
      {in("Boundary b", "set Neighbours = ,"), {"a.prm:2:", "one or more names"}},
      {in("Constants", "set 2a = 1"), {"a.prm:2:", "cannot name a constant"}},
      {in("Constants", "set a = b\nset b = 1"), {"a.prm:2:", "'b' is not known"}},
      {in("Constants", "set x = 1") + in("Boundary b", "set Traction = x; 0"), {"a.prm:5:", "Rename"}}};
  for (const auto& [text, parts] : cases) {
    const std::string message = errors(text);
    EXPECT_TRUE(mentions(message, parts));
    EXPECT_EQ(message.find('\n'), std::string::npos) << message;
  }
}

TEST(ParameterFiles, ReportAllErrorsTogetherAndEachOnce) {
  const Parameters parameters =
      parsed("oops\nsubsection Mesh\nset Cells = \\\n cubes\nset Refinements = -1\nend", {"Mesh/Colour=red"});
  parameters.section("Mesh").path("File");
  EXPECT_FALSE(parameters.attempt([] { throw InputError("t.csv:1: first\nt.csv:2: second"); }));
  const std::string message = refusal([&] { values(parameters); });
  EXPECT_TRUE(mentions(message, {"a.prm:1:", "a.prm:2: Mesh/File: this key is missing",
                                 "a.prm:3:", "a.prm:5:", "--set", "t.csv:1:", "t.csv:2:"}));
  EXPECT_EQ(split(message, '\n').size(), 7U) << message;
}

TEST(ParameterFiles, SayWhenAKeyIsSetTwice) {
  const Parameters parameters = with_schema(
      Parameters::parse("subsection Mesh\nset Cell size = 1\nset cell size = 2\nend", "twice.prm"));
  EXPECT_EQ(parameters.section("Mesh").number("Cell size"), 2);
  EXPECT_TRUE(mentions(join(log::notices(), "\n"), {"twice.prm:3", "twice.prm:2"}));
}

TEST(ParameterFiles, MayHaveThousandsOfSubsections) {
  constexpr int count = 5000;
  std::string text;
  for (int i = count; i > 0; --i)
    text += replaced("subsection Boundary b@\nset Point = @, 0\nend\n", "@", std::to_string(i));
  int expected = count;
  for (const Section& boundary : parsed(text).sections("Boundary"))
    ASSERT_EQ(boundary.point("Point", 2)[0], expected--);
  EXPECT_EQ(expected, 0);
}

TEST(Overrides, ActAsLastLines) {
  EXPECT_EQ(values(parsed(example, {"Problem=analysis", "Constants/a=1", "mesh/curved=", "Mesh/Refinements=1",
                                    " Mesh / Refinements = 4/2 ", "Boundary in/out/Traction=x==10;a"})),
            "analysis 0.25 2 flat mixed cells [左辺 #1] 10 -2 1 3 top+右辺 [in/out] 1 1 0 0 none");
}

TEST(Overrides, RemoveASubsectionWithItsLastKey) {
  const Names unset = {"Boundary 左辺 #1/Traction=", "Boundary 左辺 #1/Point=",
                       "Boundary 左辺 #1/Neighbours=", "Boundary other/Point="};
  EXPECT_TRUE(parsed(example, unset).sections("Boundary").empty());
}

TEST(Overrides, MayDefineAConstantByLaterOnes) {
  const Parameters parameters = parsed(example, {"Constants/c=3", "Constants/a=c+1"});
  EXPECT_EQ(parameters.constants().at("b").constant(), 8);
  EXPECT_EQ(values(parsed(parameters.resolved())), values(parameters));
  EXPECT_TRUE(mentions(errors(example, {"Constants/a=b"}), {"--set: Constants/a = b", "not known"}));
}

TEST(Overrides, AreChecked) {
  for (const std::string entry :
       {"Mesh/Curved", "=1", "Mesh/=1", "Mesh/Curved=true\nend", "Mash/Curved=", "Boundary b/Neighbours=a\\"})
    EXPECT_TRUE(mentions(errors("", {entry}), {"--set"})) << entry;
}

TEST(Paths, AreRelativeToTheParameterFileAndSurviveResolving) {
  const Scratch scratch;
  std::filesystem::create_directories(scratch / "job #2/形状\u3000１");
  const auto mesh = std::filesystem::canonical(scratch.write("job #2/形状\u3000１/a b.geo", "mesh"));
  const auto file = scratch.write("job #2/a.prm", example);
  for (const std::string path :
       {"形状\u3000１/a b.geo", "\"形状\u3000１/a b.geo\"", ".\\形状\u3000１\\a b.geo"}) {
    const Parameters first = with_schema(Parameters::read(file, {"Mesh/File=" + path}));
    const Parameters second = with_schema(Parameters::read(scratch.write("resolved.prm", first.resolved())));
    EXPECT_EQ(first.section("Mesh").path("File"), mesh);
    EXPECT_EQ(second.section("Mesh").path("File"), mesh);
    EXPECT_EQ(values(second), example_values);
    EXPECT_EQ(second.resolved(), first.resolved());
    EXPECT_EQ(second.fingerprint({}), first.fingerprint({}));
    EXPECT_TRUE(mentions(first.resolved(), {"set Refinements = 0"}));
  }
  const Parameters absent = with_schema(Parameters::read(file, {"Mesh/File=absent.geo"}));
  absent.section("Mesh").path("File");
  EXPECT_TRUE(mentions(refusal([&] { absent.throw_if_errors(); }), {"job #2/absent.geo", "relative"}));
}

TEST(Fingerprints, ChangeWithTheModelAlone) {
  const Scratch scratch;
  const auto of = [&](const std::string& mesh, const std::string& change) {
    return with_schema(Parameters::parse(example, scratch / "a.prm", {"Mesh/File=" + mesh, change}))
        .fingerprint({"Mesh/Refinements", "Boundary"});
  };
  scratch.write("one.geo", "mesh");
  scratch.write("copy.geo", "mesh");
  scratch.write("other.geo", "mush");
  const std::string same = "Constants/a=2", original = of("one.geo", same);
  EXPECT_EQ(of("copy.geo", same), original);
  EXPECT_NE(of("other.geo", same), original);
  for (const std::string change : {"Mesh/Refinements=3", "Boundary b/Point=1,1", "Mesh/Cells=Mixed Cells"})
    EXPECT_EQ(of("one.geo", change), original) << change;
  for (const std::string change : {"Constants/a=3", "Mesh/Curved=", "Problem=analysis"})
    EXPECT_NE(of("one.geo", change), original) << change;
}

TEST(IncludesParallel, ReadOtherFilesInPlace) {
  const Scratch scratch;
  scratch.write("base model.prm", example);
  scratch.write("keys.prm", "set Refinements = 3\n");
  const auto file =
      scratch.write("a.prm", "include base model.prm\nsubsection Mesh\ninclude keys.prm\nend\n");
  EXPECT_EQ(values(with_schema(Parameters::read(file))), replaced(example_values, "0.5 0", "0.5 3"));
}

TEST(IncludesParallel, FailOnEveryRank) {
  const Scratch scratch;
  scratch.write("bad.prm", "\n\noops\n");
  scratch.write("large.prm", std::string(5 << 20, '#'));
  const std::pair<std::string, Names> cases[] = {
      {"include absent.prm\ninclude bad.prm", {"a.prm:1:", "absent.prm", "bad.prm:3:"}},
      {"include a.prm\ninclude a.prm", {"a.prm:1:", "include itself"}},
      {"include large.prm\ninclude large.prm", {"a.prm:2:", "8 MiB"}}};
  for (const auto& [text, parts] : cases) {
    const auto file = scratch.write("a.prm", text);
    EXPECT_TRUE(mentions(refusal([&] { Parameters::read(file).throw_if_errors(); }), parts));
  }
}

TEST(ParameterFiles, GiveAResultOrAnErrorWhenDamaged) {
  const Names tokens = {"\n", "\\", "\\\n", "#",      "\\#",   "=",
                        ";",  ",",  " ",    "\u3000", "end\n", "subsection Mesh\n"};
  static std::mt19937 random(3);
  int accepted = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const std::string text = mutated(example, tokens, random), message = errors(text);
    if (message.empty()) {
      ++accepted;
      ASSERT_EQ(values(parsed(parsed(text).resolved())), values(parsed(text))) << text;
    } else
      ASSERT_TRUE(mentions(message, {"a.prm:"})) << text;
  }
  EXPECT_GT(accepted, 100);
  EXPECT_LT(accepted, 1900);
}

TEST(Reference, ListsEachKeyOnceUnderTheFirstProblemThatHasIt) {
  Schema wider = example_schema();
  wider.declare({"Mesh", Subsection::Kind::single, "", {{"Order", Kind::integer, "1", "Of the geometry."}}});
  const std::string text = reference_manual({{"first", "One.", example_schema()}, {"second", "Two.", wider}});
  EXPECT_TRUE(
      mentions(text, {"## Boundary NAME", "| Cell size | number | `0.1` | Bounds \\|h\\|. |",
                      "`triangles`, `mixed cells` | `triangles`", "## For second", "As in [Mesh](#mesh): "}));
  EXPECT_GT(text.find("Of the geometry."), text.find("## For second"));
  EXPECT_EQ(text.find("| Cell size"), text.rfind("| Cell size"));
}

} // namespace
} // namespace katachi::testing
