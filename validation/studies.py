"""The studies of the droplet system in Torres et al. (2013). docs/solver-studies.md gives the results."""

import itertools
import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from program import INPUTS, Failure, Findings, Program, run_checks

Droplet = Sequence[float]
"""x, y, z, radius, vx, vy, vz."""


@dataclass
class System:
    mizzle: Program
    arguments: list[str]

    def solve(self, *words: str) -> Any:
        """The JSON of a solve, converged or not. A word is a flag, or a key with its value; the solver's go bare."""
        tables = ("--", "interactions.")
        keys = [word if word.startswith(tables) else f"solver.{word}" for word in words]
        flags = [key if key.startswith("--") else f"--set={key}" for key in keys]
        command = [self.mizzle.path, "solve", *self.arguments, "--json", *flags]
        outcome = subprocess.run(command, capture_output=True, text=True, check=False)
        if not outcome.stdout:
            raise Failure(outcome.stderr.strip())
        return json.loads(outcome.stdout)

    def timed(self, *words: str) -> Any:
        """The fastest of three solves on one thread."""
        return min((self.solve("--threads=1", *words) for _ in range(3)), key=milliseconds)

    def plain(self, tolerance: float, *words: str) -> Any:
        """By the paper's own solver: GMRES without a preconditioner."""
        return self.solve("preconditioner=none", f"tolerance={tolerance}", *words)


@contextmanager
def system(mizzle: Program, droplets: Sequence[Droplet], *flags: str) -> Iterator[System]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "droplets.csv"
        file.write_text("x,y,z,radius,vx,vy,vz\n" + "".join(",".join(map(repr, row)) + "\n" for row in droplets))
        yield System(mizzle, [str(file), *flags])


def look(mizzle: Program, droplets: Sequence[Droplet], symmetric: bool = False) -> Any:
    with system(mizzle, droplets) as own:
        return own.plain(1e-13, "--spectrum", f"interactions.symmetric={str(symmetric).lower()}")


def lattice(side: int, radii: Sequence[float]) -> list[Droplet]:
    """On a mesh of 1, with equally many of each radius at random points, and random velocities."""
    draw = random.Random(side)
    points = list(itertools.product(range(side), repeat=3))
    sizes = [radii[i % len(radii)] for i in range(len(points))]
    draw.shuffle(sizes)
    return [(*point, size, *(draw.random() for _ in range(3))) for point, size in zip(points, sizes, strict=True)]


def cloud(count: int, concentration: float, microns: Sequence[float]) -> tuple[list[Droplet], str]:
    """At random places where none overlap, so many a cm³, at their fall speeds. Also the flag for their box."""
    draw, side, cell = random.Random(1), 0.01 * (count / concentration) ** (1 / 3), 2e-6 * max(microns)
    cells: dict[tuple[int, ...], list[Droplet]] = {}
    droplets: list[Droplet] = []
    while len(droplets) < count:
        radius = 1e-6 * microns[len(droplets) % len(microns)]
        point = [cell + (side - cell) * draw.random() for _ in range(3)]
        near = itertools.product(*({int((c - cell) / (4 * cell)), int((c + cell) / (4 * cell))} for c in point))
        if all(math.dist(point, other[:3]) > radius + other[3] for key in near for other in cells.get(key, [])):
            droplets.append((*point, radius, 0, 0, -9.8 * 2000 * radius**2 / (9 * 1.7e-5)))
            cells.setdefault(tuple(int(c / (4 * cell)) for c in point), []).append(droplets[-1])
    return droplets, f"--box={side}"


def benchmark(microns: Sequence[float], times: float = 1) -> tuple[list[Droplet], str]:
    """A tenth of the paper's 2 million droplets, in a tenth of a box of 67 cm; or so many `times` as dense."""
    return cloud(round(200_000 * min(times, 2)), 6.65 * times, microns)


def bounds(report: Any) -> str:
    return ", ".join(f"{name} {'none' if own is None else f'{own:.5g}'}" for name, own in report["spectrum"].items())


def history(report: Any) -> str:
    return "log₁₀ r = " + " ".join(f"{math.log10(residual):.1f}" for residual in report["residuals"] if residual > 0)


def milliseconds(report: Any) -> float:
    return 1e3 * float(report["seconds"]["assembly"] + report["seconds"]["solve"])


