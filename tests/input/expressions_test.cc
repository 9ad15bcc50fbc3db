#include <katachi/base/text.h>
#include <katachi/input/tape.h>

#include "refusal.h"

#include <cmath>
#include <cstdint>

namespace katachi::testing {
namespace {

using Names = std::vector<std::string>;
using Values = std::map<std::string, double>;

const Names coordinates = {"x", "y", "z"};

Expression parsed(const std::string& text) {
  Scope scope;
  for (const std::string& name : coordinates)
    scope[name] = Expression::symbol(name);
  return parse_expression(text, scope);
}

std::string repeated(const std::string& piece, int count) {
  std::string text;
  for (int i = 0; i < count; ++i)
    text += piece;
  return text;
}

/// Formulas and points from a fixed seed. The formulas are finite everywhere, though the branches that
/// they do not take need not be.
class Examples {
public:
  std::string formula(int depth) {
    static const Names leaves = {"x", "y", "z", "x", "y", "z", "0", "1", "-1", "2", "0.7"};
    static const Names patterns = {"A+B",
                                   "A-B",
                                   "A*B",
                                   "A*B-A",
                                   "-A",
                                   "2*A+A",
                                   "A/(2+B^2)",
                                   "A^2",
                                   "A^3/9",
                                   "(1+A^2)^-2",
                                   "(1+A^2)^0.3",
                                   "(2+sin(A))^cos(B)",
                                   "sqrt(1+A^2)",
                                   "log(2+cos(A))",
                                   "exp(sin(A))",
                                   "tanh(A)",
                                   "atan2(A,2+B^2)",
                                   "abs(A+0.13)",
                                   "min(A,B+0.11)",
                                   "max(A,B-0.17,0.23)",
                                   "if(A>0.3,log(A),B)",
                                   "A<0.19?B*A:sqrt(A)+B",
                                   "A>0.1&&B>0.21?log(A*B):A",
                                   "avg(A,B)"};
    if (depth == 0)
      return leaves[random() % leaves.size()];
    const std::string a = "(" + formula(depth - 1) + ")", b = "(" + formula(depth - 1) + ")";
    std::string text;
    for (const char c : patterns[random() % patterns.size()])
      text += c == 'A' ? a : c == 'B' ? b : std::string(1, c);
    return text;
  }

