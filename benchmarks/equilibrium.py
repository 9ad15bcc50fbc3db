#!/usr/bin/env python3
"""Compare the nine algorithms of Fujii and Fujita on their lattice shell.

Writes equilibrium.md, with the tables, and one plot of the energy gap for each size of shell.
It also times the direct solution of large shells.
"""

import argparse
import csv
import json
import platform
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import matplotlib  # type: ignore
from matplotlib.figure import Figure  # type: ignore

PROJECT = Path(__file__).resolve().parent.parent
COLOURS = {"steepest descent": "#0072b2", "conjugate gradient": "#d55e00", "accelerated gradient": "#009e73"}
DASHES = {"golden": "-", "armijo": "--", "gershgorin": ":"}
TOLERANCE = 1e-8
# The iteration cap for each number of divisions.
FULL = {5: 100_000, 10: 100_000, 15: 60_000, 30: 30_000}
QUICK = {5: 5_000}
LARGE = [100, 200]
# Smaller gaps, relative to the energy, are lost in its rounding.
LEAST_GAP = 1e-11


@dataclass
class Trial:
    method: str
    step: str
    scaled: bool
    converged: bool
    iterations: list[float]
    seconds: list[float]
    gaps: list[float]

    def cell(self) -> str:
        if self.converged:
            return f"{self.iterations[-1]:,.0f} ({self.seconds[-1]:.3f} s)"
        gap = f"{self.gaps[-1]:.0e}" if self.gaps[-1] > LEAST_GAP else f"< {LEAST_GAP:.0e}"
        return f"capped, gap {gap}"


@dataclass
class Shell:
    divisions: int
    cap: int
    unknowns: int
    trials: list[Trial]


