/// A deal.II program that lets Katachi optimize its triangulation.
///
/// The problem is Bernoulli's. A wire of radius 1/2 is held at the potential u = 1 within a shield at u = 0,
/// and we seek the shield on which the field has one strength q everywhere. That shape minimizes
///
///     J = integral of |grad u|^2 + q^2.
///
/// For q = 1 / log 2 it is the unit circle, with u = -log r / log 2. We start from a shield that is too wide
/// and off centre, and end by measuring the distance from that answer with deal.II's own tools.

#include <katachi/deal_ii/simulation.h>

#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

#include <iostream>

namespace {

using namespace dealii;

/// What to solve is said as in a parameter file. The boundaries' names are the triangulation's boundary ids.
const char* const parameters = R"(
set Problem = shape optimization

subsection Model
  set Equation = poisson
end

subsection Boundary 0
  set Value = 1
end

subsection Boundary 1
  set Value = 0
  set Shape = free
end

subsection Objective
  set Domain integrand = dudx^2 + dudy^2 + 1/log(2)^2
end
)";

/// Any conforming triangulation will do. This one has manifolds, so Katachi makes curved cells of order 2,
/// and by default a state of that degree.
void make_grid(Triangulation<2>& triangulation) {
  GridGenerator::eccentric_hyper_shell(triangulation, Point<2>(0, 0), Point<2>(0.1, 0), 0.5, 1.2, 8);
  triangulation.refine_global(3);
}

/// The optimizer moves no vertices. The new shape is in the mapping, so each function of deal.II needs that.
void output_results(const katachi::Simulation<2>& simulation, const std::string& folder) {
  DataOut<2> data_out;
  data_out.attach_dof_handler(simulation.dof_handler());
  data_out.add_data_vector(simulation.solution(), "potential");
  data_out.build_patches(simulation.mapping(), 2, DataOut<2>::curved_inner_cells);
  data_out.write_vtu_in_parallel(folder + "/potential.vtu", MPI_COMM_WORLD);
}

double compute_error(const katachi::Simulation<2>& simulation) {
  const ScalarFunctionFromFunctionObject<2> exact([](const Point<2>& x) { return -std::log2(x.norm()); });
  const Triangulation<2>& triangulation = simulation.dof_handler().get_triangulation();
  Vector<float> errors(triangulation.n_active_cells());
  VectorTools::integrate_difference(simulation.mapping(), simulation.dof_handler(), simulation.solution(),
                                    exact, errors, QGauss<2>(4), VectorTools::L2_norm);
  return VectorTools::compute_global_error(triangulation, errors, VectorTools::L2_norm);
}

} // namespace

/// Under mpirun each rank makes the whole starting mesh, and Katachi shares it out.
int main(int argc, char** argv) {
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const std::string folder = argc > 1 ? argv[1] : "output/bernoulli";
  try {
    Triangulation<2> triangulation;
    make_grid(triangulation);

    katachi::Simulation<2> simulation(triangulation, parameters);
    const katachi::Verdict verdict = simulation.run(folder);

    output_results(simulation, folder);
    const double error = compute_error(simulation);
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << verdict.reason << "\nJ = " << simulation.figure("objective") << "\nL2 error = " << error
                << '\n';
    return verdict.status == katachi::Status::converged ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
