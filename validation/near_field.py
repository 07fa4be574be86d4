"""The default physics beside an independent integration, and beside itself. docs/validation.md holds the figures."""

import json
import math
import shutil
from typing import Any

from literature import agreement, shown
from program import Findings, Program

SEA_LEVEL = ["air.temperature=20degC", "air.pressure=1013.25hPa", "air.gravity=9.81"]

INTEGRATED = {
    (2, 0.5): (0.1425, 0.1386),
    (2, 0.9): (0.1813, 0.1777),
    (5, 0.5): (0.05798, 0.05618),
    (5, 0.9): (0.07308, 0.07133),
    (10, 0.1): (0.01174, 0.01131),
    (10, 0.5): (0.03736, 0.03567),
    (10, 0.9): (0.04569, 0.04427),
    (20, 0.1): (0.006571, 0.006241),
    (20, 0.5): (0.077, 0.06251),
    (20, 0.9): (0.05988, 0.05485),
    (30, 0.1): (0.006621, 0.005984),
    (30, 0.5): (0.5055, 0.4545),
    (30, 0.9): (0.4203, 0.3555),
    (40, 0.1): (0.0148, 0.01097),
    (40, 0.5): (0.7657, 0.7376),
    (40, 0.9): (0.8961, 0.8694),
    (60, 0.1): (0.376, 0.3139),
    (60, 0.5): (0.927, 0.917),
    (60, 0.9): (1.175, 1.185),
    (100, 0.1): (0.7966, 0.7702),
    (100, 0.5): (0.9824, 0.9797),
    (100, 0.9): (1.226, 1.25),
}
"""By collector in µm and ratio: the efficiency in the default air and at sea level, by another program for the same
model. That has no truncation, starts 20,000 radii apart, and integrates by LSODA at a tolerance of 1e-7."""


def efficiencies(mizzle: Program) -> Findings:
    for index, (air, sets) in enumerate([("the default air", []), ("sea level", SEA_LEVEL)]):
        offs = {}
        for (collector, ratio), known in INTEGRATED.items():
            flags = [f"--radii={collector * ratio}um,{collector}um", "--json", *(f"--set={key}" for key in sets)]
            offs[collector, ratio] = json.loads(mizzle.call("efficiency", *flags))[0]["efficiency"] / known[index] - 1
        worst = max(offs, key=lambda pair: abs(offs[pair]))
        yield abs(offs[worst]) < 0.04, f"{len(offs)} pairs in {air}: the worst is {worst}, at {offs[worst]:+.1%}"


def cloud_of(eddies: int, **populations: int) -> str:
    """Each population has so many droplets a cm³ of 15 µm, and as many of 35 µm."""
    tables = ", ".join(
        f'{{ radius = "{radius} um", concentration = "{concentration} cm^-3", population = "{name}" }}'
        for name, concentration in populations.items()
        for radius in (15, 35)
    )
    return f'droplets = [{tables}]\nflow = {{ grid = 32, forcing = "stochastic" }}\ntime.measure = "{eddies} eddy"'


def unlike_kernels(stats: Any) -> list[Any]:
    return [pair["kernel"] for pair in stats["pairs"] if pair["radii"][0] != pair["radii"][1]]


def ratio_of(own: Any, other: Any) -> tuple[float, float]:
    return own["value"] / other["value"], math.hypot(*(each["error"] / each["value"] for each in (own, other)))


def dense(mizzle: Program) -> Findings:
    """All populations share one flow."""
    thin = {f"thin{index}": 50 for index in range(4)}
    sets = ["populations.short.interactions.truncation=35"]
    sets += ["populations.ghosts.interactions.model=none", "populations.ghosts.collisions.outcome=ghost"]
    stats = mizzle.run(cloud_of(300, main=200, short=200, ghosts=200, **thin), *sets).stats
    main, short, _, *quarters = unlike_kernels(stats)
    yield None, f"the kernel is {shown(main, 1e6)} cm³/s, and {shown(short, 1e6)} at a truncation of 35"
    yield agreement("a truncation of 35", *ratio_of(short, main))
    quarter = {
        "value": sum(kernel["value"] for kernel in quarters) / len(quarters),
        "error": math.hypot(*(kernel["error"] for kernel in quarters)) / len(quarters),
    }
    ratio, error = ratio_of(main, quarter)
    yield abs(ratio - 1) <= 0.05, f"beside a quarter of the concentration: {ratio - 1:+.1%} ± {error:.1%}"
    own, ghosts = (stats["classes"][index]["settling_speed"] for index in (0, 4))
    off = own["value"] / ghosts["value"] - 1
    yield abs(off) < 0.03, f"15 µm settle at {shown(own, 1e2)} cm/s, {off:+.1%} beside their ghosts"
    like = [stats["pairs"][index]["collisions"] for index in (2, 5)]
    yield None, f"35 µm collide with each other {like[0]} times, and {like[1]} times at a truncation of 35"


def half_step(mizzle: Program) -> Findings:
    """Another step is soon another flow. So both steps go through each of many short stretches from the same state."""
    case, sets = cloud_of(0, main=200), ["flow.forcing=constant-power", "time.equilibrate=6 eddy"]
    stretch = [f"--set={key}" for key in [sets[0], "time.spin_up=0", "time.equilibrate=0", "time.measure=0.3 eddy"]]
    counts: dict[float, list[float]] = {0.2: [], 0.4: []}
    with mizzle.finished(case, *sets) as start:
        for index in range(250):
            for cfl, own in counts.items():
                out = start.with_name(f"{index}-{cfl}")
                flags = [f"--from={start}", f"--out={out}", f"--set=time.cfl={cfl}", "--threads=1", *stretch]
                mizzle.call("run", str(start.with_name("case.toml")), *flags)
                stats = json.loads(mizzle.call("stats", str(out), "--json"))
                own.append(stats["pairs"][1]["collisions"] * 0.3 * stats["flow"]["eddy_time"] / stats["measured_time"])
            for folder in start, start.with_name(f"{index}-0.2"):
                shutil.rmtree(folder)
            start = out
    half, whole = counts.values()
    off, error = sum(half) / sum(whole) - 1, math.dist(half, whole) / sum(whole)
    yield abs(off) < 0.02, f"{sum(whole):.0f} collisions, and at half the step {off:+.1%} ± {error:.1%}"


CHECKS = [efficiencies, dense, half_step]
