#include <katachi/continuum/setup.h>
#include <katachi/shape/derivative_check.h>

#include <gtest/gtest.h>

namespace katachi {
namespace {

/// -div grad u = w^2 and -div grad w + u = -x^4 / 12, which u = -x^4 / 12 and w = x solve.
Equation::Physics two_species(int dim, const Scope&) {
  const Expression u = value_of(field::state), w = value_of("w"), x = value_of(field::position, 0);
  Equation::Physics physics = {0, {{"w", w}}};
  physics.residual = -w * w * value_of(field::adjoint) + (u + pow(x, 4) / 12) * value_of(test_of("w"));
  for (int j = 0; j < dim; ++j)
    for (const std::string& name : {field::state, std::string("w")})
      physics.residual += derivative_of(name, 0, j) * derivative_of(test_of(name), 0, j);
  return physics;
}

const char* const problem = R"(
subsection Mesh
  set Generator = subdivided_hyper_cube
  set Arguments = 3 : 0 : 1 : true
end
subsection Model
  set Equation = two species
  set Degree = 4
end
subsection Boundary all
  set Value = -x^4/12
  set Second value = x
  set Shape = free
end
subsection Objective
  set Domain integrand = u + w^2
  set Response = force
end
)";

TEST(SystemParallel, OfAUsersOwnIsSolvedAndDifferentiated) {
  register_equation({"two species", "a test", 0, false, {}, two_species, {{"w", 1, "Second value"}}});
  register_response(
      {"force", "in place of the built-in one", [](const Model& model, const Section& section, int) {
         return domain_integral(model, section, [](const Region&) { return Expression(2); });
       }});
  Schema schema;
  katachi::Setup::declare(schema);
  Motion::declare(schema);
  Parameters parameters = Parameters::parse(problem, "system.prm");
  parameters.bind(schema);
  Body body(parameters);
  const katachi::Setup setup(parameters, body);
  const Motion motion(parameters, setup.model);
  parameters.throw_if_errors();
  ShapeDesign design(body, setup.model, setup.goals, motion, {});
  EXPECT_NEAR(design.objective(), 2 + 1.0 / 3 - 1.0 / 60, 1e-10);
  const TaylorResult result = check_shape_derivatives(design, motion, {"objective"})[0];
  EXPECT_NEAR(result.gradient_order.value_or(0), 2, 0.1);
  EXPECT_NEAR(result.hessian_order.value_or(0), 3, 0.2);
}

} // namespace
} // namespace katachi
