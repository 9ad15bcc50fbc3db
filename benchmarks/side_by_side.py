#!/usr/bin/env python3
"""Run examples with another build of Katachi and with this one, and print processor time and peak memory."""

import argparse
import json
import resource
import subprocess
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(program: Path, file: Path, settings: list[str]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(program), str(file), "--output", folder, *(f"--set={setting}" for setting in settings)]
        before = processor_seconds()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)
        summary = json.loads((Path(folder) / "summary.json").read_text())
        return processor_seconds() - before, summary["peak_memory_mb"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other program")
    parser.add_argument("files", nargs="+", type=Path, help="parameter files")
    parser.add_argument("--set", action="append", default=[], help="passed on to both")
    arguments = parser.parse_args()
    print("| Run | Seconds, other | This | Peak MB, other | This |\n|---|---|---|---|---|")
    for example in arguments.files:
        other, own = (measure(program, example, arguments.set)
                      for program in (arguments.other, PROJECT / "build" / "katachi"))
        print(f"| `{example.stem}` | {other[0]:.2f} | {own[0]:.2f} | {other[1]:.0f} | {own[1]:.0f} |",
              flush=True)
