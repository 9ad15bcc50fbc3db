"""Each piece of work: how both sides are run on it, and when their answers count as equal."""
# mypy: disable-error-code=import

import csv
import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import meshio
import numpy as np

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent.parent
EXAMPLES, MESHES = PROJECT / "prm", PROJECT / "meshes"
Summary = dict[str, Any]


@dataclass
class Contest:
    """The input of one comparison at one size."""
    peer: list[object]
    parameters: Path
    settings: dict[str, object]
    # What a side reached, in words.
    describe: Callable[[Summary], str]
    # Whether Katachi's answer is as good as the peer's, which comes second.
    matches: Callable[[Summary, Summary], bool]
    # Settings that are tried in turn while it is not.
    stricter: list[dict[str, object]] = field(default_factory=list)
    # Arguments that shorten the peer's run when it only has to fill its caches.
    warm_up: list[object] = field(default_factory=list)
    # Adds to Katachi's summary what the peer's has, from the folder of its results.
    more: Callable[[Path], Summary] | None = None


@dataclass
class Comparison:
    work: str
    peer: str
    target: int | None
    # Takes a folder for the meshes, and a size.
    prepare: Callable[[Path, float], Contest]
    size: float
    small_size: float


def read_summary(folder: Path) -> Summary:
    return dict(json.loads((folder / "summary.json").read_text()))


def make_mesh(folder: Path, geometry: Path, dim: int, option: str, size: float) -> Path:
    """Mesh a geometry once, and store it in the binary format of each side."""
    file = folder / f"{geometry.stem}.msh"
    subprocess.run(["gmsh", "-v", "1", f"-{dim}", option, str(size), "-bin", geometry, "-o", file],
                   check=True)
    mesh = meshio.read(file, "gmsh")
    np.savez(file.with_suffix(".npz"), points=mesh.points, **mesh.cells_dict)
    # FEniCS reads the cells from one file and the faces from another, each with their groups.
    face, cell = ("line", "triangle") if dim == 2 else ("triangle", "tetra")
    for kind, groups, suffix in (cell, "subdomains", ""), (face, "boundaries", "_boundaries"):
        meshio.write_points_cells(folder / f"{file.stem}{suffix}.xdmf", mesh.points[:, :dim],
                                  {kind: mesh.cells_dict[kind]}, compression=None,
                                  cell_data={groups: [mesh.cell_data_dict["gmsh:physical"][kind]]})
    return file


def shape_contest(parameters: Path, mesh: Path, peer: list[object], tolerance: float,
                  margin: float) -> Contest:
    return Contest(
        [*peer, "--tolerance", tolerance], parameters,
        {"Mesh/File": mesh, "Mesh/Size": "", "Optimizer/Tolerance": tolerance, "Output/Fields": "false"},
        lambda run: f"objective {run['objective']:.7g}, gradient {run['relative_gradient_norm']:.1e}, "
                    f"{run['iterations']} iterations",
        lambda ours, theirs: bool(ours["objective"] <= theirs["objective"] + margin),
        [{"Optimizer/Tolerance": tolerance / 2**halvings} for halvings in range(1, 6)], ["--tolerance", 0.9])


def disk_by_cashocs(folder: Path, size: float) -> Contest:
    mesh = make_mesh(folder, MESHES / "disk.geo", 2, "-clmax", size)
    state, gradient = ("boomeramg", "gamg") if size < 0.01 else ("cholmod", "cholmod")
    peer = ["cashocs_shape.py", "disk", mesh.with_suffix(".xdmf"), "--solver", state,
            "--gradient-solver", gradient]
    return shape_contest(EXAMPLES / "disk.prm", mesh, peer, 5e-4, 1e-6)


def disk_by_ngsolve(folder: Path, size: float) -> Contest:
    mesh = make_mesh(folder, MESHES / "disk.geo", 2, "-clmax", size)
    peer: list[object] = ["ngsolve_disk.py", mesh.with_suffix(".npz")]
    return shape_contest(EXAMPLES / "disk.prm", mesh, peer, 5e-4, 1e-6)


def cavity(folder: Path, size: float) -> Contest:
    mesh = make_mesh(folder, HERE / "cavity.geo", 3, "-clmax", size)
    peer = ["cashocs_shape.py", "cavity", mesh.with_suffix(".xdmf"), "--solver", "gamg",
            "--gradient-solver", "icc", "--residual", 1e-5]
    return shape_contest(HERE / "cavity.prm", mesh, peer, 1e-2, 1e-4)


