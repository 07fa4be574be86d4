"""A simulated millisecond of a whole cloud at the default accuracy, on one core.

A run's timing covers all its phases. So one run develops the cloud, and those that are timed branch off it.
"""

import json
import shutil
from contextlib import ExitStack
from pathlib import Path

from .bench import MODELS, STAGES, Bench, cloud_case, one_core
from .peers import Fluidsim
from .rows import AtMost, Rows, by_stage, show

FLOW = ["flow.dealias=sphere", "flow.forcing=stochastic", "time.spin_up=5 eddy", "time.equilibrate=1 eddy"]
TARGETS = dict(zip(MODELS, [1.5, 2.2], strict=True))


def cloud(bench: Bench) -> Rows:
    grid, droplets, box = (16, 600, 0.021) if bench.small else (64, 39_500, 0.0841)
    case, small = cloud_case(grid, droplets), round(4e8 * box**3)
    smaller = [f"droplets.{i}.{key}" for i in (0, 1) for key in (f"radius={10 * (i + 1)} um", f"count={small}")]
    # Each with its keys and its steps.
    clouds = {"usual": ([f"flow.box={box}", *FLOW], 150), "dense": ([f"flow.box={box}", *FLOW, *smaller], 20)}
    rounds: dict[tuple[str, str], list[dict[str, float]]] = {(name, model): [] for name in clouds for model in MODELS}
    evaluations = []
    with ExitStack() as stack:
        parents = {
            name: stack.enter_context(bench.mizzle.finished(case, *keys, "time.measure=0.01 eddy"))
            for name, (keys, _) in clouds.items()
        }
        stack.enter_context(one_core())
        fluidsim = Fluidsim(grid)
        for _ in bench.rounds():
            for (name, model), steps in rounds.items():
                steps.append(a_step(bench, parents[name], [*clouds[name][0], *MODELS[model]], clouds[name][1]))
                evaluations.append(fluidsim.evaluation_seconds(20))

    best = {key: min(steps, key=lambda step: sum(step[stage] for stage in STAGES)) for key, steps in rounds.items()}
    for model, target in TARGETS.items():
        step = best["usual", model]
        stages = {stage: step[stage] * 1e-3 / step["length"] for stage in STAGES}
        work, peer = f"1 ms under {model}", "an evaluation of fluidsim"
        yield AtMost(work, sum(stages.values()), peer, min(evaluations), "ms", target)
        yield f"{droplets:,} droplets at {grid}³, in steps of {show(step['length'], 'ms')}: {by_stage(stages, 'ms')}"
    for model in MODELS:
        usual, dense = (
            {stage: best[name, model][stage] / count for stage in STAGES if stage != "flow"}
            for name, count in (("usual", droplets), ("dense", 2 * small))
        )
        work = f"a droplet-step at 800 cm⁻³, {model}"
        yield AtMost(work, sum(dense.values()), "one of the above", sum(usual.values()), "ns", 1)
        yield f"{2 * small:,} droplets of 10 and 20 µm, less the flow: {by_stage(dense, 'ns')}"


def a_step(bench: Bench, parent: Path, keys: list[str], steps: int) -> dict[str, float]:
    """The seconds of each stage in a step of a branch, and its `length`. The first steps, which touch new memory, are
    taken off by a branch that has only those."""
    case, folder = parent.with_name("case.toml"), bench.scratch / "branch"
    length = bench.mizzle.check(case.read_text(), *keys)["time_step"]

    def branch(count: int) -> dict[str, float]:
        sets = [f"--set={key}" for key in (*keys, "time.equilibrate=0", f"time.measure={count * length}")]
        bench.mizzle.call("run", str(case), f"--from={parent}", f"--out={folder}", "--threads=1", *sets)
        stats = json.loads(bench.mizzle.call("stats", str(folder), "--json"))
        shutil.rmtree(folder)
        return {**{key: stats["timing"][key] for key in (*STAGES, "steps")}, "length": stats["measured_time"]}

    first, whole = branch(3), branch(3 + steps)
    return {key: (whole[key] - first[key]) / (whole["steps"] - first["steps"]) for key in whole}
