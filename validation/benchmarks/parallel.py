"""Two threads, or two ranks of one thread, against one; and the share of a step that no threads can take.

Two cores seldom do twice the work of one, as they share memory, caches and often a host. So they are held to what they
give two independent runs at once.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from program import OPEN_MPI, Program, output_of

from .bench import MODELS, Bench, cloud_case, one_core, step_seconds, total
from .peers import Missing
from .rows import AtMost, Faster, Rows, by_stage


def threads(bench: Bench) -> Rows:
    return doubled(bench, "thread", bench.mizzle, 2)


def on_two_ranks(mizzle: Program) -> Program:
    if not shutil.which("mpirun"):
        cure = "install an MPI and libclang (Debian: libopenmpi-dev openmpi-bin libclang-dev), or load their modules"
        raise Missing("there is no mpirun", cure)
    return replace(mizzle, launcher=("env", *OPEN_MPI, "mpirun", "-n", "2"))


def ranks(bench: Bench) -> Rows:
    return doubled(bench, "rank", on_two_ranks(bench.mizzle), 1)


def doubled(bench: Bench, worker: str, program: Program, thread_count: int) -> Rows:
    grid, droplets, steps = (32, 3_000, 5) if bench.small else (128, 200_000, 30)
    case = cloud_case(grid, droplets)
    sets = bench.few_steps(steps, case)

    def single() -> dict[str, float]:
        return step_seconds(bench.mizzle.run(case, *sets, threads=1))

    ones, twos, throughputs = [], [], []
    for _ in bench.rounds():
        ones.append(single())
        twos.append(step_seconds(program.run(case, *sets, threads=thread_count)))
        with ThreadPoolExecutor(2) as pool:
            both = [pool.submit(single), pool.submit(single)]
            throughputs.append(sum(1 / total(run.result()) for run in both))

    one, two = min(ones, key=total), min(twos, key=total)
    work = f"a step on 2 {worker}s, {grid}³, {droplets:,} droplets"
    yield Faster(work, total(two), "two independent runs", 1 / max(throughputs), "ms", 0.95)
    yield f"that is {total(one) / total(two):.2f} times as fast as 1 {worker}"
    yield f"on 1: {by_stage(one, 'ms')}"
    yield f"on 2: {by_stage(two, 'ms')}"
    gains = (f"{stage} {one[stage] / two[stage]:.2f}" for stage in one if one[stage] > 0 and two[stage] > 0)
    yield f"ratios: {', '.join(gains)}"


def serial(bench: Bench) -> Rows:
    grid, droplets, steps = (32, 3_000, 5) if bench.small else (128, 200_000, 40)
    case, program = cloud_case(grid, droplets), Path(bench.mizzle.path).parent / "examples" / "serial"
    if not program.exists():
        raise Missing(f"there is no {program}", "scripts/benchmark builds it")
    for model, keys in MODELS.items():
        with bench.mizzle.case_file(case) as file, one_core():
            printed = output_of(program, str(steps), file, *keys, *bench.few_steps(2 * steps, case, *keys))
        whole, alone = map(float, printed.split())
        yield AtMost(f"on one thread, under {model}", alone, "a hundredth of a step", whole / 100, "ms", 1)
