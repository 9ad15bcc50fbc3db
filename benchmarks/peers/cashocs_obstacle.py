"""Solve obstacle.prm with cashocs, in the settings of its own demonstration of that problem."""
# mypy: disable-error-code=import

import argparse
import json
from pathlib import Path

import cashocs
import fenics as fe

SETTINGS: dict[str, dict[str, object]] = {
    "StateSystem": {"is_linear": True},
    "AlgoLBFGS": {"bfgs_memory_size": 5},
    "ShapeGradient": {"shape_bdry_def": [4], "shape_bdry_fix": [1, 2, 3], "lambda_lame": 0.0,
                      "damping_factor": 0.0, "mu_fix": 1, "mu_def": 500, "test_for_intersections": False},
    "Regularization": {"factor_volume": 1e4, "use_initial_volume": True, "factor_barycenter": 1e5,
                       "use_initial_barycenter": True},
    "Output": {"save_results": False, "verbose": True}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", help="NAME.xdmf, with NAME_boundaries.xdmf beside it")
    parser.add_argument("--tolerance", type=float, required=True)
    options = parser.parse_args()

    fe.parameters["form_compiler"]["cpp_optimize_flags"] = "-O3 -march=native"
    mesh, _, boundaries, *_ = cashocs.import_mesh(options.mesh)
    cell, dx = mesh.ufl_cell(), fe.dx(mesh)
    space = fe.FunctionSpace(mesh, fe.VectorElement("CG", cell, 2) * fe.FiniteElement("CG", cell, 1))
    state, adjoint = fe.Function(space), fe.Function(space)
    (u, p), (v, q) = fe.split(state), fe.split(adjoint)
    equation = (fe.inner(fe.grad(u), fe.grad(v)) - p * fe.div(v) - q * fe.div(u)) * dx
    dissipation = fe.inner(fe.grad(u), fe.grad(u)) * dx
    inflow = fe.Expression(("1 - x[1]*x[1]/4", "0"), degree=2)
    velocities = {1: inflow, 2: fe.Constant((0, 0)), 4: fe.Constant((0, 0))}
    conditions = [fe.DirichletBC(space.sub(0), value, boundaries, tag) for tag, value in velocities.items()]
    Path("config.ini").write_text("".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in section.items())
        for name, section in SETTINGS.items()))

    problem = cashocs.ShapeOptimizationProblem(
        equation, conditions, cashocs.IntegralFunctional(dissipation), state, adjoint, boundaries,
        config=cashocs.load_config("config.ini"))
    problem.solve(algorithm="lbfgs", rtol=options.tolerance, max_iter=250)
    fe.XDMFFile("shape.xdmf").write(state.sub(0))
    Path("summary.json").write_text(json.dumps({
        "objective": problem.solver.objective_value, "iterations": problem.solver.iteration,
        "relative_gradient_norm": problem.solver.relative_norm}))


if __name__ == "__main__":
    main()
