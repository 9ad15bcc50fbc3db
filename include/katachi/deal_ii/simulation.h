#pragma once

/// An analysis or a shape optimization on a program's own deal.II triangulation. Link Katachi::dealii, and
/// the deal.II that Katachi was built with. examples/triangulation shows its use.

#include <katachi/base/error.h>
#include <katachi/output/run.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace katachi {

/// All calls are collective over MPI_COMM_WORLD. MPI is started here unless the program has done so.
template <int dim>
class Simulation {
public:
  using VectorType = dealii::LinearAlgebra::distributed::Vector<double>;

  /// The active cells are copied, with their manifolds; boundary and material ids become groups with those
  /// numbers. They must be conforming, of one type, and all known to every rank. The triangulation is never
  /// changed, and must outlive this.
  ///
  /// `parameters` is the text of a parameter file without `Mesh/File`. Throws InputError for bad input.
  Simulation(const dealii::Triangulation<dim>& triangulation, const std::string& parameters);
  ~Simulation();

  /// Solves or optimizes, once, and writes the usual results to the folder.
  Verdict run(const std::filesystem::path& folder);

  /// These describe the last result, converged or not. Before there is one, they throw SolverError.
  ///
  /// The handler is on Katachi's own triangulation, which is shared among the ranks, and may be refined or
  /// remeshed. Its vertices are where they started: the mapping gives the present shape.
  const dealii::DoFHandler<dim>& dof_handler() const;
  const dealii::Mapping<dim>& mapping() const;
  /// With its ghost values and those at hanging nodes. Load cases count in the order of their subsections.
  const VectorType& solution(int load_case = 0) const;
  /// One of the numbers that a Study follows, such as "objective".
  double figure(const std::string& name) const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};

} // namespace katachi
