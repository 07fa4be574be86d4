"""What large cases cost on one core: their peak memory, and how that and their time grow with the droplets."""

import sys
from dataclasses import replace
from pathlib import Path

from program import INPUTS, Run

from .bench import MODELS, Bench, box_for, cloud_case, one_core, step_seconds, total
from .peers import Missing
from .rows import AtMost, Rows, Within, by_stage, show

BYTES_A_POINT = 80
BYTES_A_DROPLET = 450


def run_with_peak(bench: Bench, case: str, *sets: str) -> tuple[Run, int]:
    """The peak is in resident bytes, over the whole process: the start and the last checkpoint too."""
    file = bench.scratch / "peak"
    launcher = (sys.executable, "-I", "-S", str(Path(__file__).with_name("peak.py")), str(file))
    with one_core():
        run = replace(bench.mizzle, launcher=launcher).run(case, *sets, threads=1)
    return run, int(file.read_text())


def memory(bench: Bench) -> Rows:
    grid = 48 if bench.small else 256
    box = bench.mizzle.check(cloud_case(grid, 0))["box"]
    for count in [0, 2 * round((box / box_for(2, neighbours=1)) ** 3)]:
        case = cloud_case(grid, count)
        sets = bench.few_steps(12, case)
        _, peak = run_with_peak(bench, case, *sets)
        expected = bench.mizzle.check(case, *sets)
        allowance = BYTES_A_POINT * grid**3 + BYTES_A_DROPLET * count
        work = f"peak at {grid}³, " + (f"{count:,} droplets" if count else "the flow alone")
        peer = f"{BYTES_A_POINT} B a point" + (f", {BYTES_A_DROPLET} a droplet" if count else "")
        yield AtMost(work, peak, peer, allowance, "MB", 1)
        if count:
            beyond = (peak - BYTES_A_POINT * grid**3) / count
            blocks = expected["populations"][0]["blocks_per_row"]
            yield f"{blocks:.2f} neighbours; {beyond:.0f} B a droplet beyond the grid's allowance"
        else:
            yield f"{peak / grid**3:.1f} B a point"
        yield Within("what `check` predicts of that", expected["memory"], "the peak", peak, "MB", 0.15)


def droplets(bench: Bench) -> Rows:
    """Both clouds have 1 block a row, nearly the same resolution, and the time step of the larger."""
    grids = {4_000: 32, 40_000: 72} if bench.small else {100_000: 96, 1_000_000: 216}
    few, many = grids
    flows = {count: ["flow.dealias=sphere", f"flow.box={box_for(count, neighbours=1)}"] for count in grids}
    steps = bench.few_steps(3 if bench.small else 12, cloud_case(grids[many], many), *flows[many])

    # With two droplets the flow keeps all that interpolation needs, which it does not without any.
    bare = {count: run_with_peak(bench, cloud_case(grids[count], 2), *flows[count], *steps)[1] for count in grids}
    seconds: dict[int, list[dict[str, float]]] = {count: [] for count in grids}
    peaks = {}
    for _ in bench.rounds(3):
        for count, grid in grids.items():
            run, peak = run_with_peak(bench, cloud_case(grid, count), *flows[count], *steps)
            seconds[count].append({stage: value for stage, value in step_seconds(run).items() if stage != "flow"})
            peaks[count] = peak - bare[count]

    best = {count: min(rounds, key=total) for count, rounds in seconds.items()}
    peer = f"{few:,} droplets"
    yield AtMost(f"a step of {many:,} droplets, less the flow", total(best[many]), peer, total(best[few]), "ms", 12)
    for count, grid in grids.items():
        yield f"{count:,} at {grid}³: {by_stage(best[count], 'ms')}"
    yield AtMost(f"peak of {many:,} droplets, less the flow", peaks[many], peer, peaks[few], "MB", 12)
    for model, keys in MODELS.items():
        peak = run_with_peak(bench, cloud_case(grids[many], many), *flows[many], *steps, *keys)[1] - bare[many]
        peer = f"{BYTES_A_DROPLET} B a droplet"
        yield AtMost(f"that peak under {model}", peak, peer, BYTES_A_DROPLET * many, "MB", 1)


def paper(bench: Bench) -> Rows:
    file = INPUTS / "torres-2013.toml"
    if not file.exists():
        raise Missing(f"there is no {file}", "restore it from the repository")
    case = file.read_text()
    shrunk = ["flow.grid=32", "flow.box=4.2 cm", "droplets.0.count=250", "droplets.1.count=250"] if bench.small else []
    run, peak = run_with_peak(bench, case, *shrunk, *bench.few_steps(5, case, *shrunk))
    grid, count = run.stats["flow"]["grid"], sum(each["count"] for each in run.stats["classes"])
    yield AtMost(f"peak at {grid}³, {count:,} droplets", peak, "the limit", 16e9, "GB", 1)
    seconds = step_seconds(run)
    yield f"a step takes {show(total(seconds), 's')}: {by_stage(seconds, 's')}"
