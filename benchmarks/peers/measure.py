"""Time Katachi beside its peers, and write the results into docs/benchmarks/peers.md.

Results are kept in results.json, so comparisons may be run one at a time.
"""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path
from typing import Any

from comparisons import COMPARISONS, HERE, PROJECT, Comparison, Contest, Summary, read_summary
from page import write_page

RESULTS = HERE / "results.json"
# A process is run this often, unless its runs pass these seconds in all.
MOST_RUNS, ENOUGH_SECONDS = 5, 10
PACKAGES = {"cashocs": "cashocs", "FEniCS": "fenics-dolfin", "PETSc": "petsc4py", "NGSolve": "ngsolve",
            "SciPy": "scipy", "OpenSeesPy": "openseespylinux"}
# CHOLMOD starts four threads whatever OMP_NUM_THREADS says.
ENVIRONMENT = {**os.environ, "OMP_NUM_THREADS": "1", "OMP_THREAD_LIMIT": "1", "OPENBLAS_NUM_THREADS": "1"}


class Failure(Exception):
    pass


def run_once(command: list[object], folder: Path, limit: float | None) -> float | None:
    """Return the wall time, or None if the limit ended the process."""
    words = [str(word) for word in command]
    start = time.perf_counter()
    try:
        outcome = subprocess.run(words, cwd=folder, env=ENVIRONMENT, timeout=limit, text=True, check=False,
                                 stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except subprocess.TimeoutExpired:
        return None
    if outcome.returncode != 0:
        raise Failure(f"{' '.join(words)} ended with status {outcome.returncode}:\n{outcome.stdout[-2000:]}")
    return time.perf_counter() - start


def repeat(command: list[object], folder: Path, limit: float | None) -> list[float]:
    """Return the wall times, or none if the first run met the limit."""
    times: list[float] = []
    while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
        seconds = run_once(command, folder, limit)
        if seconds is None:
            break
        times.append(seconds)
    return times


def peer_command(contest: Contest) -> list[object]:
    return [sys.executable, HERE / str(contest.peer[0]), *contest.peer[1:]]


def time_peer(comparison: Comparison, contest: Contest, folder: Path, limit: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        small = comparison.prepare(Path(scratch), comparison.small_size)
        run_once(peer_command(small) + small.warm_up, Path(scratch), None)
    times = repeat(peer_command(contest), folder, limit)
    if not times:
        return {"seconds": limit, "runs": 1, "summary": None, "reached": "stopped at the time limit"}
    summary = read_summary(folder)
    return {"seconds": statistics.median(times), "runs": len(times), "summary": summary,
            "reached": contest.describe(summary)}


def time_katachi(program: Path, contest: Contest, folder: Path, theirs: Summary | None) -> dict[str, Any]:
    """The untimed runs that find the settings also fill the caches."""
    for settings in [contest.settings, *({**contest.settings, **change} for change in contest.stricter)]:
        command: list[object] = [program, "run", contest.parameters, "--output", folder / "katachi"]
        for key, value in settings.items():
            command += ["--set", f"{key}={value}"]
        run_once(command, folder, None)
        ours = read_summary(folder / "katachi") | (contest.more(folder / "katachi") if contest.more else {})
        if theirs is None or contest.matches(ours, theirs):
            times = repeat(command, folder, None)
            return {"seconds": statistics.median(times), "runs": len(times), "unknowns": ours["unknowns"],
                    "reached": contest.describe(ours), "version": ours["program_version"]}
    assert theirs is not None
    raise Failure(f"Katachi reached {contest.describe(ours)}, but the peer {contest.describe(theirs)}.")


def setting() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    processor = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")),
                     platform.machine())
    versions = ", ".join(f"{name} {metadata.version(package)}" for name, package in PACKAGES.items())
    return f"one core of {processor}; {versions}"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks/peers/run", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(COMPARISONS)}; by default all")
    parser.add_argument("--program", type=Path, default=PROJECT / "build" / "katachi")
    parser.add_argument("--limit", type=float, default=300, help="the seconds after which a peer is stopped")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--small", action="store_true", help="use small meshes, and record nothing")
    mode.add_argument("--keep-peers", action="store_true", help="reuse the peers' recorded times and answers")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in COMPARISONS]:
        parser.error(f"unknown comparison '{unknown[0]}'. Use any of {', '.join(COMPARISONS)}.")
    if not options.program.is_file():
        parser.error(f"{options.program} is not built")
    return options


def main() -> int:
    options = parse_options()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    failures = 0
    for name in options.names or COMPARISONS:
        comparison = COMPARISONS[name]
        print(name, flush=True)
        try:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                size = comparison.small_size if options.small else comparison.size
                contest = comparison.prepare(folder, size)
                peer = (results[name]["peer"] if options.keep_peers and name in results
                        else time_peer(comparison, contest, folder, options.limit))
                print(f"  {comparison.peer}: {peer['seconds']:.2f} s, {peer['reached']}", flush=True)
                katachi = time_katachi(options.program.resolve(), contest, folder, peer["summary"])
                print(f"  Katachi: {katachi['seconds']:.2f} s, {katachi['reached']}", flush=True)
        except Failure as failure:
            print(failure, file=sys.stderr)
            failures += 1
            continue
        if not options.small:
            results[name] = {"peer": peer, "katachi": katachi, "setting": setting()}
            RESULTS.write_text(json.dumps(results, indent=1) + "\n")
            write_page(results, PROJECT / "docs" / "benchmarks" / "peers.md")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