def run(program: Path, folder: Path, settings: dict[str, object]) -> bool:
    """Return whether the run converged."""
    command = [str(program), "run", str(PROJECT / "prm" / "lattice-shell.prm"), "--output", str(folder)]
    for key, value in settings.items():
        command += ["--set", f"{key}={value}"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    if outcome.returncode not in (0, 3):
        raise SystemExit(f"{program} ended with status {outcome.returncode}:\n{outcome.stderr}")
    return outcome.returncode == 0


def measure(program: Path, divisions: int, cap: int) -> Shell:
    algorithms = [(method, step, False) for method in COLOURS for step in DASHES]
    algorithms += [("conjugate gradient", "exact", False), ("conjugate gradient", "exact", True),
                   ("accelerated gradient", "gershgorin", True)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(program, folder, {"Lattice shell/Divisions": divisions})
        direct = json.loads((folder / "summary.json").read_text())
        shell = Shell(divisions, cap, direct["unknowns"], [])
        for method, step, scaled in algorithms:
            converged = run(program, folder, {
                "Lattice shell/Divisions": divisions, "Equilibrium/Method": method, "Equilibrium/Step": step,
                "Equilibrium/Diagonal scaling": str(scaled).lower(), "Equilibrium/Tolerance": TOLERANCE,
                "Equilibrium/Maximum iterations": cap})
            rows = list(csv.DictReader((folder / "history.csv").read_text().splitlines()))
            trial = Trial(method, step, scaled, converged, [float(row["iteration"]) for row in rows],
                          [float(row["cpu_seconds"]) for row in rows],
                          [1 - float(row["energy"]) / direct["energy"] for row in rows])
            print(f"N = {divisions}, {method}, {step}{', scaled' * scaled}: {trial.cell()}", flush=True)
            shell.trials.append(trial)
    return shell


def direct_row(program: Path, divisions: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        run(program, Path(scratch), {"Lattice shell/Divisions": divisions})
        seconds = time.perf_counter() - start
        summary = json.loads((Path(scratch) / "summary.json").read_text())
    return [str(divisions), f"{summary['unknowns']:,}", f"{seconds:.2f}",
            f"{summary['timing']['factorization']['seconds']:.2f}", f"{summary['peak_memory_mb']:,}"]


def plot(shell: Shell, file: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "katachi", "font.size": 9})
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    by_iteration, by_time = figure.subplots(1, 2, sharey=True)
    for trial in shell.trials[:len(COLOURS) * len(DASHES)]:
        end = next((i + 1 for i, gap in enumerate(trial.gaps) if gap < LEAST_GAP), len(trial.gaps))
        shown = [*range(1, end - 1, 6), end - 1]
        for axes, values in ((by_iteration, trial.iterations), (by_time, trial.seconds)):
            axes.loglog([values[i] for i in shown], [max(trial.gaps[i], LEAST_GAP) for i in shown],
                        DASHES[trial.step], color=COLOURS[trial.method], linewidth=1.2,
                        label=f"{trial.method}, {trial.step}")
    by_iteration.set(xlabel="iterations", ylabel=f"relative energy gap, N = {shell.divisions}",
                     ylim=(LEAST_GAP, 2))
    by_time.set(xlabel="CPU seconds")
    by_time.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for axes in (by_iteration, by_time):
        axes.minorticks_off()
    figure.savefig(file, metadata={"Date": None})


def processor() -> str:
    information = Path("/proc/cpuinfo")
    lines = information.read_text().splitlines() if information.exists() else []
    names = (line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def page(shells: list[Shell], direct: list[list[str]]) -> str:
    def row(first: str, cells: list[str]) -> str:
        return f"| {first} | {' | '.join(cells)} |"

    lines = [
        "# Equilibrium of the lattice shell", "",
        f"Written by `benchmarks/equilibrium.py`, on one rank of: {processor()}.", "",
        "## Sparse Cholesky", "",
        "Wall time and peak memory of one whole run of `prm/lattice-shell.prm`, with all its output.", "",
        row("N", ["Unknowns", "Seconds", "Of which factorization", "MiB"]), row("---:", ["---:"] * 4),
        *(row(cells[0], cells[1:]) for cells in direct), "",
        "## Gradient methods", "",
        "Each cell gives the iterations, and the solver's CPU time in one run, to a relative residual of",
        f"{TOLERANCE:g}. The gap is the energy above the direct solution's, over its magnitude.",
        "The first nine rows are the paper's algorithms;",
        "[Frames](frames.md#the-nine-algorithms-compared) discusses them.", "",
        row("", [f"N = {shell.divisions}" for shell in shells]),
        row("---", ["---:"] * len(shells)),
        row("Unknowns", [f"{shell.unknowns:,}" for shell in shells]),
        row("Iteration cap", [f"{shell.cap:,}" for shell in shells])]
    for i, trial in enumerate(shells[0].trials):
        name = f"{trial.method}, {trial.step}{', diagonal scaling' * trial.scaled}"
        lines.append(row(name, [shell.trials[i].cell() for shell in shells]))
    for shell in shells:
        lines += ["", f"![Energy gaps for N = {shell.divisions}](equilibrium-{shell.divisions}.svg)"]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROJECT / "build" / "katachi")
    parser.add_argument("--output", type=Path, default=PROJECT / "docs" / "benchmarks")
    parser.add_argument("--quick", action="store_true", help="only the smallest shell, with a low cap")
    options = parser.parse_args()
    if not options.program.is_file():
        parser.error(f"{options.program} is not built")
    sizes = QUICK if options.quick else FULL
    shells = [measure(options.program.resolve(), divisions, cap) for divisions, cap in sizes.items()]
    direct = [direct_row(options.program.resolve(), n) for n in (QUICK if options.quick else LARGE)]
    options.output.mkdir(parents=True, exist_ok=True)
    for shell in shells:
        plot(shell, options.output / f"equilibrium-{shell.divisions}.svg")
    (options.output / "equilibrium.md").write_text(page(shells, direct))


if __name__ == "__main__":
    main()
