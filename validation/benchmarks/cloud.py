"""A simulated millisecond of a whole cloud at the default accuracy, on one core.

A run's timing covers all its phases. Two runs that differ only in how long they measure take the same steps
until the shorter ends, so their difference is the cost of the developed cloud alone.
"""

from typing import Any

from .bench import STAGES, Bench, cloud_case, one_core
from .peers import Fluidsim
from .rows import AtMost, Rows, by_stage, show


def cloud(bench: Bench) -> Rows:
    grid, droplets, box = (16, 600, 0.021) if bench.small else (64, 39_500, 0.0841)
    case = cloud_case(grid, droplets)
    flow = [f"flow.box={box}", "flow.dealias=sphere", "flow.forcing=stochastic"]
    sets = [*flow, "time.spin_up=5 eddy", "time.equilibrate=1 eddy"]

    runs: dict[float, list[Any]] = {0.05: [], 4: []}
    evaluations = []
    with one_core():
        fluidsim = Fluidsim(grid)
        for _ in bench.rounds(3):
            for eddies, stats in runs.items():
                stats.append(bench.mizzle.run(case, *sets, f"time.measure={eddies} eddy", threads=1).stats)
                evaluations.append(fluidsim.evaluation_seconds(20))

    short, long = (min(stats, key=lambda run: run["timing"]["total"]) for stats in runs.values())
    milliseconds = 1e3 * (long["measured_time"] - short["measured_time"])
    cost = {
        key: (long["timing"][key] - short["timing"][key]) / milliseconds
        for key in [*STAGES, "output", "total", "steps"]
    }
    whole, steps = cost.pop("total"), cost.pop("steps")
    work = f"1 ms of {droplets:,} droplets at {grid}³"
    yield AtMost(work, whole, "an evaluation of fluidsim", min(evaluations), "ms", 3.5)
    yield by_stage(cost, "ms")
    dissipation = 1e4 * long["flow"]["dissipation"]["value"]
    yield f"steps of {show(1e-3 / steps, 'ms')} over {milliseconds:.0f} ms, at a dissipation of {dissipation:.0f} cm²/s³"
