"""Whole commands on large input, on one core: many populations, many snapshots and a long file of droplets."""

import time
from collections.abc import Callable
from functools import partial

from .bench import PAPER, Bench, box_for, one_core
from .peers import module
from .rows import AtMost, Rows

START = 'flow.grid = 16\ntime = { spin_up = 0, equilibrate = 0, step = "1 ms", measure = "20 ms" }\n' + PAPER


def fastest(bench: Bench, *works: Callable[[], object]) -> list[float]:
    """The seconds of each."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    with one_core():
        rounds = [[seconds(work) for work in works] for _ in bench.rounds(3)]
    return [min(own) for own in zip(*rounds, strict=True)]


def populations(bench: Bench) -> Rows:
    def case(count: int) -> str:
        table = '[[droplets]]\npopulation = "p{}"\nradius = "{} um"\ncount = 20\n'
        return START + "".join(table.format(index, radius) for index in range(count) for radius in (20, 30))

    few = 5 if bench.small else 100
    less, more = fastest(bench, *(partial(bench.mizzle.run, case(count), threads=1) for count in (few, 10 * few)))
    yield AtMost(f"a run of {10 * few} populations", more, f"one of {few}", less, "s", 12)


def snapshots(bench: Bench) -> Rows:
    case = START + 'output.snapshot_every = "1 step"\ndroplets = [{ radius = "20 um", count = 20 }]\n'
    few = 5 if bench.small else 300
    runs = (partial(bench.mizzle.run, case, f"time.measure={count} ms", threads=1) for count in (few, 10 * few))
    less, more = fastest(bench, *runs)
    yield AtMost(f"a run of {10 * few} snapshots", more, f"one of {few}", less, "s", 12)


def reading(bench: Bench) -> Rows:
    """`check` also seeks overlaps, and NumPy only reads the numbers."""
    np, side, file = module("numpy"), 20 if bench.small else 100, bench.scratch / "droplets.csv"
    random, box = np.random.default_rng(1), box_for(side**3, neighbours=1)
    places = (np.indices((side,) * 3).reshape(3, -1).T + 0.9 * random.random((side**3, 3))) * box / side
    rows = np.column_stack([places, random.choice([20e-6, 40e-6], side**3), random.normal(0, 0.1, places.shape)])
    np.savetxt(file, random.permutation(rows), "%.9e", ",", header="x,y,z,radius,vx,vy,vz", comments="")
    case = f'flow = {{ grid = 256, box = {box} }}\ntime.measure = "1 eddy"\ndroplets = [{{ file = "{file}" }}]\n'
    ours, theirs = fastest(
        bench, partial(bench.mizzle.check, case), partial(np.loadtxt, file, delimiter=",", skiprows=1)
    )
    yield AtMost(f"`check` of {side**3:,} droplets", ours, "numpy.loadtxt", theirs, "s", 1.2)
