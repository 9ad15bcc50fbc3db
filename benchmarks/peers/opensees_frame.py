"""Compare Katachi with OpenSeesPy on seeded random space frames, and print the greatest differences.

Each frame has skew, rolled, hinged and shear-flexible beams and truss braces, under point, partial and
trapezoidal loads, settlement, temperature and their combination. Katachi takes each member whole. OpenSees
gets it in many pieces, with hinges as nodes tied by stiff springs, and two divisions are extrapolated.
"""
# mypy: disable-error-code=import

import argparse
import csv
import itertools
import json
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import openseespy.opensees as ops

Array: TypeAlias = npt.NDArray[np.float64]
YOUNG, SHEAR, DENSITY, EXPANSION = 2e11, 2e11 / 2.6, 7850, 1.2e-5
AREA, IY, IZ, TORSION = 8e-3, 9e-5, 4e-5, 6e-5
SHEAR_AREAS, BRACE_AREA, MODULUS = (2e-3, 3e-3), 2e-4, 5e-4
FACTORS = {"dead": 1.2, "live": 1.5, "imposed": 0.8}
FORCES = "fx fy fz mx my mz"
COMPONENTS = ("x", "y", "z", "rx", "ry", "rz")
# Loads begin and end at eighths of a member.
EIGHTHS = 8
SUPPORTS, MODES = 4, 6


@dataclass
class Beam:
    nodes: tuple[int, int]
    roll: float
    release: list[str]
    # In local axes, from one eighth to another.
    spread: tuple[int, int, Array, Array]
    point: tuple[int, Array]
    temperature: float


@dataclass
class Frame:
    points: list[Array] = field(default_factory=list)
    masses: list[Array] = field(default_factory=list)
    forces: list[Array] = field(default_factory=list)
    settlements: list[Array] = field(default_factory=list)
    beams: list[Beam] = field(default_factory=list)
    braces: list[tuple[int, int]] = field(default_factory=list)

    def axes(self, beam: Beam) -> tuple[float, Array]:
        span = self.points[beam.nodes[1]] - self.points[beam.nodes[0]]
        length = float(np.linalg.norm(span))
        x = span / length
        upright = 50 * np.hypot(x[0], x[1]) <= abs(x[2])
        y = np.array([0, 1, 0]) - x[1] * x if upright else np.array([-x[1], x[0], 0])
        y /= np.linalg.norm(y)
        z, roll = np.cross(x, y), np.radians(beam.roll)
        return length, np.array([x, np.cos(roll) * y + np.sin(roll) * z, np.cos(roll) * z - np.sin(roll) * y])


