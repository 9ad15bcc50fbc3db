#!/usr/bin/python3
"""Optimize the parts of benchmarks/parts for three goals each, with no optimizer setting.

Prints the table of docs/benchmarks/parts.md, and draws parts.png beside it. Needs Debian's python3-meshio and
python3-matplotlib.
"""
# mypy: disable-error-code=import

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

PROJECT = Path(__file__).resolve().parent.parent
# The traction on each part's loaded faces.
PARTS = {"crank": "0; -8; 0", "pedestal": "10; -10; 0", "elbow": "0; -6; 0", "rocker": "6; -3"}
STRESS = ["Domain integrand=(mises/100)^12", "Power=1/12"]
GOALS = {
    "stiffest": ["Objective/Response=compliance", "Constraint size/Response=volume",
                 "Constraint size/Equal to=initial"],
    "least stress": [*(f"Objective/{key}" for key in STRESS), "Constraint size/Response=volume",
                     "Constraint size/Upper bound=initial"],
    "lightest": ["Objective/Response=volume", "Constraint stress/Response=peak stress",
                 "Constraint stress/Upper bound=initial"],
}


def run(part: str, settings: list[str], folder: Path) -> dict[str, Any]:
    solid = PARTS[part].count(";") == 2
    settings = [f"Mesh/File={PROJECT / 'benchmarks' / 'parts' / part}.geo", "Model/Degree=2",
                "Model/Equation=" + ("elasticity" if solid else "plane stress"),
                "Material all/Young modulus=210e3", "Material all/Poisson ratio=0.3",
                *(f"Boundary held/Displacement {axis}=0" for axis in ("xyz" if solid else "xy")),
                *(["Boundary middle/Displacement z=0", "Boundary middle/Shape=sliding"] if solid else []),
                f"Boundary loaded/Traction={PARTS[part]}", "Boundary free/Shape=free",
                "Output/Fields=false", *settings]
    file = folder.with_name("part.prm")
    file.write_text("set Problem = shape optimization\n")
    command = [str(PROJECT / "build" / "katachi"), str(file), "--output", str(folder)]
    done = subprocess.run(command + [word for setting in settings for word in ("--set", setting)],
                          capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise SystemExit(done.stderr)
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_text())
    return summary


def draw(folder: Path, axes: Any, title: str) -> None:
    solid = (folder / "shape.stl").exists()
    mesh = meshio.read(folder / "shape.stl") if solid else meshio.read(folder / "shape.msh", "gmsh")
    corners = mesh.points[mesh.cells_dict["triangle"]]
    view = np.array([0.35, 0.4, 0.85] if solid else [0, 0, 1])
    right = np.cross([0, 1, 0], view)
    plane = np.array([right, np.cross(view, right)]) / np.linalg.norm(right)
    corners = corners[np.argsort(corners.mean(1) @ view)]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    light = 0.35 + 0.65 * np.abs(normals @ [0.15, 0.6, 0.78]) / np.linalg.norm(normals, axis=1)
    axes.add_collection(PolyCollection(corners @ plane.T, facecolors=np.outer(light, [0.75, 0.85, 1]),
                                       edgecolors="black", linewidths=0.1))
    axes.autoscale()
    axes.set(aspect="equal", title=title)
    axes.axis("off")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help="by default all")
    parser.add_argument("--picture", type=Path, default=PROJECT / "docs" / "benchmarks" / "parts.png")
    arguments = parser.parse_args()
    figure = Figure(figsize=(14, 2.9 * len(arguments.parts)), layout="constrained")
    rows = figure.subplots(len(arguments.parts), 1 + len(GOALS), squeeze=False, sharex="row", sharey="row")
    print("| Part | Goal | Status | Iterations | Change | Change, finer mesh | Restraint | Worst cell "
          "| Peak stress, finer over own |\n" + "|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "results"
        for part, row in zip(arguments.parts, rows):
            run(part, [*GOALS["stiffest"], "Optimizer/Maximum iterations=0"], folder)
            draw(folder, row[0], part)
            for (goal, settings), axes in zip(GOALS.items(), row[1:]):
                result = run(part, settings, folder)
                draw(folder, axes, goal)
                finer = result.get("recheck", {"objective": np.nan, "peak_stress": np.nan})
                changes = [f"{value['objective'] / result['initial_objective'] - 1:+.0%}"
                           for value in (result, finer)]
                cells = [part, goal, result["status"], result["iterations"], *changes,
                         f"{result['restraint']:.2g}", f"{result['min_cell_quality']:.2f}",
                         f"{finer['peak_stress'] / result['fields']['mises']['max']:.2f}"]
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    figure.savefig(arguments.picture, dpi=90)


if __name__ == "__main__":
    main()
