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

    models = {"paper": [], "default": ["motion.drag=clift", "interactions.model=full"]}
    runs: dict[tuple[str, float], list[Any]] = {(model, eddies): [] for model in models for eddies in (0.05, 4)}
    evaluations = []
    with one_core():
        fluidsim = Fluidsim(grid)
        for _ in bench.rounds(3):
            for (model, eddies), stats in runs.items():
                keys = [*sets, *models[model], f"time.measure={eddies} eddy"]
                stats.append(bench.mizzle.run(case, *keys, threads=1).stats)
                evaluations.append(fluidsim.evaluation_seconds(20))

    fastest = [min(stats, key=lambda run: run["timing"]["total"]) for stats in runs.values()]
    paper, default = a_millisecond(*fastest[:2]), a_millisecond(*fastest[2:])
    whole, steps = paper.pop("total"), paper.pop("steps")
    work = f"1 ms of {droplets:,} droplets at {grid}³"
    yield AtMost(work, whole, "an evaluation of fluidsim", min(evaluations), "ms", 3.5)
    yield by_stage(paper, "ms")
    dissipation = 1e4 * fastest[1]["flow"]["dissipation"]["value"]
    yield f"steps of {show(1e-3 / steps, 'ms')}, at a dissipation of {dissipation:.0f} cm²/s³"
    yield AtMost("the same under the default physics", default.pop("total"), "the paper's model", whole, "ms", 1.6)
    yield by_stage({stage: default[stage] for stage in paper}, "ms")


def a_millisecond(short: Any, long: Any) -> dict[str, float]:
    """The seconds of each stage, and the steps."""
    milliseconds = 1e3 * (long["measured_time"] - short["measured_time"])
    keys = [*STAGES, "output", "total", "steps"]
    return {key: (long["timing"][key] - short["timing"][key]) / milliseconds for key in keys}