def random_frame(seed: int) -> Frame:
    """Two storeys on four supports, which are the first nodes."""
    draw = random.Random(seed)

    def vector(*sizes: float) -> Array:
        return np.array([draw.uniform(-size, size) for size in sizes])

    frame = Frame()
    for level in range(3):
        for x, y in ((0, 0), (6, 0), (6, 5), (0, 5)):
            frame.points.append(np.array([x, y, 3.5 * level]) + vector(0.4, 0.4, 0.3))
            frame.masses.append(abs(vector(3e3, 3e3, 1e3, 50, 50, 50)))
            frame.forces.append(vector(1e4, 1e4, 1e4, 3e3, 3e3, 3e3) - [0, 0, 1.5e5, 0, 0, 0])
    frame.settlements = [vector(2e-3, 2e-3, 5e-3, 5e-4, 5e-4, 5e-4) for _ in range(4)]
    for top in range(4, 12):
        for nodes in ((top - 4, top), (top, top // 4 * 4 + (top + 1) % 4)):
            hinges = draw.sample(["mx1", "my1", "mz1", "my2", "mz2"], 2) if nodes[0] == top else []
            first, last = sorted(draw.sample(range(EIGHTHS + 1), 2))
            frame.beams.append(Beam(nodes, draw.uniform(-90, 90), hinges,
                                    (first, last, vector(3e3, 8e3, 8e3), vector(3e3, 8e3, 8e3)),
                                    (draw.randrange(1, EIGHTHS), vector(1e4, 1e4, 1e4, 3e3, 3e3, 3e3)),
                                    draw.uniform(-30, 30)))
    frame.braces = [(0, 5), (5, 10)]
    return frame


def write_table(file: Path, rows: list[dict[str, object]]) -> None:
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def cells(names: str, values: Array) -> dict[str, object]:
    return {name.replace("_", " "): float(value) for name, value in zip(names.split(), values)}


def write_input(frame: Frame, folder: Path) -> Path:
    write_table(folder / "nodes.csv", [
        {"id": k, **cells("x y z", point), "fix": "all" if k < SUPPORTS else "",
         **cells(" ".join(f"mass_{name}" for name in COMPONENTS), frame.masses[k])}
        for k, point in enumerate(frame.points)])
    members: list[dict[str, object]] = []
    loads: list[dict[str, object]] = []
    for k, beam in enumerate(frame.beams):
        eighth = frame.axes(beam)[0] / EIGHTHS
        first, last, start, end = beam.spread
        members.append({"id": k, "from": beam.nodes[0], "to": beam.nodes[1], "section": "beam",
                        "roll": beam.roll, "release": " ".join(beam.release)})
        loads += [{"case": "live", "member": k, "axes": "local", "from": first * eighth, "to": last * eighth,
                   **cells("qx qy qz", start), **cells("qx2 qy2 qz2", end)},
                  {"case": "live", "member": k, "at": beam.point[0] * eighth, **cells(FORCES, beam.point[1])},
                  {"case": "imposed", "member": k, "temperature": beam.temperature}]
    members += [{"id": f"brace {a}", "from": a, "to": b, "section": "brace"} for a, b in frame.braces]
    loads += [{"case": "dead", "node": k, **cells(FORCES, frame.forces[k])}
              for k in range(SUPPORTS, len(frame.points))]
    loads += [{"case": "imposed", "node": k, **cells("ux uy uz rx ry rz", shift)}
              for k, shift in enumerate(frame.settlements)]
    write_table(folder / "members.csv", members)
    write_table(folder / "loads.csv", loads)
    sections: dict[str, dict[str, object]] = {
        "Frame": {"Nodes": "nodes.csv", "Members": "members.csv", "Loads": "loads.csv"},
        "Section beam": {"Young modulus": YOUNG, "Poisson ratio": 0.3, "Area": AREA, "Inertia y": IY,
                         "Inertia z": IZ, "Torsion constant": TORSION, "Shear area y": SHEAR_AREAS[0],
                         "Shear area z": SHEAR_AREAS[1], "Density": DENSITY, "Section modulus": MODULUS,
                         "Thermal expansion": EXPANSION},
        "Section brace": {"Type": "truss", "Young modulus": YOUNG, "Area": BRACE_AREA},
        "Combination all": {"Factors": " + ".join(f"{factor}*{name}" for name, factor in FACTORS.items())}}
    (folder / "frame.prm").write_text("set Problem = frame analysis\n" + "".join(
        f"subsection {name}\n" + "".join(f"  set {key} = {value}\n" for key, value in keys.items()) + "end\n"
        for name, keys in sections.items()))
    return folder / "frame.prm"


class Peer:
    """The frame in OpenSees, under a multiple of the combination."""

    def __init__(self, frame: Frame, pieces: int, transformation: str, factor: float = 1) -> None:
        self.frame, self.pieces, self.factor = frame, pieces, factor
        self.tags = itertools.count(100)
        self.chains: list[list[int]] = []
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1, "-fact", factor)
        self.masses = {k: mass.copy() for k, mass in enumerate(frame.masses)}
        for k, point in enumerate(frame.points):
            ops.node(k, *point)
            if k >= SUPPORTS:
                ops.load(k, *(FACTORS["dead"] * frame.forces[k]))
        for k, shifts in enumerate(frame.settlements):
            for i, shift in enumerate(shifts):
                ops.sp(k, i + 1, FACTORS["imposed"] * shift)
        for k, beam in enumerate(frame.beams):
            ops.geomTransf(transformation, k, *frame.axes(beam)[1][2])
            self.add_beam(k, beam)
        ops.geomTransf(transformation, len(frame.beams), 1, 2, 0)
        for a, b in frame.braces:
            ops.element("elasticBeamColumn", next(self.tags), a, b, BRACE_AREA, YOUNG, SHEAR,
                        1e-16, 1e-16, 1e-16, len(frame.beams))
        for node, mass in self.masses.items():
            ops.mass(node, *mass)

    def material(self, stiffness: float) -> int:
        tag = next(self.tags)
        ops.uniaxialMaterial("Elastic", tag, stiffness)
        return tag

    def node(self, point: Array) -> int:
        tag = next(self.tags)
        ops.node(tag, *point)
        return tag

    def end_node(self, beam: Beam, end: int) -> int:
        held = [i for i, name in enumerate(FORCES.split()) if f"{name}{end + 1}" not in beam.release]
        if len(held) == 6:
            return beam.nodes[end]
        node, axes = self.node(self.frame.points[beam.nodes[end]]), self.frame.axes(beam)[1]
        ops.element("zeroLength", next(self.tags), beam.nodes[end], node, "-mat",
                    *[self.material(1e15 if i < 3 else 1e14) for i in held], "-dir", *[i + 1 for i in held],
                    "-orient", *axes[0], *axes[1])
        return node

    def add_beam(self, index: int, beam: Beam) -> None:
        length, axes = self.frame.axes(beam)
        step, per_eighth = length / self.pieces, self.pieces // EIGHTHS
        origin = self.frame.points[beam.nodes[0]]
        inner = [self.node(origin + k * step * axes[0]) for k in range(1, self.pieces)]
        chain = [self.end_node(beam, 0), *inner, self.end_node(beam, 1)]
        self.chains.append(chain)
        axial, section = next(self.tags), next(self.tags)
        ops.uniaxialMaterial("InitStrainMaterial", axial, self.material(YOUNG * AREA),
                             -self.factor * FACTORS["imposed"] * EXPANSION * beam.temperature)
        ops.section("Aggregator", section, axial, "P", self.material(YOUNG * IZ), "Mz",
                    self.material(YOUNG * IY), "My", self.material(SHEAR * TORSION), "T",
                    self.material(SHEAR * SHEAR_AREAS[0]), "Vy", self.material(SHEAR * SHEAR_AREAS[1]), "Vz")
        ops.beamIntegration("Lobatto", section, section, 3)
        first, last, start, end = beam.spread
        half_mass = step * DENSITY / 2 * np.array([AREA, AREA, AREA, *((IY + IZ) * axes[0] ** 2)])
        for k in range(self.pieces):
            element = next(self.tags)
            ops.element("forceBeamColumn", element, chain[k], chain[k + 1], index, section)
            for node in chain[k:k + 2]:
                self.masses[node] = self.masses.get(node, 0) + half_mass
            if 0 < (share := ((k + 0.5) / per_eighth - first) / (last - first)) < 1:
                load = FACTORS["live"] * (start + share * (end - start))
                ops.eleLoad("-ele", element, "-type", "-beamUniform", load[1], load[2], load[0])
        ops.load(chain[beam.point[0] * per_eighth], *(FACTORS["live"] * beam.point[1]))

    def solve(self, system: str = "BandGeneral") -> "Peer":
        ops.constraints("Transformation")
        ops.numberer("RCM")
        ops.system(system)
        ops.test("NormDispIncr", 1e-9, 50)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1)
        ops.analysis("Static")
        if ops.analyze(1) != 0:
            sys.exit("OpenSees failed.")
        return self

    def at_rest(self) -> dict[str, Array]:
        ops.reactions()
        deflections = []
        for beam, chain in zip(self.frame.beams, self.chains):
            moved = np.array([ops.nodeDisp(node)[:3] for node in chain]) @ self.frame.axes(beam)[1][1:].T
            chord = np.linspace(moved[0], moved[-1], len(chain))
            deflections.append(np.linalg.norm(moved - chord, axis=1).max())
        return {"displacements": np.array([ops.nodeDisp(k) for k in range(len(self.frame.points))]),
                "reactions": np.array([ops.nodeReaction(k) for k in range(SUPPORTS)]),
                "deflections": np.array(deflections)}

    def stiffness(self) -> Array:
        self.solve("FullGeneral")
        return np.array(ops.printA("-ret")).reshape(ops.systemSize(), -1)