def table_4(mizzle: Program) -> Findings:
    for xi, highest, lowest, digit in [(0.946851675535042, 3.7158, 1.2e-8, 1e-9), (0.97, 3.7820, -0.01617, 1e-5)]:
        report = look(mizzle, lattice(2, [0.5 * xi]), symmetric=True)
        own = report["spectrum"]
        holds = abs(own["max_real"] - highest) <= 5e-5 and abs(own["min_real"] - lowest) <= 0.5 * digit
        yield holds, f"ξ = {xi}: {bounds(report)}; for {highest} and {lowest}"


def two_droplets(mizzle: Program) -> Findings:
    """Figs. 5 and 6. Along the line of centres, the eigenvalues are 1 ± √(Λ₁Λ₂), with Λ = 3s/2 − s³/2."""
    for gap, ratio in [(0, 1), (0.1, 1), (1, 1), (10, 1), (0, 0.8), (0, 0.5), (0, 0.2), (0, 0.05)]:
        distance = 1 + ratio + gap
        own = look(mizzle, [(0, 0, 0, 1, 1, 1, 0), (distance, 0, 0, ratio, 0, 0, 1)])["spectrum"]
        spread = math.sqrt(math.prod(1.5 * s - 0.5 * s**3 for s in (1 / distance, ratio / distance)))
        holds = max(abs(own["max_real"] - 1 - spread), abs(own["min_real"] - 1 + spread)) < 1e-12
        yield holds, f"gap {gap}, ratio {ratio}: {own['min_real']:.4f} to {own['max_real']:.4f}, for 1 ± {spread:.4f}"


LARGEST = (15 / math.pi) ** (1 / 3) / 50
"""The radius whose truncation sphere has the volume of 20 cells of the mesh."""


def table_1(mizzle: Program) -> Findings:
    for ratio in [0.2, 0.4, 0.55, 0.65, 0.8, 0.95, 1]:
        each, both = (look(mizzle, lattice(5, [LARGEST, ratio * LARGEST]), rule) for rule in (False, True))
        is_complex = each["spectrum"]["max_imaginary"] > 1e-3
        yield is_complex == (0.6 < ratio < 0.85), f"ratio {ratio}, asymmetric: {bounds(each)}"
        yield both["spectrum"]["max_real"] >= each["spectrum"]["max_real"], f"ratio {ratio}, symmetric: {bounds(both)}"


def tables_2_and_3(mizzle: Program) -> Findings:
    for side, published in [(5, ["0.103, 284", "0.139, 1.25"]), (10, ["0.149, 2038", "0.173, 9.43"])]:
        each, both = (look(mizzle, lattice(side, [LARGEST, 0.7 * LARGEST]), rule) for rule in (False, True))
        for rule, own, theirs in zip(["asymmetric", "symmetric"], [each, both], published, strict=True):
            yield None, f"{side}³, {rule}: {own['blocks']} blocks, {bounds(own)}; for ρ and κ of {theirs}"
            yield None, f"  {own['iterations']} iterations: {history(own)}"
        is_wider = both["spectrum"]["max_real"] > each["spectrum"]["max_real"]
        yield is_wider and both["residuals"][10] > each["residuals"][10], "the symmetric rule converges more slowly"


def figure_4(mizzle: Program) -> Findings:
    for side in [3, 4, 5, 6, 7, 8]:
        reports = (look(mizzle, lattice(side, [LARGEST, 0.7 * LARGEST]), rule) for rule in (False, True))
        each, both = (report["spectrum"]["eigenvector_condition"] for report in reports)
        yield each > both, f"{side}³: κ(V) is {each:.4g} asymmetric, and {both:.4g} symmetric"


def table_5(mizzle: Program) -> Findings:
    """And Fig. 7."""
    rules = ["interactions.symmetric=false", "interactions.symmetric=true"]
    with system(mizzle, *benchmark([10, 60])) as own:
        for tolerance, published in [(1e-6, "7 and 7"), (1e-13, "20 and 21")]:
            each, both = (own.timed("preconditioner=none", f"tolerance={tolerance}", rule) for rule in rules)
            counts = f"{each['iterations']} and {both['iterations']} iterations, for {published}"
            times = f"{milliseconds(each):.1f} and {milliseconds(both):.1f} ms"
            yield 0 <= both["iterations"] - each["iterations"] <= 4, f"to {tolerance}: {counts}; {times}"
        yield None, f"asymmetric, {each['blocks']} blocks: {history(each)}"
        yield None, f"symmetric, {both['blocks']} blocks: {history(both)}"