  Values point() {
    Values values;
    for (const std::string& name : coordinates)
      values[name] = std::ldexp(static_cast<double>(random()), -31) - 1;
    return values;
  }

private:
  std::mt19937 random{7};
};

/// Of fourth order, so that its own error is near 1e-10.
double difference_quotient(const Expression& f, const Values& point, const std::string& name) {
  constexpr double step = 1e-5;
  const auto at = [&](int steps) {
    Values moved = point;
    moved[name] += steps * step;
    return f.evaluate(moved);
  };
  return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step);
}

void expect_right_gradient(const Expression& f, const Values& point) {
  const std::vector<Expression> gradient = f.gradient(coordinates);
  for (std::size_t k = 0; k < coordinates.size(); ++k) {
    const double expected = difference_quotient(f, point, coordinates[k]);
    const double tolerance = 1e-7 * (1 + std::abs(expected) + std::abs(f.evaluate(point)));
    EXPECT_NEAR(gradient[k].evaluate(point), expected, tolerance);
    EXPECT_NEAR(f.derivative(coordinates[k]).evaluate(point), expected, tolerance);
  }
}

TEST(Expressions, FollowTheSyntaxAndPrecedenceOfMuParser) {
  const Values cases = {{"1+x*y", 7},
                        {"1-x-y", -4},
                        {"12/x/y", 2},
                        {"12/x*y", 18},
                        {"-x^2", -4},
                        {"x^y^2", 512},
                        {"x^-1*y", 1.5},
                        {"x*-y", -6},
                        {"x- -y", 5},
                        {"(-x)^3", -8},
                        {"+x", 2},
                        {".5e1+1.+2E-1", 6.2},
                        {"x+1<y+1", 1},
                        {"x>=2", 1},
                        {"x>2", 0},
                        {"y<=x", 0},
                        {"x!=y", 1},
                        {"x<y==1", 1},
                        {"x||0&&0", 1},
                        {"x<1|y>1&x>1", 1},
                        {"x&&y", 1},
                        {"x>y?1:y>2?5:6", 5},
                        {"x?y?7:8:9", 7},
                        {"x<y?1:2+10", 1},
                        {"if(x-2,1,5)", 5},
                        {"min(y,x,4)", 2},
                        {"max(1,y,x)", 3},
                        {"sum(x,y,1)", 6},
                        {"avg(x,y)", 2.5},
                        {"pow(x,y)", 8},
                        {"log(_e^x)", 2},
                        {"log10(50*x)", 2},
                        {"log2(x)", 1},
                        {"atan2(x,0)", M_PI_2},
                        {"cos (pi)*_pi/Pi", -1},
                        {"sign(-x)+sign(x-2)", -1},
                        {"int(x+0.6)", 3},
                        {"rint(-x-0.5)", -2},
                        {"floor(-y/x)+ceil(y/x)", 0},
                        {"\t−２\u00A0＊\u3000x", -4}};
  for (const auto& [text, expected] : cases) {
    EXPECT_DOUBLE_EQ(parsed(text).evaluate({{"x", 2}, {"y", 3}}), expected) << text;
    EXPECT_DOUBLE_EQ(parse_expression(text, {{"x", 2}, {"y", 3}}).constant().value_or(NAN), expected) << text;
  }
  EXPECT_EQ(parse_expression("2*幅１", {{"幅１", 4}}).constant(), 8);
}

TEST(Expressions, ExplainTheirErrors) {
  constexpr int beyond_limit = 100000;
  const std::pair<std::string, std::string> cases[] = {{"", "at the end"},
                                                       {"1+", "at the end"},
                                                       {"(x", "expected ')'"},
                                                       {"x)", "before ')'"},
                                                       {"2x", "an operator"},
                                                       {"x=1", "before '=1'"},
                                                       {"x?1", "expected ':'"},
                                                       {"0,5", "with a point"},
                                                       {"x, y", "';'"},
                                                       {"x**2", "'^'"},
                                                       {"1.2.3", "'1.2.3'"},
                                                       {"1e999", "not a finite"},
                                                       {"sqr(x)", "Did you mean 'sqrt'"},
                                                       {"PI", "Did you mean 'pi'"},
                                                       {"speed", "x, y, z"},
                                                       {"atan2(x)", "takes 2"},
                                                       {"max()", "before ')'"},
                                                       {repeated("(", beyond_limit), "200 deep"},
                                                       {repeated("-", beyond_limit), "200 deep"},
                                                       {repeated("x^", beyond_limit), "200 deep"},
                                                       {repeated("sin(", beyond_limit), "200 deep"},
                                                       {repeated("x?1:", beyond_limit), "200 deep"}};
  for (const auto& bad : cases)
    EXPECT_TRUE(mentions(refusal([&] { parsed(bad.first); }), {bad.second}));
}

TEST(Expressions, MayBeNestedToTheLimitAndFlatWithoutOne) {
  EXPECT_EQ(parsed(repeated("(", 200) + "x" + repeated(")", 200)).id(), parsed("x").id());
  constexpr int terms = 20000;
  std::string text = "0";
  for (int k = 1; k <= terms; ++k)
    text += "+x*(y+" + std::to_string(k) + ")";
  const Expression sum = parsed(text);
  constexpr double expected = 0.5 * terms * (terms + 1);
  EXPECT_EQ(sum.derivative("x").evaluate({{"y", 0}}), expected);
  Tape tape({sum.substitute({{"y", 0}})});
  tape.input(0)[0] = 2;
  tape.run();
  EXPECT_EQ(tape.output(0)[0], 2 * expected);
}

TEST(Expressions, ShareAndSimplify) {
  EXPECT_EQ(parsed("x*y+z").id(), parsed("z+y*x").id());
  EXPECT_EQ(parsed("1*x+0*y").symbols(), std::set<std::string>{"x"});
  EXPECT_TRUE(parsed("x*y+sin(z)").derivative("x").derivative("x").is_zero());
  EXPECT_FALSE(parsed("x*y").derivative("x").depends_on("x"));
  EXPECT_EQ(parsed("x/y").substitute({{"x", parsed("y")}, {"y", parsed("x")}}).id(), parsed("y/x").id());
}

TEST(Derivatives, AreRightForEveryFunction) {
  for (const std::string& name : split(
           "sqrt abs sign exp log ln log2 log10 sin cos tan cot sec csc asin acos atan sinh cosh tanh asinh "
           "acosh atanh erf erfc floor ceil int rint",
           ' ')) {
    SCOPED_TRACE(name);
    const Expression f = parsed(name + (name == "acosh" ? "(1+x*y)" : "(x*y)"));
    expect_right_gradient(f, {{"x", 0.6}, {"y", 0.7}});
    expect_right_gradient(f.derivative("x"), {{"x", 0.6}, {"y", 0.7}});
  }
}

TEST(Derivatives, MatchDifferenceQuotientsToSecondOrder) {
  Examples examples;
  for (int trial = 0; trial < 400; ++trial) {
    const std::string text = examples.formula(1 + trial % 4);
    SCOPED_TRACE(text);
    const Expression f = parsed(text);
    const Values point = examples.point();
    expect_right_gradient(f, point);
    expect_right_gradient(f.derivative(coordinates[trial % 3]), point);
  }
}

TEST(Derivatives, StayFiniteWhereTheFormulaIsFlat) {
  for (const std::string text : {"max(x,0)^1.5", "if(x>0,sqrt(x)*y,0)", "sqrt(max(x,0))", "max(x,0)^y"})
    for (const Expression& first : parsed(text).gradient(coordinates)) {
      const Values point = {{"x", -1}, {"y", 2.5}};
      EXPECT_EQ(first.evaluate(point), 0) << text;
      for (const Expression& second : first.gradient(coordinates))
        EXPECT_EQ(second.evaluate(point), 0) << text;
    }
}

TEST(Tapes, AgreeWithEvaluationInEveryLane) {
  Examples examples;
  for (int trial = 0; trial < 40; ++trial) {
    const Expression f = parsed(examples.formula(4));
    std::vector<Expression> outputs = f.gradient(coordinates);
    outputs.insert(outputs.end(), {f, 2.5, parsed("x"), f});
    Tape original(outputs), tape = std::move(original);
    std::vector<Values> points;
    for (int lane = 0; lane < Tape::lanes; ++lane) {
      points.push_back(examples.point());
      for (std::size_t i = 0; i < tape.inputs().size(); ++i)
        tape.input(static_cast<int>(i))[lane] = points[lane].at(tape.inputs()[i]);
    }
    // The second run is right only if the first kept the inputs and constants.
    tape.run();
    tape.run();
    for (int k = 0; k < static_cast<int>(outputs.size()); ++k) {
      ASSERT_EQ(reinterpret_cast<std::uintptr_t>(tape.output(k)) % 64, 0U);
      for (int lane = 0; lane < Tape::lanes; ++lane)
        ASSERT_EQ(tape.output(k)[lane], outputs[k].evaluate(points[lane]));
    }
  }
}

TEST(Expressions, GiveAResultOrAnErrorWhenDamaged) {
  const Names tokens = {"(", ")",  ",",  "^",     "-",  "?", ":", "e",
                        ".", "/0", "*0", "1e308", "&&", "<", "−", "if("};
  Examples examples;
  static std::mt19937 random(2);
  int accepted = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    const std::string text = mutated(examples.formula(2), tokens, random);
    accepted += refusal([&] { Tape(parsed(text).gradient(coordinates)).run(); }).empty();
  }
  EXPECT_GT(accepted, 100);
  EXPECT_LT(accepted, 4000);
}

} // namespace
} // namespace katachi::testing