def peer_results(frame: Frame, pieces: int) -> dict[str, Array]:
    results = Peer(frame, pieces, "Linear").solve().at_rest()
    results["frequencies"] = np.sqrt(ops.eigen(MODES)) / (2 * np.pi)
    for name, values in Peer(frame, pieces, "PDelta").solve().at_rest().items():
        results[f"second-order {name}"] = values
    # Under a small load, the tangent differs from the stiffness by the geometric stiffness of first order.
    small = 0.01
    elastic = Peer(frame, pieces // 2, "Linear", small).stiffness()
    softening = (elastic - Peer(frame, pieces // 2, "PDelta", small).stiffness()) / small
    inverse_root = np.linalg.inv(np.linalg.cholesky(elastic))
    results["buckling factors"] = 1 / np.linalg.eigvalsh(inverse_root @ softening @ inverse_root.T)[:-3:-1]
    return results


def own_results(program: Path, frame: Frame) -> dict[str, Array]:
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        file, output = write_input(frame, Path(scratch)), Path(scratch) / "results"

        def run(*settings: str) -> None:
            command = [str(program), str(file), "--output", str(output), *(f"--set={s}" for s in settings)]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

        def columns(table: str, names: str) -> Array:
            with (output / table).open() as stream:
                rows = [[row[name] for name in names.split()] for row in csv.DictReader(stream)
                        if row["case"] == "all"]
            return np.array([row for row in rows if all(row)], dtype=float)

        for prefix, setting in (("second-order ", "Second order=true"), ("", f"Modes={MODES}")):
            run(f"Frame/{setting}", "Frame/Buckling modes=2")
            results[prefix + "displacements"] = columns("displacements.csv", "ux uy uz rx ry rz")
            results[prefix + "reactions"] = columns("reactions.csv", FORCES)
            results[prefix + "deflections"] = columns("member_forces.csv", "deflection")[:, 0]
        summary = json.loads((output / "summary.json").read_text())
    return {**results, "frequencies": np.array(summary["frequencies"]),
            "buckling factors": np.array(summary["cases"]["all"]["buckling_factors"])}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/katachi"))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    worst: dict[str, float] = {}
    for seed in range(options.seeds):
        frame = random_frame(seed)
        own = own_results(options.program, frame)
        coarse, fine = peer_results(frame, 16), peer_results(frame, 32)
        for name in fine:
            # The pieces' error falls with the square of their length, but not that of a sampled maximum.
            peer = fine[name] if "deflections" in name else (4 * fine[name] - coarse[name]) / 3
            size = peer if name in ("frequencies", "buckling factors") else abs(peer).max()
            worst[name] = max(worst.get(name, 0), float((abs(own[name] - peer) / size).max()))
    print("| Result | Greatest relative difference |\n|---|---|")
    for name, difference in worst.items():
        print(f"| {name.capitalize()} | {difference:.0e} |")
    return int(any(not worst[name] < (5e-3 if "deflections" in name else 1e-3) for name in worst))


if __name__ == "__main__":
    sys.exit(main())
