"""Tables that plan themselves: their cost, and their errors. docs/validation.md holds the figures."""

import json
import resource
import statistics
from pathlib import Path
from typing import Any

from program import INPUTS, Findings, Program, output_of

SHIPPED = (INPUTS / "kernel-table.toml").read_text()
TEN_RADII = "radii = [5e-6, 7.5e-6, 10e-6, 15e-6, 20e-6, 25e-6, 30e-6, 40e-6, 50e-6, 60e-6]"
STEPS = 20


def unlike(results: Any) -> list[Any]:
    return [pair for pair in results["pairs"] if pair["radii"][0] != pair["radii"][1]]


def seconds_of_a_step(mizzle: Program, case: str, air: Path, *sets: str) -> float:
    """The CPU time of one thread in steps that measure, from the difference of two jobs."""
    sets = (f"flow.initial={air}", "time.spin_up=0", "time.equilibrate=0", *sets)
    with mizzle.case_file(case) as file:
        seconds = []
        for steps in [STEPS // 2, STEPS // 2 + STEPS]:
            before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            command = [mizzle.path, "run", str(file), f"--out={file.with_name(str(steps))}", "--threads=1"]
            output_of(*command, f"--stop-after={steps}", *(f"--set={key}" for key in sets), stopped=True)
            seconds.append(resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before)
    return (seconds[1] - seconds[0]) / STEPS


def projected(mizzle: Program, case: str, air: Path) -> tuple[Any, float]:
    """The plan of a table, and its CPU seconds if each droplet costs what one does at the start."""
    plan = mizzle.check(case)
    counts = {own["name"]: own["count"] for own in plan["populations"]}
    times = {pair["population"]: pair["averaging_time"] + plan["equilibrate"] for pair in plan["pairs"]}
    droplet_steps = sum(counts[name] * times[name] for name in counts) / plan["time_step"]
    flow = json.loads(mizzle.call("stats", str(air), "--json"))["timing"]
    each = seconds_of_a_step(mizzle, case, air) / sum(counts.values())
    return plan, each * droplet_steps + plan["steps"] * flow["flow"] / flow["steps"]


def air_of(case: str) -> str:
    return case.split("[table]")[0] + "[time]\nspin_up = '8 eddy'\nmeasure = 0"


def planning(mizzle: Program) -> Findings:
    """A cost is CPU seconds times the squared relative error of the worst pair. That of a single count leaves out its start."""
    with mizzle.finished(air_of(SHIPPED), threads=1) as air:
        plan, seconds = projected(mizzle, SHIPPED, air)
        planned = seconds * max(pair["relative_error"] for pair in unlike(plan)) ** 2
        hours = f"{seconds / 3600:.2f} CPU hours ({plan['cpu_hours']:.2f} by check)"
        yield None, f"planned: {hours}, a cost of {planned:.1f} s"
        costs = []
        for count in [10_000, 35_000, 100_000]:
            sets = [f"table.count={count}", "time.measure=1 s"]
            single = mizzle.check(SHIPPED, *sets)
            variance = max(pair["relative_error"] for pair in unlike(single)) ** 2
            costs.append(seconds_of_a_step(mizzle, SHIPPED, air, *sets) / single["time_step"] * variance)
            is_dense = any("so dense" in warning for warning in single["warnings"])
            yield None, f"count = {count}{', which is not dilute' * is_dense}: a cost of {costs[-1]:.0f} s"
        yield min(costs) >= 10 * planned, f"the best count costs {min(costs) / planned:.0f} times as much"

    case = f"flow.grid = 64\n[table]\n{TEN_RADII}\n[time]\ntarget_error = 0.03"
    with mizzle.finished(air_of(case), threads=1) as air:
        plan, seconds = projected(mizzle, case, air)
    figures = f"{seconds / 3600:.1f} CPU hours ({plan['cpu_hours']:.1f} by check), in {plan['memory'] / 1e9:.1f} GB"
    yield seconds <= 2 * 12 * 3600, f"ten radii from 5 to 60 µm to 3% at 64³: {figures}"


def stopping(mizzle: Program) -> Findings:
    """Twelve seeds give one pair's ratio only to a fifth, so the check is on all six together."""
    sets = ["flow.grid=32", "table.radii=25um,30um,40um,50um", "time.target_error=0.07"]
    runs = [unlike(mizzle.run(SHIPPED, *sets, f"seed={seed}").stats) for seed in range(1, 13)]
    ratios = []
    for pairs in zip(*runs, strict=True):
        values, errors = ([pair["kernel"][part] for pair in pairs] for part in ["value", "error"])
        ratios.append(statistics.stdev(values) / statistics.fmean(error**2 for error in errors) ** 0.5)
        times = [pair["averaging_time"] for pair in pairs]
        yield None, f"{pairs[0]['population']}: {ratios[-1]:.2f}, measured for {min(times):.1f} to {max(times):.1f} s"
    ratio = statistics.fmean(own**2 for own in ratios) ** 0.5
    yield 0.7 <= ratio <= 1.4, f"the scatter is {ratio:.2f} times the stated error"


CHECKS = [planning, stopping]
