"""An evaluation of the nonlinear term with its share of an RK4 step, under the two-thirds rule, on one core."""

import math
from collections import defaultdict

from program import output_of

from . import peers
from .bench import Bench, one_core
from .rows import AtMost, Faster, Rows, show

STEP = 1e-5

# A spin-up takes no samples, so that only the first step has diagnostics.
CASE = f"""
flow = {{ forcing = "none", initial = "random", scheme = "rk4" }}
time = {{ step = {STEP}, measure = 0 }}
output.series_every = 1000000
"""


def evaluation_seconds(bench: Bench, grid: int, steps: int) -> float:
    timing = bench.mizzle.run(CASE, f"flow.grid={grid}", f"time.spin_up={steps * STEP}", threads=1).stats["timing"]
    return float(timing["flow"] / timing["flow_evaluations"])


def flow(bench: Bench) -> Rows:
    grids = [16, 24, 32, 48, 64] if bench.small else [64, 96, 128, 192, 256]
    powers, between = grids[::2], grids[1::2]
    fftw, no_fftw = None, None
    try:
        fftw = peers.fftw()
    except peers.Missing as cause:
        no_fftw = cause

    best: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)

    def credit(name: str, grid: int, seconds: float) -> None:
        best[name, grid] = min(best[name, grid], seconds)

    with one_core():
        fluidsim = {grid: peers.Fluidsim(grid) for grid in powers}
        ducc = {grid: peers.Ducc(grid) for grid in powers}
        # Every round goes through all the grids, so that a drift in the machine's speed meets them alike.
        for _ in bench.rounds():
            for grid in grids:
                steps = 1 if bench.small else max(2, 5_000_000 // grid**3)
                # Mizzle starts cold each time; more steps give both about as long a turn.
                credit("mizzle", grid, evaluation_seconds(bench, grid, 5 * steps))
                if grid in powers:
                    credit("fluidsim", grid, fluidsim[grid].evaluation_seconds(steps))
                    credit("ducc0", grid, ducc[grid].evaluation_seconds(2 * steps))
                if grid in powers and fftw:
                    credit("fftw", grid, float(output_of(fftw, str(grid), str(2 * steps), bench.scratch / "wisdom")))

    for grid in powers:
        ours, nine = best["mizzle", grid], best["fftw", grid]
        work, target = f"an evaluation at {grid}³", 7 if bench.has_avx_512() else 6
        yield Faster(work, ours, "fluidsim", best["fluidsim", grid], "ms", target)
        yield Faster(work, ours, "nine pruned FFTs of ducc0", best["ducc0", grid], "ms", 3)
        if fftw:
            yield f"nine FFTW transforms alone take {show(nine, 'ms')}, {nine / ours:.2f} times as long"
    a_point = {grid: best["mizzle", grid] / grid**3 for grid in grids}
    for below, grid, above in zip(powers[:-1], between, powers[1:], strict=True):
        mean = math.sqrt(a_point[below] * a_point[above])
        yield AtMost(f"a point of an evaluation at {grid}³", a_point[grid], "its neighbours", mean, "ns", 1.3)
        each = " and ".join(f"{show(a_point[power], 'ns')} at {power}³" for power in (below, above))
        yield f"that is the geometric mean of {each}"
    if no_fftw:
        raise no_fftw
