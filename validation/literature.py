"""Mizzle beside published results, and beside itself. docs/validation.md names each source."""

import json
import math
import statistics
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from program import INPUTS, Findings, Program

AYALA = {
    10: (5.82e-4, 5.60),
    20: (6.42e-4, 3.51),
    25: (5.82e-4, 2.10),
    30: (3.15e-4, 0.11),
    40: (1.96e-3, 5.75),
    50: (4.62e-3, 11.86),
    60: (9.13e-3, 19.37),
}
"""The kernel in cm³/s and the radial speed in cm/s of each radius with 30 µm."""
AYALA_RDF = 16.82

WANG_GRABOWSKI = {(15, 30): 1.130, (15, 50): 1.126, (30, 50): 1.086}

PAPER = ["motion.drag=stokes", "interactions.model=superposition"]
"""The model of Torres et al. (2013), and of the literature of hybrid DNS."""

SEEDS = range(1, 49)
"""So many runs give a scatter to a tenth."""


def case(name: str) -> str:
    return (INPUTS / f"{name}.toml").read_text()


def microns(pair: Any) -> tuple[int, int]:
    return round(1e6 * pair["radii"][0]), round(1e6 * pair["radii"][1])


def shown(estimate: Any, scale: float = 1) -> str:
    return f"{scale * estimate['value']:.4g} ± {scale * estimate['error']:.2g}"


def turbulence(stats: Any) -> tuple[None, str]:
    flow = stats["flow"]
    return None, f"Re_λ {shown(flow['taylor_reynolds'])}, dissipation {shown(flow['dissipation'], 1e4)} cm²/s³"


def taylor_green(mizzle: Program) -> Findings:
    peak = max(mizzle.run(case("taylor-green-1600")).flow, key=lambda row: float(row["dissipation"]))
    off = float(peak["dissipation"]) / 0.0128575 - 1
    yield abs(off) < 0.02, f"peak {float(peak['dissipation']):.6f} at t = {float(peak['time']):.2f}, {off:+.2%}"


def ayala(mizzle: Program) -> Findings:
    """One run knows the kernel of like sizes only to 7%, so six are pooled."""
    with ExitStack() as runs:
        folders = [runs.enter_context(mizzle.finished(case("ayala-2008"), f"seed={seed}")) for seed in range(11, 17)]
        stats = json.loads(mizzle.call("stats", *map(str, folders), "--pool", "--json"))
    yield turbulence(stats)
    for pair in (pair for pair in stats["pairs"] if 30 in microns(pair)):
        other = sum(microns(pair)) - 30
        kernel, speed = AYALA[other]
        rdf = AYALA_RDF if other == 30 else kernel / (2 * math.pi * (1e-4 * (30 + other)) ** 2 * speed)
        off = 1e6 * pair["kernel"]["value"] / kernel - 1
        beside = f"speed {shown(pair['radial_speed'], 1e2)} for {speed}; g(R) {shown(pair['rdf'])} for {rdf:.2f}"
        allowed = 0.25 if other == 30 else 0.1
        yield abs(off) < allowed, f"{other} µm: kernel {shown(pair['kernel'], 1e6)} for {kernel}, {off:+.1%}; {beside}"
        first = pair["first_contacts"] / pair["collisions"]
        yield None, f"{other} µm: {first:.1%} are first contacts, whose kernel is {(1 + off) * first - 1:+.1%} off"


def saffman_turner(mizzle: Program) -> Findings:
    stats = mizzle.run(case("saffman-turner")).stats
    (pair,) = stats["pairs"]
    kernel = sum(pair["radii"]) ** 3 * math.sqrt(8 * math.pi / 15 * stats["flow"]["dissipation"]["value"] / 1.7e-5)
    yield turbulence(stats)
    yield abs(pair["kernel"]["value"] / kernel - 1) < 0.1, f"{shown(pair['kernel'], 1 / kernel)} of their kernel"


def enhancement(mizzle: Program) -> Findings:
    unplanned = ["table.count=6000", "time.equilibrate=4 eddy", "time.measure=100 eddy"]
    stats = mizzle.run(case("table"), *PAPER, *unplanned).stats
    yield turbulence(stats)
    for pair in (pair for pair in stats["pairs"] if pair["efficiency_enhancement"]):
        ours = f"efficiency {shown(pair['efficiency'])}, enhanced {shown(pair['efficiency_enhancement'])} times"
        yield None, f"{microns(pair)} µm: {ours} for {WANG_GRABOWSKI[microns(pair)]}"


def agreement(what: str, ratio: float, error: float) -> tuple[bool, str]:
    return abs(ratio - 1) <= 0.02 + 2 * error and error <= 0.015, f"{what}: {ratio - 1:+.1%} ± {error:.1%}"


def beside_main(mizzle: Program, name: str, *sets: str) -> Iterator[tuple[bool, str]]:
    with mizzle.finished(case(name), *sets) as folder:
        stats = json.loads(mizzle.call("stats", str(folder), "--relative-to=main", "--json"))
    _, *others = (pair for pair in stats["pairs"] if microns(pair) == (20, 40))
    for pair in others:
        yield agreement(pair["population"], pair["efficiency"]["value"], pair["efficiency"]["error"])


def truncation(mizzle: Program) -> Findings:
    return beside_main(mizzle, "truncation", *PAPER)


def sensitivity(mizzle: Program) -> Findings:
    return beside_main(mizzle, "sensitivity")


def seeds(mizzle: Program) -> Findings:
    runs = [mizzle.run(case("seeds"), f"seed={seed}").stats for seed in SEEDS]
    alone = 'flow.grid = 32\ntime.measure = "30 eddy"'
    parts = {
        "the flow under constant power": [mizzle.run(alone, f"seed={seed}").stats["flow"] for seed in SEEDS],
        "the flow": [run["flow"] for run in runs],
        "20 µm": [run["classes"][0] for run in runs],
        "40 µm": [run["classes"][1] for run in runs],
        "20 with 40 µm": [run["pairs"][1] for run in runs],
    }
    for part, results in parts.items():
        for name in (name for name, result in results[0].items() if isinstance(result, dict) and "error" in result):
            stated = math.sqrt(statistics.mean(result[name]["error"] ** 2 for result in results))
            ratio = statistics.stdev(result[name]["value"] for result in results) / stated
            yield 0.6 <= ratio <= 1.4, f"{name} of {part} scatters by {ratio:.2f} errors"
    offs = [pair["kinematic_kernel"]["value"] / pair["kernel"]["value"] - 1 for pair in parts["20 with 40 µm"]]
    yield max(map(abs, offs)) < 0.05, f"kinematic over counted kernel {min(offs):+.1%} to {max(offs):+.1%}"


CHECKS = [taylor_green, ayala, saffman_turner, enhancement, truncation, sensitivity, seeds]
