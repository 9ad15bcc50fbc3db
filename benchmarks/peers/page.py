"""The tables and the plot of docs/benchmarks/peers.md."""
# mypy: disable-error-code=import

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from comparisons import COMPARISONS

BEGIN, END = "<!-- Written by benchmarks/peers/run -->", "<!-- End of the results -->"
Result = dict[str, Any]


def speedup(result: Result) -> float:
    return float(result["peer"]["seconds"] / result["katachi"]["seconds"])


def bound(result: Result) -> str:
    """A peer that was stopped gives only a lower bound."""
    return "> " if result["peer"]["summary"] is None else ""


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def tables(results: dict[str, Result], picture: str) -> list[str]:
    times = [row("Work", "Unknowns", "Peer", "Peer, s", "Katachi, s", "Times as fast", "Target"),
             row("---", "---:", "---", "---:", "---:", "---:", "---")]
    answers = [row("Name", "The peer reached", "Katachi reached", "Runs of each"), row(*["---"] * 4)]
    settings: dict[str, list[str]] = {}
    for name, result in results.items():
        comparison, peer, katachi = COMPARISONS[name], result["peer"], result["katachi"]
        target = ""
        if comparison.target:
            shortfall = "not shown" if bound(result) else "missed"
            target = f"{comparison.target}, {'met' if speedup(result) >= comparison.target else shortfall}"
        times.append(row(comparison.work, f"{katachi['unknowns']:,}", comparison.peer,
                         f"{bound(result)}{peer['seconds']:.2f}", f"{katachi['seconds']:.2f}",
                         f"{bound(result)}{speedup(result):.1f}", target))
        answers.append(row(f"`{name}`", peer["reached"], katachi["reached"],
                           f"{peer['runs']}, {katachi['runs']}"))
        settings.setdefault(f"{result['setting']}; Katachi {katachi['version']}", []).append(name)
    notes = [f"Measured on {setting}{f''' ({', '.join(names)})''' * (len(settings) > 1)}."
             for setting, names in settings.items()]
    return [*times, "", f"![Wall times of Katachi and its peers]({picture})", "", *answers, "", *notes]


def plot(results: dict[str, Result], file: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "katachi", "font.size": 9})
    figure = Figure(figsize=(8, 1 + 0.4 * len(results)), layout="constrained")
    axes = figure.subplots()
    labels = [f"{COMPARISONS[name].work}\n{COMPARISONS[name].peer}" for name in results]
    ours, theirs = ([result[side]["seconds"] for result in results.values()] for side in ("katachi", "peer"))
    axes.hlines(labels, ours, theirs, color="#bbbbbb")
    axes.plot(ours, labels, "o", color="#0072b2", label="Katachi")
    axes.plot(theirs, labels, "s", color="#d55e00", label="peer")
    for i, result in enumerate(results.values()):
        axes.annotate(f"{bound(result)}{speedup(result):.1f} ×", ((ours[i] * theirs[i])**0.5, i),
                      xytext=(0, 4), textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel="seconds for the whole process", ylim=(len(results) - 0.5, -0.7))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(file, metadata={"Date": None})


def write_page(results: dict[str, Result], page: Path) -> None:
    """Replace the marked block of the page, and the plot beside it."""
    ordered = {name: results[name] for name in COMPARISONS if name in results}
    picture = page.with_suffix(".svg")
    plot(ordered, picture)
    before, rest = page.read_text().split(BEGIN)
    page.write_text("\n".join([before + BEGIN, *tables(ordered, picture.name), END + rest.split(END)[1]]))