def table_6(mizzle: Program) -> Findings:
    """30 slabs are as thick as the paper's 64."""
    solvers = {
        "method=gauss-seidel subdomains=30 storage=matrix-free": "18 and 92",
        "method=gauss-seidel subdomains=30 storage=matrix-free stop=change change_scale=0.154": "the same",
        "preconditioner=none storage=matrix-free": "11 and 31",
        "preconditioner=schwarz subdomains=30 overlap=false": "9 and 26",
        "preconditioner=schwarz subdomains=30": "2 and 4",
        "preconditioner=none": "11 and 31",
    }
    counts = []
    with system(mizzle, *benchmark([20, 40])) as own:
        for keys, published in solvers.items():
            loose, tight = (own.timed(*keys.split(), f"tolerance={tolerance}") for tolerance in (1e-6, 1e-13))
            counts.append(tight["iterations"])
            times = f"{milliseconds(loose):.1f} and {milliseconds(tight):.1f} ms"
            ours = f"{loose['iterations']} and {tight['iterations']} iterations, for {published}"
            yield loose["converged"] and tight["converged"], f"{keys}: {ours}; {times}"
    *_, free, apart, overlapping, stored = counts
    yield 2 * overlapping < apart < stored == free, "overlap saves most iterations, and storage changes none"


def figure_9(mizzle: Program) -> Findings:
    counts = []
    for millions in [0.5, 2, 5, 20]:
        with system(mizzle, *benchmark([20, 40], millions / 2)) as own:
            report = own.plain(1e-14)
        counts.append(report["iterations"])
        yield None, f"as dense as {millions} million: {report['iterations']} iterations: {history(report)}"
    yield counts == sorted(counts) and counts[-1] <= 2.5 * counts[0], "40 times the droplets take about twice as many"


def figure_10(mizzle: Program) -> Findings:
    counts = []
    for microns in [(10, 15), (10, 60), (55, 60)]:
        with system(mizzle, *benchmark(microns)) as own:
            report = own.plain(1e-14)
        counts.append(report["iterations"])
        yield None, f"{microns} µm: {report['iterations']} iterations: {history(report)}"
    yield counts[0] + 5 <= counts[2] < 35, "the largest droplets take about 10 more than the smallest, and under 35"


def every_solver(mizzle: Program) -> Findings:
    """Appendix B.2 among them."""
    solvers = ["preconditioner=auto", "storage=matrix-free"]
    solvers += [f"preconditioner={name}" for name in ["none", "clusters", "shifted", "contour", "ilu", "two-stage"]]
    solvers += ["preconditioner=schwarz subdomains=8"]
    solvers += [f"method={name}" for name in ["gcr", "bicgstab", "idr", "bicg", "gauss-seidel", "sor", "jacobi"]]
    for concentration in [27, 270]:
        with system(mizzle, *cloud(50_000, concentration, [20, 40])) as own:
            for keys in solvers:
                best = own.timed(*keys.split())
                work = f"{best['iterations']} iterations, {best['reductions']} sums, {milliseconds(best):.1f} ms"
                yield None, f"{best['blocks'] / 50_000:.1f} neighbours, {keys}: {best['stop_reason']}, {work}"


def recycling(mizzle: Program) -> Findings:
    """Appendix B.1, in the example cloud."""
    short = ["time.spin_up=2 eddy", "time.equilibrate=0", "time.measure=1 eddy", "solver.preconditioner=none"]
    for keys in [["warm_start=false"], [], ["method=augmented"], ["method=augmented", "recycle=6"]]:
        stats = mizzle.run((INPUTS / "cloud.toml").read_text(), *short, *(f"solver.{key}" for key in keys)).stats
        each = 1e3 * stats["timing"]["interactions"] / stats["solver"]["solves"]
        yield None, f"{' '.join(keys) or 'warm'}: {stats['solver']['mean_iterations']:.1f} iterations, {each:.2f} ms"


STUDIES = [table_4, two_droplets, table_1, tables_2_and_3, figure_4, table_5, table_6, figure_9, figure_10]

if __name__ == "__main__":
    sys.exit(run_checks([*STUDIES, every_solver, recycling]))
