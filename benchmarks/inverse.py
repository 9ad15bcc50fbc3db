#!/usr/bin/env python3
"""Repeat Yoshida and Toyota's experiments on prm/ground.prm, and print them as Markdown tables.

Times are those of the fit alone (fit.seconds in summary.json), without start-up, meshing and output.
Each is the least of several runs, in which the schemes of a row take turns.
"""

import argparse
import csv
import json
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
TRUTH = {"E1": 1.5e7, "E2": 6e7, "E3": 1.4e8, "nu1": 0.38, "nu2": 0.32, "nu3": 0.22}
UNKNOWNS = {"all six": list(TRUTH), "E1, E2, E3": ["E1", "E2", "E3"],
            "E1, E2, nu1, nu2": ["E1", "E2", "nu1", "nu2"]}
BOREHOLES = ["ABC", "AB", "AC", "BC", "C"]
DIFFERENCES = {"Inverse/Jacobian": "finite differences"}
SCHEMES: dict[str, dict[str, str]] = {
    "Every step": DIFFERENCES, "Adaptive": DIFFERENCES | {"Inverse/Update": "on increase"}, "Exact": {}}


@dataclass
class Fit:
    iterations: int
    jacobians: int
    solves: int
    seconds: float
    objective: float

    def cell(self, timed: bool) -> str:
        return f"{self.iterations} / {self.jacobians} / {self.solves}" + f", {self.seconds:.3f} s" * timed


def fit(program: Path, settings: dict[str, str]) -> Fit:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(program), "run", str(PROJECT / "prm" / "ground.prm"), "--output", folder]
        for key, value in (settings | {"Output/Fields": "false"}).items():
            command += ["--set", f"{key}={value}"]
        outcome = subprocess.run(command, capture_output=True, text=True, check=False)
        if outcome.returncode != 0:
            raise SystemExit(f"{settings} failed:\n{outcome.stdout}{outcome.stderr}")
        summary = json.loads((Path(folder) / "summary.json").read_text())
    return Fit(summary["iterations"], summary["jacobians"], summary["forward_solves"],
               summary["fit"]["seconds"], summary["objective"])


def race(program: Path, schemes: list[dict[str, str]], repeats: int) -> list[Fit]:
    """Return each scheme's fastest fit, after checking that all end at one minimum."""
    rounds = [[fit(program, scheme) for scheme in schemes] for _ in range(max(repeats, 1))]
    fits = [min((runs[k] for runs in rounds), key=lambda run: run.seconds) for k in range(len(schemes))]
    objectives = [each.objective for each in fits]
    if max(objectives) - min(objectives) > 1e-3:
        raise SystemExit(f"The schemes ended at different objectives: {objectives}")
    return fits


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def compare_intervals(program: Path, repeats: int) -> None:
    print_row("Interval", "Without Broyden", "With Broyden")
    print_row("---", "---:", "---:")
    for interval in range(1, 10):
        fits = race(program, [DIFFERENCES | {"Inverse/Update": str(interval), "Inverse/Broyden": broyden}
                              for broyden in ("false", "true")], repeats)
        print_row(str(interval), *(each.cell(repeats > 0) for each in fits))


def combination(unknowns: list[str], boreholes: str, table: Path) -> dict[str, str]:
    """Write the boreholes' measurements, and return the settings that fix the other variables."""
    header, *rows = csv.reader((PROJECT / "meshes" / "ground.csv").read_text().splitlines())
    with table.open("w", newline="") as file:
        csv.writer(file).writerows([header, *(row for row in rows if row[0][0] in boreholes)])
    return {"Inverse/Measurements": str(table)} | {
        f"Variable {name}/{key}": str(value) for name, value in TRUTH.items() if name not in unknowns
        for key in ("Start", "Lower bound", "Upper bound")}


def fit_combinations(program: Path, mesh: dict[str, str], repeats: int) -> dict[tuple[str, str], list[Fit]]:
    cases = {}
    with tempfile.TemporaryDirectory() as folder:
        for label, unknowns in UNKNOWNS.items():
            for boreholes in BOREHOLES:
                settings = combination(unknowns, boreholes, Path(folder) / "measurements.csv")
                schemes = [settings | mesh | scheme for scheme in SCHEMES.values()]
                cases[label, boreholes] = race(program, schemes, repeats)
    return cases


def print_ratios(title: str, measure: str, cases: list[list[Fit]]) -> None:
    ratios = [[getattr(fits[k], measure) / getattr(fits[0], measure) for fits in cases] for k in (1, 2)]
    print_row(title, "mean (range)", "1",
              *(f"{statistics.mean(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in ratios))


def compare_schemes(program: Path, repeats: int) -> None:
    timed = repeats > 0
    print_row("Unknowns", "Boreholes", *SCHEMES)
    print_row("---", "---", *["---:"] * len(SCHEMES))
    cases = fit_combinations(program, {}, repeats)
    for names, fits in cases.items():
        print_row(*names, *(each.cell(timed) for each in fits))
    print_ratios("Ratio of solves", "solves", list(cases.values()))
    if timed:
        print_ratios("Ratio of seconds", "seconds", list(cases.values()))
        refined = fit_combinations(program, {"Mesh/Refinements": "1"}, repeats)
        print_ratios("The same, mesh refined once", "seconds", list(refined.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROJECT / "build" / "katachi")
    parser.add_argument("--counts", action="store_true", help="leave out the times, as on a busy machine")
    parser.add_argument("--repeats", type=int, default=5, help="the runs behind each time (default 5)")
    options = parser.parse_args()
    if not options.program.is_file():
        parser.error(f"{options.program} is not built")
    repeats = 0 if options.counts else options.repeats
    compare_intervals(options.program.resolve(), repeats)
    print()
    compare_schemes(options.program.resolve(), repeats)


if __name__ == "__main__":
    main()