def obstacle(folder: Path, size: float) -> Contest:
    mesh = make_mesh(folder, HERE / "obstacle.geo", 2, "-clscale", size)
    peer: list[object] = ["cashocs_obstacle.py", mesh.with_suffix(".xdmf")]

    def matches(ours: Summary, theirs: Summary) -> bool:
        """The peer's penalty on the volume lets it gain multiplier^2 / (2 factor) over the constraint."""
        slack = ours["constraints"]["volume"]["multiplier"]**2 / 2e4
        return bool(ours["objective"] - slack <= theirs["objective"] * (1 + 5e-4))

    return replace(shape_contest(HERE / "obstacle.prm", mesh, peer, 5e-3, 0), matches=matches)


def ground(jacobian: str, folder: Path, size: float) -> Contest:
    def describe(run: Summary) -> str:
        variables = run["variables"]
        return (f"E1 {variables['E1']['value']:.6g}, nu3 {variables['nu3']['value']:.5f}, "
                f"{run['forward_solves']} forward solves")

    def matches(ours: Summary, theirs: Summary) -> bool:
        return all(abs(ours["variables"][name]["value"] - their["value"]) <= their["deviation"] / 100
                   for name, their in theirs["variables"].items())

    mesh = make_mesh(folder, MESHES / "ground.geo", 2, "-clscale", size)
    return Contest(
        ["fenics_ground.py", mesh.with_suffix(".xdmf"), MESHES / "ground.csv", "--jacobian", jacobian],
        EXAMPLES / "ground.prm", {"Mesh/File": mesh, "Output/Fields": "false"}, describe, matches)


def shell_contest(divisions: float, peer: list[object], settings: dict[str, object],
                  displacement: Callable[[Path], float]) -> Contest:
    return Contest(
        ["opensees_shell.py", divisions, "--system", "Mumps -matrixType 1", *peer],
        EXAMPLES / "lattice-shell.prm", {"Lattice shell/Divisions": divisions, **settings},
        lambda run: f"displacement {run['displacement']:.7g}",
        lambda ours, theirs: bool(abs(ours["displacement"] / theirs["displacement"] - 1) <= 1e-5),
        warm_up=["--steps", 1],
        more=lambda folder: {"displacement": displacement(folder)})


def shell_at_rest(folder: Path, divisions: float) -> Contest:
    return shell_contest(divisions, [], {}, lambda results: float(read_summary(results)["max_displacement"]))


def shaken_shell(folder: Path, divisions: float) -> Contest:
    def peak(results: Path) -> float:
        rows = csv.DictReader((results / "peak_displacements.csv").read_text().splitlines())
        return max(float(row["ux"]) for row in rows)

    record = MESHES / "synthetic-record.csv"
    return shell_contest(divisions, ["--record", record, "--steps", 2000], {
        "Frame/Gravity": "", "Frame/Modes": 0, "Dynamics/Ground motion": record, "Dynamics/Time step": 0.004,
        "Dynamics/End time": 8, "Dynamics/Mass damping": 0.1, "Dynamics/Stiffness damping": 0.002,
        "Section shell/Torsion constant": "0.1^4/6"}, peak)


SCIPY, BY_DIFFERENCES = "SciPy and FEniCS", partial(ground, "differences")
COMPARISONS = {
    "disk-cashocs": Comparison("Disk", "cashocs", 10, disk_by_cashocs, 0.0125, 0.025),
    "disk-ngsolve": Comparison("Disk", "NGSolve", 3, disk_by_ngsolve, 0.0125, 0.025),
    "fine-disk-cashocs": Comparison("Fine disk", "cashocs", 10, disk_by_cashocs, 0.006, 0.025),
    "fine-disk-ngsolve": Comparison("Fine disk", "NGSolve", 3, disk_by_ngsolve, 0.006, 0.025),
    "cavity": Comparison("Cavity in 3D", "cashocs", 5, cavity, 0.055, 0.14),
    "obstacle": Comparison("Obstacle in Stokes flow", "cashocs", 5, obstacle, 1, 3),
    "ground": Comparison("Layered ground", SCIPY, 10, BY_DIFFERENCES, 1, 3),
    "fine-ground": Comparison("Fine layered ground", SCIPY, 10, BY_DIFFERENCES, 0.3, 3),
    "fine-ground-exact": Comparison("Fine layered ground", f"{SCIPY}, exact Jacobian", None,
                                    partial(ground, "exact"), 0.3, 3),
    "shell-static": Comparison("Shell, N = 100, static", "OpenSeesPy", 3, shell_at_rest, 100, 10),
    "shell-dynamic": Comparison("Shell, N = 20, 2,000 steps", "OpenSeesPy", 3, shaken_shell, 20, 4),
}
