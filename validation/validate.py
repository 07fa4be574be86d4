"""The checks that are too long for the tests. docs/validation.md holds their figures.

Usage: validate.py MIZZLE [NAME]...
"""

import math
import sys
from typing import Any

import collection
import condensation
import literature
import near_field
import small_scales
import tables
from program import INPUTS, Findings, Program, Run, run_checks

DISSIPATION = 0.04


def dissipation(run: Run) -> tuple[float, float]:
    """Its relative departure from the case's, and the standard error of that."""
    estimate = run.stats["flow"]["dissipation"]
    return estimate["value"] / DISSIPATION - 1, estimate["error"] / DISSIPATION


def cloud(mizzle: Program) -> Findings:
    run = mizzle.run((INPUTS / "cloud.toml").read_text())
    off, error = dissipation(run)
    yield abs(off) < 0.05, f"dissipation {off:+.1%} ± {error:.1%}, after {run.seconds:.0f} s of wall time"
    skewness = run.stats["flow"]["skewness"]
    yield abs(skewness["value"] + 0.5) < 0.1, f"skewness {skewness['value']:.3f} ± {skewness['error']:.3f}"
    collisions = sum(pair["collisions"] for pair in run.stats["pairs"])
    yield collisions >= 1000, f"{collisions} collisions"
    for pair in (pair for pair in run.stats["pairs"] if pair["collisions"] >= 100):
        ratio = pair["kinematic_kernel"]["value"] / pair["kernel"]["value"]
        yield abs(ratio - 1) < 0.05, f"classes {pair['classes']}: kinematic over counted kernel {ratio:.3f}"


def forcing(mizzle: Program) -> Findings:
    for name in ["constant-power", "fixed-shells", "stochastic"]:
        run = mizzle.run('time.measure = "100 eddy"', f"flow.forcing={name}")
        off, error = dissipation(run)
        reynolds = run.stats["flow"]["taylor_reynolds"]["value"]
        yield abs(off) < max(0.05, 2 * error), f"{name}: dissipation {off:+.1%} ± {error:.1%}, Re_λ {reynolds:.1f}"


def step(mizzle: Program) -> Findings:
    case = (INPUTS / "taylor-green.toml").read_text()
    for grid in [32, 64]:
        for scheme, default in [("ab2", 0.4), ("rk2", 0.5), ("rk3", 0.8), ("rk4", 1.0)]:
            sets = [f"flow.grid={grid}", f"flow.scheme={scheme}"]
            runs = [mizzle.run(case, *sets), mizzle.run(case, *sets, f"time.cfl={default / 2}")]
            steps = [run.stats["timing"]["steps"] for run in runs]
            whole, half = (max(float(row["dissipation"]) for row in run.flow) for run in runs)
            holds = abs(whole / half - 1) < 0.005 and abs(steps[1] / steps[0] - 2) < 0.05
            yield holds, f"{grid}³ {scheme}: peak {whole:.6f} in {steps[0]} steps, {whole / half - 1:+.3%} from half"


def substeps(mizzle: Program) -> Findings:
    """Evenly seeded clouds in still air. Trajectories part in time, so many short runs tell the most."""
    count = 400
    for radii, milliseconds, seeds in [((20, 40), 60, 150), ((10, 60), 8, 250)]:
        sizes = ", ".join(f'{{ radius = "{radius} um", count = {count} }}' for radius in radii)
        case = f"""
            flow = {{ grid = 8, box = {(count / 220e6) ** (1 / 3)}, forcing = "none", initial = "rest" }}
            time = {{ step = "1 ms", measure = "{milliseconds} ms" }}
            droplets = [{sizes}]
        """
        runs: dict[str, list[Any]] = {
            path: [
                mizzle.run(case, f"seed={seed}", f"motion.substeps={path}", threads=1).stats for seed in range(seeds)
            ]
            for path in ["local", "global"]
        }
        local, naive = ([sum(pair["collisions"] for pair in run["pairs"]) for run in runs[path]] for path in runs)
        off = sum(local) / sum(naive) - 1
        error = math.dist(local, naive) / sum(naive)
        cost = [sum(run["timing"]["total"] for run in runs[path]) for path in runs]
        counts = f"{sum(local)} collisions locally and {sum(naive)} globally, {off:+.1%} ± {error:.1%}"
        yield abs(off) < 0.02, f"{radii} µm: {counts}; local is {cost[1] / cost[0]:.0f} times cheaper"


if __name__ == "__main__":
    others = [*near_field.CHECKS, *literature.CHECKS, *small_scales.CHECKS, *condensation.CHECKS]
    others += [*tables.CHECKS, *collection.CHECKS]
    sys.exit(run_checks([cloud, forcing, step, substeps, *others]))
