#!/usr/bin/env python3
"""How often a study's error band holds: studies of three and four levels against one of six.

Usage, from the project's root: benchmarks/bands.py [PROGRAM]
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, Iterator

REFERENCE_LEVELS = 6
OUTLINES: dict[str, list[tuple[float, float]]] = {
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "taper": [(0, 0), (2, 0.7), (2, 1), (0, 1)],
    "corner": [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)],
    "rounded": [(0, 0), (1, 0), (0, 1)],
}
PHYSICS = {
    "poisson": ["Model/Source=exp(x - y)", "Boundary left/Value=0", "Boundary loaded/Flux=1 + y"],
    "elasticity": ["Model/Equation=plane stress", "Material all/Young modulus=1e3",
                   "Material all/Poisson ratio=0.3", "Boundary left/Displacement x=0",
                   "Boundary left/Displacement y=0", "Boundary loaded/Traction=0.3; -1"],
}


def geometry(name: str, quadrilaterals: bool) -> str:
    corners = OUTLINES[name]
    n = len(corners)
    lines = [f"Point({k + 1}) = {{{x}, {y}, 0}};" for k, (x, y) in enumerate(corners)]
    lines += [f"Line({k + 1}) = {{{k + 1}, {(k + 1) % n + 1}}};" for k in range(n)]
    if name == "rounded":
        lines[n + 1] = "Circle(2) = {2, 1, 3};"
    lines += [f"Curve Loop(1) = {{1:{n}}};", "Plane Surface(1) = {1};", 'Physical Surface("body") = {1};',
              f'Physical Curve("left") = {{{n}}};', 'Physical Curve("loaded") = {2};']
    if quadrilaterals:
        lines.append("Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 3;")
    return "\n".join(lines) + "\n"


def problems(folder: Path) -> Iterator[list[str]]:
    """Each has a probe inside, one on an edge and one at a loaded corner."""
    for name, corners in OUTLINES.items():
        for quadrilaterals in (False, True):
            file = folder / f"{name}-{quadrilaterals}.geo"
            file.write_text(geometry(name, quadrilaterals))
            edge = f"{0.41 * corners[1][0]}, {0.41 * corners[1][1]}"
            for physics in PHYSICS.values():
                for degree in (1, 2):
                    yield physics + [
                        f"Mesh/File={file}", f"Mesh/Size={0.15 * (1 + degree)}", f"Model/Degree={degree}",
                        "Objective/Response=compliance", "Output/Fields=false",
                        "Probe inside/Point=0.31, 0.43", f"Probe edge/Point={edge}",
                        f"Probe corner/Point={corners[1][0]}, {corners[1][1]}"]


def study(program: str, folder: Path, settings: list[str], levels: int) -> Any:
    (folder / "empty.prm").write_text("# All is set on the command line.\n")
    command = [program, str(folder / "empty.prm"), "--output", str(folder / "results")]
    for setting in settings + [f"Study/Levels={levels}"]:
        command += ["--set", setting]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return json.loads((folder / "results/summary.json").read_text())["study"]


def kind_of(name: str) -> str:
    if name == "objective":
        return "compliance"
    return "state" if name.split()[-1][0] == "u" else "gradient or stress"


def main() -> None:
    program = sys.argv[1] if len(sys.argv) > 1 else "build/katachi"
    values: Counter[tuple[int, str]] = Counter()
    bands, held = values.copy(), values.copy()
    with tempfile.TemporaryDirectory() as scratch:
        for settings in problems(Path(scratch)):
            reference = study(program, Path(scratch), settings, REFERENCE_LEVELS)["quantities"]
            for levels in (3, 4):
                for name, found in study(program, Path(scratch), settings, levels)["quantities"].items():
                    # A value that never changes has a band of rounding error, and no order.
                    if found["asymptotic"] and "order" not in found:
                        continue
                    key = levels, kind_of(name)
                    values[key] += 1
                    if found["asymptotic"]:
                        truth = reference[name]["value"]
                        bands[key] += 1
                        held[key] += max(abs(truth - found["value"]),
                                         abs(truth - found["extrapolated"])) <= found["error_band"]
    print("| Levels | Kind | Values | With a band | Band holds |\n|---|---|---|---|---|")
    for key in sorted(values):
        print(f"| {key[0]} | {key[1]} | {values[key]} | {bands[key]} | {held[key]} |")


if __name__ == "__main__":
    main()
